"""What a transformation noticed about its own result, as data. No code reads a finding's sentence."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

ONE_POLARIZATION = "one-polarization"
"""The code of the finding that makes a pattern's cross-polar figures meaningless."""
NO_PHASE, TOTAL_ONLY = "no-phase", "total-only"
"""The codes of a pattern that holds magnitudes alone, and of one whose e_theta holds that of the whole field."""
FREE_PHASE = "arbitrary-phase"
"""The code of a pattern whose overall phase is arbitrary, as after a phase retrieval."""
BAD_FIT, UNCHECKED = "bad-fit", "unchecked"
"""The codes of a fit that misses its samples, and of one that has too few spare samples to tell."""
NOISE, TRUNCATION, HOLE, ALIASING, UNSETTLED = "noise", "truncation", "hole", "aliasing", "unsettled"
COUPLING = "coupling"
"""The codes of the causes that the estimated error is made of."""
OVER_GROUND = "over-ground"
"""The code of a pattern that has no field below the horizon."""
CORRECTED, NOT_FOUND, NOT_SHOWN = "corrected", "not-found", "not-shown"
"""The codes of the notes on a fault of the range that was removed, that was looked for in vain, and that the scan cannot show."""
SLOW_DRIFT, ALL_FAULTS = "drift", "all"
"""What a report's `blind_to` can be: a slow drift, in a scan without a tie scan; or every fault, where none is looked for."""
NOT_LOCATED = "not-located"
"""The code of the note on a fit of modes alone, where finding the antenna could have improved on it."""
BAD_FIT_DB = -20.0
"""A misfit of a tenth in amplitude, which no working range leaves."""


@dataclass(frozen=True)
class Finding:
    """One thing to know about a result.

    Attributes:
        code: names its kind, such as "not-converged". It stays the same when the sentence is reworded.
        text: says what is wrong, how much, and what to do.
        severity: a "warning" is a reason to doubt the result, and a "note" is not.
        effect_db: the error that it may cause, in dB below the pattern's peak; None where that is not known.
        mend: keywords of `transform` that would remedy it. A value of None means leaving that option out.
        frequency: in hertz; None in a finding that holds for all frequencies.
        figures: what was measured of a fault of the range, by the names that the report gives them.
    """

    code: str
    text: str
    severity: Literal["warning", "note"] = "warning"
    effect_db: float | None = None
    mend: dict[str, Any] = field(default_factory=dict, hash=False)
    frequency: float | None = None
    figures: dict[str, Any] = field(default_factory=dict, hash=False)

    @property
    def is_warning(self) -> bool:
        return self.severity == "warning"


def summarised(by_frequency: Sequence[tuple[float, Sequence[Finding]]]) -> list[Finding]:
    """The findings of a sweep, from pairs of a frequency in hertz and its findings.

    A finding that every frequency shares word for word is given once. One that recurs with other figures is given for its
    first frequency, and its sentence says how many more have it.
    """
    shared = [finding for finding in by_frequency[0][1] if all(finding in findings for _, findings in by_frequency)]
    recurring: dict[tuple[str, str, int], list[Finding]] = {}
    for frequency, findings in by_frequency:
        occurrences = Counter[str]()
        for finding in findings:
            if finding not in shared:
                occurrences[finding.code] += 1
                key = finding.code, finding.severity, occurrences[finding.code]
                recurring.setdefault(key, []).append(replace(finding, frequency=frequency))
    return shared + [_with_frequencies(*alike) for alike in recurring.values()]


def _with_frequencies(first: Finding, *more: Finding) -> Finding:
    """The `first` of a recurring finding, whose sentence then begins with the frequencies that have it."""
    where = f"At {(first.frequency or 0) / 1e9:.9g} GHz"
    if more:
        where += f", and likewise at {len(more)} more up to {(more[-1].frequency or 0) / 1e9:.9g} GHz"
    return replace(first, text=f"{where}: {first.text}")


def warning_texts(findings: Iterable[Finding]) -> list[str]:
    """The sentences of those findings that are warnings."""
    return [finding.text for finding in findings if finding.is_warning]


def findings_to_json(findings: Iterable[Finding]) -> str:
    return json.dumps([asdict(finding) for finding in findings])


def findings_from_json(text: str) -> tuple[Finding, ...]:
    return tuple(Finding(**finding) for finding in json.loads(text))
