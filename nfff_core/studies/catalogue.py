"""The antennas, probes, geometries, position errors and methods that come with nfff.

In each entry, `e` is the `Experiment` and `f` a frequency in hertz. A geometry's default lengths are in wavelengths, and its
default angles in degrees.
"""

from typing import Any

import numpy as np

from nfff_core import simulation as sim
from nfff_core.geometry.revolution import Body, enclosing_body
from nfff_core.methods.nonredundant.sampling import Sampling
from nfff_core.model.basics import SPEED_OF_LIGHT
from nfff_core.simulation.antennas import slotted_array
from nfff_core.simulation.grids import sampling_grid
from nfff_core.simulation.position_errors import column_errors, layered_errors
from nfff_core.studies import scan_size
from nfff_core.studies.comparison import antenna_of
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.registry import (
    ERROR_MODELS,
    GEOMETRIES,
    METHODS,
    ErrorModel,
    Geometry,
    Method,
    register_antenna,
    register_method,
    register_probe,
)

register_antenna("array-4x10", "4 × 10 dipoles (Farouq)", lambda e: sim.array_4x10(e.frequency), facing="x")
register_antenna(
    "tapered-array",
    "8 × 8 tapered array",
    lambda e: sim.planar_array(e.frequency, taper=12, steer=(e.steer, 0)),
    uses=("steer",),
)
register_antenna("horn", "Horn, 3.5 × 2.4 λ", lambda e: sim.horn(e.frequency, 3.47 * e.wavelength, 2.4 * e.wavelength))
register_antenna(
    "aperture",
    "Circular aperture, 5 λ",
    lambda e: sim.circular_aperture(e.frequency, 5 * e.wavelength, steer=(e.steer, 0)),
    uses=("steer",),
)
register_antenna(
    "dipole", "One short dipole", lambda e: sim.electric_dipoles(e.frequency, moments=(0, 0, 1e-4)), facing="x"
)
register_antenna(
    "base-station",
    "Base station, 4.1 × 1.6 λ",
    lambda e: sim.planar_array(e.frequency, (7, 3), spacing=0.56 * e.wavelength, taper=8, pol=(1, 0, 0)),
)
register_antenna("slotted-array", "Slotted array, 10 λ (D'Agostino)", lambda e: slotted_array(e.frequency), facing="x")
register_antenna(
    "dish", "Dish, 16 λ (Wittmann)", lambda e: sim.circular_aperture(e.frequency, 16 * e.wavelength, taper=14)
)
register_antenna(
    "radiometer",
    "Radiometer, 26 λ (Wittmann)",
    lambda e: sim.circular_aperture(e.frequency, 26.4 * e.wavelength, taper=20, steer=(e.steer, 0)),
    uses=("steer",),
)


def _square_array(e: Experiment) -> sim.Antenna:
    """A square array of equal elements half a wavelength apart, so that its pattern has a closed form."""
    side = max(1, round(2 * e.width))
    return sim.planar_array(e.frequency, (side, side), steer=(e.steer, 0)).moved((e.metres("offset"), 0, 0))


register_antenna("square-array", "Square array, any size", _square_array, uses=("steer", "width", "offset"))


def _small_horn(frequency: float) -> sim.Antenna:
    """Two Huygens sources half a wavelength apart in the H-plane, which read a plane wave on their axis as a dipole does."""
    places = SPEED_OF_LIGHT / frequency / 4 * np.array([(0, 1, 0), (0, -1, 0)])
    return sim.huygens_sources(frequency, places, (0.25, 0, 0))


def _lopsided_probe(frequency: float) -> sim.Antenna:
    """A probe with no symmetry, whose pattern has azimuthal orders other than ±1."""
    wavelength = SPEED_OF_LIGHT / frequency
    places = [(0, 0, 0), (0.1 * wavelength, 0.25 * wavelength, -0.1 * wavelength)]
    return sim.huygens_sources(frequency, places, [(1, 0, 0), (0.4j, 0.1, 0)])


register_probe("dipole", "Ideal dipole", lambda f: "dipole")
register_probe("huygens", "Huygens source", lambda f: "huygens")
register_probe(
    "rectangular",
    "Waveguide, 0.76 × 0.34 λ",
    lambda f: f"rectangular:{0.7625 * SPEED_OF_LIGHT / f:.6g}x{0.3389 * SPEED_OF_LIGHT / f:.6g}",
)
register_probe("circular", "Circular waveguide, 0.8 λ", lambda f: f"circular:{0.8 * SPEED_OF_LIGHT / f:.6g}")
register_probe("small-horn", "Small horn, 1 × 0.5 λ", _small_horn)
register_probe("lopsided", "Lopsided pair of sources", _lopsided_probe)


def _polar_grid(e: Experiment) -> sim.Grid:
    """Wittmann's plane-polar grid: rings out to the corners of a square, of which the points inside the square are kept."""
    half = (e.metres("size") + e.metres("step")) / 2
    grid = sim.plane_polar_grid(e.metres("distance"), 2**0.5 * half, e.metres("step"))
    return grid.where(abs(grid.nominal[:, :2]).max(axis=1) < half)


_CLASSICAL_PARAMETERS = ("errors", "chi_r", "modes", "weights", "thin", "trim", "phase")
"""The parameters that every geometry but the non-redundant sphere uses."""
GEOMETRIES["spherical"] = Geometry(
    "Sphere",
    lambda e: sim.spherical_grid(e.metres("distance"), e.value("angle_step"), e.theta_max),
    method="spherical",
    facing=None,
    uses=(*_CLASSICAL_PARAMETERS, "angle_step", "theta_max", "chi_angle", "theta_zero", "axis_offset", "probe_offset"),
    defaults={"distance": 5.0, "angle_step": 7.5},
    enlarged=scan_size.enlarged_radius,
    slider_limits=scan_size.slider_limits,
)
GEOMETRIES["cylindrical"] = Geometry(
    "Cylinder",
    lambda e: sim.cylindrical_grid(e.metres("distance"), e.metres("size"), e.metres("step"), e.value("angle_step")),
    method="cylindrical",
    facing="x",
    uses=(*_CLASSICAL_PARAMETERS, "size", "step", "angle_step", "chi_angle", "chi_lateral"),
    defaults={"distance": 3.0, "size": 20.0, "step": 0.5, "angle_step": 10.0},
    enlarged=scan_size.enlarged_radius,
    slider_limits=scan_size.slider_limits,
)
GEOMETRIES["planar"] = Geometry(
    "Plane",
    lambda e: sim.planar_grid(e.metres("distance"), e.metres("size"), e.metres("step")),
    method="planar",
    facing="z",
    uses=(*_CLASSICAL_PARAMETERS, "size", "step", "chi_lateral"),
    defaults={"distance": 3.0, "size": 20.0, "step": 0.4},
    enlarged=scan_size.enlarged_plane,
    slider_limits=scan_size.slider_limits,
)
GEOMETRIES["plane-polar"] = Geometry(
    "Plane, polar grid",
    _polar_grid,
    method="planar",
    facing="z",
    uses=(*_CLASSICAL_PARAMETERS, "size", "step", "chi_lateral"),
    defaults={"distance": 3.0, "size": 20.0, "step": 0.4},
    enlarged=scan_size.enlarged_plane,
    slider_limits=scan_size.slider_limits,
)


def _body(e: Experiment) -> Body:
    """The body of revolution that encloses the antenna with a quarter wavelength to spare."""
    return enclosing_body(antenna_of(e).positions, 0.25 * e.wavelength)


def _sampling(e: Experiment) -> Sampling:
    return Sampling.of(_body(e), 2 * np.pi / e.wavelength, e.metres("distance"), e.bandwidth, e.oversampling)


def _nonredundant_options(e: Experiment) -> dict[str, Any]:
    """The options of the non-redundant method. Those of a modal fit, which `options_of` sets for every geometry, are reset."""
    body = _body(e)
    interpolation = {"bandwidth": e.bandwidth, "oversampling": e.oversampling, "retained": (e.p, e.q)}
    modal_defaults = {"radius": None, "modes": None, "thin": 0, "trim": 0, "weights": "area"}
    return {body.option: body.numbers, "max_iterations": e.iterations} | interpolation | modal_defaults


GEOMETRIES["nonredundant"] = Geometry(
    "Sphere, non-redundant",
    lambda e: sampling_grid(_sampling(e)),
    method="nonredundant",
    facing=None,
    uses=("displacement", "strays", "oversampling", "bandwidth", "p", "q", "iterations"),
    defaults={"distance": 6.0},
    options=_nonredundant_options,
    displaced=lambda e: sampling_grid(_sampling(e), e.displacement, on_parallels=e.strays == "parallels", seed=e.seed),
    enlarged=scan_size.enlarged_radius,
    slider_limits=scan_size.slider_limits,
)


def _lateral_errors(e: Experiment) -> dict[str, Any]:
    return {"along": e.metres("chi_lateral"), "angle": e.chi_angle}


_LATERAL_PARAMETERS = ("chi_angle", "chi_lateral")
ERROR_MODELS["random"] = ErrorModel(
    "Random (Farouq)",
    lambda grid, e: sim.random_errors(grid, e.metres("chi_r"), seed=e.seed, **_lateral_errors(e)),
    _LATERAL_PARAMETERS,
)
ERROR_MODELS["periodic"] = ErrorModel(
    "Periodic (Wittmann)",
    lambda grid, e: sim.periodic_errors(grid, e.metres("chi_r"), **_lateral_errors(e)),
    _LATERAL_PARAMETERS,
)
ERROR_MODELS["scalloped"] = ErrorModel(
    "Periodic, scalloped edges",
    lambda grid, e: sim.periodic_errors(grid, e.metres("chi_r"), shifted=True, **_lateral_errors(e)),
    _LATERAL_PARAMETERS,
)
ERROR_MODELS["layers"] = ErrorModel(
    "Three distances", lambda grid, e: layered_errors(grid, e.metres("chi_r"), seed=e.seed)
)
ERROR_MODELS["columns"] = ErrorModel("Row by row", lambda grid, e: column_errors(grid, e.metres("chi_r"), seed=e.seed))


def _wittmann_options(e: Experiment) -> dict[str, Any]:
    """Wittmann's model and stopping rule: a period as wide as the scan, no evanescent waves, no regularisation, and 1e-8."""
    rows = int(e.value("size") / e.value("step") + 1e-6) + 1
    period_in_wavelengths = rows * e.value("step") - 2 * e.trim
    return {
        "period": period_in_wavelengths * e.wavelength,
        "modes": e.modes or round(period_in_wavelengths),
        "solver": "cg",
        "holdout": 0,
        "tolerance": 1e-8,
        "accuracy": 1e-6,
    }


def _box_options(e: Experiment) -> dict[str, Any]:
    """The options for currents on a box a quarter wavelength outside the antenna, to an accuracy that a slider can wait for."""
    places, margin = antenna_of(e).positions, 0.25 * e.wavelength
    box = (*(places.min(axis=0) - margin).tolist(), *(places.max(axis=0) + margin).tolist())
    return {"method": "sources", "box": box, "radius": None, "accuracy": 1e-4, "max_iterations": 100}


def _phaseless_options(e: Experiment) -> dict[str, Any]:
    return _box_options(e) | {"phase_reference": e.phase, "modes": None}


_CLASSICAL_GEOMETRIES = ("spherical", "cylindrical", "planar", "plane-polar")
# The baseline: the same scan with its phase measured, and without the grid's position errors or the range's faults.
METHODS["regular"] = Method(
    "Regular grid",
    lambda e: {"thin": 0, "trim": 0},
    changes={"chi_r": 0, "chi_angle": 0, "chi_lateral": 0, "errors": "random", "displacement": 0, "strays": "points"}
    | {"phase": "measured", "outliers": 0, "drift": 0, "leakage": None, "backlash": 0}
    | {"theta_zero": 0, "axis_offset": 0, "probe_offset": 0},
    phaseless=None,
)
METHODS["corrected"] = Method("Corrected", lambda e: _phaseless_options(e) if e.lacks_phase else {}, phaseless=None)
register_method("ignored", "Errors ignored", lambda e: {"positions": "nominal", "thin": 0, "trim": 0})
register_method(
    "distance-only",
    "Distance corrected only",
    lambda e: {"positions": "distance-only"},
    geometries=_CLASSICAL_GEOMETRIES,
)
register_method(
    "lsqr", "Corrected, by LSQR", lambda e: {"solver": "lsqr", "holdout": 0}, geometries=_CLASSICAL_GEOMETRIES
)
register_method("sources", "Equivalent sources", _box_options)
register_method("wittmann", "Corrected, as Wittmann", _wittmann_options, geometries=("planar", "plane-polar"))
register_method("probe-ignored", "Probe ignored", lambda e: {"probe": None})
METHODS["one-surface"] = Method(
    "First surface alone",
    lambda e: _phaseless_options(e) | {"starts": 3, "phase_reference": "none"},
    changes={"separation": 0},
    phaseless=True,
)
METHODS["nlcg"] = Method(
    "By conjugate gradients", lambda e: _phaseless_options(e) | {"retrieval": "nlcg", "starts": 4}, phaseless=True
)
register_method(
    "located", "Antenna located", lambda e: {"method": "auto", "modes": None}, geometries=_CLASSICAL_GEOMETRIES
)
register_method(
    "faults-removed",
    "Range faults removed",
    lambda e: {"method": "auto", "modes": None, "correct": "auto"},
    geometries=_CLASSICAL_GEOMETRIES,
)
