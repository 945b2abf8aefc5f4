"""From a prior and the readings to a learned model: the antenna with the noise first, and then the surroundings too."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from nfff_core.fields.expansions import Expansion
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.sight import cloud_weights
from nfff_core.inverse.estimate import Stop
from nfff_core.inverse.gaussian import PosteriorMean
from nfff_core.inverse.noise import NoiseModel
from nfff_core.methods.common.channels import polarizations_of
from nfff_core.methods.located.antenna import AntennaTerm, CompactAntenna, LargeAntenna, antenna_term
from nfff_core.methods.located.model import ScanModel
from nfff_core.methods.located.sharpening import FIRST_NOISE, AntennaPrior
from nfff_core.methods.modal.prior import area_weights
from nfff_core.methods.options import ACCURACY, MAX_ITERATIONS, TOLERANCE
from nfff_core.model.basics import Array, Progress, no_progress, part_of, power_db
from nfff_core.model.options import Settings

_ROUNDS_ALONE, _ROUNDS = 2, 3
"""The rounds of learning without the surroundings and with them. Further rounds change the error by under half a decibel."""
_APERTURE_ROUNDS = 1
"""The rounds with the surroundings beside a large antenna. Each takes as long as all rounds of a compact antenna."""
_WORSE_THAN_MODES = 2.0
"""An aperture that leaves this many times what the modes do, and over `FIRST_NOISE`, is not all of the antenna. It would
only mislead the fit past the scan's edge, so it is left out."""
_MOST_SHARE = 3.0
"""The largest weight of a point over the usual. A pole stands for two or three, and a point beside a gap must not stand for the gap."""
_FINAL = Stop(0.03, 100)
"""The last solve's own error is then lost in the posterior's. A large antenna needs the steps: after 30 it is up to 8 dB worse
at the edge of the valid region, which the draws do not show."""


@dataclass(frozen=True, eq=False)
class LearningState:
    """A `model` of `readings` whose mean power is 1, after its latest solve.

    Attributes:
        values: the readings, less what a direct solve's reduction gets wrong of the antenna.
        unexplained: the misfit of that solve.
        residual_share: the share of the noise that it leaves in its misfit, in each band.
        iterations: of all solves so far.
    """

    model: ScanModel
    readings: Readings
    values: Array
    unexplained: Array
    residual_share: Array
    mean: PosteriorMean | None = None
    iterations: int = 0

    @classmethod
    def of_antenna_alone(
        cls, antenna: AntennaTerm | None, readings: Readings, noise: NoiseModel, progress: Progress
    ) -> Self:
        """The state after learning the antenna and the noise alone. Without an `antenna`, nothing is explained yet."""
        learning = cls(
            ScanModel(antenna, noise),
            readings,
            values=readings.values,
            unexplained=readings.values,
            residual_share=np.ones(noise.levels.shape),
        )
        for index in range(_ROUNDS_ALONE if antenna else 0):
            progress(index / _ROUNDS_ALONE, "learning the noise")
            learning = learning._round()
        return learning._corrected()

    @property
    def misfit(self) -> float:
        """The noise that the model leaves, as a share of the readings' power."""
        return self.model.noise.floor + self.model.noise.relative if self.mean else 1.0

    @property
    def misfits_db(self) -> tuple[float, float]:
        """The fitted residual and the leave-one-out residual, in dB of the readings' power."""
        noise = self.model.noise
        misfits = np.array([self.unexplained, noise.held_out(self.unexplained, self.residual_share)])
        fitted, held_out = power_db(np.abs(misfits) ** 2 @ noise.shares / (np.abs(self.values) ** 2 @ noise.shares))
        return float(fitted), float(held_out)

    def finished(self, expansion: Expansion | None, stop: Stop, progress: Progress) -> Self:
        """The final state: with surroundings in the modes of the `expansion`, and solved for the scan without a draw of noise."""
        signal = self.values - self.unexplained if self.mean else self.values
        learning = replace(self, model=self.model.with_slow_errors(signal))
        if expansion is not None:
            learning = replace(
                learning, model=learning.model.with_surroundings(expansion, self.readings, self.unexplained)
            )
            for index in range(_APERTURE_ROUNDS if isinstance(self.model.antenna, LargeAntenna) else _ROUNDS):
                progress(0.7 * index / _ROUNDS, "learning the surroundings")
                learning = learning._round()
        learning = learning._solved(stop, part_of(progress, 0.7, 0.9))
        is_reduced = isinstance(self.model.antenna, CompactAntenna)
        return learning._corrected()._solved(stop, part_of(progress, 0.9, 1)) if is_reduced else learning

    def _solved(self, stop: Stop, progress: Progress) -> Self:
        """The state after solving for the scan's values alone, with the variances left as they are."""
        start = tuple(unknowns[:, :1] for unknowns in self._start)
        mean = self.model.gaussian.mean(self.values[:, None], stop, start, progress=progress)
        iterations = self.iterations + len(mean.residuals[1:])
        return replace(self, mean=mean, unexplained=self.model.misfit(mean)[:, 0], iterations=iterations)

    @property
    def _start(self) -> tuple[Array, ...]:
        """The latest unknowns, with zeros for a term that is new."""
        known = self.mean.unknowns if self.mean else ()
        new = self.model.gaussian.iterated[len(known) :]
        if not known:
            return ()
        # The two columns are those of a round: the scan, and the draw of noise.
        return (*known, *(np.zeros((term.variances.size, 2)) for term in new))

    def _round(self) -> Self:
        """The state after a round of learning: a solve, and an update of every variance."""
        model, mean, residual_share = self.model.relearned(self.values, self._start)
        unexplained = self.model.misfit(mean)[:, 0]
        iterations = self.iterations + len(mean.residuals[1:])
        return replace(
            self, model=model, unexplained=unexplained, residual_share=residual_share, mean=mean, iterations=iterations
        )

    def _corrected(self) -> Self:
        """The state with values that make up for the error of a compact antenna's reduction."""
        antenna = self.model.antenna
        if not isinstance(antenna, CompactAntenna) or self.mean is None:
            return self
        reduction_error = antenna.reduction_error(self.mean.amounts[:, :1], self.readings)[:, 0]
        return replace(self, values=self.readings.values - reduction_error)


@dataclass(frozen=True, eq=False)
class Inference:
    """A scan's learned model.

    Attributes:
        prior: what was expected of the antenna; None if the model has no term for it.
        alone, learned: the model before it had surroundings, and at the end.
        unit: the RMS reading, by which the model's readings are divided.
        modes: the surroundings' expansion; None if the samples have no simple shape.
        stop: the stopping rule of the last solve.
    """

    prior: AntennaPrior | None
    alone: LearningState
    learned: LearningState
    unit: float
    modes: Expansion | None
    stop: Stop

    @classmethod
    def of(
        cls,
        prior: AntennaPrior | None,
        readings: Readings,
        layout: Layout,
        modal_fit: FittedField | None,
        settings: Settings,
        progress: Progress,
        known: CompactAntenna | None = None,
    ) -> Self:
        """Learn the model of the antenna that a search expects, with surroundings in the modes of a first `modal_fit`.

        `known` is the antenna's term, if other values of these readings have led to it from the same `prior`.
        """
        unit = float(np.sqrt(np.mean(np.abs(readings.values) ** 2)))
        scaled = replace(readings, values=readings.values / unit)
        modes = modal_fit.expansion if modal_fit else None
        modal_misfit = (
            10 ** (np.fmax(modal_fit.report.held_out_db, modal_fit.report.residual_db) / 10) if modal_fit else 1.0
        )
        guess = partial(NoiseModel.guessed, scaled.values, readings.point_of, _shares(readings, layout, modes))
        noise = guess(min(prior.misfit if prior else 1.0, modal_misfit), settings[ACCURACY] ** 2)
        progress(0, "finding the fields that the scan sees")
        antenna: AntennaTerm | None = known and replace(known, term=known.term.for_bands_of(noise))
        if prior and not antenna:
            antenna = antenna_term(prior, scaled, noise, polarizations_of(readings, layout))
        alone = LearningState.of_antenna_alone(antenna, scaled, noise, part_of(progress, 0.5, 0.6))
        is_misleading = alone.misfit > max(FIRST_NOISE, _WORSE_THAN_MODES * modal_misfit)
        if antenna is None or (isinstance(antenna, LargeAntenna) and is_misleading):
            prior = None
            alone = LearningState.of_antenna_alone(None, scaled, guess(modal_misfit, noise.least), no_progress)
        tolerance = settings[TOLERANCE]
        stop = Stop(tolerance) if tolerance else _FINAL
        stop = replace(stop, max_iterations=settings[MAX_ITERATIONS] or stop.max_iterations)
        learned = alone.finished(modes, stop, part_of(progress, 0.6, 1))
        return cls(prior, alone, learned, unit, modes, stop)

    @property
    def antenna_misfit_db(self) -> float:
        """The misfit of the antenna alone, in dB of the readings' power."""
        return float(power_db(self.alone.misfit))


def _shares(readings: Readings, layout: Layout, modes: Expansion | None) -> Array:
    """The weight of each reading. Crowded readings, as at a pole, share the errors of their ring or row, and so count by their area."""
    areas = cloud_weights(readings.points) if modes is None else area_weights(modes, layout)
    ordered = np.sort(areas)
    # The median by area: half of the surface belongs to points that stand for less.
    usual = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    return readings.shares * np.minimum(areas / usual, _MOST_SHARE)[readings.point_of]
