"""An experiment from the side: the antenna, its waves, and the samples of its scan. Lengths are in wavelengths."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline

from nfff_core.model.basics import Array
from nfff_core.plot.chart import COLOURS, GREY, Axis, Chart, Dots, Layer, Line, Wave, label_at
from nfff_core.studies.comparison import antenna_of, facing_of, grid_of
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.memory import Memory

ANTENNA, PROBE = "#008560", COLOURS[1]
"""The colours of the antenna and of the probe's samples. White type is legible on both."""
_PIXELS = 280
"""The pixels along a side of the wave's map."""
_POINTS_A_WAVELENGTH = 4
"""The field is computed this densely. A cubic spline fills in the pixels between, to about 3 %."""
_MOST_PAIRS = 6e6
"""So many pairs of a dipole and a point take half a second. A wave that needs more pairs, or more points than pixels, is left out."""
_BRIGHTEST = 0.95
"""The quantile of the field's amplitude that gets the full colour."""
_COMPRESSION = 0.7
"""The amplitude is raised to this power, which lets side lobes show too."""
_OFF_THE_PLANE = 1e-3
"""The field is taken this far beside the plane of the picture, since a dipole's own place has none."""
_IN_THE_PLANE = 0.05
"""A sample this close to the plane of the picture counts as in it."""
_MARGIN = 1.12
"""The factor by which the window is larger than the scan."""
_WAVES = Memory(16)


@dataclass(frozen=True)
class Window:
    """The square that is shown. The beam points to the right. The square reaches `half` each way from a point `ahead` of the origin."""

    half: float
    ahead: float = 0.0


def scene_chart(
    experiment: Experiment, window: Window | None = None, *, samples: bool = True, title: str = ""
) -> Chart:
    """The experiment in the plane y = 0, which holds the beam. By default the window holds the scan, whose planned points are grey."""
    grid = grid_of(experiment)
    places = _projected(experiment, antenna_of(experiment).positions)
    planned = grid.surface.points(*grid.nominal.T)
    shown = _indices_in_the_plane(experiment, planned)
    reached = _projected(experiment, grid.positions[shown])
    window = window or _window_around(np.c_[places, reached])
    antenna_alone = Experiment(
        antenna=experiment.antenna,
        geometry=experiment.geometry,
        steer=experiment.steer,
        width=experiment.width,
        offset=experiment.offset,
    )
    layers: list[Layer] = [
        _WAVES.remembered(antenna_alone, (antenna_alone, window), partial(_wave, antenna_alone, window)),
        _dots(np.unique(places.round(6), axis=1), ANTENNA, 9),
        label_at(*_label_position(places, window), "Antenna", ANTENNA),
    ]
    if samples:
        layers += [_dots(_projected(experiment, planned[shown]), GREY, 4), _dots(reached, PROBE, 7)]
    across, up = ("z", "x") if facing_of(experiment) == "z" else ("x", "z")
    sides = (window.ahead - window.half, window.ahead + window.half), (-window.half, window.half)
    return Chart(title, Axis(f"{across} (λ)", sides[0]), Axis(f"{up} (λ)", sides[1]), layers, square=True)


def arc(radius: float, colour: str, style: str = "solid", degrees: float = 180) -> Line:
    """Part of a circle round the origin, to so many `degrees` on each side of the beam."""
    angle = np.radians(np.linspace(-degrees, degrees, 121))
    return Line("", radius * np.cos(angle), radius * np.sin(angle), colour, style, 3)


def _indices_in_the_plane(experiment: Experiment, points: Array) -> Array:
    """The indices of the `points` that lie nearest to the plane y = 0, without repeats. A sphere has each pole for every phi."""
    y = points[:, 1] / experiment.wavelength
    is_nearest = np.abs(y - y[np.abs(y).argmin()]) < _IN_THE_PLANE
    rounded = _projected(experiment, points[is_nearest]).round(6) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
    _, distinct = np.unique(rounded, axis=1, return_index=True)
    return np.flatnonzero(is_nearest)[distinct]


def _dots(places: Array, colour: str, size: float) -> Dots:
    return Dots(places[0], places[1], colour, size)


def _projected(experiment: Experiment, points: Array) -> Array:
    """How far `points` (n, 3) in metres lie to the right and up, as (2, n) in wavelengths."""
    return points[:, [2, 0] if facing_of(experiment) == "z" else [0, 2]].T / experiment.wavelength


def _window_around(places: Array) -> Window:
    """A window in whole wavelengths, so that it stays while a slider moves the points a little."""
    left, right = places[0].min(), places[0].max()
    half = float(np.ceil(_MARGIN * max(np.abs(places[1]).max(), (right - left) / 2)))
    lies_ahead = left > -half / 2  # A plane does, whereas a sphere surrounds the origin.
    ahead = float(np.rint(max((left + right) / 2, left + half / 2))) if lies_ahead else 0.0
    return Window(half, ahead)


def _label_position(places: Array, window: Window) -> tuple[float, float]:
    """The place of the antenna's label: under the antenna, and behind it if the window looks ahead."""
    x = window.ahead - 0.8 * window.half if window.ahead else 0.0
    return x, float(places[1].min()) - 0.15 * window.half


def _wave(experiment: Experiment, window: Window) -> Wave:
    """The strongest Cartesian component of the exact field."""
    antenna = antenna_of(experiment)
    count = int(2 * window.half * _POINTS_A_WAVELENGTH) + 1
    pixels = np.linspace(-window.half, window.half, _PIXELS)
    phasors = np.zeros((_PIXELS, _PIXELS), np.complex64)
    if count <= _PIXELS and count**2 * len(antenna.positions) <= _MOST_PAIRS:
        count = max(count, _PIXELS // 5)
        nodes = np.linspace(-window.half, window.half, count)
        right, up = (coordinate.ravel() for coordinate in np.meshgrid(nodes, nodes))
        points = np.c_[up, np.full(up.size, _OFF_THE_PLANE), right + window.ahead] * experiment.wavelength
        field = antenna.near_field(points if facing_of(experiment) == "z" else points[:, ::-1])
        component = field[:, np.median(np.abs(field), axis=0).argmax()].reshape(count, count)
        size = np.maximum(np.abs(component), np.finfo(float).tiny)
        shown = component / size * np.minimum(size / np.quantile(size, _BRIGHTEST), 1) ** _COMPRESSION
        phasors[:] = make_interp_spline(nodes, make_interp_spline(nodes, shown)(pixels), axis=1)(pixels)
    return Wave.of_phasors(pixels + window.ahead, pixels, phasors)
