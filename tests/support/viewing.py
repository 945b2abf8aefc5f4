"""Looking into a dashboard's view, and pressing its buttons, without a browser."""

import asyncio
import re
from html import unescape

import panel as pn
import panel_material_ui as pmui


def charts(board, block):
    return [figure.chart for figure in board.blocks[block].figures]


def lines(board, block="pattern-cut"):
    return {one.label: one.y for one in charts(board, block)[0].layers if hasattr(one, "label") and hasattr(one, "y")}


def press(layout, label):
    (button,) = (one for one in layout.select(pmui.Button) if label in one.label)
    button.clicks += 1


def downloaded(view, filename):
    """The content of one of Measure's downloads, from its page or from the folds "File options" and "Job"."""
    view.sidebar.select(pmui.Accordion)[0].active = [1, 3]
    buttons = [*view.sidebar.select(pmui.FileDownload), *view.main.select(pmui.FileDownload)]
    (button,) = (one for one in buttons if one.filename == filename)
    return asyncio.run(button.callback()).read()


def in_sight(*parts):
    """The text of some panes or layouts that is not hidden, without its markup."""
    shown = [part for part in map(pn.panel, parts) if part.visible]
    inner = (in_sight(*part.objects) for part in shown if hasattr(part, "objects"))
    html = " ".join(part.object for part in shown if isinstance(part, pn.pane.HTML))
    return " ".join([*unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", html, flags=re.DOTALL)).split(), *inner])
