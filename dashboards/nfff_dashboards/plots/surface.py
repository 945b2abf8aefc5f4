"""The pattern as a surface to turn in three dimensions."""

import numpy as np
import panel as pn
import xarray as xr

from nfff_core.geometry.surfaces import direction
from nfff_dashboards.plots.style import NEUTRAL

_MOST_RINGS = 100


class SurfacePlot(pn.viewable.Viewer):
    """Plotly takes over a second to redraw, so give this data only while it is in sight."""

    def __init__(self, height: int = 480) -> None:
        super().__init__()
        self._pane = pn.pane.Plotly(height=height, sizing_mode="stretch_width", config={"displaylogo": False})

    def __panel__(self) -> pn.pane.Plotly:
        return self._pane

    def draw(self, levels: xr.DataArray, floor: float) -> None:
        """`levels` in dB on (theta, phi), with NaN where there is nothing to draw. The radius is the height above `floor`."""
        import plotly.graph_objects as go

        stride = -(-levels.sizes["phi"] // (2 * _MOST_RINGS))
        levels = levels.isel(theta=slice(None, None, stride), phi=[*range(0, levels.sizes["phi"], stride), 0])
        level = np.maximum(levels.values, floor)
        outward = direction(np.radians(levels.theta.values)[:, None], np.radians(levels.phi.values))
        x, y, z = np.moveaxis(outward * (1 - level / floor)[..., None], -1, 0).astype(np.float32)
        key = {"title": {"text": "dB"}, "thickness": 10, "len": 0.7, "outlinewidth": 0}
        surface = go.Surface(
            x=x,
            y=y,
            z=z,
            surfacecolor=np.nan_to_num(level, nan=floor),
            cmin=floor,
            cmax=0,
            colorscale="Viridis",
            colorbar=key,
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
        scene = {f"{axis}axis": {"visible": False} for axis in "xyz"} | {
            "aspectmode": "data",
            "camera": {"eye": {"x": 1.15, "y": 0.85, "z": 0.6}},
        }
        layout = {
            "scene": scene,
            "uirevision": "camera",
            "margin": dict.fromkeys("lrtb", 0),
            "paper_bgcolor": "rgba(0,0,0,0)",
            "font": {"color": NEUTRAL},
        }
        self._pane.object = go.Figure([surface, *tips], layout)
