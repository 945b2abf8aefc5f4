"""The main beam of a pattern that is a few cuts."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from nfff_core.analysis.beam import FORWARD, NO_FIELD, PAST_THE_BORDER, TIE, Beam, UndefinedError, neighbours
from nfff_core.analysis.conditioning import Conditioned
from nfff_core.analysis.interpolation import Cuts
from nfff_core.analysis.interpolation.cuts import Cut
from nfff_core.analysis.interpolation.sampler import ON_NODE, power_of
from nfff_core.model.basics import Array, power_db

_THROUGH_THE_BEAM = 0.8
"""A cut gives the beam's width if it passes within 1 dB of the peak."""
_NEARLY_GREAT = np.sin(np.radians(70))
"""A cone within 20 degrees of the equator stands in for the great circle across the beam."""
_SEEN, _LOPSIDED = 0.1, 2.0
"""A beam that a neighbouring cut sees above -10 dB, and 3 dB stronger than its mirror image does, lies between them."""
_NOTHING = 1e-24
"""Of the peak's power: rounding."""
_SAME_PLANE = np.radians(0.5)


@dataclass(frozen=True)
class _Trace:
    """The power all round one cut, in steps that show every lobe. It is -1 where it is not valid."""

    sampler: Cuts
    cut: Cut
    angles: Array
    power: Array

    @classmethod
    def of(cls, sampler: Cuts, cut: Cut) -> Self:
        count = 4 * int(np.clip(np.round(2 * np.pi / cut.step), 90, 50_000))
        angles = 2 * np.pi * np.arange(count) / count
        field, valid = sampler.along(cut, angles)
        return cls(sampler, cut, angles, np.where(valid, power_of(field)[:, 0], -1))

    def at(self, angle: float) -> float:
        field, valid = self.sampler.along(self.cut, np.array([angle]))
        return float(power_of(field)[0, 0]) if valid[0] else -1.0

    def index_towards(self, outward: Array) -> int:
        return int(np.rint(self.cut.angles_of(outward)[0] / self.angles[1])) % self.angles.size

    def on_border(self, index: int) -> bool:
        return bool(self.power.take([index - 1, index + 1], mode="wrap").min() < 0)

    def joined(self, index: int, level: float) -> Array:
        """The angles that can be reached from one without going below `level`."""
        above = np.roll(self.power >= level, -index)
        run = np.logical_and.accumulate(above) | np.logical_and.accumulate(above[::-1])[::-1] & above[0]
        return np.roll(run, index)

    def top(self, index: int) -> tuple[float, float]:
        """The angle and the power of the top beside one of the angles."""
        near, step = self.angles[index], self.angles[1]
        best = scipy.optimize.minimize_scalar(
            lambda x: -self.at(near + x), bounds=(-step, step), options={"xatol": 1e-8}
        )
        return (near + best.x, -best.fun) if -best.fun > (1 + 1e-9) * self.power[index] else (near, self.power[index])

    def summit(self, index: int) -> int:
        """The highest of the angles in the lobe that holds one."""
        lobe = np.roll(self.power * self.joined(index, self.power[index] / 2), -index)
        return (index + int(np.argmax(lobe >= (1 - 1e-9) * lobe.max()))) % self.angles.size

    def width(self, index: int, share: float) -> float:
        """In radians, of the lobe that holds one of the angles, at `share` of that lobe's own top."""
        index = self.summit(index)
        level, ends = share * self.top(index)[1], []
        for side in (1, -1):
            power = self.power[(index + side * np.arange(self.angles.size // 2 + 1)) % self.angles.size]
            first = int(np.argmin(power > level))
            if not first or power[first] < 0:
                return np.nan
            within, past = self.angles[index] + side * self.angles[1] * np.array([first - 1.001, first + 0.001])
            ends.append(scipy.optimize.bisect(lambda angle: self.at(angle) - level, within, past, xtol=1e-8))
        return ends[0] - ends[1]


class CutBeam(Beam):
    """The peak is the strongest point of any cut. Near the axis, two cuts at right angles also give its squint."""

    def __init__(self, pattern: Conditioned, sampler: Cuts) -> None:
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
            self._look_beside()

    def _strongest(self) -> tuple[_Trace, int]:
        """The trace and the angle's index. Of equals, one in a plane, then the nearest to +z and to phi = 0."""
        highest = max(trace.power.max() for trace in self._traces)
        if highest <= 0:
            raise UndefinedError(NO_FIELD)
        found = []
        for trace in self._traces:
            is_top = trace.power >= (1 - 1e-9) * np.maximum(np.roll(trace.power, 1), np.roll(trace.power, -1))
            for index in np.flatnonzero(is_top & (trace.power >= TIE * highest))[:100].tolist():
                x, y, z = trace.cut.directions(trace.angles[index]).round(3)
                if not trace.on_border(index):
                    found.append(((trace.cut.is_cone, -z, np.arctan2(y + 0.0, x + 0.0) % (2 * np.pi)), trace, index))
        if not found:
            raise UndefinedError(PAST_THE_BORDER)
        return min(found, key=lambda one: one[0])[1:]

    def _add_squint(self) -> None:
        """A beam that is a product of its two cuts has its peak at both their offsets."""
        if across := self._in_plane(self._trace.cut.constant + np.pi / 2):
            on_axis = across.index_towards(self._pole)
            angle, power = across.top(across.summit(on_axis))
            moved = self.peak + across.cut.directions(np.array(angle)) - self._pole
            self.peak, self.power = moved / np.linalg.norm(moved), self.power * power / across.power[on_axis]

    def _look_beside(self) -> None:
        """The peak lies in its cut if the other cuts are each other's mirror images about that one."""
        own, planes = self._trace.cut, [trace.cut.constant for trace in self._traces if not trace.cut.is_cone]
        turns = np.array(
            [plane - own.constant + side for plane in planes for side in (0, np.pi) if plane != own.constant]
        )
        field, valid = self._sampler.components(
            np.full((2, turns.size), self.theta), self.phi + np.stack([turns, -turns])
        )
        here, there = np.where(valid, (np.abs(field) ** 2).sum(axis=0), np.nan)
        if ((here > _SEEN * self.power) & (here > _LOPSIDED * there) & (np.cos(turns) > -0.1)).any():
            raise UndefinedError("The beam lies between the cuts, so its peak was not measured. Add a cut through it.")
        self.has_phi = not (here > _LOPSIDED * there + _NOTHING * self.power).any()

    def _in_plane(self, phi: float) -> _Trace | None:
        planes = (trace for trace in self._traces if not trace.cut.is_cone)
        return next((trace for trace in planes if abs(np.sin(trace.cut.constant - phi)) < _SAME_PLANE), None)

    def _behind(self) -> Array:
        return -self._top

    def plane(self, wanted: float | None) -> float:
        """As for any beam, but one that was measured."""
        plane = super().plane(wanted)
        if self._trace.cut.is_cone or self._in_plane(plane) or (self.near_pole and wanted is not None):
            return plane
        return self._trace.cut.constant + np.pi * (not self.near_pole and np.cos(self._trace.cut.constant - plane) < 0)

    def _principal(self, plane: float) -> tuple[_Trace | None, _Trace | None]:
        """The cuts along that plane and across it."""
        cones = [trace for trace in self._traces if trace.cut.is_cone and np.sin(trace.cut.constant) > _NEARLY_GREAT]
        cone = min(cones, key=lambda trace: abs(trace.cut.constant - self.theta), default=None)
        along = self._in_plane(self._sampler.nearest_cut(plane, False) if self._trace.cut.is_cone else plane)
        return along, self._in_plane(plane + np.pi / 2) if self._on_axis else cone

    def widths(self, plane: float, share: float) -> tuple[float, float]:
        along, across = (self._width_in(trace, share) for trace in self._principal(plane))
        return along, across

    def steps_across(self, plane: float, widths: tuple[float, float]) -> tuple[float, float]:
        along, across = (
            np.degrees(trace.cut.step_near(float(trace.cut.angles_of(self._top)[0]), np.radians(width) / 2))
            if trace
            else 0.0
            for trace, width in zip(self._principal(plane), widths)
        )
        return along, across

    def _entry(self, trace: _Trace) -> int | None:
        """The index at which a cut passes through the beam, if it does."""
        index = trace.index_towards(self._top)
        crosses = trace is self._trace or self._on_axis or trace.cut.is_cone != self._trace.cut.is_cone
        return index if crosses and trace.power[index] >= _THROUGH_THE_BEAM**2 * self.power else None

    def _width_in(self, trace: _Trace | None, share: float) -> float:
        if trace is None or (index := self._entry(trace)) is None:
            return np.nan
        return float(np.degrees(trace.width(index, share)) * (np.sin(trace.cut.constant) if trace.cut.is_cone else 1))

    def side_lobe(self) -> tuple[float, Array]:
        """The highest in any cut. A cut that misses the peak may hold the main beam's flank, or the rest of its ring."""
        lobes = [lobe for trace in self._traces for lobe in self._lobes(trace)]
        has_cone = any(trace.cut.is_cone and self._entry(trace) is not None for trace in self._traces)
        heights = self._trace.cut.directions(self._trace.angles[self._trace.joined(self._index, self.power / 4)])[:, 2]
        for power, where, trace, is_open in sorted(lobes, key=lambda lobe: -round(float(power_db(lobe[0])), 3)):
            beside = (
                not self._on_axis and not trace.cut.is_cone and heights.min() - 2 * ON_NODE <= where[2] <= heights.max()
            )
            if beside and has_cone:
                continue
            if not (beside or is_open or (trace.cut.is_cone and self._entry(trace) is None)):
                return float(power_db(power / self.power)), where
            break
        return np.nan, np.full(3, np.nan)

    def _lobes(self, trace: _Trace) -> list[tuple[float, Array, _Trace, bool]]:
        """The highest few lobes of a cut besides the main one: power, direction, the trace, and whether on its border."""
        left = trace.power >= np.maximum(np.roll(trace.power, 1), np.roll(trace.power, -1))
        left &= trace.power > 1e-9 * self.power
        entry, found = self._entry(trace), list[tuple[float, Array, _Trace, bool]]()
        while left.any() and len(found) < 4:
            index = int(np.argmax(trace.power * left))
            lower = min(trace.power[index], np.inf if entry is None else trace.power[entry])
            joined = trace.joined(index, self._dip_below(lower))
            if entry is None or not joined[entry]:
                angle, power = trace.top(index)
                if self._is_sampled(where := trace.cut.directions(np.array(angle)), power):
                    found.append((power, where, trace, trace.on_border(index)))
            left &= ~joined
        return found

    def main_lobe(self, share: float) -> tuple[Array, Array, Array]:
        parts, pairs, count = [], [], 0
        for trace in self._traces:
            if (index := self._entry(trace)) is not None:
                outward = trace.cut.directions(trace.angles)
                inside = trace.joined(index, share * self.power) & (outward @ self.peak > FORWARD)
                parts.append((outward[inside], trace.sampler.along(trace.cut, trace.angles[inside])[0]))
                pairs.append(neighbours(inside, (0,)) + count)
                count += inside.sum()
        outward, field = map(np.concatenate, zip(*parts))
        return outward, field, np.hstack(pairs)
