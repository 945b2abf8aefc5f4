"""Loading the dashboard's scripts into a notebook, once."""

import json
from importlib import import_module
from typing import Any

import panel as pn
from panel_material_ui.base import BUNDLE_PATH, MaterialComponent

from nfff_core.plot.jupyter import in_notebook, load_in_notebook, notebook_is_loaded

_BORROWING = """
while (!window.nfffWidgets) await new Promise(later => setTimeout(later, 100))
export default (await importShim(URL.createObjectURL(new Blob([window.nfffWidgets], {type: "text/javascript"})))).default
"""
"""A widget's script in a notebook. It takes the one copy that `extension` put there."""


def extension() -> None:
    """Load Panel's scripts. In a notebook they are put in the page, so that it works with no network."""
    if not in_notebook():
        pn.extension(inline=True)
        return
    if not notebook_is_loaded():
        # HoloViews loads Panel's scripts too, with those of each part that is imported by then.
        import_module("panel.models.plotly")
        pn.config.inline = True  # type: ignore[misc]
    else:
        pn.extension("plotly", inline=True)
    load_in_notebook()
    _share_the_widgets_script()


def _share_the_widgets_script() -> None:
    """Put panel-material-ui's script of 1.4 MB in the notebook once. Left alone, it is saved with every single widget."""
    from IPython.display import Javascript, display

    display(Javascript(f"window.nfffWidgets = {json.dumps(BUNDLE_PATH.read_text('utf-8'))}"))

    def borrowing(kind: Any, compiled: Any = True, server: bool = False) -> Any:
        if server or compiled is not True or kind._esm_base is None:
            return _ORIGINAL_RENDER(kind, compiled, server)
        return _BORROWING

    MaterialComponent._render_esm = classmethod(borrowing)  # type: ignore[method-assign, assignment]


_ORIGINAL_RENDER: Any = vars(MaterialComponent)["_render_esm"].__func__
