"""The joint fit of an array's channel gains over its beams, by Gauss-Newton steps with Gaussian priors.

    field of beam b = pattern * carriers @ (I - S)^-1 @ (factor_b * gains * commanded_b)

The gains are the same for every beam, but a neighbour's contribution changes its phase as the beam is steered, which tells the
two apart. The shared pattern, the coupling S, a factor for each beam and the pose are nuisance parameters: they are fitted
too, and whatever the beams leave open of them goes into the gains' covariance.
"""

from dataclasses import replace

import numpy as np

from nfff_core.analysis.arrays.coupling import TERMS
from nfff_core.analysis.arrays.elements import Elements
from nfff_core.analysis.arrays.layout import NORMAL_SHIFT
from nfff_core.analysis.arrays.linearisation import Linearisation
from nfff_core.analysis.arrays.observation import Observation
from nfff_core.analysis.arrays.problem import FACTORS, OPTIONAL_PARAMETERS, ArrayFit, ArrayParameters, ArrayProblem
from nfff_core.analysis.arrays.registration import beam_phases
from nfff_core.model.basics import Array

_MOST_STEPS = 25
_STEP_LENGTHS = (1.0, 0.4, 0.1)
_SETTLED = 0.5
"""The fit ends once a step promises to lower the chi-square by less than this."""
_AS_GOOD = 2.0
"""A misfit within this factor does not tell two poses apart."""
_LEAST_GAIN_SPREAD = 0.1
"""The RMS by which channels are expected to differ, however alike they look: 0.6 dB and 4 degrees."""


def fit_array(observation: Observation, elements: Elements, commanded: Array, pose: Array) -> ArrayFit:
    """The fit from a first `pose`.

    With a dead row at the edge, a layout that has slid by a row fits as well as the true one, if each beam gets a free
    phase. So where a fit needs both, the layout's stated place with the beams in step is tried too.
    """
    all_free = ArrayProblem(observation, elements, commanded, is_free=np.ones(OPTIONAL_PARAMETERS, bool))
    fit = _fit_significant_parameters(all_free, pose)
    if fit.is_significant[FACTORS] and fit.is_significant[:NORMAL_SHIFT].any():
        unmoved = np.r_[0, 0, fit.parameters.pose[NORMAL_SHIFT:]]
        without_factors = ArrayProblem(
            observation, elements, commanded, is_free=np.arange(OPTIONAL_PARAMETERS) != FACTORS
        )
        in_step = _fit_significant_parameters(without_factors, unmoved)
        return in_step if in_step.misfit < _AS_GOOD * fit.misfit else fit
    return fit


def _fit_significant_parameters(problem: ArrayProblem, pose: Array) -> ArrayFit:
    """A fit of all that is free, and then one without the parts of the pose and the factors that the beams do not show.

    An unknown pattern's phase centre may be at any height above the layout, so that always stays free.
    """
    full_fit = _solve(problem, pose)
    is_free = full_fit.is_significant.copy()
    is_free[NORMAL_SHIFT] |= problem.elements.coupling is not None
    fit = _solve(replace(problem, is_free=is_free), full_fit.parameters.pose * is_free[:FACTORS])
    return replace(fit, is_significant=full_fit.is_significant)


def _first_guess(problem: ArrayProblem, pose: Array) -> ArrayParameters:
    """Uncoupled elements: the gains and the factors from the hologram's main polarisation, and the pattern that suits those."""
    fields = problem.observation.fields(pose)
    count = problem.commanded.shape[1]
    vectors = fields.reshape(-1, 3)
    polarization = np.linalg.eigh(vectors.T @ vectors.conj())[1][:, -1] if problem.elements.coupling else np.ones(3)
    pattern = np.outer(problem.observation.sqrt_weights, polarization)
    scores = problem.elements.back_project(pattern, fields.transpose(1, 2, 0)) * problem.commanded.conj().T
    normal = problem.elements.gram(pattern) * (problem.commanded.conj().T @ problem.commanded)
    estimates = np.linalg.solve(normal + 1e-2 * normal.diagonal().mean() * np.eye(count), scores)
    factors = beam_phases(estimates.T @ scores.conj()) if problem.is_free[FACTORS] else np.ones(len(fields), complex)
    gains = estimates @ factors.conj()
    gains /= np.sqrt(np.mean(np.abs(gains) ** 2))
    coefficients = _fit_pattern(problem.elements, fields, drives=factors[:, None] * gains * problem.commanded)
    coupling = np.zeros(TERMS if problem.elements.coupling else 0, complex)
    return ArrayParameters(gains, coefficients, coupling, factors, pose)


def _fit_pattern(elements: Elements, fields: Array, drives: Array) -> Array:
    """The coefficients of the shared pattern that best gives the `fields` for `drives` (beam, element), by damped least squares."""
    array_factors = elements.array_factor(drives.T)
    weighted = elements.modes * (np.abs(array_factors) ** 2).sum(axis=2, keepdims=True)
    normal = np.einsum("ucp,ucq->pq", elements.modes.conj(), weighted, optimize=True)
    matched = np.einsum("ucp,ucb,buc->p", elements.modes.conj(), array_factors.conj(), fields, optimize=True)
    return np.linalg.solve(normal + 1e-3 * normal.diagonal().max() * np.eye(len(normal)), matched)


def _solve(problem: ArrayProblem, pose: Array) -> ArrayFit:
    """The fit by Gauss-Newton steps from the first guess at that `pose`. A step that makes the fit worse is shortened."""
    start = _first_guess(problem, pose)
    gain_variance = np.var(start.gains) + _LEAST_GAIN_SPREAD**2
    point = Linearisation(problem, start, gain_variance)
    for _ in range(_MOST_STEPS):
        fit, change, predicted_fall = point.step()
        if predicted_fall < _SETTLED:
            break
        trials = (
            Linearisation(problem, point.parameters.moved(length * change), gain_variance) for length in _STEP_LENGTHS
        )
        better = next((trial for trial in trials if trial.cost(point.noise) < point.cost(point.noise)), None)
        if better is None:
            break
        point = better
    return fit
