"""How much room an experiment's antenna needs in its scan. Lengths are in wavelengths."""

from math import ceil, floor, pi
from typing import NamedTuple

import numpy as np

from nfff_core.studies.comparison import antenna_of
from nfff_core.studies.experiment import PARAMETERS, Experiment
from nfff_core.studies.memory import Memory
from nfff_core.studies.registry import GEOMETRIES

_CLEARANCE = 0.5
"""The least gap between the antenna and the probe that a slider offers."""
_USUAL_CLEARANCE = 3
"""The gap between the antenna and the probe in an enlarged scan."""
_SPARE_MODES = 10
"""The modes beyond ka that a scan has to resolve, by the usual rule N = ka + 10."""
_EDGE_SLOPE = 2.5
"""How far a plane reaches past the antenna, over its distance from it. That makes the valid angle 68 degrees."""
_EXTENTS = Memory(64)


class _Extent(NamedTuple):
    """How far an antenna reaches `towards` the scan's surface, and `along` it: on a cylinder's axis, or across a plane."""

    towards: float
    along: float


def enlarged_radius(experiment: Experiment) -> dict[str, float]:
    """The dimensions of a sphere or a cylinder that holds the antenna. A model antenna that fits into the usual scan keeps that."""
    reach, half_height = _extent_of(experiment)
    usual = GEOMETRIES[experiment.geometry].defaults
    distance = ceil(1.2 * reach + _USUAL_CLEARANCE)
    modes = 2 * pi * reach + _SPARE_MODES
    angle_step = floor(4 * 180 / modes) / 4  # 180° / N, rounded down to a quarter of a degree.
    needed = {
        "distance": float(distance),
        "angle_step": max(angle_step, 0.25),
        "size": 2.0 * ceil(half_height + distance),
    }
    if experiment.antenna_model.frequency:
        # An antenna from a result gets the usual scan or a larger one, and the usual step or a finer one.
        stricter = {"distance": max, "size": max, "angle_step": min}
        return {name: stricter[name](usual[name], needed[name]) for name in needed.keys() & usual}
    return {} if reach + _CLEARANCE < usual["distance"] else needed


def enlarged_plane(experiment: Experiment) -> dict[str, float]:
    """The dimensions of a plane for an antenna that came from a result. The model antennas keep the papers' plane."""
    if not experiment.antenna_model.frequency:
        return {}
    front, half_width = _extent_of(experiment)
    usual = GEOMETRIES[experiment.geometry].defaults
    distance = max(usual["distance"], float(round(front + _USUAL_CLEARANCE)))
    return {"distance": distance, "size": max(usual["size"], 2.0 * ceil(half_width + _EDGE_SLOPE * (distance - front)))}


def slider_limits(experiment: Experiment) -> dict[str, tuple[float, float]]:
    """The distances that clear the antenna, and the mode counts that the steps resolve."""
    reach, _ = _extent_of(experiment)
    limits = {"distance": (reach + _CLEARANCE, max(PARAMETERS["distance"].usual[1], 3 * reach))}
    if experiment.applies("angle_step"):
        limits["modes"] = 1, max(3, 180 / experiment.value("angle_step") - 1)
    return limits


def _extent_of(experiment: Experiment) -> _Extent:
    def measured() -> _Extent:
        antenna_alone = Experiment(
            antenna=experiment.antenna, geometry=experiment.geometry, width=experiment.width, offset=experiment.offset
        )
        # With explicit dimensions, nothing below asks for the enlarged defaults, which depend on this extent.
        antenna_alone = antenna_alone.replace(**GEOMETRIES[experiment.geometry].defaults)
        places = antenna_of(antenna_alone).positions / antenna_alone.wavelength
        if GEOMETRIES[experiment.geometry].method == "planar":
            return _Extent(float(places[:, 2].max()), float(np.abs(places[:, :2]).max()))
        across = places[:, :2] if experiment.geometry == "cylindrical" else places
        return _Extent(float(np.linalg.norm(across, axis=1).max()), float(np.abs(places[:, 2]).max()))

    return _EXTENTS.remembered(experiment, (experiment.geometry, experiment.width, experiment.offset), measured)
