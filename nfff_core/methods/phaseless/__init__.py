"""Scans without a common phase: their phases are retrieved with sources on a shape, and another method then fits them.

`coherence` tells which readings share a phase, `guessing` offers shapes, `fitting` retrieves the phases, and `verdict` judges them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.nonredundant.options import body_option
from nfff_core.methods.options import CENTER, ECHO, IMBALANCE, RADIUS
from nfff_core.methods.phaseless.options import PHASE_REFERENCE, RETRIEVAL_OPTIONS
from nfff_core.methods.registry import METHOD, METHODS
from nfff_core.methods.sources import EquivalentSources
from nfff_core.methods.sources.options import has_shape
from nfff_core.model.errors import InputError
from nfff_core.model.findings import BAD_FIT, UNCHECKED, Finding
from nfff_core.model.options import Option, Settings

if TYPE_CHECKING:
    from nfff_core.fields.readings import Readings
    from nfff_core.geometry.layout import Layout
    from nfff_core.geometry.surfaces import Surface
    from nfff_core.model.basics import Progress
    from nfff_core.model.report import Lines, Report


class PhaseRetrieval(Method):
    """The method for readings without a common phase. `--method` names what fits the retrieved field: sources by default."""

    name = "phaseless"
    options = (PHASE_REFERENCE, *RETRIEVAL_OPTIONS)
    by_name = False

    def suits(self, readings: Readings, settings: Settings) -> bool:
        """Whether the readings lack a common phase. If they have one, the options of a retrieval contradict that."""
        from nfff_core.methods.phaseless.coherence import groups_of

        if groups_of(readings.electric, settings) is not None:
            _check_needs_no_phase(settings)
            return not _final_method(settings).takes_magnetic
        if given := settings.changed(RETRIEVAL_OPTIONS):
            raise InputError(
                f"{given[0].flag} is for scans without a common phase. Leave it out, or add --phase-reference none."
            )
        return False

    def heeds(self, readings: Readings, settings: Settings) -> Iterable[Option[Any]]:
        placing = (CENTER,) if has_shape(settings) else (CENTER, RADIUS)
        return [*self.options, *placing, *_final_method(settings).heeds(readings, settings)]

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        from nfff_core.methods.phaseless.coherence import scan_surface

        return scan_surface(readings, settings)

    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        from nfff_core.methods.phaseless.fitting import Retrieval

        return Retrieval(readings, layout, settings, _final_method(settings))

    def judge(self, report: Report) -> Iterable[Finding]:
        """The findings of the final fit, but for its misfit, which the retrieval has judged already."""
        return [finding for finding in METHODS[report.method].judge(report) if finding.code not in (BAD_FIT, UNCHECKED)]

    def describe(self, report: Report) -> Lines:
        """The lines of the final fit, and the retrieval's verdict."""
        from nfff_core.model.summary import ARBITRARY_PHASE, decibels

        starts = f"1 of {report.starts} starts fits best"
        if report.starts_agreeing > 1:
            starts = f"{report.starts_agreeing} of {report.starts} starts fit best, and differ by {decibels(report.agreement_db)}"
        verdict = report.retrieval.replace("failed", "FAILED")
        return [
            *METHODS[report.method].describe(report),
            ("Phases", f"from {report.retrieval_from}. {ARBITRARY_PHASE}"),
            ("Retrieval", f"{verdict}: {starts}; estimated error {decibels(report.retrieval_error_db)}"),
        ]


def _check_needs_no_phase(settings: Settings) -> None:
    if settings[ECHO] in ("auto", "filter") or settings[IMBALANCE] == "auto" or body_option(settings):
        raise InputError(
            "Without a common phase, echoes and the imbalance have to be given as numbers, and a non-redundant scan needs "
            "--box for its body. Leave out auto, filter or the body."
        )


def _final_method(settings: Settings) -> Method:
    return METHODS[EquivalentSources.name if settings[METHOD] == "auto" else settings[METHOD]]
