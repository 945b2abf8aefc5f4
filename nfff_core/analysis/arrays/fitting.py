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
from nfff_core.analysis.arrays.layout import NORMAL_SHIFT
from nfff_core.analysis.arrays.observation import Observation
from nfff_core.analysis.arrays.registration import beam_phases
from nfff_core.model.basics import Array

_MOST_STEPS = 25
_STEP_LENGTHS = (1.0, 0.4, 0.1)
_SETTLED = 0.5
"""The fit ends once a step promises to lower the chi-square by less than this."""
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
_FAINT_FIELD = 0.1
"""Of an element's power. A combination of elements that radiates less into the observed directions is no distinct field."""
_OUTSIDE_WEIGHT = 0.25
"""How much a sample of the residuals that no element could radiate counts towards the noise, against one that they could."""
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

    def moved(self, change: Array) -> "ArrayParameters":
        """With a `change` of all of them, in that order."""
        parts = (self.gains, self.pattern, self.coupling, self.factors, self.pose)
        *others, pose = np.split(np.concatenate(parts) + change, np.cumsum([part.size for part in parts[:-1]]))
        return ArrayParameters(*others, pose=pose.real)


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
    """From a first `pose`: with everything free, and again without the pose and the factors that the beams do not show.

    An unknown pattern's phase centre may be at any height above the layout, so that always stays free.
    """
    free = _Problem(observation, elements, commanded, np.ones(7, bool)).solve(pose)
    kept = free.is_significant.copy()
    kept[NORMAL_SHIFT] |= elements.coupling is not None
    fit = _Problem(observation, elements, commanded, kept).solve(free.parameters.pose * kept[:6])
    return replace(fit, is_significant=free.is_significant)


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
        factors = beam_phases(estimates.T @ scores.conj()) ** self.is_free[6]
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

    def solve(self, pose: Array) -> ArrayFit:
        """Steps from the `start` at that pose. One that makes the fit worse is shortened."""
        start = self.start(pose)
        gain_variance = np.var(start.gains) + _LEAST_GAIN_SPREAD**2
        point = _Linearisation(self, start, gain_variance, None)
        for _ in range(_MOST_STEPS):
            fit, change, promise = point.step()
            if promise < _SETTLED:
                break
            trials = (
                _Linearisation(self, point.parameters.moved(length * change), gain_variance, point)
                for length in _STEP_LENGTHS
            )
            better = next((trial for trial in trials if trial.cost(point.noise) < point.cost(point.noise)), None)
            if better is None:
                break
            point = better
        return fit


class _Linearisation:
    """The problem near some nuisance parameters, with the gains that suit those best (variable projection)."""

    def __init__(
        self, problem: _Problem, parameters: ArrayParameters, gain_variance: float, last: "_Linearisation | None"
    ) -> None:
        self.problem = problem
        elements, gains = problem.elements, parameters.gains
        self.pattern = elements.modes @ parameters.pattern
        self.transfer = elements.coupling.transfer(parameters.coupling) if elements.coupling else np.eye(gains.size)
        self.drives = parameters.factors[:, None] * problem.commanded
        self.fields = problem.observation.fields(parameters.pose)
        self.gram = self.transfer.conj().T @ elements.gram(self.pattern) @ self.transfer
        self.normal = self.gram * (self.drives.conj().T @ self.drives)

        residuals = self.residuals_of(gains)
        self.precision = (last.noise if last else self.noise_variance(residuals)) / gain_variance
        self.inverse = linalg.inv(self.normal + self.precision * np.eye(gains.size), check_finite=False)
        gains = gains + self.inverse @ (self.scores(residuals) - self.precision * (gains - gains.mean()))
        self.parameters, self.residuals = replace(parameters, gains=gains), self.residuals_of(gains)
        self.noise = self.noise_variance(self.residuals)

    def cost(self, noise: float) -> float:
        return float(np.linalg.norm(self.residuals) ** 2 + noise * np.linalg.norm(self.parameters.coupling) ** 2)

    def radiate(self, drives: Array) -> Array:
        """The fields (direction, 3, column) of `drives` (element, column)."""
        return self.pattern[..., None] * self.problem.elements.array_factor(self.transfer @ drives)

    def back_project(self, fields: Array) -> Array:
        return self.transfer.conj().T @ self.problem.elements.back_project(self.pattern, fields)

    def residuals_of(self, gains: Array) -> Array:
        return self.fields.transpose(1, 2, 0) - self.radiate((gains * self.drives).T)

    def scores(self, residuals: Array) -> Array:
        return (self.back_project(residuals) * self.drives.conj().T).sum(axis=1)

    def step(self) -> tuple[ArrayFit, Array, float]:
        """The fit here; the Gauss-Newton change of all parameters; and the fall of the chi-square that it promises."""
        parameters, noise = self.parameters, self.noise
        cross, normal, gradient = self.nuisance_equations(parameters.gains, self.residuals)
        sensitivity = self.inverse @ cross
        # The gains' prior is left out of these equations. It would reward a pattern that merely makes the gains more alike.
        gradient -= sensitivity.conj().T @ self.scores(self.residuals)
        normal -= sensitivity.conj().T @ (cross + self.precision * sensitivity)
        prior, deviation = self.nuisance_prior()
        gradient -= noise * prior @ deviation
        change, covariance = _solve_with_real_pose(normal + noise * prior, gradient)

        variances = noise * covariance.diagonal().real
        factor_ratio = np.var(parameters.factors) / variances[-6 - parameters.factors.size : -6].mean()
        fit = ArrayFit(
            parameters,
            noise * (self.inverse + sensitivity @ covariance @ sensitivity.conj().T),
            noise / (self.normal.diagonal().real + self.precision),
            float(np.linalg.norm(self.residuals) ** 2 / np.linalg.norm(self.fields) ** 2),
            np.r_[parameters.pose**2 / variances[-6:], factor_ratio] > _SIGNIFICANT**2,
        )
        return fit, np.r_[-sensitivity @ change, change], float(np.vdot(gradient, change).real / noise)

    def noise_variance(self, residuals: Array) -> float:
        """That of a white noise which would disturb the gains as much as the `residuals` do.

        The errors of a far field and of the model are those of sources on the antenna, so a beam has only as many independent
        samples as the elements have distinct fields. The part of the residuals that those fields span shows them best. With one
        beam the gains take all of that, and the rest, such as the cross-polar part, has to stand in.
        """
        beams, count = self.drives.shape
        ridge = _FAINT_FIELD * self.gram.diagonal().real.mean()
        inverse = linalg.inv(self.gram + ridge * np.eye(count), check_finite=False)
        distinct = count - ridge * np.trace(inverse).real
        holograms = self.back_project(residuals)
        spanned, total = np.vdot(holograms, inverse @ holograms).real, np.linalg.norm(residuals) ** 2
        spare = max(beams * distinct - count, 0) + _OUTSIDE_WEIGHT * beams * distinct
        power = spanned + _OUTSIDE_WEIGHT * (total - spanned)
        return float(max(power / spare, np.linalg.norm(_LEAST_MISFIT * self.fields) ** 2 / (beams * distinct)))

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
