"""A learned model as a fitted field: its mean, its draws, the directions that those support, and its response."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from nfff_core.fields.error_map import PHI, THETA, bound_of, mean_square
from nfff_core.fields.expansions import Expansion, SphericalWaves
from nfff_core.fields.expansions.radiation import Radiation, ToWaves
from nfff_core.fields.fitted import FittedField, Response
from nfff_core.fields.lead import Lead
from nfff_core.fields.located import Located
from nfff_core.fields.readings import Readings
from nfff_core.fields.sources import WAVES_ACCURACY, dipoles_of
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Sphere
from nfff_core.methods.common.channels import polarizations_of
from nfff_core.methods.common.pointing import co_polar
from nfff_core.methods.common.response import modal_prediction
from nfff_core.methods.located.antenna import CompactAntenna
from nfff_core.methods.located.learning import Inference
from nfff_core.methods.located.model import Unknowns
from nfff_core.methods.located.region import supported
from nfff_core.methods.modal.unsampled import Unsampled
from nfff_core.methods.options import MAX_ITERATIONS, SEED, TOLERANCE
from nfff_core.model.basics import Array, Progress, part_of, random_phases, wavenumber_of
from nfff_core.model.findings import NOISE
from nfff_core.model.options import Settings
from nfff_core.model.report import Report

_DRAW_ACCURACY = 1e-6
"""A draw may be 80 dB stronger towards directions that the scan does not see than towards those that it does."""
_SETTLED = 0.9
"""An iteration whose own error is still about that of the posterior has not converged, even where no option set its end."""
_COMPACT_COST, _ITERATED_COST = 0.05, 0.15
"""The time of one more solve over that of the whole fit."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """What an `inference` from the `readings` knows of the field."""

    inference: Inference
    readings: Readings
    layout: Layout
    settings: Settings

    def field(self, report: Report, rays: Region, unseen: str, progress: Progress) -> FittedField:
        """The mean with its draws and its valid region.

        Args:
            report: what is known of the scan. The figures of this fit replace those of any other.
            rays: the directions in which rays from all of the antenna meet the scan.
            unseen: the code of the cause of error for what the samples leave open.
        """
        learned, prior = self.inference.learned, self.inference.prior
        field, rng = self._mean_field(replace(report, **self._figures())), np.random.default_rng(self.settings[SEED])
        errors = learned.model.errors(learned.values, rng, part_of(progress, 0, 1, "drawing the error, "))
        draws, of_noise = map(self._coefficients, errors)
        causes = self._causes(field, draws, of_noise, unseen)
        if (past_the_edge := self._past_the_edge()) is not None:
            causes[unseen] += field.envelope(past_the_edge)
            draws[..., : past_the_edge.shape[1]] += random_phases(rng, (len(draws), 1, 1)) * past_the_edge
        size = np.linalg.norm(field.coarsely(field.coefficients), axis=0)
        # Modes alone know nothing of the directions whose rays miss the scan.
        region = supported(rays, bound_of(causes), size, field.expansion.last_theta) if prior else rays
        response = replace(self._response(), errors=lambda: causes)
        lead = Lead(self.inference.antenna_misfit_db, antenna=prior) if prior else None
        return replace(field.valid_in(region), draws=draws.astype(np.complex64), response=response, lead=lead)

    def _mean_field(self, report: Report) -> FittedField:
        antenna, modes = self.inference.learned.model.antenna, self._modes
        unknowns, modal = self._mean.antenna[:, 0], self._within_the_scan(self._mean.surroundings[:, 0])
        if antenna is None:
            assert modes is not None
            return FittedField(modes, modal, Region(), report)
        moments = antenna.basis.forward(unknowns)
        dipoles = dipoles_of(self.readings.frequency, antenna.basis.positions, moments)
        waves = self._radiation(WAVES_ACCURACY).to(self._waves).forward(moments)
        if modes is None:
            return replace(
                FittedField.of_waves(self._waves, waves, report), located=Located(dipoles, self._waves, waves)
            )
        whole = modal + _sampled(modes, partial(antenna.predict, unknowns), self.readings.frequency)
        located = Located(dipoles, self._waves, whole)
        return FittedField(modes, np.hstack([modal, waves]), Region(), report, located=located)

    def _causes(self, field: FittedField, draws: Array, of_noise: Array, unseen: str) -> dict[str, Array]:
        """The mean square of the draws. With one polarisation it is that of the component which was measured."""
        patterns = [[field.coarsely(draw) for draw in group] for group in (draws, of_noise)]
        if polarizations_of(self.readings, self.layout) < 2:
            frames = Sphere().frame(np.radians(THETA)[:, None], np.radians(PHI))
            weights = co_polar(self.readings, self._centre, frames.reshape(-1, 3, 3)).reshape(2, THETA.size, PHI.size)
            patterns = [[(weights * draw).sum(axis=0, keepdims=True) for draw in group] for group in patterns]
        total, noise = map(mean_square, patterns)
        noise = np.minimum(noise, total)
        return {NOISE: noise, unseen: total - noise}

    def _within_the_scan(self, surroundings: Array) -> Array:
        """The coefficients (2, modes) of the flat `surroundings`. Past an open scan's edge they are a guess, and so are left out."""
        coefficients = surroundings.reshape(2, surroundings.size // 2)
        return self._widened(self._unsampled.within(coefficients) if self._unsampled else coefficients)

    def _past_the_edge(self) -> Array | None:
        """The coefficients of that guess close to the edge, which stand for the error of leaving it out."""
        unsampled, surroundings = self._unsampled, self._mean.surroundings
        return self._widened(unsampled.just_outside(surroundings.reshape(2, -1))) if unsampled else None

    @cached_property
    def _modes(self) -> Expansion | None:
        """Those in which a solution shows its coefficients: the surroundings', and any more that the antenna needs."""
        modes, prior = self.inference.modes, self.inference.prior
        return modes.holding(prior.cells.core) if modes and prior else modes

    def _widened(self, coefficients: Array) -> Array:
        return (
            self._modes.widened(self.inference.modes, coefficients)
            if self._modes and self.inference.modes
            else coefficients
        )

    @cached_property
    def _unsampled(self) -> Unsampled | None:
        unsampled = self.inference.modes and Unsampled(self.inference.modes, self.readings, self.layout, 1.0)
        return unsampled if unsampled and unsampled.is_open else None

    @property
    def _centre(self) -> Array:
        prior = self.inference.prior
        return prior.cells.core.mean(axis=0) if prior else np.array(self.layout.surface.center)

    def _response(self) -> Response:
        """Faults of the range are sought beside the antenna alone, where that can be solved directly."""
        learned, alone, unit = self.inference.learned, self.inference.alone, self.inference.unit
        is_compact = isinstance(learned.model.antenna, CompactAntenna)

        def solve(values: Array) -> tuple[Array, Array]:
            mean = learned.model.solved(values[:, None] / unit)
            return self._coefficients(learned.model.unknowns(mean))[0], unit * learned.model.misfit(mean)[:, 0]

        def solve_alone(values: Array) -> tuple[Array, Array]:
            mean = alone.model.solved(values[:, None] / unit)
            return mean.amounts, unit * alone.model.misfit(mean)[:, 0]

        cost = partial(float, _COMPACT_COST if is_compact else _ITERATED_COST)
        response = Response(self.readings, self.layout.surface, solve, unit * learned.unexplained, self._predict, cost)
        if not is_compact:
            return response
        return replace(
            response, closest=replace(response, solve=solve_alone, misfit=solve_alone(unit * alone.values)[1])
        )

    def _predict(self, readings: Readings) -> Array:
        antenna, modes = self.inference.learned.model.antenna, self.inference.modes
        values = modal_prediction(modes, self._mean.surroundings)(readings) if modes else 0 * readings.values
        return values + antenna.predict(self._mean.antenna[:, 0], readings) if antenna else values

    def _figures(self) -> dict[str, Any]:
        """What a report says of this fit."""
        learned, prior, modes = self.inference.learned, self.inference.prior, self._modes
        noise, antenna = learned.model.noise, learned.model.antenna
        residuals = (learned.mean.residuals if learned.mean else ()) or (0.0,)
        is_steered = self.settings.changed((TOLERANCE, MAX_ITERATIONS))
        figures = {
            "route": "posterior",
            "modes": modes.modes if modes else 0,
            "unknowns": sum(part.size for part in self._mean),
            "iterations": learned.iterations,
            "converged": residuals[-1] <= (self.inference.stop.tolerance if is_steered else _SETTLED),
            "residual_history": residuals,
            **dict(zip(("residual_db", "held_out_db"), learned.misfits_db)),
            "redundancy": 1 / max(1 - float(learned.left[noise.band].mean()), 1 / noise.band.size),
            **dict.fromkeys(("regularization", "condition", "peak_field"), np.nan),
        }
        if not (antenna and prior):
            return figures
        sources = {"shape": f"dipoles at {len(antenna.basis.positions):,} places", "operator": antenna.description}
        return figures | sources | prior.cells.figures(self.readings.wavelength)

    @cached_property
    def _mean(self) -> Unknowns:
        """In the readings' own unit."""
        learned = self.inference.learned
        assert learned.mean is not None
        return Unknowns(*(self.inference.unit * part for part in learned.model.unknowns(learned.mean)))

    def _coefficients(self, unknowns: Unknowns) -> Array:
        """(columns, 2, modes) for `unknowns` of the model, as the fitted field holds them."""
        parts = [[self._within_the_scan(column) for column in unknowns.surroundings.T]]
        if antenna := self.inference.learned.model.antenna:
            parts.append([self._to_waves.forward(antenna.basis.forward(column)) for column in unknowns.antenna.T])
        return self.inference.unit * np.concatenate(parts, axis=2)

    def _radiation(self, accuracy: float) -> Radiation:
        antenna = self.inference.learned.model.antenna
        assert antenna is not None
        return Radiation(antenna.basis.positions, wavenumber_of(self.readings.frequency), accuracy)

    @cached_property
    def _waves(self) -> SphericalWaves:
        return self._radiation(WAVES_ACCURACY).waves()

    @cached_property
    def _to_waves(self) -> ToWaves:
        return self._radiation(_DRAW_ACCURACY).to(self._waves)


def _sampled(expansion: Expansion, predict: Callable[[Readings], Array], frequency: float) -> Array:
    """The coefficients of the field that `predict` gives ideal dipoles on the `expansion`'s reference surface."""
    u, v = expansion.nodes()
    surface, point_of = expansion.surface, np.repeat(np.arange(u.size), 2)
    points, frames = surface.flatten(u.ravel(), v.ravel(), expansion.reference), surface.frame(u.ravel(), v.ravel())
    nodes = Readings(
        frequency, points, point_of, np.arange(2 * u.size) % 2, frames[:, :2].reshape(-1, 3), 0j * point_of
    )
    return expansion.from_nodes(predict(nodes).reshape(-1, 2).T.reshape(2, *u.shape))
