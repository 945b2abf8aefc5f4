"""A learned model as a fitted field: its mean, its draws, the directions that those support, and its response."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from nfff_core.fields.dipoles import dipoles_of
from nfff_core.fields.error_map import PHI, THETA, bound_of, mean_square
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import Lead
from nfff_core.fields.located import LocatedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Sphere
from nfff_core.methods.common.channels import polarizations_of
from nfff_core.methods.common.pointing import co_polar
from nfff_core.methods.common.response import modal_prediction
from nfff_core.methods.located.antenna import CompactAntenna
from nfff_core.methods.located.learning import Inference
from nfff_core.methods.located.model import Unknowns
from nfff_core.methods.located.region import supported_region
from nfff_core.methods.located.representation import AntennaField, Representation
from nfff_core.methods.options import MAX_ITERATIONS, SEED, TOLERANCE
from nfff_core.model.basics import Array, Progress, part_of, random_phases
from nfff_core.model.findings import NOISE
from nfff_core.model.options import Settings
from nfff_core.model.report import Report

_SETTLED = 0.9
"""An iteration whose own error is still about that of the posterior has not converged, even where no option set its end."""
_COMPACT_COST, _ITERATED_COST = 0.05, 0.15
"""The time of one more solve over that of the whole fit."""


class Draws(NamedTuple):
    """Draws of the error as `coefficients`, and its mean square on the error map: from the `noise`, and from what is `unseen`."""

    coefficients: Array
    noise: Array
    unseen: Array


class SharedResults(NamedTuple):
    """The work done once for a family of beams: their common `representation`, and one beam's antenna field and `draws`."""

    representation: Representation
    radiated: AntennaField
    draws: Draws


@dataclass(frozen=True, eq=False)
class Posterior:
    """What an `inference` from the `readings` knows of the field."""

    inference: Inference
    readings: Readings
    layout: Layout
    settings: Settings
    shared: SharedResults | None = None

    def field(self, report: Report, rays: Region, unseen: str, progress: Progress) -> FittedField:
        """The mean with its draws and its valid region.

        Args:
            report: what is known of the scan. The figures of this fit replace those of any other.
            rays: the directions in which rays from all of the antenna meet the scan.
            unseen: the code of the cause of error for what the samples leave open.
        """
        prior = self.inference.prior
        radiated = self.shared.radiated if self.shared else None
        if prior and not radiated:
            (radiated,) = self.representation.radiated(self._mean.antenna)
        field = self.mean_field(radiated, replace(report, **self._figures()))
        draws = self.shared.draws if self.shared else self.drawn(field, progress)
        causes = {NOISE: draws.noise, unseen: draws.unseen}
        size = np.linalg.norm(field.on_error_grid(field.coefficients), axis=0)
        # Modes alone know nothing of the directions whose rays miss the scan.
        region = supported_region(rays, bound_of(causes), size, field.expansion.last_theta) if prior else rays
        response = replace(self._response(), errors=lambda: causes)
        lead = Lead(self.inference.antenna_misfit_db, antenna=prior) if prior else None
        return replace(field.valid_in(region), draws=draws.coefficients, response=response, lead=lead)

    @cached_property
    def representation(self) -> Representation:
        return self.shared.representation if self.shared else Representation(self.inference, self.readings, self.layout)

    def mean_field(self, radiated: AntennaField | None, report: Report) -> FittedField:
        """The posterior mean: the surroundings, and the field that the antenna has `radiated` if it was located."""
        antenna, modes = self.inference.learned.model.antenna, self.representation.modes
        modal = self.representation.within_the_scan(self._mean.surroundings[:, 0])
        if antenna is None or radiated is None:
            assert modes is not None
            return FittedField(modes, modal, Region(), report)
        waves = self.representation.waves
        dipoles = dipoles_of(self.readings.frequency, antenna.basis.positions, radiated.moments)
        if modes is None:
            located = LocatedField(dipoles, waves, radiated.waves)
            return replace(FittedField.of_waves(waves, radiated.waves, report), located=located)
        located = LocatedField(dipoles, waves, modal + radiated.modes)
        return FittedField(modes, np.hstack([modal, radiated.waves]), Region(), report, located=located)

    def drawn(self, field: FittedField, progress: Progress) -> Draws:
        """Draws of the posterior's error, in the modes of the mean `field`."""
        learned = self.inference.learned
        rng = np.random.default_rng(self.settings[SEED])
        errors = learned.model.errors(learned.values, rng, part_of(progress, 0, 1, "drawing the error, "))
        draws, of_noise = map(self._coefficients, errors)
        noise, unseen = self._mean_squares(field, draws, of_noise)
        past_the_edge = self.representation.past_the_edge(self._mean.surroundings)
        if past_the_edge is not None:
            unseen += field.envelope(past_the_edge)
            draws[..., : past_the_edge.shape[1]] += random_phases(rng, (len(draws), 1, 1)) * past_the_edge
        return Draws(draws.astype(np.complex64), noise, unseen)

    def _mean_squares(self, field: FittedField, draws: Array, of_noise: Array) -> tuple[Array, Array]:
        """The error maps of the noise's part of the draws, and of the rest. With one polarisation, of that component."""
        patterns = [[field.on_error_grid(draw) for draw in group] for group in (draws, of_noise)]
        if polarizations_of(self.readings, self.layout) < 2:
            frames = Sphere().frame(np.radians(THETA)[:, None], np.radians(PHI))
            weights = co_polar(self.readings, self._centre, frames.reshape(-1, 3, 3)).reshape(2, THETA.size, PHI.size)
            patterns = [[(weights * draw).sum(axis=0, keepdims=True) for draw in group] for group in patterns]
        total, noise = map(mean_square, patterns)
        noise = np.minimum(noise, total)
        return noise, total - noise

    @property
    def _centre(self) -> Array:
        """The middle of the antenna's strong cells, or the centre of the scan's surface if it was not located."""
        prior = self.inference.prior
        return prior.cells.core.mean(axis=0) if prior else np.array(self.layout.surface.center)

    def _response(self) -> Response:
        """The fit as a linear map. Faults of the range are sought beside the antenna alone, where that can be solved directly."""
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
        _, misfit_alone = solve_alone(unit * alone.values)
        return replace(response, closest=replace(response, solve=solve_alone, misfit=misfit_alone))

    def _predict(self, readings: Readings) -> Array:
        """What any probes would read of the posterior mean: the surroundings and the antenna together."""
        antenna, modes = self.inference.learned.model.antenna, self.inference.modes
        values = modal_prediction(modes, self._mean.surroundings)(readings) if modes else 0 * readings.values
        return values + antenna.predict(self._mean.antenna, readings)[:, 0] if antenna else values

    def _figures(self) -> dict[str, Any]:
        """What a report says of this fit."""
        learned, prior, modes = self.inference.learned, self.inference.prior, self.representation.modes
        noise, antenna = learned.model.noise, learned.model.antenna
        residuals = (learned.mean.residuals if learned.mean else ()) or (0.0,)
        is_steered = self.settings.changed((TOLERANCE, MAX_ITERATIONS))
        figures = {
            "route": "posterior",
            "modes": modes.modes if modes else 0,
            "unknowns": sum(unknowns.size for unknowns in self._mean),
            "iterations": learned.iterations,
            "converged": residuals[-1] <= (self.inference.stop.tolerance if is_steered else _SETTLED),
            "residual_history": residuals,
            **dict(zip(("residual_db", "held_out_db"), learned.misfits_db)),
            "redundancy": 1 / max(1 - float(learned.residual_share[noise.band].mean()), 1 / noise.band.size),
            **dict.fromkeys(("regularization", "condition", "peak_field"), np.nan),
        }
        if not (antenna and prior):
            return figures
        sources = {"shape": f"dipoles at {len(antenna.basis.positions):,} places", "operator": antenna.description}
        return figures | sources | prior.cells.figures(self.readings.wavelength)

    @cached_property
    def _mean(self) -> Unknowns:
        """The posterior mean of the unknowns, in the unit of the readings."""
        learned = self.inference.learned
        assert learned.mean is not None
        return Unknowns(*(self.inference.unit * columns for columns in learned.model.unknowns(learned.mean)))

    def _coefficients(self, unknowns: Unknowns) -> Array:
        """The fitted field's coefficients (columns, 2, modes) for `unknowns` of the model."""
        return self.inference.unit * self.representation.coefficients(unknowns)
