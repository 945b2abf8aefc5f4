"""Several starts, each searched and refined, and what their agreement says.

The search is Luke's relaxed averaged alternating reflections (2005), which leaves the local minima that descent stays in.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from nfff_core.inverse.retrieval.magnitudes import Magnitudes
from nfff_core.inverse.retrieval.models import Model, ReducedModel
from nfff_core.model.basics import Array, Progress, part_of

_RELAXATION = 0.95
"""Luke's beta. Close to 1 it roams, and below 1 it still settles where no field has exactly the noisy data."""
_SEARCH_RIDGES = (1e-3, 1e-1, 1e-3, 1e-2, 1e-3, 1e-1, 1e-4, 1e-2)
"""The ridge of each start in turn. A strong ridge finds the simplest antenna where noise hides the rest; a weak one, detail."""
_SEARCH_ROWS, _ROWS_PER_COEFFICIENT = 5000, 12
"""A large scan is searched on a subset of its readings: at least so many in all, and so many for each coefficient."""
_WORTH_A_SUBSET = 1.3
"""A scan counts as large if it has this many times the readings of that subset."""
_ROUNDS = 3
"""The most rounds of starts."""
_REDUCED_STARTS, _MATRIX_FREE_STARTS = 8, 4
"""The starts in a round, for a reduced model and for a matrix-free model, whose projections cost more."""
_REDUCED_REFLECTIONS, _MATRIX_FREE_REFLECTIONS = 250, 80
"""The steps of the search from each start, for a reduced model and for a matrix-free model."""
_INITIAL_RIDGE = 1e-4
"""The ridge that is used until the noise has been estimated."""
_REFINEMENTS = 3
"""How often a round estimates the ridge and the noise, and refines with them."""
_SAME, _AGREED = 10 ** (-35 / 10), 10 ** (-25 / 10)
"""Differences, as ratios of powers: two minima within -35 dB are the same one, and two within -25 dB agree."""
_STALL_STEPS, _LEAST_GAIN = 10, 0.3
"""A refinement ends once so many steps gain less than this share of the noise's variance, which the data cannot tell."""
_CAUTION = 4
"""Poorly measured coefficients are smaller than the typical one, so the ridge is raised by this."""


@dataclass(frozen=True)
class RetrievalResult:
    """The result of a phase retrieval. Its levels are shares of the power.

    Attributes:
        field: the best minimum's field at every reading.
        values: the readings with their retrieved phases.
        held_out: the misfit of the held-out magnitudes.
        starts: how many starts were made.
        confirming_starts: how many other starts confirm the best, since they fit as well or end close to it.
        agreement: the difference from the best of the furthest start that fits as well; if none does, of the nearest.
            It is an error level, so it grows as the starts disagree.
        spread: the error that the noise leaves.
        leverage: the factor by which the power of any other misfit comes back as an error.
    """

    field: Array
    values: Array
    held_out: float
    starts: int
    confirming_starts: int
    agreement: float
    spread: float
    leverage: float


@dataclass(frozen=True)
class _Minimum:
    """A local minimum of the cost."""

    coefficients: Array
    cost: float = np.inf
    starts: int = 1
    """How many starts ended in it."""
    width: float = 0.0
    """The largest difference between those starts' fields."""


@dataclass(frozen=True)
class Search:
    """A multi-start search for the field of the `model` that best explains the `data`."""

    model: Model
    data: Magnitudes
    seed: int
    uses_nonlinear_cg: bool = False
    """Whether to take the nonlinear conjugate gradients of Eibert and others (2015, eq. 26) for the search."""

    def run(self, starts: int | None, guess: Array | None, progress: Progress, steps: int = 150) -> RetrievalResult:
        """Retrieve the phases. `guess` is a field to start from too. Unless `starts` is given, rounds are added until two agree."""
        starts_per_round = _REDUCED_STARTS if isinstance(self.model, ReducedModel) else _MATRIX_FREE_STARTS
        minima = [] if guess is None else [self._minimum_from_guess(guess)]
        guessed_starts = len(minima)
        ridge = _INITIAL_RIDGE
        for round_index in range(1 if starts else _ROUNDS):
            prefix = f"round {round_index + 1}, " if round_index else ""
            round_progress = part_of(progress, 1 - 0.4**round_index, 1 - 0.4 ** (round_index + 1), prefix)
            new_starts = starts - len(minima) if starts else starts_per_round
            minima += self._reflection_search(new_starts, round_index, part_of(round_progress, 0, 0.5))
            # Refined minima of earlier rounds have another cost function, so all are ranked by their misfit alone.
            ranked = self._merged([replace(minimum, cost=self._misfit(minimum.coefficients)) for minimum in minima])
            minima, ridge, noise = self._refine(ranked[:starts_per_round], ridge, steps, round_progress)
            starts_made = starts or starts_per_round * (round_index + 1) + guessed_starts
            retrieval = self._assess(minima, ridge, noise, starts_made)
            if retrieval.confirming_starts:
                break
        return retrieval

    def _minimum_from_guess(self, guess: Array) -> _Minimum:
        """The minimum that a guessed field leads to, once it is scaled to the power of the data."""
        fit = self.model.projector(np.array([_INITIAL_RIDGE]))
        guess = guess * np.sqrt(self.data.power) / np.linalg.norm(guess)
        return self._local_minimum(self._projected(fit, guess[:, None], calls=4)[:, 0])

    def _projected(self, fit: Callable[[Array], tuple[Array, Array]], fields: Array, calls: int) -> Array:
        """The coefficients that `fit` gives for the `fields` with the data imposed on them.

        A matrix-free projector continues from its last call, so several `calls` bring it closer.
        """
        for _ in range(calls):
            coefficients, _images = fit(self.data.nearest(fields))
        return coefficients

    def _refine(
        self, minima: list[_Minimum], ridge: float, steps: int, progress: Progress
    ) -> tuple[list[_Minimum], float, Array]:
        """The `minima` refined on the likelihood and merged, with the ridge and the noise that the best of them implies.

        Short runs on the best minimum settle the ridge and the noise. The last pass gives every minimum the full `steps`.
        """
        minima = list(minima)
        for refinement in range(_REFINEMENTS):
            ridge, noise = self._ridge_and_noise(minima[0].coefficients, ridge)
            is_last = refinement == _REFINEMENTS - 1
            for index in range(len(minima) if is_last else 1):
                done = 0.5 + 0.5 * (refinement + index) / (len(minima) + _REFINEMENTS - 1)
                report = partial(progress, done, f"refining solution {index + 1} of {len(minima)}")
                minima[index] = self._lbfgs_minimum(
                    minima[index], ridge, noise, steps if is_last else steps // 4, report
                )
        return self._merged(minima), ridge, noise

    def _reflection_search(self, count: int, round_index: int, progress: Progress) -> list[_Minimum]:
        """The minima that `count` random starts lead to. A large scan is searched on some of its readings."""
        model, data = self.model, self.data
        rng = np.random.default_rng([self.seed, round_index])
        if count <= 0:
            return []
        rows = max(_SEARCH_ROWS, _ROWS_PER_COEFFICIENT * model.gains.size)
        if isinstance(model, ReducedModel) and data.values.size > _WORTH_A_SUBSET * rows:
            subset = np.sort(rng.permutation(data.values.size)[:rows])
            subset_model, to_basis = ReducedModel.of(model.basis[subset] * model.gains.astype(np.float32))
            subset_search = replace(self, model=subset_model, data=data.rows(subset))
            minima = subset_search._reflection_search(count, round_index, progress)
            return [_Minimum(model.gains * (to_basis @ minimum.coefficients)) for minimum in minima]
        starts = rng.normal(size=(count, model.gains.size, 2)) @ (1, 1j) * model.gains
        fields = data.nearest(np.stack([model.forward(start) for start in starts], axis=1)) * data.fitted[:, None]
        fit = model.projector(np.resize(_SEARCH_RIDGES, count))
        if self.uses_nonlinear_cg:
            steps = 0
        elif isinstance(model, ReducedModel):
            steps = _REDUCED_REFLECTIONS
        else:
            steps = _MATRIX_FREE_REFLECTIONS
        for step in range(steps):
            progress(0.6 * step / steps, f"searching from {count} starts, step {step + 1}")
            nearest = data.nearest(fields)
            fields = _RELAXATION * (fields + fit(2 * nearest - fields)[1]) + (1 - 2 * _RELAXATION) * nearest
        minima = []
        for index, coefficients in enumerate(self._projected(fit, fields, calls=3).T):
            progress(0.6 + 0.4 * index / count, f"descending from start {index + 1}")
            minima.append(self._local_minimum(coefficients))
        return minima

    def _local_minimum(self, coefficients: Array) -> _Minimum:
        """The minimum of the squared distance to the data that lies downhill of those `coefficients`."""
        coefficients = _nonlinear_cg(self.model, self.data, coefficients) if self.uses_nonlinear_cg else coefficients
        return self._lbfgs_minimum(_Minimum(coefficients), _INITIAL_RIDGE, noise=None, steps=40, report=lambda: None)

    def _misfit(self, coefficients: Array) -> float:
        """The squared distance from the field of the `coefficients` to the nearest field that has the data."""
        return self.data.cost(self.model.forward(coefficients), noise=None)[0]

    def _merged(self, minima: list[_Minimum]) -> list[_Minimum]:
        """The `minima` in the order of their cost, with those that are the same merged."""
        distinct: list[_Minimum] = []
        for minimum in sorted(minima, key=lambda minimum: minimum.cost):
            gaps = [self._difference(minimum, other) for other in distinct]
            if min(gaps, default=1) < _SAME:
                nearest = int(np.argmin(gaps))
                twin = distinct[nearest]
                distinct[nearest] = replace(
                    twin, starts=twin.starts + minimum.starts, width=max(twin.width, minimum.width, gaps[nearest])
                )
            else:
                distinct.append(minimum)
        return distinct

    def _lbfgs_minimum(
        self, start: _Minimum, ridge: float, noise: Array | None, steps: int, report: Callable[[], None]
    ) -> _Minimum:
        """A minimum after at most `steps` of L-BFGS on the likelihood with a ridge; without `noise`, on the squared distance."""
        # In the variables z = coefficients / scales, the misfit and the ridge together curve about alike in all directions.
        scales = (1 + ridge / self.model.gains**2) ** -0.5
        weights = 1 - scales**2
        costs: list[float] = []

        def cost(reals: Array) -> tuple[float, Array]:
            report()
            z = np.ascontiguousarray(reals).view(complex)
            value, gradient = self.data.cost(self.model.forward(scales * z), noise)
            gradient = 2 * (scales * self.model.adjoint(gradient) + weights * z)
            return value + weights @ np.abs(z) ** 2, gradient.view(float)

        def stop_if_stalled(intermediate_result: optimize.OptimizeResult) -> None:
            costs.append(intermediate_result.fun)
            if noise is None or len(costs) <= _STALL_STEPS:
                return
            if costs[-1 - _STALL_STEPS] - costs[-1] < _LEAST_GAIN * noise.mean():
                raise StopIteration

        first = (start.coefficients / scales).astype(complex)
        options = {"maxiter": steps, "ftol": 0, "gtol": 0, "maxcor": 20}
        optimum = optimize.minimize(
            cost, first.view(float), jac=True, method="L-BFGS-B", options=options, callback=stop_if_stalled
        )
        return replace(start, coefficients=scales * optimum.x.view(complex), cost=float(optimum.fun))

    def _ridge_and_noise(self, coefficients: Array, ridge: float) -> tuple[float, Array]:
        """The ridge for which these coefficients are typical (MacKay 1992), and the noise."""
        noise = self.data.noise(self.model.forward(coefficients))
        typical = np.sum(np.abs(coefficients / self.model.gains) ** 2) / self.model.degrees_of_freedom(ridge)
        return float(np.clip(_CAUTION * noise[self.data.surface_index].mean() / typical, 1e-8, 1e-2)), noise

    def _assess(self, minima: list[_Minimum], ridge: float, noise: Array, starts: int) -> RetrievalResult:
        """The best of the `minima`, with how well the others confirm it.

        A start fits as well as the best if its cost is higher by less than the noise of the coefficients.
        """
        best, *others = minima
        variance = noise[self.data.surface_index].mean()
        field = self.model.forward(best.coefficients).astype(complex)
        slack = variance * self.model.degrees_of_freedom(ridge)
        gaps = [self._difference(minimum, best) for minimum in others]
        rival_gaps = [gap for minimum, gap in zip(others, gaps) if minimum.cost < best.cost + slack]
        if best.starts > 1:
            rival_gaps.append(best.width)
        # `rival_gaps` holds the very floats of `gaps`, so the test for membership is exact.
        confirming = [minimum for minimum, gap in zip(others, gaps) if gap in rival_gaps or gap < _AGREED]
        values = self.data.expected(field, noise)
        held_out = self.data.held_out(field)
        spread, leverage = self.model.error_estimate(
            self.data.without_holdout, best.coefficients, ridge / _CAUTION, variance
        )
        return RetrievalResult(
            field=field,
            values=values,
            held_out=held_out,
            starts=starts,
            confirming_starts=best.starts - 1 + sum(minimum.starts for minimum in confirming),
            agreement=max(rival_gaps) if rival_gaps else min(gaps, default=np.nan),
            spread=spread,
            leverage=leverage,
        )

    def _difference(self, minimum: _Minimum, other: _Minimum) -> float:
        """The error level between two minima: their largest difference on any surface over the peak there, squared."""
        first, second = (self.model.forward(end.coefficients) for end in (minimum, other))
        # The phase that a whole field shares is not measured, so it is aligned first.
        gaps = np.abs(first * np.exp(1j * np.angle(np.vdot(first, second))) - second)
        surfaces = (self.data.surface_index == index for index in np.unique(self.data.surface_index))
        return float(max(gaps[on_surface].max() / np.abs(second[on_surface]).max() for on_surface in surfaces) ** 2)


def _nonlinear_cg(model: Model, data: Magnitudes, coefficients: Array) -> Array:
    """The coefficients after nonlinear conjugate gradients on the squared magnitudes (Eibert and others 2015, eq. 26).

    The equation's weights are in the data already. It uses no phase.
    """
    squares = np.abs(data.values) ** 2
    scales = np.minimum(1, model.gains / 0.03)
    size = np.sum(squares**2)

    def cost(reals: Array) -> tuple[float, Array]:
        image = model.forward(scales * np.ascontiguousarray(reals).view(complex))
        excess = data.fitted * (np.abs(image) ** 2 - squares)
        return np.sum(excess**2) / size, (4 / size * scales * model.adjoint(excess * image)).astype(complex).view(float)

    start = (coefficients / scales).astype(complex).view(float)
    optimum = optimize.minimize(cost, start, jac=True, method="CG", options={"maxiter": 300, "gtol": 0})
    return scales * optimum.x.view(complex)
