"""What a pattern says of itself at each frequency: its estimated error, findings, checks, budget, margins and probe.

It is the coordinate `assessment` on `frequency` and any `beam`, as JSON. Unlike an attribute, a coordinate follows those through
`sel` and `concat`, and unlike a variable it is left alone by arithmetic and `where`. The attributes `error_db`, `warnings`,
`findings`, `budget` and `phase` sum up all frequencies, and are read only where a pattern has no assessment.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from math import isfinite, nan
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core.model.errors import InputError
from nfff_core.model.findings import CORRECTED, FREE_PHASE, OVER_GROUND, Finding, summarised, warning_texts
from nfff_core.model.margins import Margins, rounded
from nfff_core.model.summary import ARBITRARY_PHASE

ASSESSMENT = "assessment"
"""The coordinate's name. Every pattern has it, if only empty, since xarray joins none that has it to one that does not."""
SUMMARIES = ("error_db", "warnings", "findings", "budget", "phase")
"""The attributes that sum up a pattern's assessments."""
_TEXTS = ("budget", "probe", "blind_to", "unseen", "error_cause")
"""The fields of an assessment that are plain text."""


@dataclass(frozen=True)
class Assessment:
    """What a pattern knows of its quality at one frequency.

    Attributes:
        error_db: the estimate of the largest error in the valid directions, over the peak; NaN without one.
        findings: the warnings, the faults that were removed, and the notes whose codes later steps need. A finding
            from an attribute lacks its code or its text.
        budget: the error budget as text.
        margins: what the uncertainties of the figures follow from.
        probe: the probe that was corrected for, which is "dipole" for none; empty if that is not known.
        blind_to: the faults of the range that could not have been noticed, as in the report.
        unseen: the sentence on what the estimate leaves out.
        checks: a label and a sentence for each thing that the result rests on, as the solution's summary has them.
        error_cause: the code of the estimate's largest cause.
    """

    error_db: float = nan
    findings: tuple[Finding, ...] = ()
    budget: str = ""
    margins: Margins | None = None
    probe: str = ""
    blind_to: str = ""
    unseen: str = ""
    checks: tuple[tuple[str, str], ...] = ()
    error_cause: str = ""

    @classmethod
    def of_findings(cls, findings: Sequence[Finding], **others: Any) -> Self:
        """An assessment with those of a transformation's `findings` that a pattern keeps. `others` are its other fields."""
        retained = (finding for finding in findings if finding.is_warning or finding.code in (OVER_GROUND, CORRECTED))
        stripped = (Finding(finding.code, finding.text, finding.severity, finding.effect_db) for finding in retained)
        return cls(findings=tuple(stripped), **others)

    def has(self, code: str) -> bool:
        """Whether any of the findings has that `code`."""
        return any(finding.code == code for finding in self.findings)

    def with_codes(self, *codes: str) -> Self:
        """This assessment with a note, which has no text, for each of the `codes`."""
        return self.with_findings([Finding(code, text="", severity="note") for code in codes])

    def with_warnings(self, texts: Sequence[str]) -> Self:
        """This assessment with a warning, which has no code, for each of the `texts`."""
        return self.with_findings([Finding(code="", text=text) for text in texts])

    def with_check(self, label: str, text: str) -> Self:
        """This assessment with a further check, if it has checks at all."""
        return replace(self, checks=tuple(dict.fromkeys((*self.checks, (label, text))))) if self.checks else self

    def with_findings(self, findings: Sequence[Finding]) -> Self:
        """This assessment with those of the `findings` that it does not have yet."""
        return replace(self, findings=tuple(dict.fromkeys((*self.findings, *findings))))

    def to_json(self) -> str:
        """The assessment as one line of JSON; empty if there is nothing to say."""
        record: dict[str, Any] = {"error_db": rounded(self.error_db)} if isfinite(self.error_db) else {}
        findings = [
            {
                "code": finding.code,
                "severity": finding.severity,
                "text": finding.text,
                "effect_db": finding.effect_db and rounded(finding.effect_db),
            }
            for finding in self.findings
        ]
        optional = {"findings": findings, "checks": self.checks} | {name: getattr(self, name) for name in _TEXTS}
        record |= {name: content for name, content in optional.items() if content}
        if self.margins:
            record["margins"] = asdict(self.margins)
        return json.dumps(record) if record else ""


@lru_cache(maxsize=4096)
def parsed_assessment(text: str) -> Assessment | None:
    """The assessment in a JSON `text`; None if that is empty or no assessment any more, as after a spreadsheet has saved it."""
    try:
        record = json.loads(text)
        findings = (
            Finding(
                str(stored["code"]),
                str(stored["text"]),
                stored["severity"],
                stored["effect_db"] and float(stored["effect_db"]),
            )
            for stored in record.get("findings", ())
        )
        margins = Margins.from_dict(record["margins"]) if "margins" in record else None
        checks = tuple((str(label), str(words)) for label, words in record.get("checks", ()))
        texts = {name: str(record.get(name, "")) for name in _TEXTS}
        return Assessment(float(record.get("error_db", nan)), tuple(findings), margins=margins, checks=checks, **texts)
    except (ValueError, TypeError, KeyError, AttributeError):
        return None


def stored_assessments(pattern: xr.Dataset) -> list[Assessment]:
    """The assessment of each frequency, from the pattern's coordinate alone; an empty list if that holds none."""
    if ASSESSMENT not in pattern.coords:
        return []
    count = pattern.sizes.get("frequency", 1)
    texts = pattern[ASSESSMENT].variable
    if texts.sizes.get("beam", 1) > 1:
        raise InputError("This needs one beam. Pick one with --beam NAME, or in Python with .sel(beam=NAME).")
    texts = texts.isel({dim: 0 for dim in texts.dims if dim != "frequency"})
    parsed = [parsed_assessment(str(text)) for text in np.broadcast_to(texts.values, count)]
    return [assessment or Assessment() for assessment in parsed] if any(parsed) else []


def assessments_of(pattern: xr.Dataset) -> list[Assessment]:
    """The assessment of each frequency: from the pattern's coordinate, or else from its attributes."""
    return stored_assessments(pattern) or _from_attributes(pattern.attrs, pattern.sizes.get("frequency", 1))


def _from_attributes(attrs: dict[Any, Any], count: int) -> list[Assessment]:
    """The assessments of `count` frequencies, from a pattern's attributes.

    If the errors are not one for each frequency, some were picked or joined, and all get the largest.
    """
    try:
        levels = [float(word) for word in str(attrs.get("error_db", "")).split()]
    except ValueError:
        levels = []
    if len(levels) != count:
        levels = [max(filter(isfinite, levels), default=nan)] * count
    codes = str(attrs.get("findings", "")).split()
    if "phase" in attrs:
        codes.append(FREE_PHASE)
    warnings = str(attrs.get("warnings", "")).splitlines()
    shared = Assessment(budget=str(attrs.get("budget", ""))).with_codes(*codes).with_warnings(warnings)
    return [replace(shared, error_db=level) for level in levels]


def attributes_of(frequencies: Sequence[float], assessments: Sequence[Assessment]) -> dict[str, str]:
    """The attributes that sum up the `assessments` at those frequencies in hertz."""
    findings = summarised([(hertz, assessment.findings) for hertz, assessment in zip(frequencies, assessments)])
    codes = dict.fromkeys(finding.code for finding in findings if finding.code)
    is_estimated = any(isfinite(assessment.error_db) for assessment in assessments)
    texts = {
        "error_db": " ".join(f"{assessment.error_db:.1f}" for assessment in assessments) if is_estimated else "",
        "warnings": "\n".join(warning_texts(findings)),
        "findings": " ".join(code for code in codes if code != FREE_PHASE),
        "budget": "\n".join(dict.fromkeys(assessment.budget for assessment in assessments if assessment.budget)),
        "phase": ARBITRARY_PHASE if FREE_PHASE in codes else "",
    }
    return {name: text for name, text in texts.items() if text}


def summary_attribute(pattern: xr.Dataset, name: str) -> str:
    """What the attribute of that `name` should say of the frequencies that the pattern holds now."""
    if assessments := stored_assessments(pattern):
        return attributes_of(np.atleast_1d(pattern.frequency.values).tolist(), assessments).get(name, "")
    return str(pattern.attrs.get(name, ""))


def assessment_coordinate(texts: Sequence[str]) -> dict[str, xr.Variable]:
    """The coordinate, from each frequency's JSON. As objects, the texts are not copied when xarray broadcasts them."""
    about = {"long_name": "estimated error, findings, budget and margins, as JSON"}
    return {ASSESSMENT: xr.Variable("frequency", np.array(texts, object), about)}


def with_assessments(pattern: xr.Dataset, assessments: Sequence[Assessment]) -> xr.Dataset:
    """The pattern with those `assessments`, one for each frequency, and with the attributes that sum them up."""
    assessed = pattern.assign_coords(assessment_coordinate([assessment.to_json() for assessment in assessments]))
    others = {name: value for name, value in pattern.attrs.items() if name not in SUMMARIES}
    assessed.attrs = others | attributes_of(pattern.frequency.values.tolist(), assessments)
    return assessed


def has_finding(pattern: xr.Dataset, code: str) -> bool:
    """Whether any of the pattern's frequencies or beams has a finding with that code."""
    if "beam" in pattern.dims:
        return any(has_finding(pattern.isel(beam=index), code) for index in range(pattern.sizes["beam"]))
    return any(assessment.has(code) for assessment in assessments_of(pattern))
