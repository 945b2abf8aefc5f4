"""A finished fit of sources as a far field: its spherical waves, its response to other readings, and its errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfff_core.fields.dipoles import Antenna, dipoles_of
from nfff_core.fields.error_map import AREAS, DIRECTIONS, Causes, mean_square, uniform_map
from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.expansions.radiation import WAVES_ACCURACY, Radiation, WaveProjection
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.surfaces import Surface
from nfff_core.inverse.estimate import Estimate
from nfff_core.inverse.reduced import DirectStrategy
from nfff_core.methods.common.response import LinearSolve, figures_of
from nfff_core.methods.sources.solving import SourceModel, SourceProblem, shrinkage
from nfff_core.model.basics import Array, wavenumber_of
from nfff_core.model.findings import COUPLING, NOISE, UNSETTLED
from nfff_core.model.report import Report
from nfff_core.operators.bases import FreeDipoles
from nfff_core.operators.sources import Routing, SourceOperator

_NOISE_DRAWS, _UNSEEN_DRAWS = 2, 6
"""Noise is spread evenly, so neighbouring directions average it. What is unseen is not, and six draws give it to 1.3 dB."""
_DRAW_ACCURACY = 1e-6
"""The relative accuracy of a draw's spherical waves. A draw may be 80 dB stronger towards directions that the scan does not see
than towards those that it does."""


@dataclass(frozen=True, eq=False)
class SourceSolution:
    """The `estimate` of a `model`'s unknowns, of which the first `antenna_dipoles` dipoles are the antenna's and the rest echoes.

    Attributes:
        modes: the highest order of its spherical waves; None for all that it radiates.
    """

    model: SourceModel
    problem: SourceProblem
    estimate: Estimate
    antenna_dipoles: int
    modes: int | None = None

    @cached_property
    def dipoles(self) -> Antenna:
        return dipoles_of(self.model.readings.frequency, self._positions, self._moments(self.estimate.x))

    @cached_property
    def waves(self) -> SphericalWaves:
        return self._radiation(WAVES_ACCURACY).waves(self.modes)

    def field(self, **figures: object) -> FittedField:
        """The antenna's far field, valid everywhere, with the solver's figures and those given in its report."""
        radius = float(np.linalg.norm(self._positions - self.waves.surface.center, axis=1).max())
        report = Report(
            self.model.readings.frequency,
            geometry="sources",
            unknowns=self.model.basis.size,
            antenna_radius=radius,
            operator=self.model.description,
            **figures_of(self.problem, self.model.strategy, self.estimate),
        )
        coefficients = self._radiation(WAVES_ACCURACY).to(self.waves).forward(self._moments(self.estimate.x))
        return FittedField.of_waves(self.waves, coefficients, report).reporting(**figures)

    def response(self, surface: Surface, values: Array) -> Response:
        """The fit of those `values` as a linear map to the `waves`."""
        linear_solve = LinearSolve(self.problem, self.model.strategy, self.estimate, self._wave_coefficients)
        return Response(
            replace(self.model.readings, values=values),
            surface,
            linear_solve,
            self.estimate.misfit / self.problem.sqrt_weights,
            self.predict,
            linear_solve.cost,
            self._regularisation_bias if self.estimate.ridge else None,
        )

    def predict(self, readings: Readings) -> Array:
        """What any probes would read of the antenna and its echoes."""
        operator = SourceOperator(FreeDipoles(self.model.basis.positions), readings, Routing(), products=1)
        return operator.matvec(self.model.moments(self.problem, self.estimate.x).ravel())

    def errors(self, field: FittedField, unseen: str) -> Causes:
        """The causes of error of this fit's `field`. `unseen` is the code for what the samples leave open.

        A direct solve has its posterior. An iteration has only its misfits, and what its later steps still changed.
        """
        strategy = self.model.strategy
        if isinstance(strategy, DirectStrategy):
            causes = self._drawn_errors(strategy, field, unseen)
        else:
            causes = self._errors_from_misfits(field, unseen)
        return causes | self._coupling(field)

    def _drawn_errors(self, strategy: DirectStrategy, field: FittedField, unseen: str) -> dict[str, Array]:
        """The errors of a direct solve, from draws of its posterior."""
        rng = np.random.default_rng(0)
        draws = {
            NOISE: [strategy.from_noise(self.problem, self.estimate, rng) for _ in range(_NOISE_DRAWS)],
            unseen: [strategy.unseen(self.problem, self.estimate, rng) for _ in range(_UNSEEN_DRAWS)],
        }
        return {
            code: mean_square(field.on_error_grid(self._wave_coefficients(x)) for x in group)
            for code, group in draws.items()
        }

    def _errors_from_misfits(self, field: FittedField, unseen: str) -> dict[str, Array]:
        """The errors of an iteration: its misfits, spread evenly over the pattern, and what its later steps still changed."""
        valid = field.region.contains(DIRECTIONS)
        power = np.sum((np.abs(field.on_error_grid(field.coefficients)) ** 2).sum(axis=0) * AREAS * valid)
        power /= max(AREAS[valid].sum(), 1e-3)
        residual = self.problem.share(self.estimate.misfit)
        held_out = float(np.fmax(self.estimate.held_out, residual))
        # A fit takes up the share of the noise that its radiating unknowns are of the readings: about a quarter of all.
        absorbed = min(1.0, self.model.basis.size / 4 / self.problem.shape[0])
        causes = {NOISE: uniform_map(power * absorbed * held_out), unseen: uniform_map(power * (held_out - residual))}
        if self.estimate.remaining_change is not None:
            causes[UNSETTLED] = field.envelope(self._wave_coefficients(self.estimate.remaining_change))
        return causes

    def _coupling(self, field: FittedField) -> dict[str, Array]:
        """What the echoes change in the antenna's own currents: it receives them, and a matched antenna radiates half of that again."""
        places = self.model.basis.positions[self.antenna_dipoles :]
        moments = self.model.moments(self.problem, self.estimate.x)[self.antenna_dipoles :]
        if not len(places):
            return {}
        echoes = dipoles_of(field.report.frequency, places, moments)
        centre = np.array(self.waves.surface.center)
        power = (np.abs(field.on_error_grid(field.coefficients)) ** 2).sum(axis=0)
        mean = np.sum(power * AREAS)
        towards = places[np.linalg.norm(moments, axis=1).argmax()] - centre
        # The mean is added, since a null of the pattern does not stop the antenna's structure from scattering.
        received = power.flat[(DIRECTIONS @ towards).argmax()] + mean
        share = (
            np.sum(np.abs(echoes.near_field(centre)) ** 2) * echoes.wavelength**2 * received / (4 * np.pi * mean) ** 2
        )
        return {COUPLING: share / 2 * power}

    @property
    def _positions(self) -> Array:
        return self.model.basis.positions[: self.antenna_dipoles]

    def _moments(self, x: Array) -> Array:
        return self.model.moments(self.problem, x)[: self.antenna_dipoles]

    def _radiation(self, accuracy: float) -> Radiation:
        return Radiation(self._positions, wavenumber_of(self.model.readings.frequency), accuracy)

    @cached_property
    def _to_waves(self) -> WaveProjection:
        return self._radiation(_DRAW_ACCURACY).to(self.waves)

    def _wave_coefficients(self, x: Array) -> Array:
        return self._to_waves.forward(self._moments(x))

    @cached_property
    def _typical_size(self) -> float:
        return self.model.typical(self.problem, self.estimate)

    def _regularisation_bias(self, rng: np.random.Generator) -> Array:
        """A draw of what the regularisation takes from the waves' coefficients."""
        strategy, fit = self.model.strategy, (self.problem, self.estimate)
        if isinstance(strategy, DirectStrategy):
            return self._wave_coefficients(strategy.unseen(*fit, rng))
        return self._wave_coefficients(shrinkage(*fit, self._typical_size, rng))
