"""The outcome of judging a unit, as plain data and in words.

The decision rule is the guard band of JCGM 106:2012, section 8.3, as wide as the expanded uncertainty (95 %) and on both sides
of the limit.
"""

from dataclasses import dataclass
from math import inf, isfinite, isnan, nan
from typing import Self

from nfff_core.analysis.diagnosis_figures import COUNT
from nfff_core.model.margins import LOWER_LIMIT, UPPER_LIMIT
from nfff_core.model.summary import gigahertz

PASS, UNDECIDED, FAIL = "pass", "undecided", "fail"
SEVERITIES = (PASS, UNDECIDED, FAIL)
"""A unit has the last of these that any of its checks has."""
_DIFFERENCES = {"dBi": "dB", "dBm": "dB"}
"""The unit of a difference between two values, where it differs from the values' unit."""


@dataclass(frozen=True)
class Check:
    """One limit, or one cut of a mask at its worst point, for one `beam` at one `frequency` in hertz.

    A limit for a beam or a band that the unit lacks has the frequency NaN. One on what all beams share has no beam.

    Attributes:
        label: what was judged, in words.
        figure: its name among the figures; empty for a mask.
        value, plus_minus: in the `unit`. Either is NaN if it is not known.
        minimum, maximum: NaN where there is none.
        margin: how far the value lies inside the nearer of those; negative outside.
        bound: `UPPER_LIMIT` or `LOWER_LIMIT` if the value is no more than that.
        where: the cut and the angle, for a mask.
        cause: for one that is undecided, a sentence on what would decide it.
        note: a sentence on anything that the verdict assumes.
        form: the format of its numbers.
        text, wanted: the value and the limit, of a figure that is text.
        rule: the place of its limit or mask among the specification's `rules`.
    """

    beam: str
    frequency: float
    label: str
    figure: str = ""
    verdict: str = UNDECIDED
    value: float = nan
    plus_minus: float = nan
    minimum: float = nan
    maximum: float = nan
    margin: float = nan
    unit: str = ""
    bound: str = ""
    where: str = ""
    cause: str = ""
    note: str = ""
    form: str = ".2f"
    text: str = ""
    wanted: str = ""
    rule: int = 0

    @property
    def value_text(self) -> str:
        """The value in words, with its ± and its unit."""
        if isnan(self.value):
            return self.text or "undefined"
        lead = {UPPER_LIMIT: "at most ", LOWER_LIMIT: "at least "}.get(self.bound, "")
        is_exact = self.form == COUNT and not self.plus_minus
        spread = (
            f" ± {self.number(self.plus_minus, is_size=True)}" if isfinite(self.plus_minus) and not is_exact else ""
        )
        return with_unit(f"{lead}{self.number(self.value)}{spread}", self.unit)

    @property
    def limit_text(self) -> str:
        """The limit in words, such as "≥ 12.00 dBi"."""
        low, high = (self.number(end) if isfinite(end) else "" for end in (self.minimum, self.maximum))
        if not (low or high):
            return self.wanted
        if low and high:
            return with_unit(f"{low} to {high}", self.unit)
        return with_unit(f"≥ {low}" if low else f"≤ {high}", self.unit)

    @property
    def margin_text(self) -> str:
        """The margin in words, with its sign; empty if there is none."""
        return "" if isnan(self.margin) else f"{'−' if self.margin < 0 else '+'}{self.difference(self.margin)}"

    @property
    def place(self) -> str:
        """The beam, the frequency, and the cut and angle."""
        frequency = gigahertz(self.frequency) if isfinite(self.frequency) else ""
        return ", ".join(filter(None, (self.beam and f"beam {self.beam}", frequency, self.where)))

    def number(self, value: float, is_size: bool = False) -> str:
        """A `value` in the check's format. A size that would round to nothing gets one digit."""
        text = f"{value:z{self.form}}"
        if is_size and value and not float(text):
            text = f"{value:.1g}"
        return text.replace("-", "−")

    def difference(self, size: float) -> str:
        """The size of a difference between two such values, with its unit."""
        return with_unit(self.number(abs(size), is_size=True), _DIFFERENCES.get(self.unit, self.unit))


def with_unit(number: str, unit: str) -> str:
    """A formatted `number` followed by its `unit`."""
    return f"{number}°" if unit == "deg" else f"{number} {unit}".strip()


def verdict_of(lowest: float, highest: float, minimum: float, maximum: float) -> str:
    """The verdict on a true value between `lowest` and `highest`. A bound that is NaN does not apply."""
    if highest < minimum or lowest > maximum:
        return FAIL
    return UNDECIDED if lowest < minimum or highest > maximum else PASS


@dataclass(frozen=True)
class Judgement:
    """The `checks` of one unit."""

    checks: tuple[Check, ...] = ()

    @property
    def verdict(self) -> str:
        """One of `SEVERITIES`; empty if nothing was judged."""
        return max((check.verdict for check in self.checks), key=SEVERITIES.index, default="")

    def at(self, beam: str, frequency: float) -> Self:
        """The checks of one beam at one frequency in hertz, with those that all beams share or that had nothing to judge."""
        return type(self)(
            tuple(
                check
                for check in self.checks
                if isnan(check.frequency) or (check.beam in ("", beam) and check.frequency == frequency)
            )
        )

    @property
    def worst(self) -> Check | None:
        """Of the checks with the unit's verdict, the one with the lowest margin. One with no margin at all comes first.

        Margins in different units are compared over their uncertainties.
        """
        verdict = self.verdict
        by_unit: dict[str, list[Check]] = {}
        for check in self.checks:
            if check.verdict == verdict:
                by_unit.setdefault(_DIFFERENCES.get(check.unit, check.unit), []).append(check)
        lowest = (min(checks, key=_ranked_margin) for checks in by_unit.values())
        return min(lowest, key=lambda check: _ranked_margin(check) / _scale(check), default=None)

    @property
    def worst_of_each(self) -> list[Check]:
        """For each limit and mask, in the specification's order, its `worst` over the beams, frequencies and cuts."""
        by_rule: dict[int, list[Check]] = {}
        for check in self.checks:
            by_rule.setdefault(check.rule, []).append(check)
        return [worst for rule in sorted(by_rule) if (worst := Judgement(tuple(by_rule[rule])).worst)]

    @property
    def sentence(self) -> str:
        """The worst margin and where it is, and for "undecided" what would decide it."""
        if (worst := self.worst) is None:
            return ""
        subject = f"{worst.label} ({worst.place})" if worst.place else worst.label
        against = f" against {worst.limit_text}" if worst.limit_text else ""
        if isfinite(worst.margin):
            lead = f"The worst margin is {worst.margin_text}, on {subject}: {worst.value_text}{against}."
        else:
            lead = f"{subject} is {worst.text}{against}." if worst.text else f"{subject} could not be judged."
        count_alike = sum(check.verdict == worst.verdict for check in self.checks)
        state = "fail" if worst.verdict == FAIL else "are undecided"
        count = ""
        if count_alike > 1 and worst.verdict != PASS:
            count = f"{count_alike} of the {len(self.checks)} checks {state}."
        return " ".join(filter(None, (lead, worst.cause, worst.note, count)))


def _ranked_margin(check: Check) -> float:
    """The margin by which checks are ranked. A count that passes is exact, and mostly on its limit of 0, so it comes last."""
    if isfinite(check.margin) and (check.form, check.verdict) != (COUNT, PASS):
        return check.margin
    return inf if check.verdict == PASS else -inf


def _scale(check: Check) -> float:
    """The uncertainty that a margin is measured in, or 1 if the check has none."""
    return check.plus_minus if 0 < check.plus_minus < inf else 1.0
