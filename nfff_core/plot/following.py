"""The charts of a scan that is still being measured."""

from collections.abc import Sequence

import numpy as np

from nfff_core.analysis.pattern_levels import PatternLevels
from nfff_core.geometry.surfaces import Surface
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.plot.chart import COLOURS, ERROR, LIMIT, Axis, Band, Chart, Dots, Layer, Line, with_dots
from nfff_core.plot.cuts import cut_layers, level_chart
from nfff_core.plot.scans import unrolled
from nfff_core.run.following.stopping_rule import Look

_MOST_DOTS = 5000
"""The most points that are drawn, since all are sent to each visitor whenever the file grows."""
_FLOOR_DB = -60


def points_chart(surface: Surface, points: Array, transformed: int) -> Chart:
    """The `points` so far on their unrolled `surface`. Those after the first `transformed` have another colour."""
    # A random subset, with a fixed seed so that the same scan gives the same picture.
    shown = np.sort(np.random.default_rng(0).permutation(len(points))[:_MOST_DOTS])
    (x, across), (y, up) = unrolled(surface, points[shown])
    groups = {"In the result": shown < transformed, "Measured since": shown >= transformed}
    layers: list[Layer] = []
    for (label, in_group), colour in zip(groups.items(), COLOURS):
        # Dots have no entry in a legend, so an empty line of their colour stands for them.
        layers += [
            Dots(across[in_group], up[in_group], colour, 3),
            Line(label, across[:0], up[:0], colour, "dotted", 3),
        ]
    return Chart(f"{len(points):,} points so far", x, y, layers)


def error_charts(looks: Sequence[Look], until: float | None) -> list[Chart]:
    """The estimated error against time and against the number of points, with the level to reach."""
    errors = np.array([look.error_db for look in looks])
    abscissae = {
        "time": (Axis("Time (min)"), np.array([look.seconds / 60 for look in looks])),
        "points": (Axis("Points"), np.array([float(look.points) for look in looks])),
    }
    charts = []
    for name, (axis, x) in abscissae.items():
        layers = with_dots(Line("Estimated error", x, errors, ERROR))
        if until is not None:
            layers.append(Line("Level to reach", np.array([0, x.max()]), np.full(2, until), LIMIT, "dashed"))
        charts.append(Chart(f"Error against {name}", axis, Axis("Estimated error (dB)"), layers))
    return charts


def banded_cuts(levels: PatternLevels) -> list[Chart]:
    """Both cuts of the total field, with the band in which its estimated error leaves it."""
    charts = []
    for title, cut in levels.cuts.items():
        angle = cut.angle.values
        layers = cut_layers(cut, "", ["total"], _FLOOR_DB)
        if "error" in cut.coords:
            field = 10 ** (cut["Total"].values / 20)
            error = np.where(cut.valid.values, np.nan_to_num(10 ** (cut.error.values / 20)), 0)
            low, high = amplitude_db(np.maximum(field - error, 0)), amplitude_db(field + error)
            layers.insert(0, Band("Total ± estimated error", angle, low, high, COLOURS[0]))
        charts.append(level_chart(title, cut.along, angle, layers, _FLOOR_DB))
    return charts
