"""The Gaussian model of a scan, with every variance set by its evidence.

    readings = A (antenna + surroundings) + noise

The variances follow MacKay's rule (1992): a term's fitted power over the number of its unknowns that are well measured. One
draw of the noise, solved beside the scan, gives those numbers. Readings that are drawn from the whole model, less what the
solve recovers of them, are draws of the posterior's error.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from nfff_core.fields.expansions import Expansion
from nfff_core.fields.readings import Readings
from nfff_core.inverse.estimate import Stop
from nfff_core.inverse.gaussian import GaussianModel, IteratedTerm, PosteriorMean, on_columns
from nfff_core.inverse.noise import NoiseModel
from nfff_core.methods.located.antenna import AntennaTerm, CompactAntenna
from nfff_core.methods.located.spectrum import Spectrum
from nfff_core.model.basics import Array, Progress, no_progress, random_phases
from nfff_core.operators.modal import ModalOperator

_SURROUNDINGS_ACCURACY = 1e-4
"""The relative error of the surroundings' products."""
_SLOW, _SLOW_DRAWN = 0.15, 0.4
"""A range that scatters its readings in proportion to their level also drifts, and bounces the wave off the probe. The antenna
absorbs such slow errors unseen, so in a draw each has the second share of that noise's power. The fit allows them only the first,
since on real scans a freer drift takes up part of the antenna's field."""
_TEMPERING = 0.5
"""The weights follow the noise's variance to this power. On simulated ranges that gains the same 1 dB as a power of 1. On real
ones much of the misfit in the beam is smooth, and a power of 1 loses up to 10 dB there."""
_SLOW_DEGREE = 4
"""The degree of the polynomial in time that stands for drift."""
_STRONG_FIRST = 0.4
"""The evenness of an iteration that fills gaps. From 0.3 to 0.5 it does so in a tenth of the steps that an even one takes."""
_LEARNING, _DRAWING = Stop(0.1, 15), Stop(0.1, 15)
"""A tenth of the posterior's own error changes neither a variance nor a draw."""
_DRAWS, _FEW_DRAWS = (6, 2), (2, 1)
"""The draws of the total error, and of the noise's part. Six give a level to 1.3 dB. Without a compact antenna each costs far
more, and the pattern has many lobes in a step of the error map, which average like further draws."""


class Unknowns(NamedTuple):
    """The `antenna`'s unknowns and the flat coefficients of the `surroundings`, with a column for each set of readings."""

    antenna: Array
    surroundings: Array


@dataclass(frozen=True, eq=False)
class ScanModel:
    """The antenna, the noise, the slow errors and the surroundings, for readings whose mean power is 1.

    Where no `antenna` was located, the surroundings hold all of the field. Samples that no modes describe have no `surroundings`.
    """

    antenna: AntennaTerm | None
    noise: NoiseModel
    slow: IteratedTerm | None = None
    surroundings: Spectrum | None = None

    @cached_property
    def gaussian(self) -> GaussianModel:
        """The terms as they are solved. Beside an iterated antenna, uneven weights and slow errors would stall the iteration."""
        if isinstance(self.antenna, CompactAntenna):
            iterated: tuple[IteratedTerm | None, ...] = self.slow, self.surroundings
            return GaussianModel(self.noise.tempered(_TEMPERING), self.antenna.term, tuple(filter(None, iterated)))
        iterated = self.antenna.term if self.antenna else None, self.surroundings
        return GaussianModel(self.noise.tempered(0), None, tuple(filter(None, iterated)))

    def with_slow_errors(self, signal: Array) -> Self:
        """The model with a term for drift and multiple reflections, in proportion to the `signal`."""
        return replace(self, slow=_slow_errors(signal, self.noise, self.gaussian.noise))

    def with_surroundings(self, expansion: Expansion, readings: Readings, unexplained: Array) -> Self:
        """The model with surroundings in the modes of the `expansion`, first guessed from the `unexplained` part of the `readings`."""
        operator = ModalOperator(expansion, readings, _SURROUNDINGS_ACCURACY)
        forward, adjoint = (
            partial(product, rough=_SURROUNDINGS_ACCURACY) for product in (operator.forward, operator.backward)
        )
        spectrum = Spectrum.guessed(forward, adjoint, expansion.indices, self.gaussian.noise, unexplained)
        return replace(self, surroundings=spectrum)

    def unknowns(self, mean: PosteriorMean) -> Unknowns:
        """The antenna's and the surroundings' unknowns in a solve. A term that the model lacks has none."""
        empty = mean.weights[:0]
        return Unknowns(
            self.antenna.unknowns(mean) if self.antenna else empty, mean.unknowns[-1] if self.surroundings else empty
        )

    def misfit(self, mean: PosteriorMean) -> Array:
        """The residual (readings, columns) of a solve."""
        return mean.weights * self.gaussian.noise.variance[:, None]

    def solved(self, values: Array, progress: Progress = no_progress) -> PosteriorMean:
        """The mean for other `values` (readings, columns), as closely as an error needs it: the gaps first, and then the rest."""
        rough = self.gaussian.mean(values, _DRAWING, (), _STRONG_FIRST, progress)
        is_settled = len(rough.residuals) <= _DRAWING.max_iterations
        return rough if is_settled else self.gaussian.mean(values, _DRAWING, rough.unknowns)

    def relearned(self, values: Array, start: tuple[Array, ...]) -> tuple[Self, PosteriorMean, Array]:
        """One round of learning: the new model, the solve of the `values` and of a draw of noise, and that draw's residual share.

        Every round has the same draw, so that it can `start` from the last.
        """
        variance = self.gaussian.noise.variance
        draw = np.sqrt(variance) * random_phases(np.random.default_rng(0), values.size)
        evenness = _STRONG_FIRST if self.surroundings else 1.0
        mean = self.gaussian.mean(np.c_[values, draw], _LEARNING, start, evenness)
        residual_share = self.noise.shares_in_misfit((draw.conj() * mean.weights[:, 1]).real)
        model = replace(self, noise=self.noise.refitted(self.misfit(mean)[:, 0], residual_share))
        quieter = float(np.sum(1 / model.gaussian.noise.variance) / np.sum(1 / variance))
        antenna = self.antenna and self.antenna.relearned(mean, draw / variance, quieter)
        surroundings = self.surroundings and self.surroundings.relearned(mean.unknowns[-1], draw / variance, quieter)
        return replace(model, antenna=antenna, surroundings=surroundings), mean, residual_share

    def errors(self, values: Array, rng: np.random.Generator, progress: Progress) -> tuple[Unknowns, Unknowns]:
        """Draws of the true unknowns less the posterior's mean, and draws of what the noise alone adds to that mean."""
        total_draws, noise_draws = _DRAWS if isinstance(self.antenna, CompactAntenna) else _FEW_DRAWS
        readings = np.sqrt(self.noise.variance)[:, None] * random_phases(rng, (values.size, total_draws + noise_draws))
        if self.slow:
            deviations = np.sqrt(_SLOW_DRAWN / _SLOW * self.slow.variances)[:, None]
            readings += self.slow.forward(deviations * random_phases(rng, (deviations.size, total_draws + noise_draws)))
        # A term that the model lacks has no unknowns.
        antenna = modes = readings[:0, :total_draws]
        if self.antenna:
            antenna = self.antenna.drawn(rng, total_draws)
            readings[:, :total_draws] += self.antenna.received(antenna)
        if self.surroundings:
            modes = self.surroundings.drawn(rng, total_draws)
            readings[:, :total_draws] += on_columns(self.surroundings.forward, modes)
        fitted = self.unknowns(self.solved(readings, progress))
        missed = Unknowns(antenna - fitted.antenna[:, :total_draws], modes - fitted.surroundings[:, :total_draws])
        return missed, Unknowns(*(columns[:, total_draws:] for columns in fitted))


def _slow_errors(signal: Array, noise: NoiseModel, weighting: NoiseModel) -> IteratedTerm:
    """A drift and a bounce of that `signal`. A gain that all readings share is left out, since no scan can show it."""
    drift = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, signal.size), _SLOW_DEGREE)[:, 1:]
    shapes = np.c_[drift / np.arange(1, _SLOW_DEGREE + 1), (signal / np.abs(signal).max()) ** 2]
    columns = signal[:, None] * (shapes - np.average(shapes, axis=0, weights=np.abs(signal) ** 2))
    variances = np.full(columns.shape[1], _SLOW * noise.relative)
    precisions = (1 / weighting.variance) @ np.abs(columns) ** 2
    return IteratedTerm(columns.__matmul__, columns.conj().T.__matmul__, variances, precisions)
