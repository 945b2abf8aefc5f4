"""What a probe reads on a grid, and what a receiver adds."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.fields.dipoles import Antenna
from nfff_core.formats.opening import at_frequencies, frequencies_of
from nfff_core.formats.probes import open_probes
from nfff_core.model.basics import Array, Progress, no_progress, part_of
from nfff_core.model.beams import for_each_beam
from nfff_core.model.errors import InputError
from nfff_core.model.scan import make_scan
from nfff_core.simulation.equivalent import Result, open_result
from nfff_core.simulation.equivalent.scanning import SolvedField, field_for
from nfff_core.simulation.grids import Grid
from nfff_core.simulation.range_faults import actual_pose, serpentine
from nfff_core.trust.options import AMPLITUDE_ERROR, NOISE_MODEL, PHASE_ERROR
from nfff_core.trust.receiver import NOISE_MODELS, amplitude_errors, phase_errors


def measure(
    antenna: Any,
    grid: Grid,
    *,
    probe: Any = None,
    aim: ArrayLike | None = None,
    position_error: float = 0.0,
    seed: int = 0,
    progress: Progress = no_progress,
    backlash: float = 0.0,
    misalignment: ArrayLike | None = None,
) -> xr.Dataset:
    """The scan of both tangential channels at the grid's actual positions. It also holds the nominal ones.

    Args:
        antenna: a model antenna; or a solution, a whole-sphere pattern with phase, or a file of either, whose frequencies
            and beams the scan then has. The solution of an open scan can be measured within its valid region.
        probe: as for `transform`. Its dipoles are summed one by one in the antenna's exact field, with no coupling.
        aim: (point, 3) or (3,), where the probe looks; by default square to the surface. The channels tilt with it.
        position_error: in metres on each axis, the standard deviation of errors that the scan does not record.
        backlash: in metres, how far the probe has gone past each point. With it, the rows are travelled to and fro.
        misalignment: a spherical positioner's theta zero in degrees, and the offsets of its axes and of its probe in metres.
    """
    scanner: dict[str, Any] = {"position_error": position_error, "backlash": backlash, "misalignment": misalignment}
    scan: Callable[..., xr.Dataset] = partial(scan_of, grid=grid, probe=probe, aim=aim, seed=seed, **scanner)
    if isinstance(antenna, Antenna):
        return scan(field_for(antenna, grid, progress), progress=progress)
    return _scan_of_result(open_result(antenna), grid, scan, progress=progress)


@for_each_beam
def _scan_of_result(result: Result, grid: Grid, scan: Callable[..., xr.Dataset], *, progress: Progress) -> xr.Dataset:
    frequencies = frequencies_of(result)
    scans = []
    for index, frequency in enumerate(frequencies):
        step = part_of(progress, index / len(frequencies), (index + 1) / len(frequencies))
        field = field_for(at_frequencies(result, frequency), grid, part_of(step, 0, 0.5))
        scans.append(scan(field, progress=part_of(step, 0.5, 1)))
    return xr.concat(scans, "frequency", data_vars="minimal", coords="minimal", compat="override")


def scan_of(
    antenna: Antenna | SolvedField,
    grid: Grid,
    *,
    probe: Any,
    position_error: float,
    seed: int,
    progress: Progress,
    backlash: float,
    misalignment: ArrayLike | None,
    aim: ArrayLike | None = None,
) -> xr.Dataset:
    """`measure` at one frequency, where the field is known to hold on the grid."""
    grid, travel = serpentine(grid) if backlash else (grid, np.zeros(len(grid.actual)))
    surface, positions = grid.surface, grid.positions
    frames = surface.frame(grid.actual[:, 0], grid.actual[:, 1])
    if aim is not None:
        frames = _tilted(frames, -np.broadcast_to(np.asarray(aim, float), positions.shape))
    names = [f"e{axis}" for axis in surface.axes[:2]]
    pol = frames[:, :2]
    reached, probe_frames = positions, frames
    if backlash or misalignment is not None:
        reached, turns = actual_pose(grid, backlash * travel, misalignment)
        probe_frames = np.einsum("nab,ncb->nca", turns, frames)
    reached = reached + position_error * np.random.default_rng([seed, 4]).normal(size=positions.shape)
    probes = [model.at(antenna.frequency) for model in open_probes(probe, names)]
    if all(model.is_ideal for model in probes):
        values = np.einsum("nca,na->nc", probe_frames[:, :2], antenna.near_field(reached, progress))
    else:
        values = np.stack(
            [
                _received(
                    antenna,
                    model.dipoles,
                    reached,
                    pol=probe_frames[:, channel],
                    aim=-probe_frames[:, 2],
                    progress=part_of(progress, channel / 2, (channel + 1) / 2),
                )
                for channel, model in enumerate(probes)
            ],
            axis=1,
        )
    nominal = surface.points(*grid.nominal.T)
    aim = None if aim is None else -frames[:, 2]
    return make_scan(positions, values, pol, antenna.frequency, aim=aim, nominal=nominal, channels=names)


def _tilted(frames: Array, outward: Array) -> Array:
    """The `frames` (points, 3, 3) turned so that their normals lie along `outward`."""
    outward = outward / np.linalg.norm(outward, axis=1, keepdims=True)
    first = np.cross(frames[:, 1], outward)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([first, np.cross(outward, first), outward], axis=1)


def _received(
    antenna: Antenna | SolvedField, probe: Antenna, positions: Array, pol: Array, aim: Array, progress: Progress
) -> Array:
    """What the `probe` receives, by reaction: the sum over its dipoles of p . E - m . H."""
    axes = np.stack([pol, np.cross(aim, pol), aim], axis=1)
    total = np.zeros(len(positions), complex)
    reactions = (antenna.near_field, probe.electric), (antenna.magnetic_field, -probe.magnetic)
    for index, (field, moments) in enumerate(reactions):
        used = moments.any(axis=1)
        if used.any():
            places = positions[:, None] + probe.positions[used] @ axes
            step = part_of(progress, index / 2, (index + 1) / 2)
            probe_fields = field(places.reshape(-1, 3), step).reshape(places.shape)
            total += (probe_fields * (moments[used] @ axes)).sum(axis=(1, 2))
    return total


def add_noise(
    scan: xr.Dataset,
    snr: float | None = None,
    *,
    seed: int = 0,
    against: str = "peak",
    noise_model: str = "additive",
    amplitude_error: float = 0.0,
    phase_error: float = 0.0,
) -> xr.Dataset:
    """Noise `snr` dB below the power of the strongest reading ("peak") or of the "mean" one.

    The last three keywords are those of `transform`.
    """
    if against not in ("peak", "mean"):
        raise InputError(f"against must be peak or mean, not {against!r}.")
    for option, value in ((NOISE_MODEL, noise_model), (AMPLITUDE_ERROR, amplitude_error), (PHASE_ERROR, phase_error)):
        option.checked(value)
    # Separate streams, so that these are independent of position errors drawn with the same seed.
    noise_rng, amplitude_rng, phase_rng = (np.random.default_rng([seed, stream]) for stream in (1, 2, 3))
    values = scan.value.values
    values = values + amplitude_errors(values, amplitude_error, amplitude_rng)
    values = values + phase_errors(values, phase_error, phase_rng)
    if snr is not None:
        power = abs(scan.value) ** 2
        level = (power.max if against == "peak" else power.mean)(["point", "channel"]) * 10 ** (-snr / 10)
        size = np.sqrt(level.broadcast_like(scan.value).transpose(*scan.value.dims).values)
        values = values + NOISE_MODELS[noise_model](values, size, noise_rng)
    return scan.assign(value=scan.value.copy(data=values))


def magnitudes(*scans: xr.Dataset) -> xr.Dataset:
    """One scan of the magnitudes alone, from those of its surfaces."""
    joined = as_surfaces(*scans)
    return joined.assign(value=joined.value.copy(data=np.abs(joined.value.values) + 0j))


def as_surfaces(*scans: xr.Dataset) -> xr.Dataset:
    """The `scans` joined as one, with the variable `surface` numbering them from 1."""
    if len(scans) == 1:
        return scans[0]
    labelled = [
        scan.assign(surface=("point", np.full(scan.sizes["point"], float(number))))
        for number, scan in enumerate(scans, 1)
    ]
    return xr.concat(labelled, "point")
