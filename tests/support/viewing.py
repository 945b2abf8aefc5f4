"""Looking into a dashboard's view, and pressing its buttons, without a browser."""

import asyncio
import re
from html import unescape

import panel as pn
import panel_material_ui as pmui


def charts(board, block):
    return [figure.chart for figure in board.blocks[block].figures]


def lines(board, block="pattern-cut"):
    return {
        layer.label: layer.y
        for layer in charts(board, block)[0].layers
        if hasattr(layer, "label") and hasattr(layer, "y")
    }


def press(layout, label):
    (button,) = (candidate for candidate in layout.select(pmui.Button) if label in candidate.label)
    button.clicks += 1


def downloaded(view, filename):
    """The content of one of Measure's downloads, from its page or from the folds "File options" and "Job"."""
    view.sidebar.select(pmui.Accordion)[0].active = [1, 3]
    buttons = [*view.sidebar.select(pmui.FileDownload), *view.main.select(pmui.FileDownload)]
    (button,) = (candidate for candidate in buttons if candidate.filename == filename)
    return asyncio.run(button.callback()).read()


def in_sight(*parts):
    """The text of some panes or layouts that is not hidden, without its markup."""
    shown = [part for part in map(pn.panel, parts) if part.visible]
    inner = (in_sight(*part.objects) for part in shown if hasattr(part, "objects"))
    html = " ".join(part.object for part in shown if isinstance(part, pn.pane.HTML))
    return " ".join([*unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", html, flags=re.DOTALL)).split(), *inner])
