"""A surface to turn in three dimensions."""

from pathlib import Path

import panel as pn
import param
from panel.custom import JSComponent

from nfff_core.plot.solids import Solid
from nfff_dashboards.plots import Draw

_SCRIPT = next(Path(pn.__file__).parent.glob("dist/bundled/plotlyplot/plotly-*.min.js"), Path()).name


class SolidView(JSComponent):
    """A Plotly surface. Panel's pane needs Plotly's script of 5 MB on every page; this fetches it when it is first shown.

    A finger that sets off sideways turns the surface. Any other is kept from Plotly, and scrolls the page.
    """

    figure = param.String()
    script = param.String(f"static/extensions/panel/bundled/plotlyplot/{_SCRIPT}")

    _stylesheets = [  # noqa: RUF012
        """.main-svg { position: absolute; top: 0; left: 0; pointer-events: none; }
        .place { width: 100%; height: 100%; touch-action: pan-y pinch-zoom; }
        button { position: absolute; top: 4px; right: 4px; padding: 5px 10px; border: 1px solid #8888; border-radius: 4px;
                 font: inherit; color: inherit; background: none; cursor: pointer; }"""
    ]
    _esm = """
    export function render({model}) {
      const place = Object.assign(document.createElement("div"), {className: "place"})
      window.nfffPlotly ??= window.Plotly ? Promise.resolve() : new Promise(onload =>
        document.head.append(Object.assign(document.createElement("script"), {src: model.script, onload})))
      const draw = () => window.nfffPlotly.then(() => {
        if (place.offsetWidth) Plotly.react(place, {...JSON.parse(model.figure), config: {displayModeBar: false}})
      })
      new ResizeObserver(draw).observe(place)
      model.on("figure", draw)

      let start, is_turning
      place.addEventListener("touchstart", event => {
        [start, is_turning] = [event.touches[0], undefined]
        event.preventDefault = () => {}  // Plotly calls it, which would forbid the scrolling.
      }, true)
      place.addEventListener("touchmove", event => {
        const {clientX, clientY} = event.touches[0]
        is_turning ??= Math.abs(clientX - start.clientX) > Math.abs(clientY - start.clientY)
        if (!is_turning || event.touches.length > 1) event.stopPropagation()
      }, true)

      const onclick = () => place.layout && Plotly.relayout(place, {"scene.camera":
        {up: {x: 0, y: 0, z: 1}, center: {x: 0, y: 0, z: 0}, ...JSON.parse(model.figure).layout.scene.camera}})
      const whole = Object.assign(document.createElement("div"), {style: "position: relative; width: 100%; height: 100%"})
      whole.append(place, Object.assign(document.createElement("button"), {textContent: "Reset the view", onclick}))
      return whole
    }"""

    def __init__(self) -> None:
        super().__init__(height=500, sizing_mode="stretch_width")

    def prepare(self, solid: Solid) -> Draw:
        import plotly.graph_objects as go

        figure = go.Figure(solid["data"], solid["layout"] | {"template": "none"}).to_json()
        return lambda: setattr(self, "figure", figure)
