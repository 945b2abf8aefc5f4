"""The sizes of a lesson's picture as CSS, for the Learn page and the exported file alike.

The picture is as high as half of its width, or as the window has room for under the sliders, so that its two halves stay side
by side and in their sight. On a phone they go under each other.
"""

from nfff_core.plot.lessons.base import Frame

LEAST_WIDTH = 200
"""The least width in pixels of each of two plots that share a row of the picture."""
_HEIGHT = "clamp(min(100cqw, 350px), min(50cqw, 100vh - 278px), 490px)"
"""A cqw is a hundredth of the picture's width. The header, the title, the sliders and the caption take 278 pixels."""
_LEAST_HEIGHT = "200px"
"""The least height of a row of plots, whose axes take a third of that."""


def picture_styles(frame: Frame) -> tuple[dict[str, str], dict[str, str], dict[str, str]]:
    """The CSS of the whole picture, of its left half and of its right half. Where the halves wrap, a scene goes under the curves."""
    picture = {"container-type": "inline-size", "flex-wrap": "wrap-reverse" if frame.left.square else "wrap"}
    left = {"flex": f"0 0 {_HEIGHT}" if frame.left.square else "1 1 300px", "--plot-height": _HEIGHT}
    right = {"flex": "1 1 300px", "--plot-height": f"max({_LEAST_HEIGHT}, {_HEIGHT} / {len(frame.right)})"}
    return picture, left | {"min-width": "0"}, right | {"min-width": "0"}
