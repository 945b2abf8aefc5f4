"""Finding the equal steps that a scanner meant to take along one coordinate."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from nfff_core.model.basics import Array

TURN = 2 * np.pi
_ENOUGH = 20_000
"""Values to find a lattice from: several for each row of the largest scans."""


@dataclass(frozen=True)
class Lattice:
    start: float
    step: float
    count: int
    wraps: bool = False

    @property
    def closed(self) -> bool:
        """Whether the nodes go once round a full turn."""
        return self.wraps and abs(self.count * self.step - TURN) < 1e-9

    @property
    def middle(self) -> float:
        return self.start + self.step * (self.count - 1) / 2

    @property
    def nodes(self) -> Array:
        return self.start + self.step * np.arange(self.count)

    def index(self, values: Array) -> Array:
        """The nearest node of each value."""
        offset = self._near_middle(values) - self.start
        return np.clip(np.rint(offset / self.step), 0, self.count - 1).astype(int)

    def snap(self, values: Array) -> Array:
        return self.start + self.step * self.index(values)

    def deviation(self, values: Array) -> float:
        """The largest distance from a node, in steps."""
        return float(np.abs(self._near_middle(values) - self.snap(values)).max() / self.step)

    def _near_middle(self, values: Array) -> Array:
        return values - TURN * np.floor((values - self.middle) / TURN + 0.5) if self.wraps else values


def widest_gap(angles: Array) -> tuple[float, float]:
    """Where the widest empty arc between `angles` begins, and its width."""
    ordered = np.sort(angles % TURN)
    gaps = np.diff(ordered, append=ordered[0] + TURN)
    widest = int(gaps.argmax())
    return float(ordered[widest]), float(gaps[widest])


def find_lattice(values: Array, wraps: bool = False) -> Lattice | None:
    """The lattice that `values` cluster on, each within about a third of a step, or None.

    The step comes from the periodogram of the values and is refined by regression, so the count of nodes never
    depends on how one quotient was rounded.
    """
    if values.size < 4:
        return None
    if wraps:
        begin, width = widest_gap(values)
        cut = begin + width / 2 - TURN
        values = (values - cut) % TURN + cut
    low, span = values.min(), np.ptp(values)
    if span <= 1e-12 * max(1.0, abs(low)):
        return None
    some = values[np.random.default_rng(0).integers(values.size, size=_ENOUGH)] if values.size > _ENOUGH else values
    cycles = _fundamental((some - low) / span, values.size)
    if cycles is None:
        return None
    step = span / cycles
    start = low + step * np.angle(np.exp(1j * TURN * (some - low) / step).sum()) / TURN
    for _ in range(2):
        index = np.rint((values - start) / step)
        index -= index.min()
        if index.max() < 2:
            return None
        centred = index - index.mean()
        step = np.sum(centred * values) / np.sum(centred**2)
        start = values.mean() - step * index.mean()
    count = int(index.max()) + 1
    if np.count_nonzero(np.bincount(index.astype(int))) < 0.7 * count:
        return None
    if wraps and abs(count * step - TURN) < 0.2 * step:
        step = TURN / count
        start = np.mean(values - step * index)
    return Lattice(float(start), float(step), count, wraps)


def _fundamental(unit: Array, count: int) -> float | None:
    """The lowest strong periodicity of values in 0..1, which are some of `count`, in cycles."""
    for reach in (4, 30):
        if cycles := _strongest(unit, int(min(count / 2, reach * np.sqrt(count))) + 2, 0.6 * (reach == 4)):
            break
    return cycles


def _strongest(unit: Array, most: int, least: float) -> float | None:
    bins, padding = 8 * most, 8
    histogram = np.bincount(np.rint(unit * bins).astype(int), minlength=bins + 1)
    length = fft.next_fast_len(padding * bins, real=True)
    strength = np.abs(fft.rfft(histogram, length)[: most * length // bins]) / unit.size
    cycles = np.arange(strength.size) * bins / length
    inner = strength[1:-1]
    peaks = 1 + np.flatnonzero((inner >= strength[:-2]) & (inner > strength[2:]) & (cycles[1:-1] > 1.8))
    if peaks.size == 0 or strength[peaks].max() < min(0.9, max(0.35, least, 4 / np.sqrt(unit.size))):
        return None
    return float(cycles[peaks[strength[peaks] >= 0.75 * strength[peaks].max()][0]])
