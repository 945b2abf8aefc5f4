"""Exact patterns of a faulty array and of a dented dish, as the files of a job or of a visitor."""

from functools import cache

import numpy as np

import nfff_core as nfff
from nfff_core import simulation as sim
from nfff_core.formats.files import bytes_written
from nfff_core.model.beams import joined

FREQUENCY, WAVELENGTH = 299_792_458 / 0.03, 0.03
PLACES = np.array([(0.015 * (column - 1.5), 0.015 * (row - 1), 0) for row in range(3) for column in range(4)])
DEAD, PHASES_DEG = 5, np.array([10, -10] * 6)
STEERING = {"ahead": (0, 0), "left": (-0.4, 0), "up": (0, 0.4)}
WEIGHTS = np.exp(-2j * np.pi / WAVELENGTH * np.array(list(STEERING.values())) @ PLACES[:, :2].T)
DISH = {"focal_length": 0.18, "diameter": 0.36, "vertex": (0, 0, -0.045)}
DENT_MM = 1.5


def _saved(pattern):
    return bytes_written("pattern.nc", lambda path: nfff.write_pattern(pattern, path))


@cache
def array_files():
    """Twelve channels, of which one is dead and the others are off by 10 degrees."""
    gains = np.exp(1j * np.radians(PHASES_DEG)) * (np.arange(12) != DEAD)
    beams = (sim.huygens_sources(FREQUENCY, PLACES, np.outer(gains * beam, [0, 1, 0])) for beam in WEIGHTS)
    weights = [
        f"{name},{index},{weight.real},{weight.imag}"
        for name, beam in zip(STEERING, WEIGHTS)
        for index, weight in enumerate(beam)
    ]
    return {
        "sn1.nc": _saved(joined({name: beam.far_field(6) for name, beam in zip(STEERING, beams)})),
        "layout.csv": "\n".join(["x_mm,y_mm", *(f"{1e3 * x:g},{1e3 * y:g}" for x, y, _ in PLACES)]).encode(),
        "weights.csv": "\n".join(["beam,element,re,im", *weights]).encode(),
    }


@cache
def dish_file(dent_mm=DENT_MM):
    """The aperture field of a dish whose surface stands that much nearer the focus at x = 60 mm."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-0.174, 0.18, 0.012)] * 2))
    x, y = (axis[np.hypot(x, y) < 0.18] for axis in (x, y))
    height = 1e-3 * dent_mm * np.exp(-((x - 0.06) ** 2 + y**2) / 0.04**2)
    field = (1 - 0.7 * (x**2 + y**2) / 0.18**2) * np.exp(4j * np.pi * height / WAVELENGTH)
    return _saved(sim.huygens_sources(FREQUENCY, np.c_[x, y, 0 * x], np.outer(field, [0, 1, 0])).far_field(2))
