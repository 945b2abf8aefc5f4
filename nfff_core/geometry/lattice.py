"""Finding the equal steps that a scanner meant to take along one coordinate."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from nfff_core.model.basics import Array

TURN = 2 * np.pi
_SAMPLE_SIZE = 20_000
"""The number of values that a lattice is found from: several for each row of the largest scans."""
_LEAST_OCCUPIED = 0.7
"""The share of its nodes that must have a value. With fewer, the step is likely a fraction of the true one."""
_CLOSING = 0.2
"""A lattice of angles that comes within this many steps of a full turn is taken to close."""
_FEWEST_CYCLES = 1.8
"""A lattice has at least three nodes, so two cycles. Slower peaks come from the ends of the span."""
_STRONG_PEAK = 0.75
"""Harmonics are about as high as the fundamental, so the first peak above this share of the highest is taken."""


@dataclass(frozen=True)
class Lattice:
    """`count` nodes in equal steps from `start`. If it `wraps` they are angles in radians, which repeat after a turn."""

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
        """The index of the nearest node to each value."""
        offset = self._near_middle(values) - self.start
        return np.clip(np.rint(offset / self.step), 0, self.count - 1).astype(int)

    def snap(self, values: Array) -> Array:
        """The nearest node to each value."""
        return self.start + self.step * self.index(values)

    def deviation(self, values: Array) -> float:
        """The largest distance of any of the `values` from its node, in steps."""
        return float(np.abs(self._near_middle(values) - self.snap(values)).max() / self.step)

    def _near_middle(self, values: Array) -> Array:
        """The `values`, as the angles within half a turn of the middle if the lattice wraps."""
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
        # The circle is cut open in its widest gap, so that no cluster is split.
        begin, width = widest_gap(values)
        cut = begin + width / 2 - TURN
        values = (values - cut) % TURN + cut
    low, span = values.min(), np.ptp(values)
    if span <= 1e-12 * max(1.0, abs(low)):
        return None
    sample = values
    if values.size > _SAMPLE_SIZE:
        sample = values[np.random.default_rng(0).integers(values.size, size=_SAMPLE_SIZE)]
    cycles = _fundamental((sample - low) / span, values.size)
    if cycles is None:
        return None
    step = span / cycles
    start = low + step * np.angle(np.exp(1j * TURN * (sample - low) / step).sum()) / TURN
    # Each pass assigns the values to nodes, and fits a straight line through them.
    for _ in range(2):
        index = np.rint((values - start) / step)
        index -= index.min()
        if index.max() < 2:
            return None
        centred = index - index.mean()
        step = np.sum(centred * values) / np.sum(centred**2)
        start = values.mean() - step * index.mean()
    count = int(index.max()) + 1
    if np.count_nonzero(np.bincount(index.astype(int))) < _LEAST_OCCUPIED * count:
        return None
    if wraps and abs(count * step - TURN) < _CLOSING * step:
        step = TURN / count
        start = np.mean(values - step * index)
    return Lattice(float(start), float(step), count, wraps)


def _fundamental(unit: Array, count: int) -> float | None:
    """The lowest strong periodicity of values in 0..1, which are some of `count`, in cycles."""
    # A short search for a strong peak settles most scans. Only one with many more rows than columns needs the long one.
    for reach, least_strength in ((4, 0.6), (30, 0.0)):
        if cycles := _lowest_peak(unit, int(min(count / 2, reach * np.sqrt(count))) + 2, least_strength):
            break
    return cycles


def _lowest_peak(unit: Array, max_cycles: int, least_strength: float) -> float | None:
    """The cycles of the lowest strong peak in the periodogram of values in 0..1; None if no peak stands out of the noise."""
    bins = 8 * max_cycles
    padding = 8
    histogram = np.bincount(np.rint(unit * bins).astype(int), minlength=bins + 1)
    length = fft.next_fast_len(padding * bins, real=True)
    strength = np.abs(fft.rfft(histogram, length)[: max_cycles * length // bins]) / unit.size
    cycles = np.arange(strength.size) * bins / length
    inner = strength[1:-1]
    peaks = 1 + np.flatnonzero((inner >= strength[:-2]) & (inner > strength[2:]) & (cycles[1:-1] > _FEWEST_CYCLES))
    # The periodogram of n random values has an RMS of 1 / sqrt(n).
    threshold = min(0.9, max(0.35, least_strength, 4 / np.sqrt(unit.size)))
    if peaks.size == 0 or strength[peaks].max() < threshold:
        return None
    strong_peaks = peaks[strength[peaks] >= _STRONG_PEAK * strength[peaks].max()]
    return float(cycles[strong_peaks[0]])
