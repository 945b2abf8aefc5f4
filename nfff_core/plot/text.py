"""A user's text without the control characters that pasting brings along, which HoloViews, SVG and HTML do not take."""

import html
import re

_BREAKS = re.compile("\r\n|[\r\v\f\x1c\x1d\x85\u2028\u2029]")
"""Word's line break is a vertical tab, and its page break a form feed."""
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
"""The other control characters, and the surrogates that stand for a file name's bytes of another code page."""


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", _BREAKS.sub("\n", text))


def one_line(text: str) -> str:
    """The text for a legend, a title or an axis, with spaces for breaks and tabs."""
    return re.sub("[\n\t]", " ", _printable(str(text))).strip()


def escape(text: str) -> str:
    """The text for HTML, with a new line for every kind of break."""
    return html.escape(_printable(text))
