"""The flags that fill in a report's cover."""

from typing import Annotated, Any

from nfff_core.cli.options import option, with_options
from nfff_core.model.units import FREQUENCY, numbers

_FLAGS = {
    "title": ("TEXT", "The antenna's name, as the title of an .html report. Default: the file's name."),
    "measured_by": ("TEXT", "The operator, for the report."),
    "date": ("TEXT", "When it was measured, for the report."),
    "notes": ("TEXT", "Remarks for the report."),
    "plotted": ("F,...", "The frequencies that the report plots. Default: up to five, spread over the band."),
}


def _keywords(texts: dict[str, Any]) -> dict[str, Any]:
    """Those of `write_report` that were given."""
    given = texts | {"plotted": numbers(texts["plotted"], "--plotted", FREQUENCY)}
    return {name: value for name, value in given.items() if value}


writes_report = with_options(
    "report",
    {name: Annotated[str | None, option(*about, topic="The report")] for name, about in _FLAGS.items()},
    _keywords,
)
