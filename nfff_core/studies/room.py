"""How much room an experiment's antenna needs inside a sphere or a cylinder. Lengths are in wavelengths."""

from functools import lru_cache
from math import ceil, floor, pi

import numpy as np

from nfff_core.studies.experiment import PARAMETERS, Experiment
from nfff_core.studies.registry import ANTENNAS, GEOMETRIES, AntennaModel
from nfff_core.studies.running import antenna_of

_CLEARANCE, _USUAL_CLEARANCE = 0.5, 3
"""Between the antenna and the probe: the least that a slider offers, and that of an enlarged scan."""
_SPARE_MODES = 10
"""Beyond ka, by the usual rule."""


def larger(e: Experiment) -> dict[str, float]:
    """The scan's dimensions for an antenna that reaches the geometry's usual distance; none for any other."""
    reach, half_height = _extent_of(e)
    if reach + _CLEARANCE < GEOMETRIES[e.geometry].defaults["distance"]:
        return {}
    distance, angle_step = ceil(1.2 * reach + _USUAL_CLEARANCE), floor(4 * 180 / (2 * pi * reach + _SPARE_MODES)) / 4
    return {
        "distance": float(distance),
        "angle_step": max(angle_step, 0.25),
        "size": 2.0 * ceil(half_height + distance),
    }


def ends(e: Experiment) -> dict[str, tuple[float, float]]:
    """The distances that clear the antenna, and the mode counts that the steps resolve."""
    reach, _ = _extent_of(e)
    limits = {"distance": (reach + _CLEARANCE, max(PARAMETERS["distance"].usual[1], 3 * reach))}
    if e.applies("angle_step"):
        limits["modes"] = 1, max(3, 180 / e.value("angle_step") - 1)
    return limits


def _extent_of(e: Experiment) -> tuple[float, float]:
    return _extent(ANTENNAS[e.antenna], e.antenna, e.geometry, e.width, e.offset)


@lru_cache(maxsize=64)
def _extent(model: AntennaModel, antenna: str, geometry: str, width: float, offset: float) -> tuple[float, float]:
    """How far the antenna reaches from the centre, or from a cylinder's axis, and along z. `model` only keys the cache."""
    plain = Experiment(antenna=antenna, geometry=geometry, width=width, offset=offset)
    plain = plain.replace(**GEOMETRIES[geometry].defaults)
    places = antenna_of(plain).positions / plain.wavelength
    across = places[:, :2] if geometry == "cylindrical" else places
    return float(np.linalg.norm(across, axis=1).max()), float(np.abs(places[:, 2]).max())
