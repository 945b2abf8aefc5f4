"""A result as sentences and tables of text, which the command prints and the dashboard shows."""

from typing import NamedTuple

import xarray as xr

from nfff_core.analysis.field_summary import LARGEST_HEADER, largest_rows
from nfff_core.analysis.figures import doubts_of, figure_rows
from nfff_core.analysis.gains.budget import GAIN_BUDGET, gain_budget_rows
from nfff_core.analysis.result_summary import (
    Statements,
    Table,
    Verdict,
    beam_table,
    chief_figures,
    correlation_table,
    coverage_table,
    statements_of,
    verdict,
)
from nfff_core.analysis.uncertainty import INTERVAL_HEADER, interval_rows
from nfff_core.jobs.diagnoses import diagnoses_in
from nfff_core.jobs.options import MATCH
from nfff_core.jobs.unit import Unit
from nfff_core.model.beams import beam_names
from nfff_core.model.findings import Finding
from nfff_core.model.summary import gigahertz
from nfff_core.results.solution import Solution, summary_lines


class Headline(NamedTuple):
    """What is said of a unit's result before any picture.

    Attributes:
        trust: the verdict on the measurement, with its estimated error.
        figures: a label and a value for each leading figure.
        statements: the faults that were removed, what the estimate leaves out, and the checks.
    """

    findings: list[Finding]
    trust: Verdict
    figures: list[tuple[str, str]]
    statements: Statements

    @property
    def has_warnings(self) -> bool:
        return any(finding.is_warning for finding in self.findings)


def headline_of(unit: Unit, is_judged: bool) -> Headline:
    """The `Headline` of a `unit`. `is_judged` says whether a verdict on its limits stands beside it."""
    findings, result = unit.findings(), unit.result()
    trust = verdict(result, [finding.text for finding in findings if finding.is_warning])
    if is_judged or diagnoses_in(unit.job):  # Otherwise "No fault found" would seem to contradict a faulty unit.
        trust = trust._replace(lead=f"The measurement itself: {trust.lead[0].lower()}{trust.lead[1:]}")
    return Headline(findings, trust, chief_figures(unit.figures(), unit.job[MATCH]), statements_of(result))


class FigureTables(NamedTuple):
    """One beam's figures and its gain's budget, each with a column for every frequency.

    Attributes:
        gain_budget: it has no rows if no gain has an uncertainty.
        doubts: for each frequency, why figures are undefined or doubtful; empty if none is.
    """

    figures: Table
    gain_budget: Table
    doubts: list[str]


def figure_tables(figures: xr.Dataset) -> FigureTables:
    """The `figures` of one beam as text."""
    frequencies = [gigahertz(hertz) for hertz in figures.frequency.values]
    return FigureTables(
        (("Frequency", *frequencies), list(figure_rows(figures))),
        ((GAIN_BUDGET, *frequencies), gain_budget_rows(figures)),
        doubts_of(figures),
    )


class BeamTables(NamedTuple):
    """The tables that span a result's beams. Each is None if there is nothing to put in it."""

    beams: Table | None
    coverage: Table | None
    correlation: Table | None


def beam_tables(figures: xr.Dataset, coverage: xr.DataArray | None, correlation: xr.DataArray | None) -> BeamTables:
    """The `figures` of all beams, their `coverage` and their envelope `correlation` as text."""
    return BeamTables(
        beam_table(figures) if beam_names(figures) else None,
        None if coverage is None else coverage_table(coverage),
        None if correlation is None else correlation_table(correlation),
    )


def interval_table(uncertainty: xr.Dataset) -> Table:
    """The figures' 95 % intervals, from what `nfff.uncertainty` gives at one frequency."""
    return INTERVAL_HEADER, list(interval_rows(uncertainty))


def largest_field_table(field: xr.Dataset) -> Table:
    """The largest valid values of what `nfff.field` gives, with their places."""
    return LARGEST_HEADER, list(largest_rows(field))


def solver_details(solution: Solution) -> list[tuple[str, str]]:
    """A label and a sentence for each thing that a solution's first frequency rests on."""
    return [(label, words) for label, words in summary_lines(solution) if label not in ("Peak", "Beam")]


def range_notes(solution: Solution) -> tuple[list[str], list[str]]:
    """What the search for faults of the range did not find; and the faults that it measured, which are too small for a warning."""
    searched = [words for label, words in summary_lines(solution) if label == "Range"]
    slight = [
        finding.text for finding in solution.findings if finding.figures and finding.mend and not finding.is_warning
    ]
    return searched, slight
