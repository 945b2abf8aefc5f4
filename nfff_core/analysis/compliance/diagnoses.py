"""Judging the figures of a diagnosis of the antenna against their limits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import isnan

import xarray as xr

from nfff_core.analysis.compliance import causes
from nfff_core.analysis.compliance.judgement import UNDECIDED, Check, verdict_of
from nfff_core.analysis.compliance.limits import blank_check, number_in, with_margin
from nfff_core.analysis.compliance.specification import Specification
from nfff_core.analysis.diagnosis_figures import COUNT
from nfff_core.analysis.margins import PLUS_MINUS
from nfff_core.model.assessment import Assessment, assessments_of
from nfff_core.model.beams import beams_of


def diagnosis_checks(
    specification: Specification, figures: xr.Dataset, patterns: Mapping[str, xr.Dataset]
) -> Iterator[Check]:
    """The checks of each limit on a diagnosis's `figures`, which rest on the `patterns` by beam.

    A figure that all beams share is checked once, under no beam's name.
    """
    for beam, of_beam in beams_of(figures).items():
        sources = [patterns[beam]] if beam else patterns.values()
        for index, assessments in enumerate(zip(*map(assessments_of, (of_beam, *sources)))):
            row = of_beam.isel(frequency=[index])
            frequency = float(of_beam.frequency.values[index])
            for rule, limit in enumerate(specification.limits):
                scope = limit.scope if beam else replace(limit.scope, beams=())
                if limit.figure in row and scope.covers(beam, frequency):
                    value, size = (number_in(row, limit.figure + suffix) for suffix in ("", PLUS_MINUS))
                    check = replace(blank_check(limit, beam, frequency), value=value, plus_minus=size, rule=rule)
                    yield _decided(with_margin(check), assessments)


def _decided(check: Check, assessments: Sequence[Assessment]) -> Check:
    """The `check` with its verdict, and with its cause if undecided. The `assessments` are the diagnosis's and its patterns'."""
    for assessment in assessments:
        if warning := causes.uncovered_warning(assessment):
            return causes.withheld(check, warning.text)
    if isnan(check.value + check.plus_minus):
        return replace(check, cause="It is undefined." if isnan(check.value) else "Its uncertainty is not known.")
    lowest, highest = max(check.value - check.plus_minus, 0), check.value + check.plus_minus
    if (verdict := verdict_of(lowest, highest, check.minimum, check.maximum)) != UNDECIDED:
        return replace(check, verdict=verdict)
    if check.form == COUNT:
        cause = f"The state of {check.plus_minus:.0f} of the elements is in doubt."
    else:
        cause = f"To decide, the ± has to fall below {check.difference(check.margin)}."
    advice = (finding.text for finding in assessments[0].findings if finding.code in causes.WIDE_MARGINS)
    otherwise = "To decide, measure more beams, or with less noise." if check.form == COUNT else ""
    return replace(check, cause=f"{cause} {next(advice, otherwise)}".strip())
