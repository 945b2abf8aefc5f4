"""Surfaces to turn in three dimensions, as Plotly's plain descriptions. HoloViews has no mesh with a colour on each face."""

from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array
from nfff_core.plot.chart import GREY

Solid = dict[str, Any]
_MOST_RINGS = 100
"""The most rings of a pattern's surface. Plotly takes over a second to redraw that many."""


def mesh_solid(mesh: xr.Dataset, levels: Array, floor: float) -> Solid:
    """The mesh of a result of `currents`, with its triangles coloured by `levels` in dB."""
    trace = {
        "type": "mesh3d",
        **dict(zip("xyz", mesh.vertices.values.T.astype(np.float32))),
        **dict(zip("ijk", mesh.triangles.values.T.astype(np.int32))),
        **_colours(floor),
        "intensity": levels.astype(np.float32),
        "intensitymode": "cell",
        "lighting": {"ambient": 1, "diffuse": 0, "specular": 0},
        "hovertemplate": "%{intensity:.1f} dB at %{x:.3g}, %{y:.3g}, %{z:.3g} m<extra></extra>",
    }
    sides = np.maximum(np.ptp(mesh.vertices.values, axis=0), 1e-3 * np.ptp(mesh.vertices.values))
    axes = {
        f"{name}axis": {
            "title": {"text": f"{name} (m)"},
            "showbackground": False,
            "nticks": 2 + int(5 * side / sides.max()),
        }
        for name, side in zip("xyz", sides)
    }
    # The camera stands further back from a long or flat mesh.
    distance = 0.35 * sides.max() / np.cbrt(sides.prod()) + 1.5
    return _solid([trace], axes, eye=(0.25 * distance, -0.6 * distance, 0.8 * distance))


def pattern_solid(levels: xr.DataArray, floor: float) -> Solid:
    """A pattern as a surface whose radius is its height above the `floor`.

    `levels` are in dB on (theta, phi), with NaN where there is nothing to draw.
    """
    stride = ceil(levels.sizes["phi"] / (2 * _MOST_RINGS))
    # The first phi is repeated at the end, to close the surface.
    levels = levels.isel(theta=slice(None, None, stride), phi=[*range(0, levels.sizes["phi"], stride), 0])
    level = np.maximum(levels.values, floor)
    outward = direction(np.radians(levels.theta.values)[:, None], np.radians(levels.phi.values))
    places = np.moveaxis(outward * (1 - level / floor)[..., None], -1, 0).astype(np.float32)
    surface = {"type": "surface", **dict(zip("xyz", places)), "surfacecolor": np.nan_to_num(level, nan=floor)}
    look = {"type": "scatter3d", "mode": "lines+text", "line": {"color": GREY}, "showlegend": False}
    tips = [
        look | {"x": [0, x], "y": [0, y], "z": [0, z], "text": ["", name]}
        for name, (x, y, z) in zip("xyz", np.diag([0.8, 0.8, 1.15]))
    ]
    traces = [trace | {"hoverinfo": "skip"} for trace in (surface | _colours(floor), *tips)]
    return _solid(traces, {f"{axis}axis": {"visible": False} for axis in "xyz"}, eye=(1.15, 0.85, 0.6))


def _colours(floor: float) -> dict[str, Any]:
    bar = {"title": {"text": "dB"}, "thickness": 10, "len": 0.7, "outlinewidth": 0}
    return {"cmin": floor, "cmax": 0, "colorscale": "Viridis", "colorbar": bar}


def _solid(traces: list[Any], axes: dict[str, Any], eye: tuple[float, float, float]) -> Solid:
    layout = {
        "scene": axes | {"aspectmode": "data", "camera": {"eye": dict(zip("xyz", eye))}},
        "uirevision": "camera",
        "margin": dict.fromkeys("lrtb", 0),
        "paper_bgcolor": "rgba(0,0,0,0)",
        "font": {"color": GREY},
    }
    return {"data": traces, "layout": layout}
