"""Where the probe was, and what it read there."""

import numpy as np
import xarray as xr

from nfff_core.analysis.inspection import near_field_map
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Sphere, Surface
from nfff_core.model.basics import Array
from nfff_core.model.beams import beams_of
from nfff_core.model.scan import check_scan
from nfff_core.plot.chart import COLOURS, GREY, Axis, Chart, Dots, Layer, Line, Scale, Words, with_label
from nfff_core.plot.frames import as_picture, for_each_frequency
from nfff_core.plot.maps import level_map
from nfff_core.plot.rendering import Picture

_MOST_POINTS = 20_000
"""The most points in one plot. More would only make a notebook large and a page slow."""
_MOST_DISTINCT_DOTS = 2500
"""The most points that a plot of some 300 pixels shows as single dots."""
_MOST_ROWS = 24
"""The most rows of a scan that a plot shows as single lines."""
_DOWN, _RIGHT, _TOWARDS = Sphere().frame(np.radians(62), np.radians(28))
_SCREEN = np.stack([_RIGHT, -_DOWN])
"""The projection (2, 3) that gives the view from above one corner."""
_ROW_END_COSINE = 0.5
"""A row ends where the path turns by more than 60 degrees."""
_SYMBOLS = {"theta": "θ", "phi": "φ"}


def near_field(
    scan: xr.Dataset, *, label: str = "", floor: float = -60, frequency: float | None = None, beam: str | None = None
) -> Picture:
    """The level of a scan's readings on its unrolled surface, in dB below the strongest."""

    def draw(single: xr.Dataset) -> list[Chart]:
        return [level_map(near_field_map(single, _surface(single)), with_label(label, "Near field"), floor)]

    return for_each_frequency(check_scan(scan), frequency, draw, beam)


def scan(scan: xr.Dataset, *, label: str = "") -> Picture:
    """Where the probe was, on the unrolled surface. Of a large scan it shows every few points."""
    scan = next(iter(beams_of(check_scan(scan)).values()))  # All beams have the same points.
    stride = 1 + scan.sizes["point"] // _MOST_POINTS
    (x, across), (y, up) = unrolled(_surface(scan), scan.position.values[::stride])
    dots = Dots(across, up, size=3, style_group="Scan")
    # Dots have no entry in a legend, so an empty line of their colour stands for them.
    keys = [Line(label, across[:0], up[:0], style="dotted", width=3, style_group="Scan")] if label else []
    return as_picture(Chart(with_label(label, f"{scan.sizes['point']:,} points"), x, y, [dots, *keys]))


def unrolled(surface: Surface, points: Array) -> list[tuple[Axis, Array]]:
    """The two coordinates of `points` on a `surface`, each with its axis. A coordinate that wraps round comes first."""
    axes = [
        (Axis(f"{_SYMBOLS.get(name, name)} ({'°' if angular else 'm'})"), np.degrees(values) if angular else values)
        for name, angular, values in zip(surface.axes, surface.angular, surface.coordinates(points))
    ]
    return axes[::-1] if surface.wraps[1] else axes


def offsets_chart(points: Array, offsets: Array) -> Chart:
    """A scan's `points` in space, coloured by their `offsets` from the mean surface in wavelengths.

    Of a large scan it shows the points of every few rows, so that a regular grid still looks regular.
    """
    drawn = np.flatnonzero(_in_spaced_rows(points))[:_MOST_POINTS]
    drawn = drawn[np.argsort(points[drawn] @ _TOWARDS)]  # Nearer points are drawn over further points.
    limit = max(float(f"{np.abs(offsets).max():.2g}"), 0.01)
    scale = Scale("Offset (λ)", (-limit, limit), "signed")
    x, y = _SCREEN @ points[drawn].T
    return _in_space(points, "The scan", Dots(x, y, size=3, values=offsets[drawn], scale=scale))


def plan_charts(points: Array, axes: dict[str, Array]) -> list[Chart]:
    """Planned `points` in space, and the probe's path through them in the scanner's two `axes`, by their labels.

    A dense plan is drawn as every few of its rows, and its path round the start, where single points can be told apart.
    """
    is_dense = len(points) > _MOST_DISTINCT_DOTS
    x, y = _SCREEN @ points.T
    is_drawn = _in_spaced_rows(points)
    rows = Line("", _with_gaps(x, is_drawn), y[is_drawn | np.roll(is_drawn, 1)], width=0.8)
    overview = _in_space(points, "The plan", rows if is_dense else Dots(x, y, size=3))
    return [overview, _path_chart(axes, is_dense)]


def _path_chart(axes: dict[str, Array], is_dense: bool) -> Chart:
    """The probe's path in the scanner's two `axes`. If the plan `is_dense`, only the points nearest to its start are shown."""
    (across_label, across), (up_label, up) = axes.items()
    spans = np.array([np.ptp(coordinate) or 1 for coordinate in (across, up)])
    from_start = np.abs(np.stack([across - across[0], up - up[0]], axis=1) / spans).max(axis=1)
    is_near = from_start <= (np.sort(from_start)[_MOST_DISTINCT_DOTS // 4] if is_dense else np.inf)
    x, y = _with_gaps(across, is_near), _with_gaps(up, is_near)
    layers: list[Layer] = [
        Line("Path", x, y, width=1, alpha=0.5),
        Dots(x, y, size=4),
        Dots(x[:1], y[:1], COLOURS[1], size=10),
    ]
    title = "The probe's path, near its start (orange)" if is_dense else "The probe's path, from the orange point"
    return Chart(title, Axis(across_label), Axis(up_label), layers)


def _with_gaps(values: Array, is_kept: Array) -> Array:
    """The `values` that are kept, with a single NaN after each run of them to break a line there."""
    return np.where(is_kept, values, np.nan)[is_kept | np.roll(is_kept, 1)]


def _surface(scan: xr.Dataset) -> Surface:
    return Readings.of(scan).electric.surface_or(Sphere())


def _in_spaced_rows(points: Array) -> Array:
    """Which points lie in every few rows of a dense scan."""
    if len(points) <= _MOST_DISTINCT_DOTS:
        return np.ones(len(points), bool)
    steps = np.diff(points, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns = np.einsum("ij,ij->i", steps[1:], steps[:-1]) < _ROW_END_COSINE * lengths[1:] * lengths[:-1]
    # The step from a row to the next makes two turns in succession, of which the last counts.
    rows = np.r_[0, np.cumsum(turns & ~np.roll(turns, -1))]
    rows = np.r_[rows, rows[-1]]
    if not _MOST_ROWS // 4 < rows[-1] < len(points) // 8:
        rows = np.arange(len(points)) // int(np.sqrt(len(points)))  # A path without rows is cut into equal runs.
    stride = rows[-1] // _MOST_ROWS + 1
    return rows % stride == 0


def _in_space(points: Array, name: str, layer: Layer) -> Chart:
    """A `layer` in the view from above one corner, with the three axes."""
    tips = _SCREEN * np.maximum(1.25 * points.max(axis=0), 0.5 * np.abs(points).max())
    # Each axis is the origin, its tip, and a NaN that breaks the line.
    x, y = (np.stack([0 * tip, tip, np.nan * tip], axis=1).ravel() for tip in tips)
    seen = np.c_[_SCREEN @ points.T, 1.08 * tips]
    middle = (seen.max(axis=1) + seen.min(axis=1)) / 2
    half = 0.55 * np.ptp(seen, axis=1).max()
    axes = [Axis("", (centre - half, centre + half)) for centre in middle]
    layers = [Line("", x, y, GREY, width=1), layer, Words(1.08 * tips[0], 1.08 * tips[1], list("xyz"))]
    return Chart(f"{name}'s {len(points):,} points", axes[0], axes[1], layers, square=True)
