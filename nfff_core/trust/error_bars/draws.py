"""Realisations of the random errors, and the misfit that they would leave."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.response import Response
from nfff_core.methods.options import SEED
from nfff_core.model.basics import Array, Progress, amplitude_db, total_power
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.model.terms import TERMS
from nfff_core.numerics.workers import remote_slots, results_in_order
from nfff_core.trust.error_bars.causes import RandomError, StatedErrors

Refit = Callable[[Progress], FittedField]
"""Makes the same fit again, for a worker that cannot be sent its operator."""
RIDGE = "regularization"
"""The budget's term for what the regularisation takes from the field."""
_LEAST_SPARE = 0.01
"""The share of pure noise that a fit has to leave in its residual for that to tell anything."""
_LEAST_UNEXPLAINED = 0.1
"""The least share of the misfit's power that can be told from what the stated errors leave."""
_CHEAP_SOLVE = 0.5
"""A solve that costs at most this share of the fit is worth a second draw of white noise."""
_WHITE_INDEX = 1000
"""The index of the first realisation of the white noise that the misfit is compared with."""
_HIGHEST_SNR_DB = 200.0
"""An estimated SNR is capped at this level."""


def stream(seed: int, term: str, index: int) -> np.random.Generator:
    """The random numbers of a `term`'s realisation `index`, apart from all others and from a simulation's with the same `seed`."""
    return np.random.default_rng([seed, 100 + list(TERMS).index(term), index])


@dataclass(frozen=True)
class MisfitComparison:
    """The scan's misfit, beside the misfit that the stated errors, and white noise of the peak's size, would leave."""

    response: Response
    white: RandomError
    random: list[RandomError]
    seed: int
    _first: dict[RandomError, tuple[Array, Array]] = field(default_factory=dict)

    def realisation(self, cause: RandomError, index: int) -> tuple[Array, Array]:
        """The coefficients and the misfit of one realisation. Each cause's first is kept, since it is needed twice."""
        if index == 0 and cause in self._first:
            return self._first[cause]
        solved = self.response.solve(cause.draw(stream(self.seed, cause.term, index)))
        if index == 0:
            self._first[cause] = solved
        return solved

    @cached_property
    def white_realisations(self) -> list[tuple[Array, Array]]:
        """The coefficients and the misfit of a draw of white noise, or of two draws where solves are cheap."""
        first = self.realisation(self.white, _WHITE_INDEX)
        if self.response.cost() > _CHEAP_SOLVE:
            return [first]
        return [first, self.realisation(self.white, _WHITE_INDEX + 1)]

    @cached_property
    def powers(self) -> tuple[float, float, float]:
        """The power of the misfit of the scan, of the stated errors and of the white noise."""
        stated = sum(total_power(self.realisation(cause, 0)[1]) for cause in self.random)
        measured = total_power(self.response.misfit)
        white = sum(total_power(misfit) for _, misfit in self.white_realisations) / len(self.white_realisations)
        return measured, stated, white

    @property
    def is_informative(self) -> bool:
        """Whether the fit has enough samples to spare for its misfit to show the noise."""
        values = self.response.readings.values
        if self.response.misfit.size == 0:
            return False
        _, _, white = self.powers
        return bool(white > _LEAST_SPARE * values.size * np.abs(values).max() ** 2)

    @property
    def excess(self) -> float:
        """The power of the scan's misfit over that which the stated errors would leave."""
        measured, stated, _ = self.powers
        return measured / max(stated, 1e-300)

    def unexplained(self) -> float:
        """The misfit that the stated errors do not explain, as the RMS of white noise over the strongest reading."""
        measured, stated, white = self.powers
        return float(np.sqrt(max(measured - stated, _LEAST_UNEXPLAINED * measured) / white))

    def snr(self) -> float:
        """The SNR in dB that the unexplained misfit amounts to."""
        if not self.is_informative:
            raise InputError(
                "The scan has no samples to spare, so its noise cannot be estimated. Give --snr as a number."
            )
        return min(_HIGHEST_SNR_DB, -float(amplitude_db(self.unexplained())))


def realisations(
    counts: dict[str, int],
    misfit: MisfitComparison,
    random: list[RandomError],
    settings: Settings,
    refit: Refit,
    progress: Progress,
) -> dict[str, list[Array]]:
    """For each term, the coefficients of as many realisations as `counts` says, scaled so that their powers sum to the mean.

    An operator cannot travel, so each worker of a cluster makes the fit again and then takes its share.
    """
    wanted = [(term, index) for term, count in counts.items() for index in range(count)]
    count = min(remote_slots() or len(wanted), len(wanted))
    shares = [wanted[len(wanted) * worker // count : len(wanted) * (worker + 1) // count] for worker in range(count)]
    solve = (
        partial(_refit_and_solve_share, refit, settings)
        if remote_slots() and count > 1
        else partial(_solve_share, misfit, random)
    )
    tasks = [partial(solve, share) for share in shares]
    fields: dict[str, list[Array]] = {}
    for share, solved in zip(shares, results_in_order(tasks, len(tasks), progress)):
        for (term, _), coefficients in zip(share, solved):
            fields.setdefault(term, []).append(coefficients / np.sqrt(counts[term]))
    return fields


def _solve_share(
    misfit: MisfitComparison, random: list[RandomError], wanted: list[tuple[str, int]], progress: Progress
) -> list[Array]:
    """The coefficients of the `wanted` realisations, each given by its term and its index."""
    causes = {cause.term: cause for cause in random}
    fields = []
    for term, index in wanted:
        progress(0, f"{TERMS[term].lower()}, realisation {index + 1}")
        if term == RIDGE and misfit.response.shrinkage:
            fields.append(misfit.response.shrinkage(stream(misfit.seed, term, index)))
        else:
            fields.append(misfit.realisation(causes[term], index)[0])
    return fields


def _refit_and_solve_share(
    refit: Refit, settings: Settings, wanted: list[tuple[str, int]], progress: Progress
) -> list[Array]:
    """`_solve_share` on a worker of a cluster, which first has to make the fit again."""
    causes = StatedErrors(refit(progress).linear_map, settings)
    misfit = MisfitComparison(causes.response, white=causes.noise(0, "additive"), random=[], seed=settings[SEED])
    return _solve_share(misfit, list(causes.random()), wanted, progress)
