"""Running one experiment: simulate its scan, transform it in several ways, and measure each against the exact pattern."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation

from nfff_core.fields.probes import ProbeModel
from nfff_core.formats.probes import open_probe
from nfff_core.geometry.surfaces import Plane
from nfff_core.model.basics import Array, Progress, no_progress, part_of, power_db
from nfff_core.model.errors import InputError
from nfff_core.results.solution import Solution, parts_of
from nfff_core.run.options import settings_from
from nfff_core.run.transformation import solve
from nfff_core.simulation import Antenna, Grid, add_faults, add_noise, magnitudes
from nfff_core.simulation.equivalent import clearance_of
from nfff_core.simulation.measurement import as_surfaces, scan_of
from nfff_core.simulation.probe_errors import flawed
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.memory import remembered
from nfff_core.studies.registry import BASELINES, ERROR_MODELS, FACINGS, GEOMETRIES, METHODS, PROBES, ProbeChoice
from nfff_core.studies.yardstick import Yardstick

MOST_PAIRS = 3e9
"""Of a dipole and a point, past which simulating a scan takes minutes."""
_SWAP_X_AND_Z = np.array([(0, 0, 1), (0, -1, 0), (1, 0, 0)])
_SCAN: tuple[str, ...] = (
    "antenna",
    "steer",
    "width",
    "offset",
    "geometry",
    "distance",
    "size",
    "step",
    "angle_step",
    "theta_max",
    "frequency",
    "probe",
)
_SCAN += ("bandwidth", "oversampling")
_OF_THE_PROBE = ("probe_error", "polarization_error", "alignment_error")
_INSTRUMENTS = ("amplitude_error", "phase_error", "position_error", *_OF_THE_PROBE)
_RANGE_FAULTS = ("outliers", "drift", "leakage", "backlash", "theta_zero", "axis_offset", "probe_offset")
_REALIZATIONS = 12


@dataclass(frozen=True, eq=False)
class Comparison:
    """The outcome of `compare`."""

    experiment: Experiment
    scan: xr.Dataset
    solutions: dict[str, Solution]
    cuts: xr.Dataset
    """level, reference and error in dB below the reference's peak, and valid, on (approach, cut, angle).

    `estimate` is the error that each transformation estimated for itself, and is NaN for the baselines. Any error bars follow.
    """
    errors: xr.Dataset
    """The error measures, the held-out residual, the iterations and the condition number, on approach."""


def simulate(experiment: Experiment, *, progress: Progress | None = None) -> xr.Dataset:
    """The experiment's scan, with its position errors and noise."""
    e, progress = experiment, progress or no_progress
    surfaces = [_noiseless(e, progress)]
    if e.lacks_phase and e.separation:
        ratio = 1 + e.separation / e.value("distance")
        wider = {name: ratio * e.value(name) for name in ("distance", "size", "step") if e.applies(name)}
        surfaces.append(_noiseless(e.replace(**wider), progress))
    receiver = {name: getattr(e, name) for name in ("noise_model", "amplitude_error", "phase_error")}
    scan = as_surfaces(*surfaces)
    if e.outliers or e.drift or e.leakage is not None:
        scan = add_faults(scan, drift=e.drift, leakage=e.leakage, outliers=e.outliers / 100, seed=e.seed)
    scan = add_noise(scan, e.snr, seed=e.seed, against=e.snr_against, **receiver)
    return magnitudes(scan) if e.lacks_phase and e.phase == "none" else scan


def _noiseless(e: Experiment, progress: Progress) -> xr.Dataset:
    """The experiment's scan before the receiver's errors. It is remembered, since a slider mostly changes something else."""

    def measured() -> xr.Dataset:
        _require_known_field(e)
        antenna, grid = antenna_of(e), grid_of(e)
        if len(grid.actual) * len(antenna.positions) * (1 if e.probe == "dipole" else 100) > MOST_PAIRS:
            raise InputError(
                f"Simulating {len(grid.actual):,} points of this antenna would take minutes. Use a longer step."
            )
        if grid.actual[:, 2].min() <= (reach := _reach(antenna, grid) + clearance_of(antenna)):
            raise InputError(
                f"The probe would touch the antenna, which reaches {reach / e.wavelength:.2f} λ towards a "
                f"scan that comes as close as {grid.actual[:, 2].min() / e.wavelength:.2f} λ. Increase the distance to "
                f"{np.ceil(e.value('distance') + (reach - grid.actual[:, 2].min()) / e.wavelength + 0.5):g} λ."
            )
        probe: Any = probe_of(e)
        if any(flaws):
            probe = flawed(open_probe(probe or "dipole").at(e.frequency).dipoles, *flaws, e.seed)  # type: ignore[call-arg]
        unknown = e.metres("position_error")
        return scan_of(antenna, grid, probe=probe, position_error=unknown, seed=e.seed, progress=progress, **scanner)

    strays = [e.value(name) for name in ("chi_r", "chi_angle", "chi_lateral", "displacement") if e.applies(name)]
    flaws = [getattr(e, name) for name in _OF_THE_PROBE]
    positioner = (e.theta_zero, e.metres("axis_offset"), e.metres("probe_offset")) if e.applies("theta_zero") else ()
    scanner: dict[str, Any] = {
        "backlash": e.metres("backlash"),
        "misalignment": positioner if any(positioner) else None,
    }
    random = (*strays, e.position_error, *flaws)
    displaced = (*random, e.errors, e.strays, e.seed) if any(random) else ()
    return remembered(e, ("scan", _key(e, _SCAN), displaced, *scanner.values()), measured).copy(deep=True)


def _require_known_field(e: Experiment) -> None:
    if (kind := e.antenna_model.scanned_on) not in ("", GEOMETRIES[e.geometry].method):
        raise InputError(
            f"This antenna is known from a {kind} scan, which left part of the sphere open. Choose the {kind} geometry, "
            "or give a result that is valid on the whole sphere."
        )


def compare(
    experiment: Experiment, methods: Sequence[str] | None = None, *, progress: Progress | None = None
) -> Comparison:
    """Transform the experiment's scan by each of `methods`: by default its own, "regular", "ignored" and "probe-ignored"."""
    progress = progress or no_progress
    names = list(dict.fromkeys(methods or experiment.compared()))
    for name in names:
        if not experiment.allows(name):
            usable = ", ".join(filter(experiment.allows, METHODS))
            raise InputError(
                f"There is no method '{name}' for this {experiment.geometry} experiment. Choose from {usable}."
            )
    every = list(dict.fromkeys([*names, "regular"]))
    scan = simulate(experiment, progress=part_of(progress, 0, 0.2))
    edges = np.linspace(0.2, 0.95, len(every) + 1)
    solutions = {
        name: solution_of(
            experiment, name, part_of(progress, edges[index], edges[index + 1], f"{METHODS[name].label}: ")
        )
        for index, name in enumerate(every)
    }
    chosen = {name: solutions[name] for name in names}
    cuts, errors = _measured(experiment, chosen, solutions["regular"])
    progress(1, "done")
    return Comparison(experiment, scan, chosen, cuts, errors)


def cuts_and_errors(experiment: Experiment) -> tuple[xr.Dataset, xr.Dataset]:
    """The `cuts` and `errors` that `compare` gives for the experiment's own method, without the slow estimate of the error."""
    solution, regular = (solution_of(experiment, name, plain=True) for name in (experiment.method, "regular"))
    cuts, errors = _measured(experiment, {experiment.method: solution}, regular)
    return cuts.isel(approach=0), errors.isel(approach=0)


def _measured(e: Experiment, solutions: dict[str, Solution], regular: Solution) -> tuple[xr.Dataset, xr.Dataset]:
    """A drifting receiver has no fixed phase reference."""
    fits, faultless = {name: parts_of(solution)[0][0] for name, solution in solutions.items()}, parts_of(regular)[0][0]
    yardstick = _yardstick(e, half=faultless.expansion.last_theta < 180)
    return yardstick.measure(fits, faultless, everywhere=e.region == "all", free_phase=bool(e.drift))


def beside(present: Comparison, earlier: Comparison) -> dict[str, tuple[Array, Array]]:
    """Along each of the `present` cuts, the level of the `earlier` experiment's own method and of the difference, in dB."""
    (fit, ours), (other, theirs) = (
        (
            parts_of(one.solutions[one.experiment.method])[0][0],
            _yardstick(one.experiment, one.cuts.angle.values[-1] < 180),
        )
        for one in (present, earlier)
    )
    return ours.beside(fit, other, theirs, free_phase=bool(present.experiment.drift or earlier.experiment.drift))


def _yardstick(e: Experiment, half: bool) -> Yardstick:
    key = "yardstick", _key(e, ("steer", "width", "offset", "geometry", "frequency"))
    return remembered(e, key, lambda: Yardstick(antenna_of(e), facing_of(e), half))


def antenna_of(e: Experiment) -> Antenna:
    """Turned to face the way that the geometry needs."""
    antenna, given, wanted = e.antenna_model.build(e), e.antenna_model.facing, facing_of(e)
    if given == wanted:
        return antenna
    if {given, wanted} == {"x", "z"}:
        return antenna.turned(_SWAP_X_AND_Z)
    # A turn about z keeps the axis of an upright antenna along a cylinder's.
    kept = FACINGS["z" if "z" not in given + wanted else "x" if "y" in given else "y"]
    return antenna.turned(Rotation.align_vectors([FACINGS[wanted], kept], [FACINGS[given], kept])[0].as_matrix())


def probe_of(e: Experiment) -> ProbeModel | None:
    return None if e.probe == "dipole" else _opened(PROBES[e.probe], e.frequency)


@lru_cache(maxsize=16)
def _opened(choice: ProbeChoice, frequency: float) -> ProbeModel:
    return open_probe(choice.build(frequency))


def facing_of(e: Experiment) -> str:
    return GEOMETRIES[e.geometry].facing or e.antenna_model.facing


def grid_of(e: Experiment) -> Grid:
    geometry = GEOMETRIES[e.geometry]
    return geometry.displaced(e) if geometry.displaced else ERROR_MODELS[e.errors].displace(geometry.build(e), e)


def options_of(e: Experiment, method: str) -> dict[str, Any]:
    """The keywords of `transform` for a method. The antenna's size is known, as it is on a range."""
    antenna, grid = antenna_of(e), GEOMETRIES[e.geometry].build(e)
    # A plane's valid region needs the aperture's outline, which the transformation finds better than a radius says.
    radius = None if isinstance(grid.surface, Plane) else _reach(antenna, grid) or None
    common = {"method": GEOMETRIES[e.geometry].method, "radius": radius, "modes": e.modes, "seed": e.seed}
    selection = {"weights": e.weights, "thin": e.metres("thin"), "trim": e.metres("trim")}
    own = METHODS[method].options(e)
    surface = {} if "method" in own else GEOMETRIES[e.geometry].options(e)
    return common | selection | {"probe": probe_of(e)} | surface | own


def ka_of(e: Experiment) -> float:
    """The wavenumber times the radius of the antenna's minimum sphere, or in a cylindrical scan of its minimum cylinder."""
    places = antenna_of(e).positions[:, : 2 if e.geometry == "cylindrical" else 3]
    return float(2 * np.pi * np.linalg.norm(places, axis=1).max() / e.wavelength)


def _reach(antenna: Antenna, grid: Grid) -> float:
    return max(0.0, float(grid.surface.coordinates(antenna.positions)[2].max()))


def solution_of(experiment: Experiment, method: str, progress: Progress = no_progress, plain: bool = False) -> Solution:
    """The experiment's scan, transformed by one method. A baseline, or a `plain` solution, has no estimate of its error.

    The search for faults of the range is slow, so it is made only for a scan that has one. Without it, the warnings would
    put a fault's misfit down to noise or to the step.
    """
    plain = plain or method in BASELINES
    e = experiment.replace(**METHODS[method].changes)
    options = options_of(e, method)
    thorough = not plain and any(name in _RANGE_FAULTS for name in e.changed())

    def solved() -> Solution:
        scan = simulate(e, progress=part_of(progress, 0, 0.3))
        stated = {} if plain or e.error_bars == "none" or e.lacks_phase else _stated_errors(e, scan)
        return solve(scan, options | stated, part_of(progress, 0.3, 1), thorough=thorough, estimated=not plain)

    scanned = e.replace(method="corrected", region="valid")
    return remembered(e, ("solution", scanned, settings_from(options), plain), solved)


def _stated_errors(e: Experiment, scan: xr.Dataset) -> dict[str, Any]:
    """The options that ask `transform` for error bars."""
    stated = {name: e.value(name) or None for name in _INSTRUMENTS} | {
        "position_error": e.metres("position_error") or None
    }
    if e.snr is not None:
        power = np.abs(scan.value.values) ** 2
        snr = e.snr + float(power_db(power.max() / power.mean())) * (e.snr_against == "mean")
        stated |= {"snr": min(snr, 200), "noise_model": e.noise_model} if snr >= 0 else {}
    return stated | {"realizations": _REALIZATIONS} if any(one is not None for one in stated.values()) else {}


def _key(e: Experiment, names: Sequence[str]) -> Hashable:
    return PROBES[e.probe], *(e.value(name) for name in names)
