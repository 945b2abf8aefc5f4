"""One Gauss-Newton step on the faults' parameters, from what the antenna's fields cannot explain.

A finished fit is a linear map P from readings to their misfit. A fault's parameters add J t to the readings, of which the fit
absorbs all but P J t. So t follows from least squares on the few columns P J, each of which costs one more solve; this is
variable projection (Golub and Pereyra 1973), and equals a joint fit with the coefficients.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from nfff_core.corrections.faults import outliers
from nfff_core.corrections.faults.base import Fault, OfTheGeometry, OfTheReadings
from nfff_core.fields.fitted import Response
from nfff_core.model.basics import Array

_PEAKED = 2.6
"""The mean of the misfit's fourth power over its mean square squared. Gaussian noise has 2, and a little more after a fit."""
_SCORE, _BEYOND_CHANCE = 3.0, 15.0
"""Noise lets each parameter explain one unit of chi-squared. A fault has to explain this many for each, and this many more."""
_TELLING = 1.3
"""Without a fault, the misfit's power has to be this many times greater. A model that is slightly wrong leaves a misfit of which
any fault explains a little, and with thousands of readings that little is far beyond chance."""
_DOMINANT, _WORTH_TRYING = 10.0, 4.0
"""Unless the faults leave plain noise, they have to lower the misfit's power this many times. An uncorrected probe or an echo leaves
a misfit of which a fault can explain most: on measured horns and a reflector, a half to six sevenths. The second is enough
to try a correction, since a fit that has taken up a fault leaves more than it should."""
_PROMISING = 0.2
"""The share of the misfit's power that a first look has to explain for the full search to follow."""
_COSTLY_SHARE, _COSTLY_READINGS = 1 / 3, 5000
"""A solve is costly if it takes this share of the fit's iterations, on more than this many readings. The first look would then
double the time of a run that takes a minute or more."""
_LEARNING_STEPS = 30
"""The most that the noise and the priors get to settle."""
_MOST_PASSES, _SETTLED = 12, 0.02
"""Of the search for outliers, which ends once their estimates change by this share of the misfit that is left."""


class Estimate(NamedTuple):
    """A fault's `parameters` with their `covariance`."""

    parameters: Array
    covariance: Array


@dataclass(frozen=True, eq=False)
class Step:
    """What a misfit shows.

    Attributes:
        estimates: of every fault that was tried. One that is not `supported` has what it would add to those that are.
        spikes: what each of the scan's readings has that is an outlier's; zero in the others.
        gain: the misfit's power before this step, over that after it.
    """

    estimates: dict[Fault, Estimate]
    supported: list[Fault]
    spikes: Array
    gain: float


def looks_like_noise(response: Response, faults: Iterable[Fault]) -> bool:
    """A test that costs no solve: the misfit is as even as Gaussian noise, and unlike any of these additive `faults`.

    The likeness to J is a lower bound on that to P J, since the misfit is its own projection.
    """
    assert response.misfit is not None
    misfit = response.misfit
    if not _is_even(misfit):
        return False
    mean_power = np.mean(np.abs(misfit) ** 2)
    for fault in (one for one in faults if isinstance(one, OfTheReadings)):
        effects = fault.effects(response.readings, response.readings.values - misfit)
        seen = effects.conj() @ misfit
        explained = np.vdot(seen, np.linalg.lstsq(effects.conj() @ effects.T, seen, rcond=1e-9)[0]).real
        if 2 * explained / mean_power > _SCORE * 2 * len(effects) + _BEYOND_CHANCE:
            return False
    return True


def is_promising(response: Response, faults: Iterable[Fault]) -> bool:
    """A first look, at one solve for each fault: whether outliers, or each fault's likeliest mix of parameters, explain much.

    Where solves are costly, only a fault that the misfit resembles beyond chance gets one.
    """
    assert response.misfit is not None
    misfit, columns = response.misfit, []
    is_costly = misfit.size > _COSTLY_READINGS and response.cost() > _COSTLY_SHARE
    if _power(misfit[outliers.Spotter(response.readings).spoiled(misfit)]) > _PROMISING * _power(misfit):
        return True
    for fault in faults:
        effects = effects_of(fault, response) * fault.usual[:, None]
        if is_costly and not _resembles(misfit, effects):
            continue
        mix = np.linalg.lstsq((effects.conj() @ effects.T).real, (effects @ misfit.conj()).real, rcond=1e-6)[0]
        if (change := mix @ effects).any():
            columns.append(response.solve(change / np.abs(change).max())[1])
    if not columns:
        return False
    explained = np.linalg.lstsq(np.transpose(columns), misfit, rcond=None)[0] @ np.array(columns)
    return _power(explained) > _PROMISING * _power(misfit)


def _resembles(misfit: Array, effects: Array) -> bool:
    """Whether the misfit is more like the `effects` J (parameters, readings) than chance allows. It costs no solve.

    This is the score test s' V^-1 s, with s the sum over the readings of Re(conj(J) misfit). V is summed from the same terms,
    since a fit that was stopped early misses the strong readings by more than the weak ones.
    """
    terms = (effects.conj() * misfit).real
    score = terms.sum(axis=1)
    chi_squared = score @ np.linalg.lstsq(terms @ terms.T, score, rcond=1e-9)[0]
    return bool(chi_squared > _SCORE * len(effects) + _BEYOND_CHANCE)


def step_from(
    response: Response,
    faults: Sequence[Fault],
    removed: Mapping[Fault, Array],
    spikes: Array,
    forced: Collection[str],
    is_first: bool = False,
) -> Step:
    """The faults that best explain the misfit of a `response`.

    Args:
        removed: the parameters of those that were taken out of its readings already.
        spikes: likewise for the outliers, with an entry for each of the scan's readings.
        forced: the names of those to keep whatever the evidence.
        is_first: whether the fit is that of the uncorrected scan, so that a later step will judge the result.
    """
    assert response.misfit is not None
    problem = _Regression(response, faults, removed, forced)
    found, index = np.zeros_like(spikes), response.readings.index
    misfit, found[index] = _without_outliers(response, problem, spikes[index], outliers.NAME in forced)
    kept = problem.supported(misfit, _WORTH_TRYING if is_first else _DOMINANT)
    joint = problem.estimates(misfit, kept)
    estimates = {one: (joint if one in joint else problem.estimates(misfit, [*kept, one]))[one] for one in faults}
    left = _power(problem.left(misfit, kept))
    return Step(estimates, kept, found, _power(response.misfit) / max(left, 1e-300))


def _without_outliers(
    response: Response, problem: "_Regression", before: Array, is_forced: bool
) -> tuple[Array, Array]:
    """The misfit once each outlier is replaced by what the other readings predict, and what that takes from each reading.

    Replacing them until nothing changes gives the fit that leaves them out, with the operator that is prepared already.
    """
    assert response.misfit is not None
    spotter, misfit, spikes = outliers.Spotter(response.readings), response.misfit, before
    for _ in range(_MOST_PASSES):
        left = problem.left(misfit, problem.faults)
        latest = spotter.spoiled(left + spikes) * (left + spikes)
        if _power(latest - spikes) <= _SETTLED**2 * _power(left):
            break
        misfit, spikes = misfit - response.solve(latest - spikes)[1], latest
    if not spikes.any():
        return misfit, spikes
    with_them = misfit + response.solve(spikes)[1]
    powers = [_power(problem.left(one, problem.faults)) for one in (with_them, misfit)]
    return (misfit, spikes) if is_forced or powers[0] > _TELLING * powers[1] else (with_them, 0 * spikes)


class _Regression:
    """Least squares on the columns P J of some faults, with their priors."""

    def __init__(
        self, response: Response, faults: Sequence[Fault], removed: Mapping[Fault, Array], forced: Collection[str]
    ) -> None:
        self.faults, self._forced, self._edge_ripple = list(faults), forced, response.edge_ripple()
        self._columns = {fault: _columns_of(fault, response) for fault in faults}
        every = np.concatenate([*self._columns.values(), np.empty((0, response.readings.values.size))])
        self._gram, ends = (every.conj() @ every.T).real, np.cumsum([0, *(one.usual.size for one in faults)])
        self._places = {fault: np.arange(start, end) for fault, start, end in zip(faults, ends, ends[1:])}
        self._removed = sum((own @ self._columns[fault] for fault, own in removed.items()), np.zeros(1))

    def left(self, misfit: Array, faults: Sequence[Fault]) -> Array:
        """What would be left of a `misfit` with those `faults` at their best, and with no other."""
        explained = (own.parameters @ self._columns[fault] for fault, own in self.estimates(misfit, faults).items())
        return misfit + self._removed - sum(explained)

    def estimates(self, misfit: Array, faults: Sequence[Fault]) -> dict[Fault, Estimate]:
        """The noise is taken to be what they leave, so it is found along with them."""
        if not faults:
            return {}
        whole, places = misfit + self._removed, np.concatenate([self._places[one] for one in faults])
        gram = self._gram[np.ix_(places, places)]
        seen = np.concatenate([(self._columns[one] @ whole.conj()).real for one in faults])
        usual = np.concatenate([one.usual for one in faults])
        scale, ends = np.outer(usual, usual), np.cumsum([0, *(one.usual.size for one in faults)])
        best = np.full(places.size, np.inf)
        total, power, found = _power(whole), _power(misfit), dict[Fault, Estimate]()
        for _ in range(_LEARNING_STEPS):
            variance = max(power, 1e-12 * total, 1e-300) / (2 * whole.size)
            prior = block_diag(*(one.precision(*found.get(one, (None, None))) for one in faults))
            covariance = scale * np.linalg.inv(scale * (gram / variance + prior))
            before, best = best, covariance @ seen / variance
            power = total - 2 * best @ seen + best @ gram @ best
            found = {one: Estimate(best[a:b], covariance[a:b, a:b]) for one, a, b in zip(faults, ends, ends[1:])}
            if ((best - before) ** 2 < _SETTLED**2 * covariance.diagonal()).all():
                break
        return found

    def supported(self, misfit: Array, dominance: float) -> list[Fault]:
        """The faults that remain when the least needed is dropped, for as long as any is not needed.

        Unless they leave noise, they have to lower the misfit's power by the factor `dominance`. A gain or an offset that
        fades the outer rows takes away the ripple from the scan's edge, so a misfit within that ripple is no sign of one.
        """
        kept = list(self.faults)
        if _power(self.left(misfit, [])) < self._edge_ripple:
            kept = [fault for fault in kept if fault.name in self._forced or not isinstance(fault, OfTheReadings)]
        while open_to_doubt := [one for one in kept if one.name not in self._forced]:
            power = max(_power(self.left(misfit, kept)), 1e-300)
            doubted = {}
            for fault in open_to_doubt:
                rise = _power(self.left(misfit, [one for one in kept if one is not fault])) / power - 1
                by_chance = (_SCORE * fault.usual.size + _BEYOND_CHANCE) / (2 * misfit.size)
                if rise < max(_TELLING - 1, by_chance):
                    # Of two that explain the same, the one with more parameters goes first.
                    doubted[fault] = rise - by_chance
            if not doubted:
                break
            kept.remove(min(doubted, key=lambda fault: doubted[fault]))
        left = self.left(misfit, kept)
        if _is_even(left) or _power(self.left(misfit, [])) > dominance * _power(left):
            return kept
        return [one for one in kept if one.name in self._forced]


def effects_of(fault: Fault, response: Response) -> Array:
    """J as (parameters, readings): what each parameter adds to the readings of a `response`."""
    assert response.misfit is not None and response.predict is not None
    if isinstance(fault, OfTheGeometry):
        return fault.effects(response.readings, response.predict)
    assert isinstance(fault, OfTheReadings)
    effects = fault.effects(response.readings, response.readings.values - response.misfit)
    return np.concatenate([effects, 1j * effects])


def _columns_of(fault: Fault, response: Response) -> Array:
    """P J. P is linear in complex numbers, so one solve serves both parts of one."""
    effects = effects_of(fault, response)
    is_complex = isinstance(fault, OfTheReadings)
    columns = np.array(
        [response.solve(one)[1] if one.any() else one for one in effects[: len(effects) // (1 + is_complex)]]
    )
    return np.concatenate([columns, 1j * columns]) if is_complex else columns


def _is_even(misfit: Array) -> bool:
    """Whether it is spread over the readings as evenly as Gaussian noise."""
    power = np.abs(misfit) ** 2
    return bool(np.mean((power / max(power.mean(), 1e-300)) ** 2) <= _PEAKED)


def _power(values: Array) -> float:
    return float(np.vdot(values, values).real)
