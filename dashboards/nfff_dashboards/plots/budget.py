"""An error budget as bars and as a table, with the intervals on the figures."""

import panel as pn
import xarray as xr
from bokeh.models import ColumnDataSource, FactorRange, Range1d

from nfff_core.analysis.uncertainty import INTERVAL_HEADER, interval_rows
from nfff_core.model.basics import amplitude_db
from nfff_core.model.budget import TOTAL, UNASSESSED, Row, budget_header
from nfff_dashboards import text
from nfff_dashboards.plots.style import PALETTE, as_pane, new_figure, refresh, set_range, set_title


class BudgetView(pn.viewable.Viewer):
    def __init__(self) -> None:
        super().__init__()
        self._bars = ColumnDataSource({"term": [], "peak": [], "lobe": [], "colour": []}, name="budget-bars")
        self._plots = [
            new_figure(f"budget-{name}", 270, x_range=Range1d(0, 1), y_range=FactorRange()) for name in ("peak", "lobe")
        ]
        for plot, column in zip(self._plots, ("peak", "lobe")):
            plot.hbar("term", 0.7, column, source=self._bars, color="colour")
            plot.ygrid.visible = False
        self._panes, self._table, self._intervals = [as_pane(plot) for plot in self._plots], text.pane(), text.pane()
        self._layout = pn.Column(
            pn.Row(*self._panes, sizing_mode="stretch_width"), self._table, self._intervals, sizing_mode="stretch_width"
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, rows: list[Row], level: float, intervals: xr.Dataset | None = None) -> None:
        shown, header = [row for row in rows if row.is_drawn][::-1], budget_header(level)
        sizes = amplitude_db([1 + row.at_peak for row in shown]), amplitude_db([1 + row.at_level for row in shown])
        for plot, pane, title, size in zip(self._plots, self._panes, header[2:], sizes):
            plot.y_range.factors = [row.label for row in shown]
            set_range(plot.x_range, 0, 1.05 * float(size.max()) or 1)
            set_title(plot, title, "± dB")
            refresh(pane)
        self._bars.data = {
            "term": [row.label for row in shown],
            **dict(zip(("peak", "lobe"), sizes)),
            "colour": [PALETTE[1 + (row.label == TOTAL)] for row in shown],
        }
        missing = "; ".join(row.label.lower() for row in rows if row.basis == UNASSESSED)
        self._table.object = text.table(
            header, [row.cells() for row in rows if row.basis != UNASSESSED], numbers_from=2
        ) + (text.paragraph(missing + ".", "Not assessed:") if missing else "")
        self._intervals.object = (
            "" if intervals is None else text.table(INTERVAL_HEADER, interval_rows(intervals), numbers_from=1)
        )
