"""A pattern's figures as a table, and against frequency."""

import panel as pn
import xarray as xr

from nfff_core.analysis.figures import AGAINST_FREQUENCY, figure_rows
from nfff_dashboards import text
from nfff_dashboards.plots.curves import CurvePlot, Line
from nfff_dashboards.plots.style import PALETTE


class FiguresView(pn.viewable.Viewer):
    def __init__(self) -> None:
        super().__init__()
        self._note, self._tables = text.pane(), (text.pane(), text.pane())
        self._plots = [
            (CurvePlot(f"sweep-figure{index + 1}", 200), text.pane()) for index in range(len(AGAINST_FREQUENCY))
        ]
        self._sweep = pn.Column(sizing_mode="stretch_width")
        self._layout = pn.Column(
            self._note, pn.Row(*self._tables, sizing_mode="stretch_width"), self._sweep, sizing_mode="stretch_width"
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, one: xr.Dataset, every: xr.Dataset | None) -> None:
        """The figures of `one` frequency, and those of `every` one if there are several."""
        rows = list(figure_rows(one))
        for table, half in zip(self._tables, (rows[: (len(rows) + 1) // 2], rows[(len(rows) + 1) // 2 :])):
            table.object = text.table([], half, numbers_from=1)
        notes = [one.note.item(), *([] if every is None else every.attrs.get("warnings", "").splitlines()[:5])]
        self._note.object, self._sweep.visible = text.notices(notes, "warning"), every is not None
        if every is None:
            return
        for (plot, legend), (title, names) in zip(self._plots, AGAINST_FREQUENCY.items()):
            lines = [
                Line(every[name].long_name, every.frequency.values / 1e9, every[name].values, colour, markers=True)
                for name, colour in zip(names, PALETTE[1:])
            ]
            plot.draw(lines, (title, "Frequency (GHz)", every[names[0]].units))
            legend.object = text.legend(line.key for line, name in zip(lines, names) if every[name].notnull().any())
        if not self._sweep.objects:
            cells = [pn.Column(*pair, sizing_mode="stretch_width") for pair in self._plots]
            self._sweep.objects = [pn.Row(*cells[start : start + 3], sizing_mode="stretch_width") for start in (0, 3)]
