"""Realisations of the random errors, and the misfit that they would leave."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from nfff_core.fields.fitted import FittedField, Response
from nfff_core.methods.options import SEED
from nfff_core.model.basics import Array, Progress, amplitude_db
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.model.terms import TERMS
from nfff_core.numerics.workers import each, remote_slots
from nfff_core.trust.error_bars.causes import Causes, Random

Refit = Callable[[Progress], FittedField]
"""The same fit again, for a worker that cannot be sent its operator."""
RIDGE = "regularization"
_LEAST_SPARE = 0.01
"""The share of pure noise that a fit has to leave in its residual for that to tell anything."""


def stream(seed: int, term: str, index: int) -> np.random.Generator:
    """Each realisation has a stream of its own, apart from any that a simulation draws with the same seed."""
    return np.random.default_rng([seed, 100 + list(TERMS).index(term), index])


@dataclass(frozen=True)
class Misfit:
    """The scan's own misfit, beside what the stated errors and white noise of the peak's size would leave."""

    response: Response
    white: Random
    random: list[Random]
    seed: int
    _first: dict[Random, tuple[Array, Array]] = field(default_factory=dict)

    def answer(self, cause: Random, index: int) -> tuple[Array, Array]:
        """The coefficients and the misfit of one realisation. Each cause's first is kept, since it is needed twice."""
        found = self._first.get(cause) if index == 0 else None
        found = found or self.response.solve(cause.draw(stream(self.seed, cause.term, index)))
        return self._first.setdefault(cause, found) if index == 0 else found

    @cached_property
    def of_white(self) -> list[tuple[Array, Array]]:
        """Those of one draw of white noise, or of two where each costs less than half of the fit."""
        first = self.answer(self.white, 1000)
        return [first] if self.response.cost() > 0.5 else [first, self.answer(self.white, 1001)]

    @cached_property
    def powers(self) -> tuple[float, float, float]:
        """The power of the misfit of the scan, of the stated errors and of the white noise."""
        stated = sum(_power(self.answer(cause, 0)[1]) for cause in self.random)
        return (
            _power(self.response.misfit),
            stated,
            sum(_power(misfit) for _, misfit in self.of_white) / len(self.of_white),
        )

    @property
    def tells(self) -> bool:
        values = self.response.readings.values
        return (
            self.response.misfit is not None and self.powers[2] > _LEAST_SPARE * values.size * np.abs(values).max() ** 2
        )

    @property
    def excess(self) -> float:
        return self.powers[0] / max(self.powers[1], 1e-300)

    def unexplained(self) -> float:
        """As white noise over the peak. A tenth of the misfit is the least that can be told from the stated errors."""
        own, stated, white = self.powers
        return float(np.sqrt(max(own - stated, 0.1 * own) / white))

    def snr(self) -> float:
        if not self.tells:
            raise InputError(
                "The scan has no samples to spare, so its noise cannot be estimated. Give --snr as a number."
            )
        return min(200.0, -float(amplitude_db(self.unexplained())))


def _power(values: Array | None) -> float:
    return 0.0 if values is None else float(np.sum(np.abs(values) ** 2))


def realisations(
    counts: dict[str, int], misfit: Misfit, random: list[Random], settings: Settings, refit: Refit, progress: Progress
) -> dict[str, list[Array]]:
    """For each term its coefficients, scaled so that their powers sum to the mean.

    An operator cannot travel, so each worker of a cluster makes the fit again and then takes its share.
    """
    wanted = [(term, index) for term, count in counts.items() for index in range(count)]
    count = min(remote_slots() or len(wanted), len(wanted))
    shares = [wanted[len(wanted) * part // count : len(wanted) * (part + 1) // count] for part in range(count)]
    solve = partial(_solved_anew, refit, settings) if remote_slots() and count > 1 else partial(_solved, misfit, random)
    tasks, fields = [partial(solve, share) for share in shares], dict[str, list[Array]]()
    for share, solved in zip(shares, each(tasks, len(tasks), progress)):
        for (term, _), one in zip(share, solved):
            fields.setdefault(term, []).append(one / np.sqrt(counts[term]))
    return fields


def _solved(misfit: Misfit, random: list[Random], wanted: list[tuple[str, int]], progress: Progress) -> list[Array]:
    causes, found = {cause.term: cause for cause in random}, []
    for term, index in wanted:
        progress(0, f"{TERMS[term].lower()}, realisation {index + 1}")
        if term == RIDGE and misfit.response.shrinkage:
            found.append(misfit.response.shrinkage(stream(misfit.seed, term, index)))
        else:
            found.append(misfit.answer(causes[term], index)[0])
    return found


def _solved_anew(refit: Refit, settings: Settings, wanted: list[tuple[str, int]], progress: Progress) -> list[Array]:
    response = refit(progress).response
    assert response is not None
    causes = Causes(response, settings)
    misfit = Misfit(causes.response, causes.noise(0, "additive"), [], settings[SEED])
    return _solved(misfit, list(causes.random()), wanted, progress)
