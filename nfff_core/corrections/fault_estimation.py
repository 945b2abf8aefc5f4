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
from nfff_core.corrections.faults.base import Fault, GeometryFault, SignalFault
from nfff_core.fields.response import Response
from nfff_core.model.basics import Array, total_power

_MOST_KURTOSIS = 2.6
"""The most that the mean of |misfit|^4 over its mean square squared may be. Gaussian noise has 2, and a little more after a fit."""
_CHI_SQUARED_EACH, _CHI_SQUARED_MARGIN = 3.0, 15.0
"""Noise lets each parameter explain one unit of chi-squared. A fault has to explain this many for each, and this many more."""
_LEAST_GAIN = 1.3
"""Without a fault, the misfit's power has to be this many times greater. A model that is slightly wrong leaves a misfit of which
any fault explains a little, and with thousands of readings that little is far beyond chance."""
_DOMINANT_GAIN, _TRIAL_GAIN = 10.0, 4.0
"""Unless the faults leave only noise, they have to lower the misfit's power this many times. An uncorrected probe or an echo leaves
a misfit of which a fault can explain most: on measured horns and a reflector, a half to six sevenths. The second is enough
to try a correction, since a fit that has taken up a fault leaves more than it should."""
_PROMISING_SHARE = 0.2
"""The share of the misfit's power that a first look has to explain for the full search to follow."""
_COSTLY_SHARE, _COSTLY_READINGS = 1 / 3, 5000
"""A solve is costly if it takes this share of the fit's iterations, on more than this many readings. The first look would then
double the time of a run that takes a minute or more."""
_MOST_LEARNING_STEPS = 30
"""The most iterations in which the noise's variance and the priors may settle."""
_MOST_PASSES, _SETTLED = 12, 0.02
"""The search for outliers ends after so many passes, or once their estimates change by this share of the remaining misfit.

The faults' parameters have settled once they change by the same share of their standard deviations.
"""


class FaultEstimate(NamedTuple):
    """A fault's `parameters` with their `covariance`."""

    parameters: Array
    covariance: Array


@dataclass(frozen=True, eq=False)
class Step:
    """The outcome of a Gauss-Newton step: the faults and the outliers that a misfit shows.

    Attributes:
        estimates: of every fault that was tried. A fault that is not `supported` has what it would add to those that are.
        supported: the faults that the misfit bears out.
        spikes: the error of each of the scan's readings that is an outlier; zero in the others.
        gain: the misfit's power before this step, over that after it.
    """

    estimates: dict[Fault, FaultEstimate]
    supported: list[Fault]
    spikes: Array
    gain: float


def looks_like_noise(response: Response, faults: Iterable[Fault]) -> bool:
    """A test that costs no solve: the misfit is as even as Gaussian noise, and unlike any of these additive `faults`.

    The likeness to J is a lower bound on that to P J, since P leaves the misfit as it is.
    """
    misfit = response.misfit
    if not _is_noise_like(misfit):
        return False
    mean_power = np.mean(np.abs(misfit) ** 2)
    for fault in faults:
        if not isinstance(fault, SignalFault):
            continue
        effects = fault.effects(response.readings, response.readings.values - misfit)
        projections = effects.conj() @ misfit
        explained = np.vdot(projections, np.linalg.lstsq(effects.conj() @ effects.T, projections, rcond=1e-9)[0]).real
        # Each complex parameter counts as two real parameters, and each part of the noise has half of its power.
        if 2 * explained / mean_power > _CHI_SQUARED_EACH * 2 * len(effects) + _CHI_SQUARED_MARGIN:
            return False
    return True


def is_promising(response: Response, faults: Iterable[Fault]) -> bool:
    """A first look, at one solve for each fault: whether outliers, or each fault's likeliest mix of parameters, explain much.

    Where solves are costly, only a fault that the misfit resembles beyond chance gets one.
    """
    misfit = response.misfit
    is_costly = misfit.size > _COSTLY_READINGS and response.cost() > _COSTLY_SHARE
    is_outlier = outliers.OutlierDetector(response.readings).is_outlier(misfit)
    if total_power(misfit[is_outlier]) > _PROMISING_SHARE * total_power(misfit):
        return True
    columns = []
    for fault in faults:
        effects = jacobian_of(fault, response) * fault.prior_sigma[:, None]
        if is_costly and not _resembles(misfit, effects):
            continue
        mix = np.linalg.lstsq((effects.conj() @ effects.T).real, (effects @ misfit.conj()).real, rcond=1e-6)[0]
        change = mix @ effects
        if change.any():
            columns.append(response.solve(change / np.abs(change).max())[1])
    if not columns:
        return False
    explained = np.linalg.lstsq(np.transpose(columns), misfit, rcond=None)[0] @ np.array(columns)
    return total_power(explained) > _PROMISING_SHARE * total_power(misfit)


def _resembles(misfit: Array, effects: Array) -> bool:
    """Whether the misfit is more like the `effects` J (parameters, readings) than chance allows. It costs no solve.

    This is the score test s' V^-1 s, with s the sum over the readings of Re(conj(J) misfit). V is summed from the same terms,
    since a fit that was stopped early misses the strong readings by more than the weak ones.
    """
    terms = (effects.conj() * misfit).real
    score = terms.sum(axis=1)
    chi_squared = score @ np.linalg.lstsq(terms @ terms.T, score, rcond=1e-9)[0]
    return bool(chi_squared > _CHI_SQUARED_EACH * len(effects) + _CHI_SQUARED_MARGIN)


def gauss_newton_step(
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
    problem = _Regression(response, faults, removed, forced)
    index = response.readings.index
    misfit, fitted_spikes = _without_outliers(response, problem, spikes[index], is_forced=outliers.NAME in forced)
    new_spikes = np.zeros_like(spikes)
    new_spikes[index] = fitted_spikes
    supported = problem.supported(misfit, _TRIAL_GAIN if is_first else _DOMINANT_GAIN)
    joint = problem.estimates(misfit, supported)
    estimates = {
        fault: joint[fault] if fault in joint else problem.estimates(misfit, [*supported, fault])[fault]
        for fault in faults
    }
    remaining_power = total_power(problem.remainder(misfit, supported))
    return Step(estimates, supported, new_spikes, total_power(response.misfit) / max(remaining_power, 1e-300))


def _without_outliers(
    response: Response, problem: "_Regression", earlier_spikes: Array, is_forced: bool
) -> tuple[Array, Array]:
    """The misfit once each outlier is replaced by what the other readings predict, and what that takes from each reading.

    Replacing them until nothing changes gives the fit that leaves them out, with the operator that is prepared already.
    """
    detector = outliers.OutlierDetector(response.readings)
    misfit = response.misfit
    spikes = earlier_spikes
    for _ in range(_MOST_PASSES):
        remaining = problem.remainder(misfit, problem.faults)
        latest = detector.is_outlier(remaining + spikes) * (remaining + spikes)
        if total_power(latest - spikes) <= _SETTLED**2 * total_power(remaining):
            break
        misfit = misfit - response.solve(latest - spikes)[1]
        spikes = latest
    if not spikes.any():
        return misfit, spikes
    with_outliers = misfit + response.solve(spikes)[1]
    power_with = total_power(problem.remainder(with_outliers, problem.faults))
    power_without = total_power(problem.remainder(misfit, problem.faults))
    if is_forced or power_with > _LEAST_GAIN * power_without:
        return misfit, spikes
    return with_outliers, np.zeros_like(spikes)


class _Regression:
    """Least squares on the columns P J of some faults, with their priors."""

    def __init__(
        self, response: Response, faults: Sequence[Fault], removed: Mapping[Fault, Array], forced: Collection[str]
    ) -> None:
        self.faults = list(faults)
        self._forced = forced
        self._edge_ripple = response.edge_ripple()
        self._columns = {fault: _projected_jacobian(fault, response) for fault in faults}
        all_columns = np.concatenate([*self._columns.values(), np.empty((0, response.readings.values.size))])
        self._gram = (all_columns.conj() @ all_columns.T).real
        ends = np.cumsum([0, *(fault.prior_sigma.size for fault in faults)])
        self._parameter_indices = {fault: np.arange(start, end) for fault, start, end in zip(faults, ends, ends[1:])}
        self._removed = sum((parameters @ self._columns[fault] for fault, parameters in removed.items()), np.zeros(1))

    def remainder(self, misfit: Array, faults: Sequence[Fault]) -> Array:
        """What would be left of a `misfit` with those `faults` at their best, and with no other."""
        explained = (
            estimate.parameters @ self._columns[fault] for fault, estimate in self.estimates(misfit, faults).items()
        )
        return misfit + self._removed - sum(explained)

    def estimates(self, misfit: Array, faults: Sequence[Fault]) -> dict[Fault, FaultEstimate]:
        """The posterior of the `faults`' parameters, given a `misfit`. What they leave is taken for noise, and estimated with them."""
        if not faults:
            return {}
        uncorrected = misfit + self._removed
        indices = np.concatenate([self._parameter_indices[fault] for fault in faults])
        gram = self._gram[np.ix_(indices, indices)]
        projections = np.concatenate([(self._columns[fault] @ uncorrected.conj()).real for fault in faults])
        prior_sigma = np.concatenate([fault.prior_sigma for fault in faults])
        # The parameters have unlike units, so the matrix is inverted in units of their priors.
        scale = np.outer(prior_sigma, prior_sigma)
        ends = np.cumsum([0, *(fault.prior_sigma.size for fault in faults)])
        parameters = np.full(indices.size, np.inf)
        uncorrected_power = total_power(uncorrected)
        remaining_power = total_power(misfit)
        estimates: dict[Fault, FaultEstimate] = {}
        for _ in range(_MOST_LEARNING_STEPS):
            variance = max(remaining_power, 1e-12 * uncorrected_power, 1e-300) / (2 * uncorrected.size)
            prior = block_diag(*(fault.precision(*estimates.get(fault, (None, None))) for fault in faults))
            covariance = scale * np.linalg.inv(scale * (gram / variance + prior))
            previous = parameters
            parameters = covariance @ projections / variance
            remaining_power = uncorrected_power - 2 * parameters @ projections + parameters @ gram @ parameters
            estimates = {
                fault: FaultEstimate(parameters[start:end], covariance[start:end, start:end])
                for fault, start, end in zip(faults, ends, ends[1:])
            }
            if ((parameters - previous) ** 2 < _SETTLED**2 * covariance.diagonal()).all():
                break
        return estimates

    def supported(self, misfit: Array, dominance: float) -> list[Fault]:
        """The faults that remain when the least needed is dropped, for as long as any is not needed.

        Unless they leave noise, they have to lower the misfit's power by the factor `dominance`. A gain or an offset that
        fades the outer rows takes away the ripple from the scan's edge, so a misfit within that ripple is no sign of such a fault.
        """
        supported = list(self.faults)
        if total_power(self.remainder(misfit, [])) < self._edge_ripple:
            supported = [
                fault for fault in supported if fault.name in self._forced or not isinstance(fault, SignalFault)
            ]
        while unforced := [fault for fault in supported if fault.name not in self._forced]:
            power = max(total_power(self.remainder(misfit, supported)), 1e-300)
            margins = {}
            for fault in unforced:
                the_rest = [candidate for candidate in supported if candidate is not fault]
                rise = total_power(self.remainder(misfit, the_rest)) / power - 1
                by_chance = (_CHI_SQUARED_EACH * fault.prior_sigma.size + _CHI_SQUARED_MARGIN) / (2 * misfit.size)
                if rise < max(_LEAST_GAIN - 1, by_chance):
                    # Of two that explain the same, the fault with more parameters goes first.
                    margins[fault] = rise - by_chance
            if not margins:
                break
            supported.remove(min(margins, key=lambda fault: margins[fault]))
        remaining = self.remainder(misfit, supported)
        if _is_noise_like(remaining) or total_power(self.remainder(misfit, [])) > dominance * total_power(remaining):
            return supported
        return [fault for fault in supported if fault.name in self._forced]


def jacobian_of(fault: Fault, response: Response) -> Array:
    """J as (parameters, readings): what each parameter adds to the readings of a `response`."""
    if isinstance(fault, GeometryFault):
        return fault.effects(response.readings, response.predict)
    assert isinstance(fault, SignalFault)
    effects = fault.effects(response.readings, response.readings.values - response.misfit)
    return np.concatenate([effects, 1j * effects])


def _projected_jacobian(fault: Fault, response: Response) -> Array:
    """P J as (parameters, readings). P is linear in complex numbers, so a single solve serves the two parts of a complex parameter."""
    effects = jacobian_of(fault, response)
    is_complex = isinstance(fault, SignalFault)
    if is_complex:
        effects = effects[: len(effects) // 2]
    columns = np.array([response.solve(effect)[1] if effect.any() else effect for effect in effects])
    return np.concatenate([columns, 1j * columns]) if is_complex else columns


def _is_noise_like(misfit: Array) -> bool:
    """Whether a `misfit` is spread over the readings as evenly as Gaussian noise."""
    power = np.abs(misfit) ** 2
    return bool(np.mean((power / max(power.mean(), 1e-300)) ** 2) <= _MOST_KURTOSIS)
