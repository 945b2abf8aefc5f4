"""The joint fit of an array's channel gains over its beams, by Gauss-Newton steps with Gaussian priors.

    field of beam b = pattern * carriers @ (I - S)^-1 @ (factor_b * gains * commanded_b)

The gains are the same for every beam, but a neighbour's contribution changes its phase as the beam is steered, which tells the
two apart. The shared pattern, the coupling S, a factor for each beam and the pose are nuisance parameters: they are fitted
too, and whatever the beams leave open of them goes into the gains' covariance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from nfff_core.analysis.arrays.coupling import TERMS
from nfff_core.analysis.arrays.elements import Elements
from nfff_core.analysis.arrays.observation import Observation
from nfff_core.analysis.arrays.registration import beam_phases
from nfff_core.model.basics import Array

_MOST_STEPS = 25
_SETTLED = 0.3
"""The fit ends once no gain moves by more than this many of its standard deviations."""
_SIGNIFICANT = 4.0
"""Standard deviations. A part of the pose, or the beams' factors, that the beams do not show by this much is taken as given."""
_LEAST_GAIN_SPREAD = 0.1
"""The RMS by which channels are expected to differ, however alike they look: 0.6 dB and 4 degrees."""
_PATTERN_SPREAD = 0.5
"""The expected size of the coefficient of each mode of the shared pattern, over the length of them all."""
_FACTOR_SPREAD = 0.1
"""The expected change of a beam's factor, which also keeps beams of one element each from taking the gains for it."""
_SHIFT_SPREAD, _ROTATION_SPREAD = 0.3, 0.03
"""The expected corrections to a first pose, in wavelengths and radians."""
_FIXED = 1e9
"""A precision that holds a parameter where it is."""
_LEAST_MISFIT = 1e-3
"""Of the RMS field. Interpolation and the model's few terms leave about this much of exact data."""


@dataclass(frozen=True, eq=False)
class ArrayParameters:
    """The `gains` (element,), the `pattern`'s and the `coupling`'s coefficients, the beams' `factors`, and the `pose`."""

    gains: Array
    pattern: Array
    coupling: Array
    factors: Array
    pose: Array


@dataclass(frozen=True, eq=False)
class ArrayFit:
    """The fitted `parameters` and how well they are known.

    Attributes:
        covariance: (element, element), of the gains.
        noise_variance: (element,), what the variance of each gain would be if all else were known.
        misfit: the weighted power that is left, over that observed.
        is_significant: (7,), whether the beams show each parameter of the pose, and last a difference between their factors.
    """

    parameters: ArrayParameters
    covariance: Array
    noise_variance: Array
    misfit: float
    is_significant: Array


def fit_array(observation: Observation, elements: Elements, commanded: Array, pose: Array) -> ArrayFit:
    """From a first `pose`: with everything free, and then without the pose and the factors that the beams do not show."""
    problem = _Problem(observation, elements, commanded, np.ones(7, bool))
    free = problem.solve(problem.start(pose))
    kept, fitted = free.is_significant, free.parameters
    start = replace(
        fitted, pose=fitted.pose * kept[:6], factors=fitted.factors if kept[6] else np.ones(len(commanded), complex)
    )
    return replace(replace(problem, is_free=kept).solve(start), is_significant=kept)


@dataclass(frozen=True, eq=False)
class _Problem:
    observation: Observation
    elements: Elements
    commanded: Array
    is_free: Array

    def start(self, pose: Array) -> ArrayParameters:
        """Uncoupled elements: the gains and the factors from the hologram's main polarisation, and the pattern that suits those."""
        fields, count = self.observation.fields(pose), self.commanded.shape[1]
        vectors = fields.reshape(-1, 3)
        polarization = np.linalg.eigh(vectors.T @ vectors.conj())[1][:, -1] if self.elements.coupling else np.ones(3)
        pattern = np.outer(self.observation.sqrt_weights, polarization)
        scores = self.elements.back_project(pattern, fields.transpose(1, 2, 0)) * self.commanded.conj().T
        normal = self.elements.gram(pattern) * (self.commanded.conj().T @ self.commanded)
        estimates = np.linalg.solve(normal + 1e-2 * normal.diagonal().mean() * np.eye(count), scores)
        factors = beam_phases(estimates.T @ scores.conj())
        gains = estimates @ factors.conj()
        gains /= np.sqrt(np.mean(np.abs(gains) ** 2))
        array_factors = self.elements.array_factor((factors[:, None] * gains * self.commanded).T)
        weighted = self.elements.modes * (np.abs(array_factors) ** 2).sum(axis=2, keepdims=True)
        normal = np.einsum("ucp,ucq->pq", self.elements.modes.conj(), weighted, optimize=True)
        matched = np.einsum("ucp,ucb,buc->p", self.elements.modes.conj(), array_factors.conj(), fields, optimize=True)
        coefficients = np.linalg.solve(normal + 1e-3 * normal.diagonal().max() * np.eye(len(normal)), matched)
        return ArrayParameters(
            gains, coefficients, np.zeros(TERMS if self.elements.coupling else 0, complex), factors, pose
        )

    def solve(self, parameters: ArrayParameters) -> ArrayFit:
        for _ in range(_MOST_STEPS):
            previous, fit = parameters, _Linearisation(self, parameters).step()
            parameters = fit.parameters
            if (np.abs(parameters.gains - previous.gains) ** 2 < _SETTLED**2 * fit.covariance.diagonal().real).all():
                break
        return fit


class _Linearisation:
    """The problem near some parameters. The gains are solved for first, and then eliminated from the normal equations."""

    def __init__(self, problem: _Problem, parameters: ArrayParameters) -> None:
        self.problem, self.parameters = problem, parameters
        elements, count = problem.elements, problem.commanded.shape[1]
        self.pattern = elements.modes @ parameters.pattern
        self.transfer = elements.coupling.transfer(parameters.coupling) if elements.coupling else np.eye(count)
        self.drives = parameters.factors[:, None] * problem.commanded
        self.fields = problem.observation.fields(parameters.pose)
        self.gram = self.transfer.conj().T @ elements.gram(self.pattern) @ self.transfer
        self.normal = self.gram * (self.drives.conj().T @ self.drives)

    def radiate(self, drives: Array) -> Array:
        """The fields (direction, 3, column) of `drives` (element, column)."""
        return self.pattern[..., None] * self.problem.elements.array_factor(self.transfer @ drives)

    def back_project(self, fields: Array) -> Array:
        return self.transfer.conj().T @ self.problem.elements.back_project(self.pattern, fields)

    def residuals(self, gains: Array) -> Array:
        return self.fields.transpose(1, 2, 0) - self.radiate((gains * self.drives).T)

    def scores(self, residuals: Array) -> Array:
        return (self.back_project(residuals) * self.drives.conj().T).sum(axis=1)

    def step(self) -> ArrayFit:
        gains = self.parameters.gains
        residuals = self.residuals(gains)
        noise = self.noise_variance(residuals)
        precision = noise / (np.var(gains) + _LEAST_GAIN_SPREAD**2 * np.mean(np.abs(gains) ** 2))
        inverse = linalg.inv(self.normal + precision * np.eye(len(gains)), check_finite=False)
        gains = gains + inverse @ (self.scores(residuals) - precision * (gains - gains.mean()))
        residuals = self.residuals(gains)

        cross, normal, gradient = self.nuisance_equations(gains, residuals)
        sensitivity = inverse @ cross
        # The gains' prior is left out of this gradient. Its pull would reward a pattern that merely makes the gains more alike.
        gradient -= sensitivity.conj().T @ self.scores(residuals)
        prior, deviation = self.nuisance_prior()
        normal = normal - cross.conj().T @ sensitivity + noise * prior
        change, covariance = _solve_with_real_pose(normal, gradient - noise * prior @ deviation)

        old = self.parameters
        pattern, coupling, factors, pose = np.split(
            change, np.cumsum([old.pattern.size, old.coupling.size, old.factors.size])
        )
        moved = ArrayParameters(
            gains - sensitivity @ change,
            old.pattern + pattern,
            old.coupling + coupling,
            old.factors + factors,
            old.pose + pose.real,
        )
        variances = noise * covariance.diagonal().real
        factor_ratio = np.var(moved.factors) / variances[-6 - factors.size : -6].mean()
        return ArrayFit(
            moved,
            noise * (inverse + sensitivity @ covariance @ sensitivity.conj().T),
            noise / (self.normal.diagonal().real + precision),
            float(np.linalg.norm(residuals) ** 2 / np.linalg.norm(self.fields) ** 2),
            np.r_[moved.pose**2 / variances[-6:], factor_ratio] > _SIGNIFICANT**2,
        )

    def noise_variance(self, residuals: Array) -> float:
        """That of a white noise which would disturb the gains as much as the `residuals` do.

        The errors of a far field are those of sources on the antenna, so a beam has only about as many independent samples as
        the elements have distinct fields.
        """
        beams, count = self.drives.shape
        distinct = np.trace(self.gram).real ** 2 / np.linalg.norm(self.gram) ** 2
        power = max(np.linalg.norm(residuals), _LEAST_MISFIT * np.linalg.norm(self.fields)) ** 2
        spare = max(NOISE_POL * beams * distinct - count, 0.3 * distinct)
        return float(power / spare)

    def nuisance_equations(self, gains: Array, residuals: Array) -> tuple[Array, Array, Array]:
        """With J the nuisance parameters' Jacobian and G the gains': G^H J, J^H J and J^H residuals, summed beam by beam."""
        elements, factors = self.problem.elements, self.parameters.factors
        excitations = self.transfer @ (gains * self.drives).T
        array_factors = elements.array_factor(excitations)
        terms = elements.coupling.terms() if elements.coupling else ()
        picked_up = np.array([term @ excitations for term in terms]).reshape(-1, *excitations.shape)
        by_pose = -self.problem.observation.derivatives(self.parameters.pose, self.fields)
        sums = []
        for beam, drive in enumerate(self.drives):
            array_factor = array_factors[..., beam, None]
            by_factor = self.pattern[..., None] * array_factor * (np.arange(len(factors)) == beam) / factors[beam]
            by_coupling = self.radiate(picked_up[..., beam].T)
            jacobian = np.concatenate([elements.modes * array_factor, by_coupling, by_factor, by_pose[beam]], axis=2)
            rows = jacobian.reshape(-1, jacobian.shape[2])
            adjoint = rows.conj().T
            cross = drive.conj()[:, None] * self.back_project(jacobian)
            sums.append((cross, adjoint @ rows, adjoint @ residuals[..., beam].ravel()))
        cross, normal, gradient = map(sum, zip(*sums))
        return cross, normal, gradient

    def nuisance_prior(self) -> tuple[Array, Array]:
        """The precision matrix, and how far each parameter is from what is expected of it.

        A common factor of the pattern or of the beams is the gains' too, so no step may change it. The factors and the pose
        are expected where they are, since they may be anywhere.
        """
        parameters, is_free = self.parameters, self.problem.is_free
        length = np.linalg.norm(parameters.pattern)
        spreads = np.repeat([_SHIFT_SPREAD, _ROTATION_SPREAD], 3)
        prior = linalg.block_diag(
            _keeping_scale(parameters.pattern, _PATTERN_SPREAD**-2) / length**2,
            np.eye(parameters.coupling.size),
            _keeping_scale(parameters.factors, _FACTOR_SPREAD**-2 if is_free[6] else _FIXED),
            np.diag(np.where(is_free[:6], 0.5 / spreads**2, _FIXED / spreads**2)),
        )
        zeros = np.zeros(parameters.factors.size + 6)
        return prior, np.r_[0 * parameters.pattern, parameters.coupling, zeros]


NOISE_POL = 1.5


def _keeping_scale(vector: Array, precision: float) -> Array:
    """A matrix with that `precision` for every change but one along the `vector` itself."""
    return precision * np.eye(vector.size) + _FIXED * np.outer(vector, vector.conj()) / np.vdot(vector, vector).real


def _solve_with_real_pose(normal: Array, gradient: Array) -> tuple[Array, Array]:
    """The solution of complex normal equations whose last six unknowns are real, and its covariance for unit noise."""
    inverse = np.linalg.inv(normal[:-6, :-6])
    response = np.r_[-inverse @ normal[:-6, -6:], np.eye(6)]
    pose_inverse = np.linalg.inv((normal[-6:] @ response).real)
    pose = pose_inverse @ (response.conj().T @ gradient).real
    solution = np.r_[inverse @ gradient[:-6], np.zeros(6)] + response @ pose
    return solution, linalg.block_diag(inverse, np.zeros((6, 6))) + response @ pose_inverse @ response.conj().T / 2
