"""Noise from sample to sample on a pattern that is sampled far more finely than its beam needs.

The highest of many noisy samples is no peak, and each of the others is no lobe. So the pattern is smoothed along its lines of
samples by Whittaker's method (Eilers, "A perfect smoother", Analytical Chemistry 75, 2003): z minimises sum w |y - z|^2 plus
the squared third differences of z. That is a low-pass filter whose cutoff is w^(1/6) radians a sample. Each band of levels gets
the cutoff with the least estimated risk (Mallows' Cp), so that weak and narrow lobes are not smoothed like the main one.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg, ndimage

from nfff_core.analysis.interpolation import smoothness
from nfff_core.analysis.interpolation.cuts import unwrap_and_sort
from nfff_core.analysis.interpolation.lines import Line, lines_among, lines_of_kind
from nfff_core.analysis.interpolation.sampler import power_of, vectors_of, with_power
from nfff_core.analysis.interpolation.turned import SIDEWAYS
from nfff_core.fields.samples import Samples
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, amplitude_db

_ORDER, _NOISE_ORDER = 3, 6
"""The orders of the differences that are penalised, and of those in which a well sampled pattern leaves only its noise."""
_LEAST_NOISE, _MOST_NOISE = 0.006, 0.25
"""The range of RMS noise over the field near the peak. Less is a rounding to 0.1 dB; more is as likely lobes that the step misses."""
_CUTOFFS = np.geomspace(3, 0.03, 15)
"""The cutoffs that are tried, in radians a sample."""
_HIGHEST_CUTOFF = 1.2
"""A main beam that needs a higher one is not oversampled, so its noise cannot be told from its shape."""
_BAND_DB, _FEWEST = 6.0, 10
"""The depth of a band of levels, and the samples that a band or a line needs."""
_AMPLE = 40
"""Neighbouring differences share their samples, so a band deepens up to threefold to hold this many."""
_LOWEST_DB = -90.0
"""The band at this level holds all that is weaker, since no lobe is reported there."""
_CAUTION = 1.5
"""Weighs the noise in the risk. A peak's place and a dip depend on slopes, which need more smoothing than levels do."""
_STRAY = 6.0
"""A sample this many standard deviations below the smoothed pattern is a dropout, and as far above it a narrow beam."""
_BIAS = 0.5
"""What smoothing along a line changes in the pattern, over the noise that it leaves. Smoothing across does not lessen it."""
_ALL_NOISE, _OVER_THE_FLOOR_DB = 0.3, 12.0
"""The RMS noise over the field at a noise floor, and how far the highest of many samples rises above that floor."""
_TRIAL_SAMPLES = 20_000
"""About this many samples are enough to choose the cutoffs."""


@dataclass(frozen=True)
class Noise:
    """What was smoothed away, and what is left.

    Attributes:
        size_db: the RMS noise of a sample near the peak.
        levels: rising levels of the pattern in dB below its peak.
        residual: at those levels, the RMS error of the smoothed field over that field.
        floor_db: the highest level at which the noise is as strong as the pattern.
        ripple: the RMS rate at which this error changes with the direction, as in `Margins`.
    """

    size_db: float
    levels: Array
    residual: Array
    floor_db: float
    ripple: float

    def residual_at(self, level_db: Array | float) -> Array:
        """The RMS error of the smoothed field over that field, at a level in dB. A top near the floor may be noise altogether."""
        residual = np.exp(np.interp(level_db, self.levels, np.log(self.residual)))
        near_floor = np.minimum(self.floor_db + _OVER_THE_FLOOR_DB, -_BAND_DB) > level_db
        return np.where(near_floor, np.maximum(residual, 0.5), residual)

    def then(self, across: Self) -> Self:
        """The noise after this smoothing and a second, `across` its lines."""
        residual = np.hypot(np.interp(self.levels, across.levels, across.residual), _BIAS * self.residual)
        return replace(self, residual=residual, ripple=max(self.ripple, across.ripple))


def smoothed(samples: Samples) -> tuple[Samples, Noise] | None:
    """The samples without their noise; None if they have none, or are too far apart to tell it from the pattern.

    The field is smoothed if its phase is steady enough, and else its power.
    """
    outward, vectors = vectors_of(samples)
    known = np.flatnonzero(samples.valid)
    # Adding 0.0 turns -0.0 into 0.0. A direction that is listed twice gets the mean of its samples.
    _, first, index = np.unique(outward[known].round(6) + 0.0, axis=0, return_index=True, return_inverse=True)
    index = index.ravel()
    families = _families(outward[known[first]])
    for of_field in (True, False) if samples.has_phase else (False,):
        values = vectors[known].view(float) if of_field else power_of(vectors[known])
        values = _means(values, index, values[first])
        noise: Noise | None = None
        for lines in families:
            if result := lines.smoothed(values, exponent=1 if of_field else 2, least=0 if noise else _LEAST_NOISE):
                values, line_noise = result
                noise = noise.then(line_noise) if noise else line_noise
        if noise:
            values = values[index]
            vectors[known] = values.view(complex) if of_field else with_power(_nonzero(samples, vectors)[known], values)
            frame = Sphere().frame(np.radians(samples.theta), np.radians(samples.phi))
            return replace(samples, field=np.einsum("nca,na->cn", frame[:, :2], vectors)), noise
    return None


def _means(values: Array, index: Array, default: Array) -> Array:
    """For each row of the `default`, the mean of the `values` that have its `index`, if there are any."""
    totals, counts = np.zeros(default.shape), np.bincount(index, minlength=len(default))[:, None]
    np.add.at(totals, index, values)
    return np.where(counts > 0, totals / np.maximum(counts, 1), default)


def _nonzero(samples: Samples, vectors: Array) -> Array:
    """The `vectors`, with a unit vector along theta in place of a dropout's zero, which has no direction to scale."""
    along_theta = Sphere().frame(np.radians(samples.theta), np.radians(samples.phi))[:, 0]
    return np.where(vectors.any(axis=1, keepdims=True), vectors, along_theta)


def _families(outward: Array) -> "list[_Lines]":
    """One or two sets of lines that each hold most directions: about the z axis, or else about y and x as in azimuth or u."""

    def about(rotation: Array) -> Samples:
        theta, phi = np.degrees(Sphere().coordinates(outward @ rotation.T)[:2])
        return Samples(theta, phi % 360, np.zeros((2, theta.size)), np.ones(theta.size, bool))

    def if_long_enough(lines: list[Line]) -> list[Line]:
        lines = [line for line in lines if line.members.size >= _FEWEST]
        return lines if sum(line.members.size for line in lines) > 0.8 * len(outward) else []

    if not len(outward):
        return []
    for rotations in ([np.eye(3)], SIDEWAYS):
        kinds = (if_long_enough(lines_of_kind(about(turn), is_cone)) for turn in rotations for is_cone in (False, True))
        if families := [_Lines.of(lines) for lines in kinds if lines]:
            return families[:2]
    crossing = if_long_enough(lines_among(about(np.eye(3))))
    return [_Lines.of(crossing)] if crossing else []


@dataclass(frozen=True)
class _Lines:
    """Lines of samples laid end to end, so that one banded system smooths them all.

    Attributes:
        members: indices into the samples. A full turn goes on past both of its ends.
        angles: in radians along each line.
        runs: a number for each stretch that has no gap.
        is_core: False for the members past the ends of a full turn.
    """

    members: Array
    angles: Array
    runs: Array
    is_core: Array

    @classmethod
    def of(cls, lines: list[Line]) -> Self:
        segments = []
        for line in lines:
            pad = line.members.size // 4
            angles, order = unwrap_and_sort(np.radians(line.along), np.ones(line.members.size, bool), pad)
            is_core = np.ones(order.size, bool)
            if np.ptp(angles) > 2 * np.pi:
                is_core[:pad] = is_core[-pad:] = False
            segments.append((line.members[order], angles, np.r_[True, ~smoothness.bridged(angles)], is_core))
        members, angles, starts, is_core = map(np.concatenate, zip(*segments))
        return cls(members, angles, np.cumsum(starts), is_core)

    def smoothed(self, values: Array, exponent: int, least: float) -> tuple[Array, Noise] | None:
        """Real `values` (samples, components) that go as the field to an `exponent`; None unless their noise is over `least`."""
        line_values = values[self.members]
        if len(line_values) < 2 * _FEWEST:
            return None
        medians = ndimage.median_filter(np.linalg.norm(line_values, axis=1), 3)
        sizes = np.exp(ndimage.uniform_filter1d(np.log(medians + 1e-300), 3))
        levels = amplitude_db(np.maximum(sizes / max(sizes.max(), 1e-300), 1e-14)) / exponent
        scales = np.maximum(sizes, 1e-14 * sizes.max() + 1e-300)
        scatter = self._scatter(line_values) / scales
        if (bands := _bands(levels, np.isfinite(scatter))) is None:
            return None
        middles = np.bincount(bands, levels) / np.bincount(bands)
        spreads = np.array([_robust_rms(scatter[bands == band]) for band in range(middles.size)])
        # No kind of noise is a smaller share of a weaker field.
        spreads = np.maximum.accumulate(spreads[::-1])[::-1]
        if not least < spreads[-1] / exponent < _MOST_NOISE:
            return None
        deviations = scales * np.exp(np.interp(levels, middles, np.log(spreads)))
        cutoffs = self._least_risk(line_values, deviations, bands)
        if cutoffs[-1] > _HIGHEST_CUTOFF:
            return None
        weights = np.exp(2 * _ORDER * np.interp(levels, middles, np.log(cutoffs)))
        penalty = self._penalty()
        if (smooth := _robustly_smoothed(penalty, weights, line_values, medians, deviations, levels)) is None:
            return None
        residual = spreads / exponent * np.sqrt(_noise_gain(cutoffs))
        floor_db = middles[spreads / exponent > _ALL_NOISE].max(initial=-np.inf)
        noise = Noise(
            size_db=float(amplitude_db(1 + spreads[-1] / exponent)),
            levels=middles,
            residual=residual,
            floor_db=floor_db,
            ripple=cutoffs[-1] / self._step / 3**0.5,
        )
        return _means(smooth[self.is_core], self.members[self.is_core], values), noise

    @property
    def _step(self) -> float:
        return float(np.median(np.abs(np.diff(self.angles))))

    def _differences(self, order: int) -> Array:
        """Weights (n - order, order + 1) of divided differences, each row of length 1, or 0 where it would span a gap."""
        windows = np.lib.stride_tricks.sliding_window_view(self.angles / self._step, order + 1)
        within = self.runs[order:] == self.runs[:-order]
        weights = np.zeros(windows.shape)
        nodes = windows[within]
        for column in range(order + 1):
            weights[within, column] = 1 / np.delete(nodes[:, [column]] - nodes, column, axis=1).prod(axis=1)
        return weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-300)

    def _scatter(self, line_values: Array) -> Array:
        """The size of a high difference round each member, whose RMS is that of white noise; NaN near the end of a run."""
        weights = self._differences(_NOISE_ORDER)
        windows = np.lib.stride_tricks.sliding_window_view(line_values, _NOISE_ORDER + 1, axis=0)
        sizes = np.where(weights.any(axis=1), np.linalg.norm(np.einsum("nck,nk->nc", windows, weights), axis=1), np.nan)
        return np.where(self.is_core, np.pad(sizes, _NOISE_ORDER // 2, constant_values=np.nan), np.nan)

    def _penalty(self) -> Array:
        """The lower bands (order + 1, n) of D'D, for differences D that stand for derivatives whatever the step."""
        spans = np.maximum(np.abs(self.angles[_ORDER:] - self.angles[:-_ORDER]), 1e-9) / (_ORDER * self._step)
        # The root of 20 is the length of the third difference (1, -3, 3, -1), which `_differences` scaled to 1.
        weights = self._differences(_ORDER) * 20**0.5 * np.clip(spans, 0.2, None)[:, None] ** -_ORDER
        bands = np.zeros((_ORDER + 1, self.angles.size))
        for column, row in zip(*np.triu_indices(_ORDER + 1)):
            bands[row - column, column : column + len(weights)] += weights[:, row] * weights[:, column]
        return bands

    def _least_risk(self, line_values: Array, deviations: Array, bands: Array) -> Array:
        """For each band, the cutoff at which the misfit less the noise, plus twice the noise that passes, is least."""
        # A large pattern is tried on every few runs, and on a run that holds the strongest band.
        stride = 1 + len(line_values) // _TRIAL_SAMPLES
        in_trial = (self.runs % stride == 0) | np.isin(self.runs, self.runs[bands.argmax()])
        trial = _Lines(*(part[in_trial] for part in (self.members, self.angles, self.runs, self.is_core)))
        penalty = trial._penalty()
        risks = []
        for cutoff in _CUTOFFS:
            smooth = _whittaker(penalty, np.full(in_trial.sum(), cutoff ** (2 * _ORDER)), line_values[in_trial])
            misfits = (
                np.minimum(np.linalg.norm(line_values[in_trial] - smooth, axis=1) / deviations[in_trial], _STRAY) ** 2
            )
            risk = (misfits + 2 * _CAUTION * _noise_gain(cutoff)) * trial.is_core
            risks.append(np.bincount(bands[in_trial], risk, bands.max() + 1))
        return _CUTOFFS[np.argmin(risks, axis=0)]


def _robustly_smoothed(
    penalty: Array, weights: Array, values: Array, medians: Array, deviations: Array, levels: Array
) -> Array | None:
    """As `_whittaker`, but past any dropouts; None if that would flatten a narrow beam.

    For each sample, `medians` is the median size round it, `deviations` its RMS noise, and `levels` its level in dB.
    """
    smooth = _whittaker(penalty, weights, values)
    excess = (np.linalg.norm(values, axis=1) - np.linalg.norm(smooth, axis=1)) / deviations
    if (excess[levels > -2 * _BAND_DB] > 1.5 * _STRAY).any():
        return None
    is_lost = (excess < -_STRAY) & (np.linalg.norm(values, axis=1) < medians / 2)
    if is_lost.any():
        smooth = _whittaker(penalty, weights * np.where(is_lost, 1e-3, 1), values)
    # A filter rings at the foot of a steep beam, by far more than the noise there.
    is_unsmoothed = ~is_lost & (np.linalg.norm(values - smooth, axis=1) > _STRAY * deviations)
    smooth[is_unsmoothed] = values[is_unsmoothed]
    return smooth


def _bands(levels: Array, is_counted: Array) -> Array | None:
    """The band of each of the `levels` in dB, from 0 for the weakest. Each has enough counted samples; None if the beam has not."""
    edges = [1.0]
    counted = np.sort(levels[is_counted])[::-1]
    while (counted := counted[counted < edges[-1]]).size >= _FEWEST and edges[-1] > _LOWEST_DB:
        ample = max(counted[:_AMPLE][-1], edges[-1] - 3 * _BAND_DB)
        edges.append(min(edges[-1] - _BAND_DB, ample, counted[_FEWEST - 1]))
    if len(edges) < 2 or edges[1] < -3 * _BAND_DB:
        return None
    return np.searchsorted(edges[-2:0:-1], levels, "right")


def _robust_rms(sizes: Array) -> float:
    """The RMS of the `sizes`, without NaN and without the few outliers that a dropout makes."""
    return max(float(np.sqrt(np.mean(sizes[sizes <= 4 * np.nanmedian(sizes)] ** 2))), 1e-9)


def _noise_gain(cutoff: Array) -> Array:
    """The mean gain of the filter over all frequencies, which is nearly the share of white noise's power that it passes."""
    gains = 1 / (1 + (2 * np.sin(np.linspace(0, np.pi / 2, 2000)) / np.asarray(cutoff)[..., None]) ** (2 * _ORDER))
    return gains.mean(axis=-1)


def _whittaker(penalty: Array, weights: Array, values: Array) -> Array:
    """The z that solves (W + D'D) z = W y, for the banded `penalty` D'D, the `weights` W and the `values` y."""
    bands = penalty.copy()
    bands[0] += weights
    return linalg.solveh_banded(bands, weights[:, None] * values, lower=True)
