"""Looking into a dashboard's view, and pressing its buttons, without a browser."""

import panel_material_ui as pmui


def charts(board, block):
    return [figure.chart for figure in board.blocks[block].figures]


def lines(board, block="pattern-cut"):
    return {one.label: one.y for one in charts(board, block)[0].layers if hasattr(one, "label") and hasattr(one, "y")}


def press(layout, label):
    (button,) = (one for one in layout.select(pmui.Button) if label in one.label)
    button.clicks += 1
