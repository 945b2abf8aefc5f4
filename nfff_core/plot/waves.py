"""Moving a `Wave` in the browser. The server sends its phasors once, and has no part in the motion."""

from typing import Any

from bokeh.models import CustomJS

_MOVE = """
if (source.is_moving) return
source.is_moving = true
const calm = matchMedia("(prefers-reduced-motion: reduce)"), period = 1600, between_frames = 60
const frame = now => {
  const view = Bokeh.index.find_one(figure)
  if (!view?.el.isConnected) return source.is_moving = false
  const {top, bottom} = view.el.getBoundingClientRect()
  if (!calm.matches && !window.nfffWavesRest && bottom > 0 && top < innerHeight) {
    const {image: [image], in_phase: [re], quadrature: [im]} = source.data, turn = 2 * Math.PI * now / period
    const cosine = Math.cos(turn), sine = Math.sin(turn)
    for (let at = 0; at < image.length; at++) image[at] = re[at] * cosine - im[at] * sine
    source.change.emit()
  }
  setTimeout(() => requestAnimationFrame(frame), between_frames)
}
requestAnimationFrame(frame)
"""
"""The script that shows Re(E exp(j ω t)). The image is changed in place, so Bokeh has nothing to tell the server."""

PAUSE = '<label><input type="checkbox" onchange="window.nfffWavesRest = this.checked"> Stop the waves</label>'
"""A tick box that stops every wave on its page."""


def set_moving(figure: Any, source: Any) -> None:
    """Have the wave in a Bokeh `figure` move from when that is laid out, unless the visitor asks for reduced motion."""
    figure.js_on_change("inner_width", CustomJS(args={"figure": figure, "source": source}, code=_MOVE))
