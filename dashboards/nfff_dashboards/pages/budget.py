"""An error budget as bars and as a table, for Explore and Measure."""

from nfff_core.jobs.frontend.charts import BudgetPicture
from nfff_dashboards.board import Content
from nfff_dashboards.plots import Plots


def budget_content(budget: BudgetPicture) -> Content:
    """The blocks that show a `budget`."""
    return {"budget": Plots(budget.charts, 270), "terms": budget.table}
