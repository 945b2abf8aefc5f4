"""The antenna's term of the model: dipoles in its cells, solved directly if the scan sees few enough of their fields."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.inverse.gaussian import DirectTerm, PosteriorMean, on_columns
from nfff_core.inverse.noise import NoiseModel
from nfff_core.inverse.reduced import Reduction
from nfff_core.methods.located.sharpening import MOST_MOMENTS, AntennaPrior
from nfff_core.methods.located.spectrum import Spectrum
from nfff_core.model.basics import Array, random_phases
from nfff_core.model.errors import InputError
from nfff_core.operators.bases import Aperture, FreeDipoles
from nfff_core.operators.entries import SourceEntries
from nfff_core.operators.sheet import SheetOperator
from nfff_core.operators.sources import Routing, SourceOperator

_BELOW_THE_MISFIT = 0.07
"""A direct solve keeps the fields that are this far below the misfit in amplitude. One true product takes out the rest."""
MOST_FREEDOM = 1200
"""Past this many fields a direct solve takes over ten seconds."""
_RANK_OVER_FREEDOM, _SPARE_RANK = 1.9, 100
"""The first guess at how many fields a direct solve keeps, of which the readings fix only the stronger."""
_ROWS_A_SUM = 3.0
"""This many readings are sampled for each singular vector that is estimated."""
_FLATTER = 0.25
"""The search has fitted the prior to this very scan, and is too sure of its weak moments. In a draw their level in dB is raised
by this share."""
_ITERATED_ACCURACY = 1e-4
"""The relative accuracy of a large antenna's operator. Its iteration ends long before that shows."""
_ENTRIES_AT_ONCE = 500_000
"""The entries of the operator's matrix that are computed in one block: 8 MB."""


@dataclass(frozen=True, eq=False)
class CompactAntenna:
    """An antenna of few cells, whose unknowns are independent and are eliminated exactly."""

    basis: FreeDipoles
    term: DirectTerm

    @classmethod
    def of(cls, prior: AntennaPrior, readings: Readings, noise: NoiseModel) -> Self | None:
        """The term of a `prior`, for `readings` whose mean power is 1; None if the scan has too many degrees of freedom."""
        if prior.freedom > MOST_FREEDOM:
            return None
        basis = prior.cells.above(0, most=MOST_MOMENTS).basis
        sqrt_weights = np.ones(readings.values.size)
        accuracy = max(_BELOW_THE_MISFIT * np.sqrt(noise.floor + noise.relative), np.sqrt(noise.least))
        entries = SourceEntries(basis.positions, basis.moments, readings)
        rank = _RANK_OVER_FREEDOM * prior.freedom
        reduction = Reduction.of(entries, sqrt_weights, accuracy, int(rank + _SPARE_RANK), _ROWS_A_SUM)
        return cls(basis, DirectTerm.of(reduction, noise)) if reduction else None

    def unknowns(self, mean: PosteriorMean) -> Array:
        """The dipoles' amplitudes (unknowns, columns) in a solve in which this term comes first."""
        return self.term.unknowns(mean.amounts)

    def drawn(self, rng: np.random.Generator, count: int) -> Array:
        """`count` draws from the prior, as columns."""
        power = self.basis.moments.power(2).sum(axis=0)
        return np.sqrt(self.term.variance * power**-_FLATTER)[:, None] * random_phases(rng, (power.size, count))

    def received(self, unknowns: Array) -> Array:
        """The readings (readings, columns) that the model gives those `unknowns`."""
        return self.term.received(self.term.amounts(unknowns))

    def relearned(self, mean: PosteriorMean, probe: Array, quieter: float) -> Self:
        """The term with its variance at the fitted power over the number of well-measured unknowns (MacKay 1992).

        The `mean` is of the scan and of a draw of the noise, and `probe` is that draw over the noise's variance.
        `quieter`, the factor by which that variance has since fallen, matters only to a `LargeAntenna`.
        """
        power = np.linalg.norm(self.term.unknowns(mean.amounts[:, :1])) ** 2
        measured = np.vdot(self.term.seen(probe[:, None]), mean.amounts[:, 1]).real
        return replace(self, term=replace(self.term, variance=float(power / max(measured, 1))))

    def predict(self, unknowns: Array, readings: Readings) -> Array:
        """What any probes would read of the dipoles, for each column of `unknowns`. Several share the operator's entries."""
        if unknowns.shape[1] == 1:
            return on_columns(SourceOperator(self.basis, readings, Routing(), products=1).matvec, unknowns)
        entries = SourceEntries(self.basis.positions, self.basis.moments, readings)
        rows, columns = map(np.arange, entries.shape)
        blocks = np.array_split(rows, 1 + rows.size * columns.size // _ENTRIES_AT_ONCE)
        return np.concatenate([entries.block(block, columns) @ unknowns for block in blocks])

    def reduction_error(self, amounts: Array, readings: Readings) -> Array:
        """What the direct solve's reduction gets wrong of the `readings`, for each column of `amounts`. One true product tells."""
        return self.predict(self.term.unknowns(amounts), readings) - self.term.received(amounts)

    @property
    def description(self) -> str:
        return f"the {self.term.reduction.rank:,} fields that the scan sees"


@dataclass(frozen=True, eq=False)
class LargeAntenna:
    """One layer of cells with the spectrum that the scan shows, which is iterated. Its methods are those of `CompactAntenna`."""

    basis: Aperture
    term: Spectrum
    description: str

    @classmethod
    def of(cls, prior: AntennaPrior, readings: Readings, noise: NoiseModel, polarizations: int) -> Self:
        """The term of a `prior`, summed by plane or spherical waves. Any other sum would take minutes, and is an `InputError`."""
        basis = prior.cells.aperture(polarizations)
        sheet_operator = SheetOperator.of(basis, readings, _ITERATED_ACCURACY)
        operator = sheet_operator or SourceOperator(basis, readings, Routing(_ITERATED_ACCURACY, "spherical"))
        term = Spectrum.guessed(operator.matvec, operator.rmatvec, basis.indices, noise.tempered(0), readings.values)
        return cls(basis, term, operator.description)

    def unknowns(self, mean: PosteriorMean) -> Array:
        return mean.unknowns[0]

    def drawn(self, rng: np.random.Generator, count: int) -> Array:
        return self.term.drawn(rng, count)

    def received(self, unknowns: Array) -> Array:
        return on_columns(self.term.forward, unknowns)

    def relearned(self, mean: PosteriorMean, probe: Array, quieter: float) -> Self:
        return replace(self, term=self.term.relearned(self.unknowns(mean), probe, quieter))

    def predict(self, unknowns: Array, readings: Readings) -> Array:
        sheet_operator = SheetOperator.of(self.basis, readings, _ITERATED_ACCURACY)
        operator = sheet_operator or SourceOperator(self.basis, readings, Routing(_ITERATED_ACCURACY), products=1)
        return on_columns(operator.matvec, unknowns)


AntennaTerm = CompactAntenna | LargeAntenna


def antenna_term(prior: AntennaPrior, readings: Readings, noise: NoiseModel, polarizations: int) -> AntennaTerm | None:
    """The quicker term for a `prior`; None if neither is affordable."""
    is_before_a_plane = prior.is_sheet and SheetOperator.suits(prior.cells.core, readings)
    compact = None if is_before_a_plane else CompactAntenna.of(prior, readings, noise)
    if compact or not prior.is_sheet:
        return compact
    try:
        return LargeAntenna.of(prior, readings, noise, polarizations)
    except InputError:
        return None
