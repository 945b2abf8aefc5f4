"""An error budget as bars and as a table, for Explore and Measure."""

from nfff_core.model.budget import UNASSESSED, Row, budget_header
from nfff_core.plot.curves import budget_charts
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.plots import Plots


def budget_content(rows: list[Row], level: float) -> Content:
    """`level` is that of the side lobe which the budget is also given for, in dB."""
    missing = "; ".join(row.label.lower() for row in rows if row.basis == UNASSESSED)
    table = text.table(budget_header(level), [row.cells() for row in rows if row.basis != UNASSESSED], numbers_from=2)
    return {
        "budget": Plots(budget_charts(rows, level), 270),
        "terms": table + (text.paragraph(missing + ".", "Not assessed:") if missing else ""),
    }
