"""Several starts, each searched and refined, and what their agreement says.

The search is Luke's relaxed averaged alternating reflections (2005), which leaves the local minima that descent stays in.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from nfff_core.inverse.retrieval.magnitudes import Magnitudes
from nfff_core.inverse.retrieval.models import Model, Reduced
from nfff_core.model.basics import Array, Progress, part_of

_RELAXATION = 0.95
"""Luke's beta. Close to 1 it roams, and below 1 it still settles where no field has exactly the noisy data."""
_SEARCH_RIDGES = (1e-3, 1e-1, 1e-3, 1e-2, 1e-3, 1e-1, 1e-4, 1e-2)
"""For each start in turn. A strong one finds the simplest antenna where noise hides the rest; a weak one finds detail."""
_SEARCH_ROWS, _ROUNDS = 5000, 3
"""The readings that a large scan is searched on, and the most rounds of starts."""
_SAME, _AGREED = 10 ** (-35 / 10), 10 ** (-25 / 10)
_CAUTION = 4
"""Poorly measured coefficients are smaller than the typical one, so the ridge is raised by this."""


@dataclass(frozen=True)
class Retrieved:
    """Levels are shares of the power."""

    field: Array
    """The model's, at every reading."""
    values: Array
    """The readings with their phases."""
    held_out: float
    starts: int
    rivals: int
    """The other starts that fit as well as the best, or end close to it."""
    agreement: float
    """How far from the best the furthest is that fits as well; if none does, the nearest of the rest."""
    spread: float
    """The error that the noise leaves."""
    leverage: float


@dataclass(frozen=True)
class _Minimum:
    coefficients: Array
    cost: float = np.inf
    starts: int = 1
    """How many ended here."""
    width: float = 0.0
    """How far apart they were."""


@dataclass(frozen=True)
class Search:
    model: Model
    data: Magnitudes
    seed: int
    descent: bool = False
    """Whether to take the nonlinear conjugate gradients of Eibert and others (2015, eq. 26) for the search."""

    def run(self, starts: int | None, guess: Array | None, progress: Progress, steps: int = 150) -> Retrieved:
        """`guess` is a field to start from too. Unless `starts` is given, rounds are added until two starts agree."""
        usual, minima, ridge = 8 if isinstance(self.model, Reduced) else 4, [], 1e-4
        if guess is not None:
            fit, guess = self.model.fitter(np.array([ridge])), guess * np.sqrt(self.data.power) / np.linalg.norm(guess)
            minima.append(self._settled([fit(self.data.nearest(guess[:, None]))[0][:, 0] for _ in range(4)][-1]))
        for number in range(1 if starts else _ROUNDS):
            step = part_of(
                progress, 1 - 0.4**number, 1 - 0.4 ** (number + 1), f"round {number + 1}, " if number else ""
            )
            minima += self._searched(starts - len(minima) if starts else usual, number, part_of(step, 0, 0.5))
            minima = self._merged([replace(one, cost=self._misfit(one.coefficients)) for one in minima])[:usual]
            for turn in range(3):
                ridge, noise = self._levels(minima[0].coefficients, ridge)
                for index, one in enumerate(minima if turn == 2 else minima[:1]):
                    done = 0.5 + 0.5 * (turn + index) / (len(minima) + 2)
                    report = partial(step, done, f"refining solution {index + 1} of {len(minima)}")
                    minima[index] = self._refined(one, ridge, noise, steps if turn == 2 else steps // 4, report)
            found = self._verdict(
                minima := self._merged(minima), ridge, noise, starts or usual * (number + 1) + (guess is not None)
            )
            if found.rivals:
                break
        return found

    def _searched(self, count: int, number: int, progress: Progress) -> list[_Minimum]:
        """A large scan is searched on some of its readings."""
        model, data, rng = self.model, self.data, np.random.default_rng([self.seed, number])
        if count <= 0:
            return []
        if isinstance(model, Reduced) and data.values.size > 1.3 * (rows := max(_SEARCH_ROWS, 12 * model.gains.size)):
            some = np.sort(rng.permutation(data.values.size)[:rows])
            part, change = Reduced.of(model.basis[some] * model.gains.astype(np.float32))
            found = replace(self, model=part, data=data.rows(some))._searched(count, number, progress)
            return [_Minimum(model.gains * (change @ one.coefficients)) for one in found]
        starts = rng.normal(size=(count, model.gains.size, 2)) @ (1, 1j) * model.gains
        fields = data.nearest(np.stack([model.forward(one) for one in starts], axis=1)) * data.fitted[:, None]
        fit = model.fitter(np.resize(_SEARCH_RIDGES, count))
        for step in range(steps := 0 if self.descent else 250 if isinstance(model, Reduced) else 80):
            progress(0.6 * step / steps, f"searching from {count} starts, step {step + 1}")
            nearest = data.nearest(fields)
            fields = _RELAXATION * (fields + fit(2 * nearest - fields)[1]) + (1 - 2 * _RELAXATION) * nearest
        found = []
        for index, one in enumerate([fit(data.nearest(fields))[0] for _ in range(3)][-1].T):
            progress(0.6 + 0.4 * index / count, f"descending from start {index + 1}")
            found.append(self._settled(one))
        return found

    def _settled(self, coefficients: Array) -> _Minimum:
        coefficients = _descended(self.model, self.data, coefficients) if self.descent else coefficients
        return self._refined(_Minimum(coefficients), 1e-4, None, 40, lambda: None)

    def _misfit(self, coefficients: Array) -> float:
        return self.data.cost(self.model.forward(coefficients), None)[0]

    def _merged(self, minima: list[_Minimum]) -> list[_Minimum]:
        """The best first, and each once."""
        kept: list[_Minimum] = []
        for one in sorted(minima, key=lambda one: one.cost):
            gaps = [self._apart(one, other) for other in kept]
            if min(gaps, default=1) < _SAME:
                into = kept[at := int(np.argmin(gaps))]
                kept[at] = replace(into, starts=into.starts + one.starts, width=max(into.width, one.width, gaps[at]))
            else:
                kept.append(one)
        return kept

    def _refined(
        self, start: _Minimum, ridge: float, noise: Array | None, steps: int, report: Callable[[], None]
    ) -> _Minimum:
        """A minimum after at most `steps` of L-BFGS on the likelihood with a ridge; without `noise`, on the plain distance."""
        scales = (1 + ridge / self.model.gains**2) ** -0.5
        weights, costs = 1 - scales**2, []

        def cost(parts: Array) -> tuple[float, Array]:
            report()
            z = np.ascontiguousarray(parts).view(complex)
            value, gradient = self.data.cost(self.model.forward(scales * z), noise)
            return value + weights @ np.abs(z) ** 2, 2 * (scales * self.model.adjoint(gradient) + weights * z).view(
                float
            )

        def watch(intermediate_result: optimize.OptimizeResult) -> None:
            costs.append(intermediate_result.fun)
            if noise is not None and len(costs) > 10 and costs[-11] - costs[-1] < 0.3 * noise.mean():
                raise StopIteration

        first, options = (
            (start.coefficients / scales).astype(complex),
            {"maxiter": steps, "ftol": 0, "gtol": 0, "maxcor": 20},
        )
        found = optimize.minimize(cost, first.view(float), jac=True, method="L-BFGS-B", options=options, callback=watch)
        return replace(start, coefficients=scales * found.x.view(complex), cost=float(found.fun))

    def _levels(self, coefficients: Array, ridge: float) -> tuple[float, Array]:
        """The ridge for which these coefficients are typical (MacKay 1992), and the noise."""
        noise = self.data.noise(self.model.forward(coefficients))
        typical = np.sum(np.abs(coefficients / self.model.gains) ** 2) / self.model.freedom(ridge)
        return float(np.clip(_CAUTION * noise[self.data.sheet].mean() / typical, 1e-8, 1e-2)), noise

    def _verdict(self, minima: list[_Minimum], ridge: float, noise: Array, starts: int) -> Retrieved:
        """A start fits as well as the best if its cost is higher by less than the noise of the coefficients."""
        (best, *others), variance = minima, noise[self.data.sheet].mean()
        field, slack = self.model.forward(best.coefficients).astype(complex), variance * self.model.freedom(ridge)
        gaps = [self._apart(one, best) for one in others]
        equal = [gap for one, gap in zip(others, gaps) if one.cost < best.cost + slack] + [best.width] * (
            best.starts > 1
        )
        count = best.starts - 1 + sum(one.starts for one, gap in zip(others, gaps) if gap in equal or gap < _AGREED)
        return Retrieved(
            field,
            self.data.expected(field, noise),
            self.data.held_out(field),
            starts,
            count,
            max(equal) if equal else min(gaps, default=np.nan),
            *self.model.spread(self.data.whole, best.coefficients, ridge / _CAUTION, variance),
        )

    def _apart(self, one: _Minimum, other: _Minimum) -> float:
        """As an error level: the largest difference on any surface, over the peak there."""
        first, second = (self.model.forward(each.coefficients) for each in (one, other))
        gaps, sheet = np.abs(first * np.exp(1j * np.angle(np.vdot(first, second))) - second), self.data.sheet
        return float(max(gaps[sheet == at].max() / np.abs(second[sheet == at]).max() for at in np.unique(sheet)) ** 2)


def _descended(model: Model, data: Magnitudes, coefficients: Array) -> Array:
    """Eq. 26, whose weights are in the data already. It uses no phase."""
    squares, scales = np.abs(data.values) ** 2, np.minimum(1, model.gains / 0.03)
    size = np.sum(squares**2)

    def cost(parts: Array) -> tuple[float, Array]:
        image = model.forward(scales * np.ascontiguousarray(parts).view(complex))
        excess = data.fitted * (np.abs(image) ** 2 - squares)
        return np.sum(excess**2) / size, (4 / size * scales * model.adjoint(excess * image)).astype(complex).view(float)

    start = (coefficients / scales).astype(complex).view(float)
    found = optimize.minimize(cost, start, jac=True, method="CG", options={"maxiter": 300, "gtol": 0})
    return scales * found.x.view(complex)
