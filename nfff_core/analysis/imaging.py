"""What a pattern tells of a scatterer or of an antenna's inside: its radar cross section, and a volume image."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from ducc0.nufft import nu2u

from nfff_core.analysis.aperture import back_projection_samplers
from nfff_core.analysis.interpolation import as_pattern, for_each_pattern
from nfff_core.geometry.surfaces import direction
from nfff_core.methods.options import CENTER
from nfff_core.model.basics import Progress, Vector, no_progress, power_db, wavenumber_of
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory
from nfff_core.model.pattern import require_phase
from nfff_core.numerics.threads import threads_for
from nfff_core.results.solution import Solution, fits_and_settings


@for_each_pattern
def radar_cross_section(pattern: xr.Dataset | Solution, incident: float) -> xr.Dataset:
    """The bistatic cross section rcs_dbsm, with its theta and phi parts and valid, on the pattern's directions.

    The pattern is that of the scattered field alone. `incident` is the plane wave's amplitude in the readings' unit.
    """
    scale = 4 * np.pi / checked_number("incident", incident, 1e-300, np.inf) ** 2
    pattern = as_pattern(pattern) if isinstance(pattern, Solution) else pattern
    theta, phi = (scale * abs(pattern[name]) ** 2 for name in ("e_theta", "e_phi"))
    areas = {"rcs_dbsm": theta + phi, "rcs_theta_dbsm": theta, "rcs_phi_dbsm": phi}
    attributes = {"long_name": "Radar cross section", "units": "dBsm"}
    levels = {name: power_db(area).drop_attrs(deep=False).assign_attrs(attributes) for name, area in areas.items()}
    return xr.Dataset(levels | {"valid": pattern.valid}, attrs=pattern.attrs)


def enclosing_cube(solution: Solution) -> tuple[float, Vector]:
    """The side and the middle in metres of a cube that holds the antenna, with a margin of a fifth and a wavelength."""
    fit = fits_and_settings(solution)[0][0]
    return float(f"{2.4 * fit.report.antenna_radius + 6 / fit.expansion.wavenumber:.2g}"), fit.expansion.surface.center


@for_each_pattern
def volume_image(
    pattern: xr.Dataset | Solution,
    size: float,
    *,
    center: Sequence[float] = (0, 0, 0),
    delay: float | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Where the field comes from, in dB below the brightest place: `image` on (z, y, x), and along_x, along_y and along_z.

    At each frequency the valid directions' plane waves are summed at every point of a cube. A projection holds the
    brightest value along its axis.

    Args:
        size, center: the cube's side and middle, in metres.
        delay: in seconds, from the readings' phase reference to the antenna. If it is given the frequencies' fields
            are added, which sharpens the depth; otherwise their powers are, which needs no such reference.
    """
    pattern = require_phase(as_pattern(pattern), "An image")
    size = checked_number("size", size, 1e-300, 1e6)
    middle = np.array(CENTER.checked(center))
    frequencies = pattern.frequency.values
    lag = 0.0 if delay is None else checked_number("delay", delay, -1.0, 1.0)
    count = 2 * max(20, int(np.ceil(size * wavenumber_of(frequencies.max()) / np.pi)))
    require_memory(300.0 * count**3, "This image", count**3, "voxels", "Use a smaller size.")
    total = np.zeros((3, count, count, count), float if delay is None else complex)
    for index, (sampler, frequency) in enumerate(zip(back_projection_samplers(pattern, "An image"), frequencies)):
        (progress or no_progress)(index / frequencies.size, f"imaging {frequency / 1e9:.6g} GHz")
        k = wavenumber_of(frequency)
        # No point of the cube is further from its middle than 0.87 of its side.
        rings = int(k * (0.87 * size + np.linalg.norm(middle)) + np.pi / sampler.step) // 2 + 8
        cosine, weights = np.polynomial.legendre.leggauss(rings)
        theta, phi = np.arccos(cosine[::-1]), np.arange(2 * rings) * np.pi / rings
        vectors, valid = sampler.on_grid(theta, phi)
        waves = k * direction(theta[:, None], phi).reshape(-1, 3)
        phases = np.exp(2j * np.pi * frequency * lag - 1j * waves @ middle)
        factors = (valid * weights[:, None] / rings).ravel() * phases
        places = np.ascontiguousarray(waves[:, ::-1] * size / count)
        for sums, values in zip(total, vectors.reshape(-1, 3).T):
            field = np.empty(sums.shape, complex)
            nu2u(
                points=values * factors,
                coord=places,
                out=field,
                forward=True,
                epsilon=1e-4,
                nthreads=threads_for(field.size),
            )
            sums += np.abs(field) ** 2 if delay is None else field
    power = (total if delay is None else np.abs(total) ** 2).sum(axis=0)
    if not power.any():
        raise InputError("The pattern has no field in any valid direction, so there is nothing to image.")
    lines = {
        name: (name, at + (np.arange(count) - count // 2) * size / count, {"units": "m"})
        for name, at in zip("xyz", middle)
    }
    image = xr.DataArray(power_db(power / power.max()), lines, ("z", "y", "x"), attrs={"units": "dB"})
    return xr.Dataset({"image": image} | {f"along_{name}": image.max(name, keep_attrs=True) for name in "xyz"})
