"""What an ideal probe reads on a grid, and what a receiver adds."""

import numpy as np
import xarray as xr

from nfff_core.basics import Progress, no_progress
from nfff_core.errors import InputError
from nfff_core.scan import make_scan
from nfff_core.simulation.dipoles import Antenna
from nfff_core.simulation.grids import Grid


def measure(antenna: Antenna, grid: Grid, *, progress: Progress = no_progress) -> xr.Dataset:
    """The scan of both tangential components at the grid's actual positions. It also holds the nominal ones."""
    surface, positions = grid.surface, grid.positions
    pol = surface.frame(grid.actual[:, 0], grid.actual[:, 1])[:, :2]
    values = np.einsum("nca,na->nc", pol, antenna.near_field(positions, progress))
    names = [f"e{axis}" for axis in surface.axes[:2]]
    return make_scan(positions, values, pol, antenna.frequency, nominal=surface.points(*grid.nominal.T), channels=names)


def add_noise(scan: xr.Dataset, snr: float, *, seed: int = 0, against: str = "peak") -> xr.Dataset:
    """White complex noise, `snr` dB below the power of the strongest reading ("peak") or of the "mean" one."""
    if against not in ("peak", "mean"):
        raise InputError(f"against must be peak or mean, not {against!r}.")
    power = abs(scan.value) ** 2
    level = (power.max if against == "peak" else power.mean)(["point", "channel"]) * 10 ** (-snr / 10)
    # A stream of its own, so that the noise is independent of position errors drawn with the same seed.
    real, imaginary = np.random.default_rng([seed, 1]).normal(size=(2, *scan.value.shape))
    noise = scan.value.copy(data=real + 1j * imaginary) * (level / 2) ** 0.5
    return scan.assign(value=(scan.value + noise).assign_attrs(scan.value.attrs))
