"""A surface to turn in three dimensions."""

from pathlib import Path

import panel as pn
import param
from panel.custom import JSComponent

from nfff_core.plot.solids import Solid
from nfff_dashboards.plots import Draw

_SCRIPT = next(Path(pn.__file__).parent.glob("dist/bundled/plotlyplot/plotly-*.min.js"), Path()).name


class SolidView(JSComponent):
    """Panel's own pane needs Plotly's script of 5 MB on every page. This one fetches it from the server when it is first shown."""

    figure = param.String()
    script = param.String(f"static/extensions/panel/bundled/plotlyplot/{_SCRIPT}")

    _stylesheets = [".main-svg { position: absolute; top: 0; left: 0; pointer-events: none; }"]  # noqa: RUF012
    _esm = """
    export function render({model}) {
      const place = Object.assign(document.createElement("div"), {style: "width: 100%; height: 100%"})
      window.nfffPlotly ??= window.Plotly ? Promise.resolve() : new Promise(onload =>
        document.head.append(Object.assign(document.createElement("script"), {src: model.script, onload})))
      const draw = () => window.nfffPlotly.then(() => {
        if (place.offsetWidth) Plotly.react(place, {...JSON.parse(model.figure), config: {displayModeBar: false}})
      })
      new ResizeObserver(draw).observe(place)
      model.on("figure", draw)
      return place
    }"""

    def __init__(self) -> None:
        super().__init__(height=500, sizing_mode="stretch_width")

    def prepare(self, solid: Solid) -> Draw:
        import plotly.graph_objects as go

        figure = go.Figure(solid["data"], solid["layout"] | {"template": "none"}).to_json()
        return lambda: setattr(self, "figure", figure)
