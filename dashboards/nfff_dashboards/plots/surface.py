"""Surfaces to turn in three dimensions: a pattern, and currents on a mesh."""

from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array
from nfff_dashboards.plots.style import NEUTRAL

_MOST_RINGS = 100
_KEY = {"title": {"text": "dB"}, "thickness": 10, "len": 0.7, "outlinewidth": 0}


class _Turnable(pn.viewable.Viewer):
    """Plotly takes over a second to redraw, so give this data only while it is in sight."""

    def __init__(self, height: int = 480) -> None:
        super().__init__()
        self._pane = pn.pane.Plotly(height=height, sizing_mode="stretch_width", config={"displaylogo": False})

    def __panel__(self) -> pn.pane.Plotly:
        return self._pane

    def _show(self, traces: list[Any], scene: dict[str, Any]) -> None:
        import plotly.graph_objects as go

        layout = {
            "scene": scene | {"aspectmode": "data"},
            "uirevision": "camera",
            "margin": dict.fromkeys("lrtb", 0),
            "paper_bgcolor": "rgba(0,0,0,0)",
            "font": {"color": NEUTRAL},
        }
        self._pane.object = go.Figure(traces, layout)


class MeshPlot(_Turnable):
    def draw(self, mesh: xr.Dataset, levels: Array, floor: float) -> None:
        """`levels` in dB, one for each triangle."""
        import plotly.graph_objects as go

        places = dict(zip("xyz", mesh.vertices.values.T.astype(np.float32)))
        colours = {"intensitymode": "cell", "cmin": floor, "cmax": 0, "colorscale": "Viridis", "colorbar": _KEY}
        trace = go.Mesh3d(
            **places,
            **dict(zip("ijk", mesh.triangles.values.T.astype(np.int32))),
            **colours,
            intensity=levels.astype(np.float32),
            lighting={"ambient": 1, "diffuse": 0, "specular": 0},
            hovertemplate="%{intensity:.1f} dB at %{x:.3g}, %{y:.3g}, %{z:.3g} m<extra></extra>",
        )
        sides = np.maximum(np.ptp(mesh.vertices.values, axis=0), 1e-3 * np.ptp(mesh.vertices.values))
        axes = {
            f"{name}axis": {"title": f"{name} (m)", "showbackground": False, "nticks": 2 + int(5 * side / sides.max())}
            for name, side in zip("xyz", sides)
        }
        far = 0.35 * sides.max() / np.cbrt(sides.prod()) + 1.5
        self._show([trace], axes | {"camera": {"eye": {"x": 0.25 * far, "y": -0.6 * far, "z": 0.8 * far}}})


class SurfacePlot(_Turnable):
    def draw(self, levels: xr.DataArray, floor: float) -> None:
        """`levels` in dB on (theta, phi), with NaN where there is nothing to draw. The radius is the height above `floor`."""
        import plotly.graph_objects as go

        stride = -(-levels.sizes["phi"] // (2 * _MOST_RINGS))
        levels = levels.isel(theta=slice(None, None, stride), phi=[*range(0, levels.sizes["phi"], stride), 0])
        level = np.maximum(levels.values, floor)
        outward = direction(np.radians(levels.theta.values)[:, None], np.radians(levels.phi.values))
        x, y, z = np.moveaxis(outward * (1 - level / floor)[..., None], -1, 0).astype(np.float32)
        surface = go.Surface(
            x=x,
            y=y,
            z=z,
            surfacecolor=np.nan_to_num(level, nan=floor),
            cmin=floor,
            cmax=0,
            colorscale="Viridis",
            colorbar=_KEY,
            hoverinfo="skip",
        )
        tips = [
            go.Scatter3d(
                x=[0, a],
                y=[0, b],
                z=[0, c],
                mode="lines+text",
                text=["", name],
                line={"color": NEUTRAL},
                showlegend=False,
                hoverinfo="skip",
            )
            for name, (a, b, c) in zip("xyz", np.diag([0.8, 0.8, 1.15]))
        ]
        hidden = {f"{axis}axis": {"visible": False} for axis in "xyz"}
        self._show([surface, *tips], hidden | {"camera": {"eye": {"x": 1.15, "y": 0.85, "z": 0.6}}})
