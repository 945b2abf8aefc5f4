"""The default fit of several beams on the same points. They share as much as they prove to have in common.

1. All are searched together. Beams that radiate from different places or polarisations, or whose noise is very different, would
   only mislead each other. They are sorted into families, and each of those starts again.
2. A family has one set of cells and one reduction. Its variances are learned from a random mixture of its beams, which has the
   mean spectrum of their surroundings and their mean noise. The draws of that posterior do not depend on the values.
3. All its beams are solved with that model at once. One whose misfit is what the model expects takes the result and the draws.
   Any other learns its own noise and surroundings, in the family's cells.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from nfff_core.fields.fitted import FittedField
from nfff_core.inverse.gaussian import PosteriorMean
from nfff_core.methods.base import Solve
from nfff_core.methods.located.antenna import MOST_FREEDOM, CompactAntenna
from nfff_core.methods.located.model import ScanModel
from nfff_core.methods.located.posterior import Draws, Posterior, SharedResults
from nfff_core.methods.located.sharpening import MOST_MOMENTS, AntennaPrior, levelled
from nfff_core.model.basics import Array, Progress, part_of, random_phases
from nfff_core.model.report import Report

_MIXTURES = 3
"""The random mixtures of the beams in the first image. One leaves dark speckles; with three, hardly a cell is 20 dB below its mean."""
_LEAST_OVERLAP = 0.6
"""The squared overlap of two beams' moments in size. Steered, sum and difference beams have more, and two ports far less."""
_NOISIER = 10.0
"""A beam with this many times the misfit of another would hide that one's weak sources."""
_NOISE_RANGE = 5.0
"""A beam's noise may differ by this factor from the model's. The error hardly changes with a regularisation that far off."""
_WHERE_STRONG = 1.5
"""The misfit's power where a beam is strong, over its mean. Chance gives up to 1.3, and more is noise that grows with the level."""
_IN_THE_SPECTRUM, _IN_A_READING = 4.5, 20.0
"""The most power in a part of the misfit's spectrum, and in one reading, over the mean. Gaussian noise gives up to 3.3 and 15."""
_SEARCHED, _LEARNED = 0.3, 0.7
"""About the shares of the time that have gone after each step, for the progress bar."""


class SharedAntenna(NamedTuple):
    """The `prior` of a family of beams, and the `antenna`'s term that was built from it."""

    prior: AntennaPrior
    antenna: CompactAntenna


class Mixture(Protocol):
    """The steps that follow the search, for one mixture of the beams."""

    def posterior(self, prior: AntennaPrior, progress: Progress) -> Posterior: ...

    def field(self, posterior: Posterior, progress: Progress) -> FittedField:
        """The fitted field of this mixture's `posterior`, or of the posterior of any of its beams."""


class DefaultFit(Protocol):
    """A way into the default fit: `CanonicalScan` or `PointCloudScan`."""

    def solve(self, values: Array, progress: Progress, located: SharedAntenna | None = None) -> FittedField: ...

    def searched_together(
        self, beams: Array, mixtures: Array, progress: Progress
    ) -> tuple[AntennaPrior | None, Mixture]:
        """The prior of the `beams` (beams, readings), from an image of some `mixtures` of them; and the steps for one mixture."""


def shared_solves(default_fit: DefaultFit, beams: Array, progress: Progress) -> list[Solve]:
    """What is left to do for each of the `beams` (beams, readings)."""
    solves: dict[int, Solve] = {index: partial(default_fit.solve, values) for index, values in enumerate(beams)}
    if len(beams) == 1:
        return [solves[0]]
    scaled = levelled(beams)
    phases = random_phases(np.random.default_rng(0), (min(_MIXTURES, len(beams)), len(beams)))
    prior, mixture = default_fit.searched_together(scaled, levelled(phases @ scaled), part_of(progress, 0, _SEARCHED))
    # A large antenna's prior is the spectrum of one beam, and its search is a small part of the work.
    if prior is None or prior.is_sheet or prior.freedom > MOST_FREEDOM:
        return list(solves.values())
    families = _families(prior)
    if len(families) == 1:
        family_solves = _family_solves(default_fit, beams, prior, mixture, part_of(progress, _SEARCHED, 1))
        return family_solves or list(solves.values())
    edges = np.linspace(_SEARCHED, 1, len(families) + 1).tolist()
    for family, start, end in zip(families, edges, edges[1:]):
        solves |= zip(family, shared_solves(default_fit, beams[family], part_of(progress, start, end)))
    return list(solves.values())


def _families(prior: AntennaPrior) -> list[list[int]]:
    """The indices of the beams that are alike. Each family gathers round the beam that is like most of those that are left."""
    sizes = np.sqrt(prior.beam_powers / prior.beam_powers.sum(axis=1, keepdims=True))
    misfits = prior.beam_misfits
    moments_overlap = (sizes @ sizes.T) ** 2 > _LEAST_OVERLAP
    noise_is_similar = np.abs(np.log(misfits[:, None] / misfits)) < np.log(_NOISIER)
    is_alike = moments_overlap & noise_is_similar
    is_alike |= np.eye(len(sizes), dtype=bool)
    families, remaining = [], np.arange(len(sizes))
    while remaining.size:
        alike = is_alike[np.ix_(remaining, remaining)]
        members = alike[alike.sum(axis=1).argmax()]
        families.append(remaining[members].tolist())
        remaining = remaining[~members]
    return families


def _family_solves(
    default_fit: DefaultFit, beams: Array, prior: AntennaPrior, mixture: Mixture, progress: Progress
) -> list[Solve]:
    """The remaining work for each beam of a family; empty if the antenna has too many degrees of freedom for a direct solve."""
    posterior = mixture.posterior(prior, part_of(progress, 0, _LEARNED))
    antenna = posterior.inference.learned.model.antenna
    if not isinstance(antenna, CompactAntenna):
        return []
    posteriors_by_beam = _shared_posteriors(posterior, antenna, beams, part_of(progress, _LEARNED, 1))
    # Where the search had to leave weak moments out, a beam that misses them does better with a search of its own.
    located = SharedAntenna(prior, antenna) if antenna.basis.size < MOST_MOMENTS else None
    return [
        partial(mixture.field, posteriors_by_beam[index])
        if index in posteriors_by_beam
        else partial(default_fit.solve, values, located=located)
        for index, values in enumerate(beams)
    ]


def _shared_posteriors(
    posterior: Posterior, antenna: CompactAntenna, beams: Array, progress: Progress
) -> dict[int, Posterior]:
    """The posteriors of those `beams` that the model of a mixture's `posterior` suits, by their indices."""
    inference, learned = posterior.inference, posterior.inference.learned
    # The slow errors are in the shape of the mixture. A beam that has any is not suited.
    model = replace(learned.model, slow=None)
    units = np.sqrt(np.mean(np.abs(beams) ** 2, axis=1))
    # The mixture is solved as the last column, and each beam is compared with it.
    scaled = np.c_[(beams / units[:, None]).T, learned.readings.values]
    progress(0, "solving the beams together")
    values = scaled - antenna.reduction_error(inference.alone.model.solved(scaled).amounts, learned.readings)
    mean = model.gaussian.mean(values, inference.stop, progress=part_of(progress, 0, 0.5))
    misfits, unknowns = model.misfit(mean), antenna.unknowns(mean)
    noises = _relative_powers(mean.weights * np.sqrt(model.gaussian.noise.variance)[:, None])
    strengths = _relative_powers(unknowns)
    suited = [
        index for index in range(len(beams)) if _suits(model, mean.column(index), scaled[:, index], noises[index])
    ]
    if not suited:
        return {}
    *radiated, of_the_mixture = posterior.representation.radiated(
        unknowns[:, [*suited, -1]] * np.r_[units[suited], inference.unit]
    )
    field = posterior.mean_field(of_the_mixture, Report(posterior.readings.frequency))
    draws = posterior.drawn(field, part_of(progress, 0.5, 1))
    posteriors = {}
    for index, antenna_field in zip(suited, radiated):
        readings = replace(posterior.readings, values=beams[index])
        unit = float(units[index])
        solved = {"readings": replace(readings, values=scaled[:, index]), "values": values[:, index]}
        of_the_beam = replace(
            inference,
            alone=replace(inference.alone, **solved),
            learned=replace(learned, model=model, unexplained=misfits[:, index], mean=mean.column(index), **solved),
            unit=unit,
        )
        scaled_draws = _rescaled_draws(draws, (unit / inference.unit) ** 2, noises[index], strengths[index])
        shared = SharedResults(posterior.representation, antenna_field, scaled_draws)
        posteriors[index] = replace(posterior, inference=of_the_beam, readings=readings, shared=shared)
    return posteriors


def _relative_powers(columns: Array) -> Array:
    """The power of each column over that of the last."""
    powers = (np.abs(columns) ** 2).sum(axis=0)
    return powers / powers[-1]


def _suits(model: ScanModel, mean: PosteriorMean, values: Array, noise: float) -> bool:
    """Whether the misfit of one beam's `values`, which has `noise` times the mixture's power, is like the `model`'s noise."""
    weights = mean.weights[:, 0]
    power = np.abs(weights) ** 2 * model.gaussian.noise.variance
    return bool(
        1 / _NOISE_RANGE < noise < _NOISE_RANGE
        and np.average(power, weights=np.abs(values) ** 2) < _WHERE_STRONG * power.mean()
        and power.max() < _IN_A_READING * power.mean()
        and not (model.surroundings and model.surroundings.surprise(weights) > _IN_THE_SPECTRUM * noise)
    )


def _rescaled_draws(draws: Draws, power: float, noise: float, strength: float) -> Draws:
    """The `draws` for a beam with that `power` over the mixture's, and with further factors in its `noise` and its `strength`.

    What the samples leave open grows with both, so it takes the larger.
    """
    larger = power * max(noise, strength)
    return Draws(
        (np.sqrt(larger) * draws.coefficients).astype(np.complex64), power * noise * draws.noise, larger * draws.unseen
    )
