"""One Gauss-Newton step of an array's fit, and the covariance that goes with it.

The gains enter linearly, so they are solved for and eliminated from the normal equations (variable projection: Golub and Pereyra,
1973). What remains is a small system in the nuisance parameters.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from nfff_core.analysis.arrays.layout import POSE_SIZE
from nfff_core.analysis.arrays.problem import FACTORS, ArrayFit, ArrayParameters, ArrayProblem
from nfff_core.model.basics import Array

_SIGNIFICANT = 4.0
"""A part of the pose, or the beams' factors, that the beams do not show by this many standard deviations is taken as given."""
_PATTERN_SPREAD = 0.5
"""The expected size of the coefficient of each mode of the shared pattern, over the length of them all."""
_FACTOR_SPREAD = 0.1
"""The expected change of a beam's factor, which also keeps beams of one element each from taking the gains for it."""
_SHIFT_SPREAD, _ROTATION_SPREAD = 0.3, 0.03
"""The expected corrections to a first pose, in wavelengths and radians."""
_FAINT_FIELD = 0.1
"""A combination of elements that radiates less than this share of an element's power to the observed directions is not distinct."""
_OUTSIDE_WEIGHT = 0.25
"""How much a sample of the residuals that no element could radiate counts towards the noise, against one that they could."""
_LEAST_RIDGE = 1e-3
"""A ridge, over the mean diagonal of the gains' normal equations, that keeps what no beam shows from growing without bound."""
_FIXED = 1e9
"""A precision that holds a parameter where it is."""
_LEAST_MISFIT, _LEAST_MISFIT_EMBEDDED = 6e-3, 1e-3
"""The model's error is taken to be at least this share of the RMS field, since the gains hide it where the beams are alike."""


class Linearisation:
    """The problem near some nuisance parameters, with the gains that suit those best (variable projection)."""

    def __init__(self, problem: ArrayProblem, parameters: ArrayParameters, gain_variance: float) -> None:
        self.problem = problem
        elements, gains = problem.elements, parameters.gains
        self.pattern = elements.modes @ parameters.pattern
        self.transfer = elements.coupling.transfer(parameters.coupling) if elements.coupling else np.eye(gains.size)
        self.drives = parameters.factors[:, None] * problem.commanded
        self.fields = problem.observation.fields(parameters.pose)
        self.gram = self.transfer.conj().T @ elements.gram(self.pattern) @ self.transfer
        self.normal = self.gram * (self.drives.conj().T @ self.drives)

        # The noise is judged by gains that are all but free, since the prior's pull on them would pass for more noise.
        scores = self.scores(self.residuals_of(gains))
        identity = np.eye(gains.size)
        ridge = _LEAST_RIDGE * self.normal.diagonal().real.mean()
        unexplained = self.residuals_of(gains + np.linalg.solve(self.normal + ridge * identity, scores))
        self.unexplained_power = np.linalg.norm(unexplained) ** 2
        self.noise = self.noise_variance(unexplained)

        self.precision = self.noise / gain_variance
        self.inverse = linalg.inv(self.normal + self.precision * identity, check_finite=False)
        gains = gains + self.inverse @ (scores - self.precision * (gains - gains.mean()))
        self.parameters = replace(parameters, gains=gains)
        self.residuals = self.residuals_of(gains)

    def cost(self, noise: float) -> float:
        """The unexplained power, plus the coupling's prior for a `noise` of that variance."""
        return float(self.unexplained_power + noise * np.linalg.norm(self.parameters.coupling) ** 2)

    def radiate(self, drives: Array) -> Array:
        """The fields (direction, 3, column) of `drives` (element, column)."""
        return self.pattern[..., None] * self.problem.elements.array_factor(self.transfer @ drives)

    def back_project(self, fields: Array) -> Array:
        """The adjoint of `radiate`."""
        return self.transfer.conj().T @ self.problem.elements.back_project(self.pattern, fields)

    def residuals_of(self, gains: Array) -> Array:
        """The observed fields less those that the `gains` give, on (direction, 3, beam)."""
        return self.fields.transpose(1, 2, 0) - self.radiate((gains * self.drives).T)

    def scores(self, residuals: Array) -> Array:
        """G^H `residuals` on (element,), where G is the Jacobian of the fields by the gains."""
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
        factor_ratio = np.var(parameters.factors) / variances[-POSE_SIZE - parameters.factors.size : -POSE_SIZE].mean()
        fit = ArrayFit(
            parameters=parameters,
            covariance=noise * (self.inverse + sensitivity @ covariance @ sensitivity.conj().T),
            noise_variance=noise / (self.normal.diagonal().real + self.precision),
            misfit=float(self.unexplained_power / np.linalg.norm(self.fields) ** 2),
            is_significant=np.r_[parameters.pose**2 / variances[-POSE_SIZE:], factor_ratio] > _SIGNIFICANT**2,
        )
        return fit, np.r_[-sensitivity @ change, change], float(np.vdot(gradient, change).real / noise)

    def noise_variance(self, residuals: Array) -> float:
        """The variance of a white noise that would disturb the gains as much as the `residuals` do.

        The errors of a far field and of the model are those of sources on the antenna, so a beam has only as many independent
        samples as the elements have distinct fields. The part of the residuals that those fields span shows them best. With one
        beam the gains take all of that, and the rest, such as the cross-polar part, has to stand in.
        """
        beams, count = self.drives.shape
        ridge = _FAINT_FIELD * self.gram.diagonal().real.mean()
        inverse = linalg.inv(self.gram + ridge * np.eye(count), check_finite=False)
        distinct = count - ridge * np.trace(inverse).real
        holograms = self.back_project(residuals)
        spanned = np.vdot(holograms, inverse @ holograms).real
        total = np.linalg.norm(residuals) ** 2
        spare = max(beams * distinct - count, 0) + _OUTSIDE_WEIGHT * beams * distinct
        power = spanned + _OUTSIDE_WEIGHT * (total - spanned)
        least = _LEAST_MISFIT if self.problem.elements.coupling else _LEAST_MISFIT_EMBEDDED
        return float(max(power / spare, np.linalg.norm(least * self.fields) ** 2 / (beams * distinct)))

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
        cross, normal, gradient = (np.sum(by_beam, axis=0) for by_beam in zip(*sums))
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
            _keeping_scale(parameters.factors, _FACTOR_SPREAD**-2 if is_free[FACTORS] else _FIXED),
            np.diag(np.where(is_free[:FACTORS], 0.5 / spreads**2, _FIXED / spreads**2)),
        )
        zeros = np.zeros(parameters.factors.size + POSE_SIZE)
        return prior, np.r_[0 * parameters.pattern, parameters.coupling, zeros]


def _keeping_scale(vector: Array, precision: float) -> Array:
    """A matrix with that `precision` for every change but one along the `vector` itself."""
    return precision * np.eye(vector.size) + _FIXED * np.outer(vector, vector.conj()) / np.vdot(vector, vector).real


def _solve_with_real_pose(normal: Array, gradient: Array) -> tuple[Array, Array]:
    """The solution of complex normal equations whose last six unknowns are real, and its covariance for unit noise."""
    inverse = np.linalg.inv(normal[:-POSE_SIZE, :-POSE_SIZE])
    response = np.r_[-inverse @ normal[:-POSE_SIZE, -POSE_SIZE:], np.eye(POSE_SIZE)]
    pose_inverse = np.linalg.inv((normal[-POSE_SIZE:] @ response).real)
    pose = pose_inverse @ (response.conj().T @ gradient).real
    solution = np.r_[inverse @ gradient[:-POSE_SIZE], np.zeros(POSE_SIZE)] + response @ pose
    at_fixed_pose = linalg.block_diag(inverse, np.zeros((POSE_SIZE, POSE_SIZE)))
    return solution, at_fixed_pose + response @ pose_inverse @ response.conj().T / 2
