"""Making pictures work in a notebook with no network."""

import sys
from functools import cache
from typing import Any

import holoviews as hv
from panel.io.resources import CDN_DIST, DIST_DIR, LOCAL_DIST
from panel.reactive import Syncable


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def notebook_is_loaded() -> bool:
    return bool(hv.extension._loaded)


def load_in_notebook() -> None:
    """Put the scripts that draw pictures into the notebook, if this is one and they are not there yet."""
    if in_notebook():
        _inline_style_sheets()
        if not notebook_is_loaded():
            hv.extension("bokeh", inline=True, logo=False)


def _inline(sheet: Any) -> Any:
    """The text of one of Panel's own style sheets, in place of its address."""
    path = DIST_DIR / getattr(sheet, "url", "").removeprefix(CDN_DIST).removeprefix(LOCAL_DIST).partition("?")[0]
    return path.read_text("utf-8") if path.is_file() else sheet


@cache
def _inline_style_sheets() -> None:
    """Have Panel put its style sheets into the notebook.

    Left alone, it fetches those of HoloViews' pictures, and of whatever joins a view later, from the internet.
    """
    panel_method = Syncable._process_param_change

    def with_inline_sheets(component: Any, changes: dict[str, Any]) -> dict[str, Any]:
        properties = panel_method(component, changes)
        if sheets := properties.get("stylesheets"):
            properties["stylesheets"] = [_inline(sheet) for sheet in sheets]
        return properties

    Syncable._process_param_change = with_inline_sheets  # type: ignore[method-assign, assignment]
