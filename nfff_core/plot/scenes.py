"""An experiment from the side: the antenna, its waves, and the samples of its scan. Lengths are in wavelengths."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline

from nfff_core.model.basics import Array
from nfff_core.plot.chart import COLOURS, GREY, Axis, Chart, Dots, Layer, Line, Wave, label_at
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.memory import Memory
from nfff_core.studies.running import antenna_of, facing_of, grid_of

ANTENNA, PROBE = "#008560", COLOURS[1]
"""The colours of the antenna and of the probe's samples. White type is legible on both."""
_PIXELS = 280
"""Along a side of the wave's map."""
_POINTS_A_WAVELENGTH = 4
"""The field is computed this densely. A cubic spline fills in the pixels between, to about 3 %."""
_MOST_PAIRS = 6e6
"""Of a dipole and a point, which take half a second. Waves that need more, or more pixels than there are, are left out."""
_BRIGHTEST, _COMPRESSION = 0.95, 0.7
"""The quantile of the field that gets the full colour, and the power of the amplitude that lets side lobes show too."""
_OFF_THE_PLANE = 1e-3
"""The field is taken this far beside the plane of the picture, since a dipole's own place has none."""
_IN_THE_PLANE = 0.05
"""A sample this close to the plane of the picture counts as in it."""
_MARGIN = 1.12
_WAVES = Memory(16)


@dataclass(frozen=True)
class Window:
    """The square that is shown. The beam points to the right; its middle is `ahead` of the origin."""

    half: float
    ahead: float = 0.0


def scene_chart(e: Experiment, window: Window | None = None, *, samples: bool = True, title: str = "") -> Chart:
    """The plane y = 0, which holds the beam. By default the window holds the whole scan, with its planned points in grey."""
    grid, places = grid_of(e), _seen(e, antenna_of(e).positions)
    planned = grid.surface.points(*grid.nominal.T)
    beside = planned[:, 1] / e.wavelength
    nearest = np.abs(beside - beside[np.abs(beside).argmin()]) < _IN_THE_PLANE
    # A sphere has each pole once for every phi.
    shown = np.flatnonzero(nearest)[np.unique(_seen(e, planned[nearest]).round(6) + 0.0, axis=1, return_index=True)[1]]
    reached = _seen(e, grid.positions[shown])
    window = window or _holding(np.c_[places, reached])
    plain = Experiment(antenna=e.antenna, geometry=e.geometry, steer=e.steer, width=e.width, offset=e.offset)
    layers: list[Layer] = [
        _WAVES.remembered(plain, (plain, window), partial(_wave, plain, window)),
        _dots(np.unique(places.round(6), axis=1), ANTENNA, 9),
        label_at(*_beside_the_antenna(places, window), "Antenna", ANTENNA),
    ]
    if samples:
        layers += [_dots(_seen(e, planned[shown]), GREY, 4), _dots(reached, PROBE, 7)]
    across, up = ("z", "x") if facing_of(e) == "z" else ("x", "z")
    sides = (window.ahead - window.half, window.ahead + window.half), (-window.half, window.half)
    return Chart(title, Axis(f"{across} (λ)", sides[0]), Axis(f"{up} (λ)", sides[1]), layers, square=True)


def arc(radius: float, colour: str, style: str = "solid", degrees: float = 180) -> Line:
    """Part of a circle round the origin, to so many `degrees` on each side of the beam."""
    angle = np.radians(np.linspace(-degrees, degrees, 121))
    return Line("", radius * np.cos(angle), radius * np.sin(angle), colour, style, 3)


def _dots(places: Array, colour: str, size: float) -> Dots:
    return Dots(places[0], places[1], colour, size)


def _seen(e: Experiment, points: Array) -> Array:
    """How far `points` (n, 3) in metres lie to the right and up, as (2, n) in wavelengths."""
    return points[:, [2, 0] if facing_of(e) == "z" else [0, 2]].T / e.wavelength


def _holding(places: Array) -> Window:
    """A window in whole wavelengths, so that it stays while a slider moves the points a little."""
    left, right = places[0].min(), places[0].max()
    half = float(np.ceil(_MARGIN * max(np.abs(places[1]).max(), (right - left) / 2)))
    return Window(half, float(np.rint(max((left + right) / 2, left + half / 2))) if left > -half / 2 else 0.0)


def _beside_the_antenna(places: Array, window: Window) -> tuple[float, float]:
    """Where its label goes: under it, and behind it if the window looks ahead."""
    return window.ahead and window.ahead - 0.8 * window.half, float(places[1].min()) - 0.15 * window.half


def _wave(e: Experiment, window: Window) -> Wave:
    """The strongest Cartesian component of the exact field."""
    antenna, count = antenna_of(e), int(2 * window.half * _POINTS_A_WAVELENGTH) + 1
    pixels, phasors = np.linspace(-window.half, window.half, _PIXELS), np.zeros((_PIXELS, _PIXELS), np.complex64)
    if count <= _PIXELS and count**2 * len(antenna.positions) <= _MOST_PAIRS:
        count = max(count, _PIXELS // 5)
        nodes = np.linspace(-window.half, window.half, count)
        right, up = (one.ravel() for one in np.meshgrid(nodes, nodes))
        points = np.c_[up, np.full(up.size, _OFF_THE_PLANE), right + window.ahead] * e.wavelength
        field = antenna.near_field(points if facing_of(e) == "z" else points[:, ::-1])
        own = field[:, np.median(np.abs(field), axis=0).argmax()].reshape(count, count)
        size = np.maximum(np.abs(own), np.finfo(float).tiny)
        shown = own / size * np.minimum(size / np.quantile(size, _BRIGHTEST), 1) ** _COMPRESSION
        phasors[:] = make_interp_spline(nodes, make_interp_spline(nodes, shown)(pixels), axis=1)(pixels)
    return Wave.of_phasors(pixels + window.ahead, pixels, phasors)
