"""Running one experiment: simulate its scan, transform it in several ways, and measure each against the exact pattern."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.probes import ProbeModel
from nfff_core.formats.probes import open_probe
from nfff_core.geometry.surfaces import Plane
from nfff_core.model.basics import Array, Progress, no_progress, part_of, power_db
from nfff_core.model.errors import InputError
from nfff_core.results.solution import Solution, fits_and_settings
from nfff_core.run.options import settings_from
from nfff_core.run.transformation import solve
from nfff_core.simulation import Antenna, Grid, add_faults, add_noise, magnitudes
from nfff_core.simulation.equivalent import clearance_of
from nfff_core.simulation.measurement import as_surfaces, scan_of
from nfff_core.simulation.probe_errors import with_probe_errors
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.memory import remembered
from nfff_core.studies.registry import BASELINES, ERROR_MODELS, FACINGS, GEOMETRIES, METHODS, PROBES, ProbeChoice
from nfff_core.studies.yardstick import Yardstick

MOST_PAIRS = 3e9
"""The number of pairs of a dipole and a point past which simulating a scan takes minutes."""
_SWAP_X_AND_Z = np.array([(0, 0, 1), (0, -1, 0), (1, 0, 0)])
"""The half turn that exchanges the x and z axes."""
_SCAN_PARAMETERS = (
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
    "bandwidth",
    "oversampling",
)
"""The parameters on which an experiment's scan depends before any error is added."""
_PROBE_ERRORS = ("probe_error", "polarization_error", "alignment_error")
_INSTRUMENT_ERRORS = ("amplitude_error", "phase_error", "position_error", *_PROBE_ERRORS)
_RANGE_FAULTS = ("outliers", "drift", "leakage", "backlash", "theta_zero", "axis_offset", "probe_offset")
_REALIZATIONS = 12
"""The draws of the errors from which an experiment's error bars are estimated."""
_PROBE_COST = 100
"""About how much longer a real probe takes to simulate than an ideal dipole."""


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
    progress = progress or no_progress
    surfaces = [_noiseless(experiment, progress)]
    if experiment.lacks_phase and experiment.separation:
        ratio = 1 + experiment.separation / experiment.value("distance")
        # The second surface is the first, scaled about the origin.
        wider = {
            name: ratio * experiment.value(name) for name in ("distance", "size", "step") if experiment.applies(name)
        }
        surfaces.append(_noiseless(experiment.replace(**wider), progress))
    receiver = {name: getattr(experiment, name) for name in ("noise_model", "amplitude_error", "phase_error")}
    scan = as_surfaces(*surfaces)
    if experiment.outliers or experiment.drift or experiment.leakage is not None:
        scan = add_faults(
            scan,
            drift=experiment.drift,
            leakage=experiment.leakage,
            outliers=experiment.outliers / 100,
            seed=experiment.seed,
        )
    scan = add_noise(scan, experiment.snr, seed=experiment.seed, against=experiment.snr_against, **receiver)
    return magnitudes(scan) if experiment.lacks_phase and experiment.phase == "none" else scan


def _noiseless(experiment: Experiment, progress: Progress) -> xr.Dataset:
    """The experiment's scan before the receiver's errors. It is remembered, since a slider mostly changes something else."""

    def measured() -> xr.Dataset:
        _require_known_field(experiment)
        antenna, grid = antenna_of(experiment), grid_of(experiment)
        probe_cost = 1 if experiment.probe == "dipole" else _PROBE_COST
        if len(grid.actual) * len(antenna.positions) * probe_cost > MOST_PAIRS:
            raise InputError(
                f"Simulating {len(grid.actual):,} points of this antenna would take minutes. Use a longer step."
            )
        _require_clearance(experiment, antenna, grid)
        probe: Any = probe_of(experiment)
        if any(probe_errors):
            probe = with_probe_errors(
                open_probe(probe or "dipole").at(experiment.frequency).dipoles, *probe_errors, experiment.seed
            )  # type: ignore[call-arg]
        unrecorded_error = experiment.metres("position_error")
        return scan_of(
            antenna,
            grid,
            probe=probe,
            position_error=unrecorded_error,
            seed=experiment.seed,
            progress=progress,
            **scanner,
        )

    grid_errors = [
        experiment.value(name)
        for name in ("chi_r", "chi_angle", "chi_lateral", "displacement")
        if experiment.applies(name)
    ]
    probe_errors = [getattr(experiment, name) for name in _PROBE_ERRORS]
    positioner = (
        (experiment.theta_zero, experiment.metres("axis_offset"), experiment.metres("probe_offset"))
        if experiment.applies("theta_zero")
        else ()
    )
    scanner: dict[str, Any] = {
        "backlash": experiment.metres("backlash"),
        "misalignment": positioner if any(positioner) else None,
    }
    error_sizes = (*grid_errors, experiment.position_error, *probe_errors)
    # Without such errors, all seeds and error models share a scan.
    error_key = (*error_sizes, experiment.errors, experiment.strays, experiment.seed) if any(error_sizes) else ()
    key = "scan", _cache_key(experiment, _SCAN_PARAMETERS), error_key, *scanner.values()
    return remembered(experiment, key, measured).copy(deep=True)


def _require_clearance(experiment: Experiment, antenna: Antenna, grid: Grid) -> None:
    """Refuse a scan on which the probe would touch the antenna."""
    nearest = grid.actual[:, 2].min()  # The third coordinate is r, rho or z.
    reach = _reach(antenna, grid) + clearance_of(antenna)
    if nearest <= reach:
        wavelength = experiment.wavelength
        raise InputError(
            f"The probe would touch the antenna, which reaches {reach / wavelength:.2f} λ towards a "
            f"scan that comes as close as {nearest / wavelength:.2f} λ. Increase the distance to "
            f"{np.ceil(experiment.value('distance') + (reach - nearest) / wavelength + 0.5):g} λ."
        )


def _require_known_field(experiment: Experiment) -> None:
    """Refuse an antenna from an open scan on any other geometry."""
    if (kind := experiment.antenna_model.scanned_on) not in ("", GEOMETRIES[experiment.geometry].method):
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
    # The regular grid is always transformed, since all errors are measured in its valid region.
    transformed = list(dict.fromkeys([*names, "regular"]))
    scan = simulate(experiment, progress=part_of(progress, 0, 0.2))
    edges = np.linspace(0.2, 0.95, len(transformed) + 1)
    solutions = {
        name: solution_of(
            experiment, name, part_of(progress, edges[index], edges[index + 1], f"{METHODS[name].label}: ")
        )
        for index, name in enumerate(transformed)
    }
    chosen = {name: solutions[name] for name in names}
    cuts, errors = _against_exact(experiment, chosen, solutions["regular"])
    progress(1, "done")
    return Comparison(experiment, scan, chosen, cuts, errors)


def cuts_and_errors(experiment: Experiment) -> tuple[xr.Dataset, xr.Dataset]:
    """The `cuts` and `errors` that `compare` gives for the experiment's own method, without the slow estimate of the error."""
    solution, regular = (solution_of(experiment, name, estimated=False) for name in (experiment.method, "regular"))
    cuts, errors = _against_exact(experiment, {experiment.method: solution}, regular)
    return cuts.isel(approach=0), errors.isel(approach=0)


def _against_exact(
    experiment: Experiment, solutions: dict[str, Solution], regular: Solution
) -> tuple[xr.Dataset, xr.Dataset]:
    """The `cuts` and `errors` of a `Comparison`. With drift a common phase is no error, since the receiver has no fixed reference."""
    fits = {name: _only_fit(solution) for name, solution in solutions.items()}
    faultless = _only_fit(regular)
    yardstick = _yardstick(experiment, half=faultless.expansion.last_theta < 180)
    return yardstick.measure(fits, faultless, everywhere=experiment.region == "all", free_phase=bool(experiment.drift))


def beside(present: Comparison, earlier: Comparison) -> dict[str, tuple[Array, Array]]:
    """Along each of the `present` cuts, the level of the `earlier` experiment's own method and of the difference, in dB."""
    fit, yardstick = _fit_and_yardstick(present)
    earlier_fit, earlier_yardstick = _fit_and_yardstick(earlier)
    has_drift = bool(present.experiment.drift or earlier.experiment.drift)
    return yardstick.beside(fit, earlier_fit, earlier_yardstick, free_phase=has_drift)


def _only_fit(solution: Solution) -> FittedField:
    """The fitted field of an experiment's solution, which has a single frequency and beam."""
    fits, _ = fits_and_settings(solution)
    return fits[0]


def _fit_and_yardstick(comparison: Comparison) -> tuple[FittedField, Yardstick]:
    """The fit by the experiment's chosen method, and the yardstick that it was measured against."""
    experiment = comparison.experiment
    fit = _only_fit(comparison.solutions[experiment.method])
    return fit, _yardstick(experiment, half=comparison.cuts.angle.values[-1] < 180)


def _yardstick(experiment: Experiment, half: bool) -> Yardstick:
    """The experiment's exact pattern, on the front `half` of the sphere or on all of it."""
    key = "yardstick", _cache_key(experiment, ("steer", "width", "offset", "geometry", "frequency"))
    return remembered(experiment, key, lambda: Yardstick(antenna_of(experiment), facing_of(experiment), half))


def antenna_of(experiment: Experiment) -> Antenna:
    """The experiment's antenna, turned to face the way that the geometry needs."""
    antenna = experiment.antenna_model.build(experiment)
    given, wanted = experiment.antenna_model.facing, facing_of(experiment)
    if given == wanted:
        return antenna
    if {given, wanted} == {"x", "z"}:
        return antenna.turned(_SWAP_X_AND_Z)
    if "z" not in given + wanted:
        fixed_axis = FACINGS["z"]  # A turn about z keeps the axis of an upright antenna along a cylinder's.
    elif "y" in given:
        fixed_axis = FACINGS["x"]
    else:
        fixed_axis = FACINGS["y"]
    rotation = Rotation.align_vectors([FACINGS[wanted], fixed_axis], [FACINGS[given], fixed_axis])[0]
    return antenna.turned(rotation.as_matrix())


def probe_of(experiment: Experiment) -> ProbeModel | None:
    """The experiment's probe; None for the ideal dipole."""
    return None if experiment.probe == "dipole" else _cached_probe(PROBES[experiment.probe], experiment.frequency)


@lru_cache(maxsize=16)
def _cached_probe(choice: ProbeChoice, frequency: float) -> ProbeModel:
    return open_probe(choice.build(frequency))


def facing_of(experiment: Experiment) -> str:
    """The axis along which the antenna faces in this experiment's scan."""
    return GEOMETRIES[experiment.geometry].facing or experiment.antenna_model.facing


def grid_of(experiment: Experiment) -> Grid:
    """The experiment's grid with its position errors."""
    geometry = GEOMETRIES[experiment.geometry]
    if geometry.displaced:
        return geometry.displaced(experiment)
    return ERROR_MODELS[experiment.errors].displace(geometry.build(experiment), experiment)


def options_of(experiment: Experiment, method: str) -> dict[str, Any]:
    """The keywords of `transform` for a method. The antenna's size is known, as it is on a range."""
    antenna, grid = antenna_of(experiment), GEOMETRIES[experiment.geometry].build(experiment)
    # A plane's valid region needs the aperture's outline, which the transformation finds better than a radius says.
    radius = None if isinstance(grid.surface, Plane) else (_reach(antenna, grid) or None)
    common = {
        "method": GEOMETRIES[experiment.geometry].method,
        "radius": radius,
        "modes": experiment.modes,
        "seed": experiment.seed,
    }
    selection = {"weights": experiment.weights, "thin": experiment.metres("thin"), "trim": experiment.metres("trim")}
    method_options = METHODS[method].options(experiment)
    # A geometry's options are for its usual method, so they are left out where another is named.
    geometry_options = {} if "method" in method_options else GEOMETRIES[experiment.geometry].options(experiment)
    return common | selection | {"probe": probe_of(experiment)} | geometry_options | method_options


def ka_of(experiment: Experiment) -> float:
    """The wavenumber times the radius of the antenna's minimum sphere, or in a cylindrical scan of its minimum cylinder."""
    radial_axes = 2 if experiment.geometry == "cylindrical" else 3
    places = antenna_of(experiment).positions[:, :radial_axes]
    return float(2 * np.pi * np.linalg.norm(places, axis=1).max() / experiment.wavelength)


def _reach(antenna: Antenna, grid: Grid) -> float:
    """How far the antenna reaches towards the grid's surface, in metres: its largest r, rho or z."""
    return max(0.0, float(grid.surface.coordinates(antenna.positions)[2].max()))


def solution_of(
    experiment: Experiment, method: str, progress: Progress = no_progress, estimated: bool = True
) -> Solution:
    """The experiment's scan, transformed by one method. If `estimated`, it has an estimate of its error; a baseline never has.

    The search for faults of the range is slow, so it is made only for a scan that has one. Without it, the warnings would
    put a fault's misfit down to noise or to the step.
    """
    estimated = estimated and method not in BASELINES
    experiment = experiment.replace(**METHODS[method].changes)
    options = options_of(experiment, method)
    thorough = estimated and any(name in _RANGE_FAULTS for name in experiment.changed())

    def solved() -> Solution:
        scan = simulate(experiment, progress=part_of(progress, 0, 0.3))
        has_error_bars = estimated and experiment.error_bars != "none" and not experiment.lacks_phase
        stated = _stated_errors(experiment, scan) if has_error_bars else {}
        return solve(scan, options | stated, part_of(progress, 0.3, 1), thorough=thorough, estimated=estimated)

    # These two parameters do not change the scan, so they are made alike in the cache's key.
    scanned = experiment.replace(method="corrected", region="valid")
    return remembered(experiment, ("solution", scanned, settings_from(options), estimated), solved)


def _stated_errors(experiment: Experiment, scan: xr.Dataset) -> dict[str, Any]:
    """The options that ask `transform` for error bars."""
    stated = {name: experiment.value(name) or None for name in _INSTRUMENT_ERRORS}
    stated["position_error"] = experiment.metres("position_error") or None
    if experiment.snr is not None:
        snr, power = experiment.snr, np.abs(scan.value.values) ** 2
        if experiment.snr_against == "mean":
            snr += float(power_db(power.max() / power.mean()))  # The SNR of `transform` refers to the peak.
        if snr >= 0:
            stated |= {"snr": min(snr, 200), "noise_model": experiment.noise_model}
    if all(error is None for error in stated.values()):
        return {}
    return stated | {"realizations": _REALIZATIONS}


def _cache_key(experiment: Experiment, names: Sequence[str]) -> Hashable:
    """A cache key from the experiment's probe and the parameters of those `names`."""
    return PROBES[experiment.probe], *(experiment.value(name) for name in names)
