"""Judging the cuts of a pattern against a mask, direction by direction."""

from dataclasses import dataclass, replace
from math import isfinite, isnan, nan
from typing import Self

import numpy as np

from nfff_core.analysis.compliance import causes
from nfff_core.analysis.compliance.cuts import PeakCuts
from nfff_core.analysis.compliance.envelopes import RECOMMENDATIONS, tabulated, wavelengths_across
from nfff_core.analysis.compliance.judgement import FAIL, SEVERITIES, UNDECIDED, Check
from nfff_core.analysis.compliance.limits import Subject, number_in
from nfff_core.analysis.compliance.specification import Mask
from nfff_core.analysis.figures import doubts_of
from nfff_core.analysis.margins import PLUS_MINUS, limits_of
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, amplitude_db
from nfff_core.model.margins import UPPER_LIMIT

_PEAK_LEVELS = {"gain_dbi": "gain", "realized_gain_dbi": "realised gain", "directivity_dbi": "directivity"}
"""What a mask in dBi is held against: the first of these that is known."""
_UNSEEN_DB = 3.0
"""A partial directivity is taken as at most this much too high, as if the directions that are not valid held half the power."""
_START_IN_DOUBT = 1.3
"""Without a diameter a recommendation may start this many times further out, as it would for an aperture with no loss."""
_CLEAR_DB, _HIDDEN_DB = 6.0, 60.0
"""How far a level's interval reaches down where its error is half of the field, and where it is all of it."""
_POLARIZATIONS = {"total": "", "co": ", co-polar", "cross": ", cross-polar"}
_PASSES, _UNDECIDED, _FAILS = range(3)
"""A direction's grades, which are the places of its verdicts in `SEVERITIES`."""


@dataclass(frozen=True, eq=False)
class MaskedCut:
    """One cut under a mask, with its `check`. The arrays are on `angle` in degrees from the peak, and empty if it has no cut.

    Attributes:
        level, lowest, highest: in the check's unit, with the ends of its 95 % interval.
        limit: NaN where the mask does not apply.
        top: the peak's level.
        worst_angle: where the check stands.
    """

    check: Check
    phi: float
    angle: Array
    level: Array
    lowest: Array
    highest: Array
    limit: Array
    valid: Array
    top: float = 0.0
    worst_angle: float = nan


@dataclass(frozen=True)
class _Reference:
    """The peak's `level` in dB or dBi, and whether that is only an upper limit.

    `share` is its uncertainty as a share of the field; None for a mask that counts from the peak.
    """

    level: float
    share: float | None = None
    is_partial: bool = False
    note: str = ""
    name: str = "the peak's level"


@dataclass(frozen=True, eq=False)
class _Levels:
    """The `signal` along a cut and the 95 % limit of its error, the `spread`, both over the peak's field.

    Attributes:
        estimate: the part of that from the scan's estimated error.
        of_the_peak: the parts from the peak's level, and from its direction, which moves the cut under the mask.
    """

    signal: Array
    valid: Array
    spread: Array
    estimate: Array
    of_the_peak: dict[str, Array]

    @classmethod
    def of(cls, cuts: PeakCuts, phi: float, angle: Array, polarization: str, reference: _Reference) -> Self:
        """The levels at each `angle` from the peak, in the cut at `phi`."""
        outward = cuts.directions(phi, angle)
        signal, valid = cuts.signal(outward, polarization)
        estimate = cuts.scan_margin(outward)
        share = cuts.margins.at_peak_of(1.0) if reference.share is None else reference.share
        shift = np.nan_to_num(number_in(cuts.subject.figures, "peak_theta_deg" + PLUS_MINUS))
        known = np.where(valid, signal, np.nan)
        moved = np.fmax(*(np.abs(np.interp(angle + side * shift, angle, known) - signal) for side in (-1, 1)))
        terms = {
            f"the uncertainty of {reference.name}": share * signal,
            "the uncertainty of the peak's direction": np.nan_to_num(moved) if shift > 0 else np.zeros(angle.size),
        }
        spread = np.linalg.norm([cuts.margins.at_level(signal, estimate), *terms.values()], axis=0)
        return cls(signal, valid, spread, estimate, terms)

    def in_db(self, side: int) -> Array:
        """The level, or with a `side` of -1 or 1 that end of its interval."""
        return amplitude_db(np.maximum(self.signal + side * self.spread, 0))


def mask_label(mask: Mask) -> str:
    """What a `mask` is called in a table of checks."""
    title = mask.name if mask.envelope else RECOMMENDATIONS[mask.name].title
    end = f", up to {mask.up_to:g}°" if mask.up_to < 180 else ""
    return f"Mask {title}{_POLARIZATIONS[mask.polarization]}{end}"


def masked_cuts(mask: Mask, cuts: PeakCuts) -> list[MaskedCut]:
    """The cut at each of the mask's phi, with its check."""
    subject = cuts.subject
    is_absolute = mask.envelope is None or mask.envelope.is_absolute
    check = Check(subject.beam, subject.frequency, mask_label(mask), unit="dBi" if is_absolute else "dB")
    reference = _in_dbi(subject) if is_absolute else _Reference(0.0)
    if not (cause := _obstacle(mask, subject, reference)):
        return [_masked(mask, cuts, phi, reference, check) for phi in mask.phi]
    empty = np.zeros(0)
    return [
        MaskedCut(
            replace(check, where=_cut_name(phi), cause=cause),
            phi,
            angle=empty,
            level=empty,
            lowest=empty,
            highest=empty,
            limit=empty,
            valid=empty,
        )
        for phi in mask.phi
    ]


def _in_dbi(subject: Subject) -> _Reference:
    """The reference for a mask in dBi; its level is NaN if neither a gain nor the directivity is known."""
    for name, words in _PEAK_LEVELS.items():
        if isfinite(level := number_in(subject.figures, name)):
            size = number_in(subject.figures, name + PLUS_MINUS)
            is_partial = bool(limits_of(subject.figures, name)[0])
            note = f"The levels are {words}, since the gain is not known." if name != "gain_dbi" else ""
            share = 10 ** (size / 20) - 1 if size > 0 else 0.0
            return _Reference(level, share, is_partial, note, name=f"the {words}")
    return _Reference(nan)


def _obstacle(mask: Mask, subject: Subject, reference: _Reference) -> str:
    """Why no cut can be judged; empty if they can."""
    if isnan(number_in(subject.figures, "peak_field_v")):
        cause = "The peak is undefined."
    elif isnan(reference.level):
        cause = "The mask is in dBi, and neither the gain nor the directivity is known."
    elif mask.polarization != "total" and subject.figures.co_polar.item() == "undefined":
        cause = "The co- and cross-polar parts are not known."
    else:
        return ""
    return f"{cause} {doubts_of(subject.figures)[0]}".strip()


def _masked(mask: Mask, cuts: PeakCuts, phi: float, reference: _Reference, check: Check) -> MaskedCut:
    """The cut at `phi` under the `mask`. Each direction gets a verdict from its interval, and the cut that of its worst."""
    corners, diameter = _corners(mask, cuts.subject, reference)
    angle = np.unique(np.round(np.r_[cuts.angles(), corners[np.abs(corners) <= 180], -mask.up_to, mask.up_to], 9))
    levels = _Levels.of(cuts, phi, angle, mask.polarization, reference)
    limit, is_in_doubt = _limit(mask, angle, diameter, levels.signal)
    limit = np.where(np.abs(angle) <= mask.up_to, limit, np.nan)
    level, lowest, highest = (reference.level + levels.in_db(side) for side in (0, -1, 1))
    cut = MaskedCut(check, phi, angle, level, lowest, highest, limit, valid=levels.valid, top=reference.level)
    # Nothing exceeds the peak, so a limit at or above it holds however large the error is.
    applies = np.isfinite(limit) & ((limit < 0) | (check.unit == "dBi"))
    grades = np.where(highest <= limit, _PASSES, _UNDECIDED)
    unseen_db = _UNSEEN_DB if reference.is_partial else 0.0
    grades[(lowest - unseen_db > limit) & ~is_in_doubt] = _FAILS
    excused, excuse = _excused(mask, cut, grades, applies)
    notes = reference.note, _diameter_note(mask, diameter), excuse, "" if levels.spread.any() else causes.NO_ESTIMATE
    check = replace(check, where=_cut_name(phi), note=" ".join(filter(None, notes)))
    judged = np.flatnonzero(applies & cut.valid & ~excused)
    if judged.size:
        # The worst direction has the highest grade, and of those the least margin.
        worst = judged[np.lexsort(((limit - level)[judged], -grades[judged]))[0]]
        check = _at_worst(check, cut, worst, SEVERITIES[grades[worst]])
        cut = replace(cut, worst_angle=angle[worst])
        if check.verdict == UNDECIDED:
            check = replace(check, cause=_cause(check, levels, worst, cuts.subject, is_in_doubt[worst]))
    return replace(cut, check=_undecided_if_gaps(check, np.abs(angle[applies]), cut.valid[applies]))


def _undecided_if_gaps(check: Check, off_peak: Array, valid: Array) -> Check:
    """The `check`, undecided unless it fails or the cut is `valid` at all the angles `off_peak` where the mask holds."""
    if not off_peak.size:
        return replace(check, cause="The mask holds at no angle of this cut. Check its angles, levels and diameter.")
    if check.verdict == FAIL or valid.all():
        return check
    cause = (
        f"The mask reaches {off_peak.max():.4g}° from the peak, and this cut is not valid from {off_peak[~valid].min():.1f}°. "
        "To decide, scan further or closer to the antenna, or end the mask sooner with its key up_to."
    )
    return replace(check, verdict=UNDECIDED, cause=cause)


def _cut_name(phi: float) -> str:
    return f"cut φ = {phi:g}°".replace("-", "−")


def _corners(mask: Mask, subject: Subject, reference: _Reference) -> tuple[Array, float]:
    """The angles at which the mask starts, bends or steps, and for a recommendation the diameter in wavelengths."""
    if mask.envelope:
        angles, diameter = np.array(mask.envelope.angles), nan
    else:
        diameter = (
            mask.diameter * subject.frequency / SPEED_OF_LIGHT if mask.diameter else wavelengths_across(reference.level)
        )
        angles = np.array([RECOMMENDATIONS[mask.name].start(diameter)])
    # The lower level of a step holds right beside it.
    beside = (angles[:, None] + [-1e-6, 0, 1e-6]).ravel()
    return np.r_[beside, -beside], diameter


def _limit(mask: Mask, angle: Array, diameter: float, signal: Array) -> tuple[Array, Array]:
    """The mask at each `angle`, and where it may or may not apply because the diameter is only a guess.

    That is from the main beam's first null, or from the guessed start, to the furthest start that is likely.
    """
    if mask.envelope:
        return tabulated(mask.envelope, angle), np.zeros(angle.size, bool)
    recommendation = RECOMMENDATIONS[mask.name]
    off_peak = np.abs(angle)
    start = recommendation.start(diameter)
    applies = off_peak >= start
    is_in_doubt = np.zeros(angle.size, bool)
    if not mask.diameter:
        lobes = _lobes(angle, signal)
        applies |= (lobes != lobes[off_peak.argmin()]) & (off_peak >= recommendation.start(np.inf))
        if start > recommendation.start(np.inf):
            is_in_doubt = off_peak < _START_IN_DOUBT * start
    return np.where(applies, recommendation.gain(np.maximum(off_peak, 1e-9)), np.nan), is_in_doubt


def _diameter_note(mask: Mask, diameter: float) -> str:
    """What a recommendation's check assumes about the `diameter` in wavelengths; empty for a user's table."""
    if mask.envelope:
        return ""
    guess = "" if mask.diameter else f"With no diameter given, D/λ was taken as {diameter:.3g} from the peak's level. "
    least = RECOMMENDATIONS[mask.name].smallest
    too_small = (
        f"The recommendation is meant for D/λ of {least:g} or more, not {diameter:.3g}." if diameter < least else ""
    )
    return (guess + too_small).strip()


def _tops(level: Array) -> Array:
    """The indices of the local maxima. SciPy's `find_peaks` would add a slow import to every job."""
    return 1 + np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:]))


def _lobes(angle: Array, level: Array) -> Array:
    """For each angle the number of its lobe, which runs from one minimum to the next."""
    return np.searchsorted(_tops(-level), np.arange(angle.size))


def _excused(mask: Mask, cut: MaskedCut, grades: Array, applies: Array) -> tuple[Array, str]:
    """The angles of the worst side lobes that a recommendation lets exceed it, and a sentence if there are any.

    Only peaks that stand clear of their error are counted. Where directions are not valid, the count is scaled up to them.
    """
    excused = np.zeros(cut.angle.size, bool)
    if mask.envelope or not (recommendation := RECOMMENDATIONS[mask.name]).excused:
        return excused, ""
    lobes = _lobes(cut.angle, cut.level)
    windows = np.searchsorted(recommendation.windows, np.abs(cut.angle))
    tops = _tops(cut.level)
    tops = tops[applies[tops] & cut.valid[tops] & (cut.lowest[tops] > cut.level[tops] - _CLEAR_DB)]
    count = 0
    for window in np.unique(windows[tops]):
        inside = applies & (windows == window)
        peaks = tops[windows[tops] == window]
        allowed = int(recommendation.excused * peaks.size * inside.sum() / (inside & cut.valid).sum() + 1e-9)
        spans = [applies & cut.valid & (lobes == lobes[top]) for top in peaks]
        ranks = [(-grades[span].max(), (cut.limit - cut.level)[span].min()) for span in spans]
        for index in sorted(range(peaks.size), key=ranks.__getitem__)[:allowed]:
            if grades[spans[index]].max() > _PASSES:
                excused = excused | spans[index]
                count += 1
    if not count:
        return excused, ""
    share = f"{100 * recommendation.excused:g} %"
    return excused, f"Left out: {count} of the {tops.size} valid side-lobe peaks, since {share} of all may exceed it."


def _at_worst(check: Check, cut: MaskedCut, index: int, verdict: str) -> Check:
    """The `check` with the numbers of one direction. Its ± is that towards the limit, since a weak field's interval is lopsided."""
    level, limit = float(cut.level[index]), float(cut.limit[index])
    is_hidden = cut.lowest[index] < level - _HIDDEN_DB
    plus_minus = cut.highest[index] - level if level <= limit or is_hidden else level - cut.lowest[index]
    return replace(
        check,
        verdict=verdict,
        value=level,
        plus_minus=float(plus_minus) or nan,
        bound=UPPER_LIMIT if is_hidden else "",
        maximum=limit,
        margin=limit - level,
        where=f"{check.where}, {cut.angle[index]:+z.1f}° from the peak".replace("-", "−"),
    )


def _cause(check: Check, levels: _Levels, index: int, subject: Subject, is_in_doubt: bool) -> str:
    """Why the direction of that `index` is undecided, and what would decide it."""
    room = abs(10 ** (check.margin / 20) - 1) * levels.signal[index]
    if room <= levels.spread[index]:
        terms = dict(causes.terms_of(subject.assessment, levels.signal[index], levels.estimate[index]))
        terms |= {name: float(term[index]) for name, term in levels.of_the_peak.items()}
        return causes.shrinking(check, terms, room / levels.spread[index])
    if is_in_doubt:
        return "Whether the mask holds so near to the peak depends on the antenna's diameter. Give that."
    return "The level counts the valid region's power alone, and so is only an upper limit. To decide, give the gain."
