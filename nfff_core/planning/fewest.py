"""The search for the fewest points that give an error, by simulating some counts."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from nfff_core.model.basics import Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.planning.trials import Design, Trials

MARGIN_DB = 2.0
"""A simulation has to stay this far below the target, since other noise and a slightly different antenna move its error so much."""
LOOSEST_TARGET_DB = -10.0
"""A larger error leaves no pattern to speak of."""
_OVERSAMPLING, _SPARE_POINTS = 1.2, 100
"""The first count is this many times the degrees of freedom, and this many more, from which the noise is learned."""
_WORTH_THE_DEFAULT, _FEW_OF_THE_GRID = 1.6, 0.12
"""The default transformation has the closer estimate. It is preferred while it needs no more than this many times the first
count, or than this share of the classical grid."""
_LARGEST_FOR_SOURCES, _MOST_FOR_SOURCES = 1100, 1300
"""The largest first count, and the most points, for sources on the shape. Past them the direct solve gives way to an iteration
that takes minutes on so few points."""
_STEP, _LONG_STEP, _FAR_OFF_DB = 1.4, 2.0, 6.0
"""Factors from one count to the next. The second follows an error that misses by more than the third."""
_CLOSE_ENOUGH, _MOST_NARROWING = 1.3, 2
"""The search ends when a count that fails is within this factor of one that will do, or after this many more counts."""
_CLIFF_DB, _CLEAR_OF_A_CLIFF = 12.0, 1.5
"""Below some count the error leaps by more than the first. That count differs between antennas, so the search ends within
the second factor of it."""
_FEWEST_POINTS = 60
"""With fewer points than this, a fit cannot be checked."""
_SNR_STEP, _MORE_SNR = 5, (0, 10, 25)
"""The SNR that a target needs is rounded up to a multiple of the first, in dB. Less noise also admits more modes, so the error
falls more slowly than the noise, and that SNR is tried with each of the second added."""


@dataclass(frozen=True)
class Choice:
    """`count` points of a `design`, which left `error` dB. The classical grid left `classical_error` on the last antenna."""

    design: Design
    count: int
    error: float
    classical_error: float


class Search:
    """The search for a `target` error in dB, among the points of the `default` design, whose `geometry` is a key of `LAYOUTS`."""

    def __init__(self, default: Design, geometry: str, trials: Trials, target: float, progress: Progress) -> None:
        self._default, self._geometry, self._trials, self._target = default, geometry, trials, target
        self._progress = progress
        self._trials_begun = 0
        self._grid_count = len(default.layout.grid.actual)
        self._first_count = min(round(_OVERSAMPLING * default.degrees_of_freedom()) + _SPARE_POINTS, self._grid_count)
        # With fewer than the first count, what does for one antenna says nothing of another in the same shape.
        self._least_count = self._first_count if default.request.sources is None else _FEWEST_POINTS

    def choice(self) -> Choice:
        """The design and count: the default transformation if that needs few points, and else sources on the antenna's shape.

        The default has to find the antenna from the readings. It misses a weak cable, and needs many points for a large antenna.
        """
        default, trials = self._default, self._trials
        start = min(
            round(max(_WORTH_THE_DEFAULT * self._first_count, _FEW_OF_THE_GRID * self._grid_count)), self._grid_count
        )
        if self._meets_target(default, start):
            design, count = default, self._narrowed(default, start)
        else:
            design, count = self._fallback()
        error = trials.error(design, count, self._trial_progress(count))
        classical = trials.last_error(default, self._grid_count, self._trial_progress(self._grid_count))
        return Choice(design, count, error, classical)

    def _fallback(self) -> tuple[Design, int]:
        """Sources on the shape, if it is small enough; then the classical grid; then whatever missed the margin alone."""
        first = self._first_count
        densest = [(self._default, self._grid_count)]
        if first <= _LARGEST_FOR_SOURCES:
            shaped = self._default.on_the_shape(self._geometry)
            most = max(min(self._grid_count // 2, _MOST_FOR_SOURCES), first)
            if enough := self._first_sufficient(shaped, first, most):
                return shaped, self._narrowed(shaped, enough)
            densest.append((shaped, most))
        if self._meets_target(self._default, self._grid_count):
            return self._default, self._narrowed(self._default, self._grid_count)
        errors = {(design, n): error for design, _ in densest for n, error in self._trials.tried(design).items()}
        for design, count in sorted(errors, key=errors.__getitem__):
            if self._trials.error(design, count, self._trial_progress(count), self._target) <= self._target:
                return design, count
        raise InputError(self._refusal(densest) + self._trials.hint)

    def _first_sufficient(self, design: Design, count: int, most: int) -> int | None:
        """The first of rising counts that will do; None if the `most` will not."""
        while not self._meets_target(design, count):
            if count == most:
                return None
            is_far_off = self._trials.tried(design)[count] > self._target - MARGIN_DB + _FAR_OFF_DB
            count = min(round(count * (_LONG_STEP if is_far_off else _STEP)), most)
        return count

    def _meets_target(self, design: Design, count: int) -> bool:
        aim = self._target - MARGIN_DB
        return self._trials.error(design, count, self._trial_progress(count), enough=aim) <= aim

    def _narrowed(self, design: Design, enough: int) -> int:
        """A smaller count that meets the target, sought from one that is `enough` towards the largest that was not."""
        for _ in range(_MOST_NARROWING):
            errors = self._trials.tried(design)
            too_few = max((count for count in errors if count < enough), default=0)
            is_a_cliff = too_few > 0 and errors[too_few] > self._target + _CLIFF_DB
            count = max(round(np.sqrt(too_few * enough) if too_few else enough / _STEP), self._least_count)
            if enough <= (_CLEAR_OF_A_CLIFF if is_a_cliff else _CLOSE_ENOUGH) * too_few or count >= enough:
                break
            if self._meets_target(design, count):
                enough = count
        return enough

    def _refusal(self, densest: list[tuple[Design, int]]) -> str:
        """The message for a target out of reach, with the target and the SNR that would do on the better of the `densest` trials."""
        trials, request = self._trials, self._default.request
        errors = [trials.error(design, count, self._trial_progress(count)) for design, count in densest]
        best = min(errors)
        design, count = densest[int(np.argmin(errors))]
        least = _SNR_STEP * ceil((trials.snr + best - self._target + MARGIN_DB) / _SNR_STEP)
        reason = f"An error of {self._target:g} dB is out of reach: even {count:,} points leave {best:.1f} dB"
        safe = min(ceil(best + MARGIN_DB), LOOSEST_TARGET_DB)
        lower = f", or ask for --error {safe:g}" if best <= LOOSEST_TARGET_DB else ""
        for snr in (least + more for more in _MORE_SNR):
            quieter = Trials(trials.antennas, self._default.layout, snr)
            if quieter.error(design, count, self._trial_progress(count), self._target) <= self._target:
                return f"{reason} at an SNR of {trials.snr:g} dB. Raise the SNR to --snr {snr}{lower}."
        if not np.isfinite(design.layout.size):
            return f"{reason}, and an SNR of {snr} dB is not enough either. Check the antenna's size{lower}."
        remedy = "give the --angle that you need in place of --size" if request.size else "plan a narrower --angle"
        return (
            f"{reason}, and an SNR of {snr} dB is not enough either, since the scan's edge cuts the field off. "
            f"Scan a sphere, or {remedy}{lower}."
        )

    def _trial_progress(self, count: int) -> Progress:
        """The progress of one trial. Their number is not known beforehand, so each takes a quarter of the rest of the bar."""
        self._trials_begun += 1
        begin, end = (1 - 0.75**done for done in (self._trials_begun - 1, self._trials_begun))
        return part_of(self._progress, begin, end, f"trying {count:,} points, ")
