"""An error budget as bars and as a table, for Explore and Measure."""

from nfff_core.model.budget import Row
from nfff_core.plot.curves import budget_charts
from nfff_core.plot.html import budget_table
from nfff_dashboards.board import Content
from nfff_dashboards.plots import Plots


def budget_content(rows: list[Row], level: float) -> Content:
    """`level` is that of the side lobe which the budget is also given for, in dB."""
    return {"budget": Plots(budget_charts(rows, level), 270), "terms": budget_table(rows, level)}
