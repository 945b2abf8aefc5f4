"""The main beam of a pattern that is a few cuts."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from nfff_core.analysis.interpolation import CutSampler
from nfff_core.analysis.interpolation.cuts import Cut
from nfff_core.analysis.interpolation.sampler import ON_NODE, power_of
from nfff_core.analysis.main_beam.base import FORWARD, NO_FIELD, PAST_THE_BORDER, TIE, Beam, UndefinedError, neighbours
from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.model.basics import Array, power_db

_THROUGH_THE_BEAM = 0.8
"""A cut gives the beam's width if it passes within 1 dB of the peak."""
_NEARLY_GREAT = np.sin(np.radians(70))
"""A cone within 20 degrees of the equator stands in for the great circle across the beam."""
_SEEN, _LOPSIDED = 0.1, 2.0
"""A beam that a neighbouring cut sees above -10 dB, and 3 dB stronger than its mirror image does, lies between them."""
_ROUNDING = 1e-24
"""Differences below this share of the peak's power are rounding."""
_SAME_PLANE = np.radians(0.5)
"""Cuts whose phi differ by less are the same plane."""


@dataclass(frozen=True)
class _Trace:
    """The power all round one cut, in steps that show every lobe. It is -1 where it is not valid."""

    sampler: CutSampler
    cut: Cut
    angles: Array
    power: Array

    @classmethod
    def of(cls, sampler: CutSampler, cut: Cut) -> Self:
        count = 4 * int(np.clip(np.round(2 * np.pi / cut.step), 90, 50_000))
        angles = 2 * np.pi * np.arange(count) / count
        field, valid = sampler.along(cut, angles)
        return cls(sampler, cut, angles, np.where(valid, power_of(field)[:, 0], -1))

    def at(self, angle: float) -> float:
        """The power at any `angle` in radians; -1 where it is not valid."""
        field, valid = self.sampler.along(self.cut, np.array([angle]))
        return float(power_of(field)[0, 0]) if valid[0] else -1.0

    def index_towards(self, outward: Array) -> int:
        """The index of the angle that is nearest to the unit vector `outward`."""
        return int(np.rint(self.cut.angles_of(outward)[0] / self.angles[1])) % self.angles.size

    def on_border(self, index: int) -> bool:
        """Whether an angle next to that `index` is not valid."""
        return bool(self.power.take([index - 1, index + 1], mode="wrap").min() < 0)

    def joined(self, index: int, level: float) -> Array:
        """The angles that can be reached from that of the `index` without going below `level`."""
        above = np.roll(self.power >= level, -index)
        run = np.logical_and.accumulate(above) | (np.logical_and.accumulate(above[::-1])[::-1] & above[0])
        return np.roll(run, index)

    def top(self, index: int) -> tuple[float, float]:
        """The angle and the power of the local maximum beside the angle of that `index`."""
        near, step = self.angles[index], self.angles[1]
        best = scipy.optimize.minimize_scalar(
            lambda x: -self.at(near + x), bounds=(-step, step), options={"xatol": 1e-8}
        )
        return (near + best.x, -best.fun) if -best.fun > (1 + 1e-9) * self.power[index] else (near, self.power[index])

    def summit(self, index: int) -> int:
        """The index of the highest angle in the lobe that holds that `index`."""
        lobe = np.roll(self.power * self.joined(index, self.power[index] / 2), -index)
        return (index + int(np.argmax(lobe >= (1 - 1e-9) * lobe.max()))) % self.angles.size

    def width(self, index: int, share: float) -> float:
        """The width in radians of the lobe that holds that `index`, at `share` of the lobe's top."""
        index = self.summit(index)
        level = share * self.top(index)[1]
        ends = []
        for side in (1, -1):
            power = self.power[(index + side * np.arange(self.angles.size // 2 + 1)) % self.angles.size]
            crossing = int(np.argmin(power > level))
            if not crossing or power[crossing] < 0:
                return np.nan
            within, past = self.angles[index] + side * self.angles[1] * np.array([crossing - 1.001, crossing + 0.001])
            ends.append(scipy.optimize.bisect(lambda angle: self.at(angle) - level, within, past, xtol=1e-8))
        return ends[0] - ends[1]


class CutBeam(Beam):
    """The main beam of a few cuts. Its peak is their strongest point; near the axis, two cuts at right angles give its squint."""

    def __init__(self, pattern: ConditionedPattern, sampler: CutSampler) -> None:
        super().__init__(pattern)
        self._traces = [_Trace.of(sampler, cut) for cut in sampler.cuts]
        self._trace, self._index = self._strongest()
        angle, self.power = self._trace.top(self._index)
        self._top = self.peak = self._trace.cut.directions(np.array(angle))
        self.field = sampler.along(self._trace.cut, np.array([angle]))[0][0]
        self._pole = np.array([0, 0, np.sign(self.peak[2]) or 1.0])
        self._on_axis = bool(sampler.power(self._pole[None])[0] >= _THROUGH_THE_BEAM * self.power)
        if self._on_axis:
            self._add_squint()
        elif not self._trace.cut.is_cone:
            self._check_neighbouring_cuts()

    def _strongest(self) -> tuple[_Trace, int]:
        """The trace and the index of the highest local maximum. Of equals, a plane's is taken, then the nearest to +z and
        to phi = 0.
        """
        highest = max(trace.power.max() for trace in self._traces)
        if highest <= 0:
            raise UndefinedError(NO_FIELD)
        tops = []
        for trace in self._traces:
            is_top = trace.power >= (1 - 1e-9) * np.maximum(np.roll(trace.power, 1), np.roll(trace.power, -1))
            for index in np.flatnonzero(is_top & (trace.power >= TIE * highest))[:100].tolist():
                x, y, z = trace.cut.directions(trace.angles[index]).round(3)
                if not trace.on_border(index):
                    # Adding 0.0 turns -0.0 into 0.0, for arctan2.
                    rank = (trace.cut.is_cone, -z, np.arctan2(y + 0.0, x + 0.0) % (2 * np.pi))
                    tops.append((rank, trace, index))
        if not tops:
            raise UndefinedError(PAST_THE_BORDER)
        _, trace, index = min(tops, key=lambda top: top[0])
        return trace, index

    def _add_squint(self) -> None:
        """Move the peak by the offset in the cut square to it, as holds for a beam that is the product of its two cuts."""
        if across := self._in_plane(self._trace.cut.constant + np.pi / 2):
            on_axis = across.index_towards(self._pole)
            angle, power = across.top(across.summit(on_axis))
            moved = self.peak + across.cut.directions(np.array(angle)) - self._pole
            self.peak, self.power = moved / np.linalg.norm(moved), self.power * power / across.power[on_axis]

    def _check_neighbouring_cuts(self) -> None:
        """Set `has_phi`: the peak lies in its cut if the other cuts are each other's mirror images about that cut.

        Raises `UndefinedError` if they show that the beam lies between the cuts.
        """
        peak_cut = self._trace.cut
        planes = [trace.cut.constant for trace in self._traces if not trace.cut.is_cone]
        turns = np.array(
            [plane - peak_cut.constant + side for plane in planes for side in (0, np.pi) if plane != peak_cut.constant]
        )
        field, valid = self._sampler.components(
            np.full((2, turns.size), self.theta), self.phi + np.stack([turns, -turns])
        )
        on_this_side, on_that_side = np.where(valid, (np.abs(field) ** 2).sum(axis=0), np.nan)
        is_lopsided = (on_this_side > _SEEN * self.power) & (on_this_side > _LOPSIDED * on_that_side)
        if (is_lopsided & (np.cos(turns) > -0.1)).any():
            raise UndefinedError("The beam lies between the cuts, so its peak was not measured. Add a cut through it.")
        self.has_phi = not (on_this_side > _LOPSIDED * on_that_side + _ROUNDING * self.power).any()

    def _in_plane(self, phi: float) -> _Trace | None:
        """The trace of the plane at that `phi`, if the pattern has it."""
        planes = (trace for trace in self._traces if not trace.cut.is_cone)
        return next((trace for trace in planes if abs(np.sin(trace.cut.constant - phi)) < _SAME_PLANE), None)

    def _behind(self) -> Array:
        return -self._top

    def plane(self, wanted: float | None) -> float:
        """The phi of the plane that the widths refer to, which is a plane that was measured unless another is `wanted`."""
        plane = super().plane(wanted)
        if self._trace.cut.is_cone or self._in_plane(plane) or (self.near_pole and wanted is not None):
            return plane
        measured = self._trace.cut.constant
        is_on_far_side = not self.near_pole and np.cos(measured - plane) < 0
        return measured + np.pi if is_on_far_side else measured

    def _principal_traces(self, plane: float) -> tuple[_Trace | None, _Trace | None]:
        """The cuts along that plane and across it."""
        cones = [trace for trace in self._traces if trace.cut.is_cone and np.sin(trace.cut.constant) > _NEARLY_GREAT]
        cone = min(cones, key=lambda trace: abs(trace.cut.constant - self.theta), default=None)
        along = self._in_plane(self._sampler.nearest_cut(plane, cone=False) if self._trace.cut.is_cone else plane)
        across = self._in_plane(plane + np.pi / 2) if self._on_axis else cone
        return along, across

    def widths(self, plane: float, share: float) -> tuple[float, float]:
        along, across = (self._width_in(trace, share) for trace in self._principal_traces(plane))
        return along, across

    def steps_across(self, plane: float, widths: tuple[float, float]) -> tuple[float, float]:
        along, across = (
            np.degrees(trace.cut.step_near(float(trace.cut.angles_of(self._top)[0]), np.radians(width) / 2))
            if trace
            else 0.0
            for trace, width in zip(self._principal_traces(plane), widths)
        )
        return along, across

    def _index_in_beam(self, trace: _Trace) -> int | None:
        """The index at which a cut passes through the beam, if it does."""
        index = trace.index_towards(self._top)
        crosses = trace is self._trace or self._on_axis or trace.cut.is_cone != self._trace.cut.is_cone
        return index if crosses and trace.power[index] >= _THROUGH_THE_BEAM**2 * self.power else None

    def _width_in(self, trace: _Trace | None, share: float) -> float:
        """The beam's width in degrees of arc along a `trace`; NaN if that misses the beam."""
        if trace is None or (index := self._index_in_beam(trace)) is None:
            return np.nan
        return float(np.degrees(trace.width(index, share)) * (np.sin(trace.cut.constant) if trace.cut.is_cone else 1))

    def side_lobe(self) -> tuple[float, Array]:
        """The highest side lobe of any cut. A cut that misses the peak may hold the main beam's flank, or the rest of its ring."""
        lobes = [lobe for trace in self._traces for lobe in self._lobes(trace)]
        has_cone = any(trace.cut.is_cone and self._index_in_beam(trace) is not None for trace in self._traces)
        heights = self._trace.cut.directions(self._trace.angles[self._trace.joined(self._index, self.power / 4)])[:, 2]
        for power, outward, trace, is_on_border in sorted(lobes, key=lambda lobe: -round(float(power_db(lobe[0])), 3)):
            beside = (
                not self._on_axis
                and not trace.cut.is_cone
                and heights.min() - 2 * ON_NODE <= outward[2] <= heights.max()
            )
            if beside and has_cone:
                continue
            if not (beside or is_on_border or (trace.cut.is_cone and self._index_in_beam(trace) is None)):
                return float(power_db(power / self.power)), outward
            break
        return np.nan, np.full(3, np.nan)

    def _lobes(self, trace: _Trace) -> list[tuple[float, Array, _Trace, bool]]:
        """The highest few lobes of a cut besides the main one: power, direction, the trace, and whether on its border."""
        untried = trace.power >= np.maximum(np.roll(trace.power, 1), np.roll(trace.power, -1))
        untried &= trace.power > 1e-9 * self.power
        entry = self._index_in_beam(trace)
        lobes: list[tuple[float, Array, _Trace, bool]] = []
        while untried.any() and len(lobes) < 4:
            index = int(np.argmax(trace.power * untried))
            lower = min(trace.power[index], np.inf if entry is None else trace.power[entry])
            joined = trace.joined(index, self._dip_below(lower))
            if entry is None or not joined[entry]:
                angle, power = trace.top(index)
                outward = trace.cut.directions(np.array(angle))
                if self._is_sampled(outward, power):
                    lobes.append((power, outward, trace, trace.on_border(index)))
            untried &= ~joined
        return lobes

    def main_lobe(self, share: float) -> tuple[Array, Array, Array]:
        lobes, pairs, count = [], [], 0
        for trace in self._traces:
            if (index := self._index_in_beam(trace)) is not None:
                outward = trace.cut.directions(trace.angles)
                inside = trace.joined(index, share * self.power) & (outward @ self.peak > FORWARD)
                lobes.append((outward[inside], trace.sampler.along(trace.cut, trace.angles[inside])[0]))
                pairs.append(neighbours(inside, (0,)) + count)
                count += inside.sum()
        outward, field = map(np.concatenate, zip(*lobes))
        return outward, field, np.hstack(pairs)
