"""What the report and the dashboard show of a diagnosis of the antenna: an array's channels, or a reflector's surface."""

from collections.abc import Callable
from typing import Any, NamedTuple

import xarray as xr

from nfff_core.analysis.arrays.summary import outlook_of, summary_lines
from nfff_core.analysis.reflector.summary import surface_lines
from nfff_core.model.assessment import assessments_of
from nfff_core.model.beams import matching_beam
from nfff_core.model.errors import InputError
from nfff_core.model.report import Lines
from nfff_core.model.scan import pick_frequency
from nfff_core.plot.channels import correction_charts, element_charts
from nfff_core.plot.chart import Chart
from nfff_core.plot.reflector import surface_charts
from nfff_core.run.elements import checked_calibration, embedded_for


class Account(NamedTuple):
    """A diagnosis at one frequency: its figures as a label and a sentence each, and its charts under what they show."""

    lines: Lines
    pictures: dict[str, list[Chart]]


class _Kind(NamedTuple):
    """A kind of diagnosis, and how it is shown.

    Attributes:
        variable: a dataset that has this variable is of this kind.
        on_frequency: restores the dimension `frequency` after a `sel`.
        lines: gives the figures alone, which is quick.
        account: gives the figures and the charts, from the diagnosis, a beam's name and any embedded patterns.
    """

    title: str
    variable: str
    on_frequency: Callable[[xr.Dataset], xr.Dataset]
    lines: Callable[[xr.Dataset], Lines]
    account: Callable[[xr.Dataset, str, Any], Account]


def _array_account(calibration: xr.Dataset, beam: str, embedded: Any) -> Account:
    patterns = embedded_for(calibration, embedded)
    pictures = {
        "The channels' errors": element_charts(calibration),
        "The pattern as it is and as it will be": correction_charts(calibration, beam or None, patterns),
    }
    return Account(summary_lines(calibration, outlook_of(calibration, patterns)), pictures)


def _reflector_account(surface: xr.Dataset, beam: str, _: Any) -> Account:
    surface = matching_beam(surface, beam)
    return Account(surface_lines(surface), {"The surface's error": surface_charts(surface)})


def _surface_on_frequency(surface: xr.Dataset) -> xr.Dataset:
    return surface if "frequency" in surface.dims else surface.expand_dims("frequency")


_KINDS = (
    _Kind("The array's channels", "correction", checked_calibration, summary_lines, _array_account),
    _Kind("The reflector's surface", "deviation", _surface_on_frequency, surface_lines, _reflector_account),
)


def title_of(diagnosis: xr.Dataset) -> str:
    """The heading of a diagnosis in the report."""
    return _kind_of(diagnosis).title


def account_of(diagnosis: xr.Dataset, beam: str = "", embedded: Any = None, is_drawn: bool = True) -> Account:
    """The figures, notes and charts of a diagnosis at one frequency, and for one `beam` where it shows any.

    `embedded` are the patterns that an array's calibration was given.
    """
    kind = _kind_of(diagnosis)
    lines, pictures = kind.account(diagnosis, beam, embedded) if is_drawn else (kind.lines(diagnosis), {})
    (assessment,) = assessments_of(matching_beam(diagnosis, beam))
    notes = [("Note", finding.text) for finding in assessment.findings if finding.text and not finding.is_warning]
    return Account([*lines, *notes], pictures)


def checked_diagnoses(given: Any, pattern: xr.Dataset) -> list[xr.Dataset]:
    """A diagnosis or a list of them as a list, each at the frequencies of the `pattern` that it is reported with."""
    diagnoses = []
    for diagnosis in given if isinstance(given, list | tuple) else [given]:
        kind = _kind_of(diagnosis)
        try:
            diagnoses.append(pick_frequency(kind.on_frequency(diagnosis), pattern.frequency.values))
        except InputError as error:
            raise InputError(f"{kind.title} must have every frequency of the report's result. {error}") from None
    return diagnoses


def _kind_of(diagnosis: Any) -> _Kind:
    for kind in _KINDS:
        if isinstance(diagnosis, xr.Dataset) and kind.variable in diagnosis:
            return kind
    raise InputError("diagnoses takes what nfff.elements or nfff.surface_error gives, or a list of those.")
