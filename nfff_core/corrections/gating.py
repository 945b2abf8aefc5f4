"""Time gating across a sweep, about the direct wave's delay at each point.

With the flight time from the antenna to each point taken out, the direct wave arrives at the same delay at every point, and each
echo later. The gate is the Wiener filter across frequency for signals that fill the delays inside it and echoes that fill those
outside. Unlike a window on a Fourier transform, that does not droop towards the ends of the band, and it estimates its error.

A reading that was not measured is first replaced by its conditional mean, given the point's other frequencies. The filter then gives
what the Wiener filter of those frequencies alone would.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import xarray as xr
from scipy.linalg import solve_triangular

from nfff_core.corrections.options import GATE
from nfff_core.fields.error_map import bound_of, uniform_map
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.fields.response import FaultError
from nfff_core.methods.options import CENTER, ORIGIN
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, power_db
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.model.scan import Sweep
from nfff_core.model.tidying import with_remark
from nfff_core.trust.screening import uninformative

FEWEST_FREQUENCIES = 12
"""With fewer, the narrowest gate and its guards fill over half of the delays."""
_SAMPLED_POINTS = 400
"""The delay profile is taken from this many of the points, or from as many as there are frequencies if those are more."""
_DELAYS_A_CELL, _MOST_DELAYS = 32, 12_000
"""The profile has this many delays in each cell of the resolution, and at most this many in all."""
_LEAST_WIDTH, _GUARD = 1.0, 0.1
"""The narrowest gate, and the gap outside a gate in which nothing is expected, in cells of the resolution."""
_RINGING = 2.0
"""The most cells that an automatic gate adds past the direct path, for an antenna that rings."""
_FAINT = 1e-5
"""The direct path ends, at the latest, where the profile falls below this share of its peak."""
_EMPTY = 1e-3
"""A gate holds no signal if the profile stays below this share of its peak there."""
_DIP, _CLEAR_DIP = 0.03, 1e-3
"""The direct path ends at the first dip below the first share of the peak. A dip above the second does not part it from an echo."""
_NOISE_FLOOR = 1e-7
"""The least noise that the filter expects, over the direct wave, which keeps its weights small."""
_WARNING_DB = -40.0
"""A frequency at which the filter's error is larger gets a warning."""
_OFF_THE_LATTICE = 0.02
"""The share of a step that rounding may move a file's frequencies. It turns a path by 7 degrees from one repeat to the next."""
_BLOCK_BYTES = 2e8
"""The gated frequencies that are made in one pass over the sweep fit in this many bytes."""
_SAME_PHASE = 1e-4
"""Readings whose phases agree within this many radians, at all points and frequencies, have a placeholder for a phase."""


@dataclass(frozen=True, eq=False)
class Profile:
    """A sweep's mean `power` against `delays` in seconds, over its peak, as at the scan's mean distance."""

    delays: Array
    power: Array
    cell: float
    """The resolution in seconds, which is one over the bandwidth."""

    def gate(self, wanted: str | tuple[float, float]) -> tuple[float, float]:
        """The first and last delay to keep, or an `InputError` if this sweep cannot give such a gate."""
        start, stop = self._automatic_gate() if isinstance(wanted, str) else wanted
        width = stop - start
        period = np.ptp(self.delays)
        if width < _LEAST_WIDTH * self.cell * (1 - 1e-9):
            raise InputError(
                f"The sweep is too narrow for a gate of {width * 1e9:.3g} ns: it resolves {self.cell * 1e9:.3g} ns. "
                f"Sweep at least {_LEAST_WIDTH / width / 1e6:,.0f} MHz."
            )
        if 2 * width > period:
            raise InputError(
                f"The sweep is too coarse for a gate of {width * 1e9:.3g} ns: its delays repeat every {period * 1e9:.3g} ns, so "
                f"echoes fold into the gate. Use steps of at most {0.25 / width / 1e6:.3g} MHz."
            )
        if self.power[self.inside(start, stop)].max() < _EMPTY:
            raise InputError(
                f"The gate from {start * 1e9:.4g} to {stop * 1e9:.4g} ns holds no signal, which peaks at "
                f"{self.delays[self.power.argmax()] * 1e9:.4g} ns or a multiple of {period * 1e9:.4g} ns later. "
                f"Move it, or give {GATE.flag} auto."
            )
        return start, stop

    def inside(self, start: float, stop: float) -> Array:
        """True for the delays in a gate, or in one of its repeats."""
        return (self.delays - start) % np.ptp(self.delays) <= stop - start

    def drawn(self, gate: tuple[float, float] | None) -> Array:
        """For a picture, three rows: the delays, their power, and 1 where they are inside the `gate`."""
        return np.array([self.delays, self.power, self.inside(*gate) if gate else np.zeros_like(self.delays)])

    def _automatic_gate(self) -> tuple[float, float]:
        """The first and last delay round the strongest path: on each side as far as the profile falls, or until it is faint."""
        peak = int(self.power.argmax())
        step = self.delays[1] - self.delays[0]
        # The profile repeats, so both sides run from the peak through a whole period.
        later = np.roll(self.power, -peak)
        earlier = np.r_[later[0], later[:0:-1]]
        reaches = []
        for side in (earlier, later):
            ends = ((side[1:] > side[:-1]) & (side[:-1] < _DIP)) | (side[:-1] < _FAINT)
            end = int(ends.argmax()) if ends.any() else side.size - 1
            # An antenna rings on, so the gate takes half of any quiet stretch that follows.
            quiet = int(np.argmax(np.r_[side[end:], 1] > max(_FAINT, 2 * side[end])))
            reaches.append(step * end + min(step * quiet / 2, _RINGING * self.cell))
            noise_level = np.quantile(self.power, 0.2)
            is_dip_shallow = side[end] > max(_CLEAR_DIP, 3 * noise_level)
            if is_dip_shallow and step * end < 2 * self.cell:
                raise InputError(
                    f"The sweep is too narrow to part the direct path from an echo some {2 * step * end * 1e9:.2g} ns away: it "
                    f"resolves {self.cell * 1e9:.3g} ns. Sweep at least {1.5 / (step * end) / 1e6:,.0f} MHz."
                )
        before, after = (max(reach, _LEAST_WIDTH * self.cell / 2) for reach in reaches)
        return float(self.delays[peak] - before), float(self.delays[peak] + after)


@dataclass(frozen=True, eq=False)
class _Gap:
    """The flat indices of some `readings`, and those of the frequencies that they are all `lacking`.

    `precision` is the inverse of a reading's covariance between frequencies.
    """

    lacking: Array
    readings: Array

    def covariance(self, precision: Array) -> Array:
        """The covariance of the lacking frequencies, given the others."""
        return np.linalg.inv(precision[np.ix_(self.lacking, self.lacking)])

    def predictor(self, precision: Array) -> Array:
        """The matrix (lacking, frequency) that gives their conditional means, from a spectrum that is zero in their place."""
        return -self.covariance(precision) @ precision[self.lacking]


def profile_of(sweep: Sweep, settings: Settings) -> Profile:
    """The delay profile, from a few hundred of the points.

    It is Capon's (1969), which parts paths far closer than a Fourier transform does, since their phases differ from point to point.
    """
    return _profile(sweep, settings, _unmeasured(sweep))


def _unmeasured(sweep: Sweep) -> list[Array]:
    """For each frequency, the flat indices of its readings (point, channel) that tell nothing of the field."""
    return [np.flatnonzero(uninformative(_complete_scan(sweep, index))) for index in range(len(sweep.frequencies))]


def _profile(sweep: Sweep, settings: Settings, unmeasured: list[Array]) -> Profile:
    """`profile_of`, given each frequency's `unmeasured` readings."""
    frequencies = np.array(sweep.frequencies)
    if frequencies.size < FEWEST_FREQUENCIES:
        raise InputError(
            f"{GATE.flag} needs a sweep of at least {FEWEST_FREQUENCIES} frequencies, and this scan has {frequencies.size}. "
            "Sweep 4 over the first echo's delay, as 400 MHz for 10 ns, in steps of 1 over twice the last one's."
        )
    first = sweep.at(0)
    flight = _flight_times(first, settings)
    chosen = np.random.default_rng(0).permutation(first.sizes["point"])[: max(_SAMPLED_POINTS, frequencies.size)]
    spectra = np.array([_at_mean_distance(sweep, index, flight)[chosen].ravel() for index in range(frequencies.size)])
    if not spectra.any():
        raise InputError("Every reading is zero, so there is nothing to gate. Check the receiver's columns.")
    sampled = np.arange(first.value.size).reshape(first.value.shape[1:])[chosen].ravel()
    usable, complete = _largest_complete_table(np.array([np.isin(sampled, indices) for indices in unmeasured]))
    frequencies, spectra = frequencies[usable], spectra[np.ix_(usable, complete)]
    cell = 1 / np.ptp(frequencies)
    period = 1 / _frequency_step(frequencies)
    delays = np.linspace(0, period, min(int(_DELAYS_A_CELL * period / cell), _MOST_DELAYS) + 1) - 0.1 * period
    # A small antenna's path would be so sharp that it fell between the delays, so each is spread over three (Mailloux 1995).
    spread = np.sinc(3 * (delays[1] - delays[0]) * np.subtract.outer(frequencies, frequencies))
    covariance = spectra @ spectra.conj().T * spread
    covariance += _NOISE_FLOOR * covariance.diagonal().real.mean() * np.eye(frequencies.size)
    waves = np.exp(-2j * np.pi * np.outer(frequencies, delays))
    whitened = solve_triangular(np.linalg.cholesky(covariance), waves, lower=True)
    power = 1 / (np.abs(whitened) ** 2).sum(axis=0)
    return Profile(delays, power / power.max(), cell)


def _largest_complete_table(missing: Array) -> tuple[Array, Array]:
    """Masks of the frequencies and of the readings that leave no gap in a table (frequency, reading) with some `missing`.

    The frequencies that lack the most are given up, as many as leave the largest table.
    """
    order = np.argsort(missing.sum(axis=1), kind="stable")
    complete = ~np.logical_or.accumulate(missing[order])
    counts = np.arange(1, order.size + 1)
    sizes = np.where(counts >= FEWEST_FREQUENCIES, counts * complete.sum(axis=1), 0)
    if not sizes.any():
        raise InputError(
            f"{GATE.flag} needs points that were measured at {FEWEST_FREQUENCIES} or more frequencies, and too many of this "
            "sweep's readings are placeholders. Measure those frequencies again, or leave out the gate."
        )
    last = int(sizes.argmax())
    return np.isin(np.arange(order.size), order[: last + 1]), complete[last]


def _frequency_step(frequencies: Array) -> float:
    """The step of an even sweep, whichever of its frequencies are left out; of any other sweep, the widest step."""
    steps = np.diff(np.sort(frequencies))
    multiples = np.rint(steps / steps.min())
    step = steps.sum() / multiples.sum()
    is_even = np.abs(steps / step - multiples).max() < _OFF_THE_LATTICE and multiples.sum() <= 2 * steps.size
    return float(step if is_even else steps.max())


def gated(sweep: Sweep, settings: Settings) -> Sweep:
    """The sweep with the delays of the gate alone. Its frequencies are made a block at a time, when they are asked for."""
    unmeasured = _unmeasured(sweep)
    profile = _profile(sweep, settings, unmeasured)
    _require_phase(sweep, unmeasured)
    start, stop = profile.gate(settings[GATE])
    frequencies = np.array(sweep.frequencies)
    flight = _flight_times(sweep.at(0), settings)
    gaps = _gaps(unmeasured)
    weights, precision, errors = _wiener_filter(frequencies, profile, start, stop, gaps, sweep.at(0).value.size)
    block_size = max(1, int(_BLOCK_BYTES // sweep.at(0).value.nbytes))
    note = _gate_note(frequencies, errors, start, stop)
    drawn = profile.drawn((start, stop))

    @lru_cache(maxsize=1)
    def block(number: int) -> Array:
        """The gated readings (frequency, point, channel) of the block with that `number`, as at the mean distance."""
        rows = weights[number * block_size : (number + 1) * block_size]
        total = np.zeros((len(rows), *sweep.at(0).value.shape[1:]), complex)
        flat = total.reshape(len(rows), -1)
        # Linear in the measured readings, the conditional means' share is added in the same pass.
        through_gaps = [rows[:, gap.lacking] @ gap.predictor(precision) for gap in gaps]
        for index in range(frequencies.size):
            values = _at_mean_distance(sweep, index, flight).ravel()
            values[unmeasured[index]] = 0
            flat += rows[:, index, None] * values
            for gap, extra in zip(gaps, through_gaps):
                flat[:, gap.readings] += extra[:, index, None] * values[gap.readings]
        return total

    def at(index: int) -> xr.Dataset:
        scan = sweep.at(index)
        flight_phasors = np.exp(-2j * np.pi * frequencies[index] * flight)[:, None]
        values = block(index // block_size)[index % block_size] * flight_phasors
        # What was not measured stays as it was, for the screening to name and to leave out.
        values.flat[unmeasured[index]] = scan.value.values.flat[unmeasured[index]]
        scan = scan.assign(value=scan.value.copy(data=values[None]))
        scan = scan.assign_attrs(
            notes="\n".join([*str(scan.attrs.get("notes", "")).splitlines(), note]),
            gate_error_db=errors[index],
            gate_profile=drawn,
        )
        if errors[index] <= _WARNING_DB:
            return scan
        text = f"The gate may leave an error of {errors[index]:.0f} dB at this frequency, and more towards the ends of the band."
        return with_remark(scan, f"{text} Sweep further on both sides of it, or in finer steps.")

    return Sweep(sweep.frequencies, at)


def _require_phase(sweep: Sweep, unmeasured: list[Array]) -> None:
    """Refuse a sweep in which a channel has the same phase at every point and frequency, as magnitudes alone do.

    Such readings hold no delays. The filter would still make them complex, and they would be fitted as if they had a phase.
    """
    names = [str(name) for name in sweep.at(0).channel.values]
    first_reading: dict[str, complex] = {}
    with_phase: set[str] = set()
    for index, indices in enumerate(unmeasured):
        values = sweep.at(index).value.values[0].copy()
        values.flat[indices] = 0
        for name, channel in zip(names, values.T):
            readings = channel[channel != 0]
            if readings.size:
                phases = np.angle(readings / first_reading.setdefault(name, readings[0]))
                if np.abs(phases).max() > _SAME_PHASE:
                    with_phase.add(name)
        if with_phase == set(names):
            return
    if without_phase := [name for name in first_reading if name not in with_phase]:
        raise InputError(
            f"{GATE.flag} needs the phase to tell delays apart, and this sweep has magnitudes alone in "
            f"{' and '.join(without_phase)}. Measure the phase too, or leave out the gate."
        )


def with_gate_error(fit: FittedField, scan: xr.Dataset) -> FittedField:
    """The field of a gated `scan` with what the gate may have left of the echoes among its causes of error."""
    if "gate_error_db" not in scan.attrs or fit.response is None:
        return fit
    fit = with_peak(fit)
    share = 10 ** (scan.gate_error_db / 20)
    # The mean square is set so that its bound is that share of the peak.
    bound_over_rms = float(bound_of({"": uniform_map(1.0)}).max())
    power = uniform_map(np.nan_to_num(share * fit.report.peak_field / bound_over_rms) ** 2)
    faults = {**fit.linear_map.faults, "echoes": FaultError("room", share * fit.coefficients, power)}
    health = fit.health and replace(fit.health, delays=scan.gate_profile)
    return replace(fit.with_response(faults=faults), health=health)


def _flight_times(scan: xr.Dataset, settings: Settings) -> Array:
    """The seconds by which each point is further from the antenna's centre than the mean."""
    distances = np.linalg.norm(scan.position.values - (settings[CENTER] or ORIGIN), axis=1)
    return (distances - distances.mean()) / SPEED_OF_LIGHT


def _at_mean_distance(sweep: Sweep, index: int, flight: Array) -> Array:
    """One frequency's readings (point, channel), as if every point were at the mean distance."""
    return sweep.at(index).value.values[0] * np.exp(2j * np.pi * sweep.frequencies[index] * flight)[:, None]


def _complete_scan(sweep: Sweep, index: int) -> xr.Dataset:
    """One frequency's scan, or an `InputError` if it lacks points that others have."""
    scan = sweep.at(index)
    if "measured" in scan and not scan.measured.all():
        raise InputError(
            f"{GATE.flag} needs every point at every frequency, and {sweep.frequencies[index] / 1e9:.9g} GHz lacks some. "
            "Remove those points, or that frequency."
        )
    return scan


def _gaps(unmeasured: list[Array]) -> list[_Gap]:
    """The readings that lack some frequencies but not all, grouped by which."""
    readings = np.unique(np.concatenate(unmeasured))
    patterns, group = np.unique([np.isin(readings, indices) for indices in unmeasured], axis=1, return_inverse=True)
    return [
        _Gap(np.flatnonzero(lacking), readings[group == number])
        for number, lacking in enumerate(patterns.T)
        if not lacking.all()
    ]


def _wiener_filter(
    frequencies: Array, profile: Profile, start: float, stop: float, gaps: list[_Gap], reading_count: int
) -> tuple[Array, Array, Array]:
    """The weights (gated frequency, frequency), the readings' inverse covariance, and the error at each frequency.

    The error is in dB over the direct wave, as a mean over the readings that were measured there.
    The covariances between frequencies are the Fourier transforms of the profile inside the gate and outside it.
    """
    inside = profile.inside(start, stop)
    outside = ~profile.inside(start - _GUARD * profile.cell, stop + _GUARD * profile.cell)
    delays = start + (profile.delays - start) % np.ptp(profile.delays)
    waves = np.exp(-2j * np.pi * np.outer(frequencies - frequencies.mean(), delays))
    direct, echoes = ((waves * (profile.power * delay_mask)) @ waves.conj().T for delay_mask in (inside, outside))
    level = direct[0, 0].real
    covariance = direct + echoes + _NOISE_FLOOR * level * np.eye(frequencies.size)
    weights = np.linalg.solve(covariance, direct).conj().T
    precision = np.linalg.inv(covariance)
    variances = np.maximum((direct - weights @ direct).diagonal().real, 0)
    for gap in gaps:
        lacking_weights = weights[:, gap.lacking]
        added = (lacking_weights @ gap.covariance(precision) * lacking_weights.conj()).sum(axis=1).real
        added[gap.lacking] = 0
        variances += added * gap.readings.size / reading_count
    return weights, precision, power_db(variances / level)


def _gate_note(frequencies: Array, errors: Array, start: float, stop: float) -> str:
    """A sentence on the delays that the gate keeps, and on the band in which its `errors` are small."""
    good = frequencies[errors <= _WARNING_DB] / 1e9
    text = f"The gate keeps {start * 1e9:.4g} to {stop * 1e9:.4g} ns."
    if good.size == frequencies.size:
        return text
    if not good.size:
        return f"{text} It may leave an error above {_WARNING_DB:.0f} dB at every frequency."
    return f"{text} It may leave an error above {_WARNING_DB:.0f} dB outside {good.min():.6g} to {good.max():.6g} GHz."
