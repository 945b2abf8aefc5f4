"""A fit of modes, improved by sources in the region where the antenna is found.

The sources take all that they can explain. If what is left radiates more than noise would, it comes from elsewhere, such
as a cable or an echo, and the modes are fitted to it. The result is then the plain fit less the error that the plain fit
makes on those sources, and it is only kept if it passes the plain fit's own test of that error.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.error_map import DIRECTIONS, Causes, bound_of, envelope_of, everywhere, mean_square, worst_in
from nfff_core.fields.expansions import Expansion
from nfff_core.fields.fitted import FittedField, Response
from nfff_core.fields.lead import Lead
from nfff_core.fields.located import Located
from nfff_core.fields.readings import Readings
from nfff_core.methods.located.finding import Found
from nfff_core.methods.located.region import supported
from nfff_core.methods.modal.fitting import Modes
from nfff_core.model.basics import Array, random_phases
from nfff_core.model.report import Report

_ABOVE_NOISE = 1.5
"""What the sources leave is kept if its far field peaks this much higher than that of noise, whose peak scatters by 10 %."""
_BETTER_DB = 1.0
"""Twice the scatter of a held-out misfit."""
_PAIRS, _BEYOND_CHANCE = 5000, 3.0
"""Neighbours that are compared, and the standard deviations by which their likeness has to exceed that of noise."""
_MOST_CHANGE = 2.0
"""Sources that leave a field of their own unexplained may change the plain pattern by this many times its estimated error."""
_LEFT_BY_A_SHEET = 0.3
"""The share of the plain fit's error that an iterated sheet is taken to leave. On arrays and horns it left 0.02 to 0.25."""


@dataclass(frozen=True, eq=False)
class Combination:
    """The `plain` fit and the sources that were `found`. `cause` is the code for what the scan leaves unseen."""

    modes: Modes
    plain: FittedField
    found: Found
    cause: str

    def better(self) -> FittedField:
        """The located field; or the plain one, if that seems no better."""
        plain, fit, modal = self.plain, self.found.fit, self._modal
        own, sourced = fit.field().valid_in(plain.region), fit.response(modal.surface, modal.readings.values)
        assert sourced.misfit is not None
        rest, misfit, of_rest = 0 * plain.coefficients, sourced.misfit, dict[str, Array]()
        if elsewhere := not self._is_noise(own.report, misfit):
            rest, misfit, causes = self.modes.fitted_like(plain, misfit)
            of_rest = dict(causes)
        field = self._field(own, rest)
        change = envelope_of(partial(self._change, field), plain.expansion.finest_lobe)
        causes = self._errors(own, rest, of_rest, change)
        # A direct fit that leaves only noise may correct the plain one by more than that knew.
        if self._is_doubtful(causes, change * (elsewhere or not self._is_direct)):
            return plain
        response = replace(
            self._response(field.expansion, sourced, elsewhere),
            misfit=misfit,
            predict=modal.predict if own.report.residual_db > plain.report.held_out_db else sourced.predict,
            diagnose=modal.diagnose,
            errors=lambda: causes,
        )
        lead = (
            plain.lead
            if elsewhere or not self.found.search
            else Lead(own.report.residual_db, antenna=self.found.search)
        )
        return replace(self._assessed(self._in_modes(field), own, causes, elsewhere), response=response, lead=lead)

    @property
    def _is_direct(self) -> bool:
        return self.found.fit.model.reduction is not None

    def _change(self, field: FittedField, theta: Array, phi: Array) -> Array:
        own, plain = (one.field_of(one.coefficients, theta, phi, False) for one in (field, self.plain))
        return own - plain

    def _errors(self, own: FittedField, rest: Array, of_rest: Causes, change: Array) -> Causes:
        """Those of the sources, with those `of_rest`, the modes' fit to what they leave. `change` is from the plain pattern."""
        causes = defaultdict[str, Array](lambda: everywhere(0.0), self.found.fit.errors(own, self.cause))
        if not self._is_direct:
            causes[self.cause] += _LEFT_BY_A_SHEET**2 * change
        if rest.any():
            for code, error in of_rest.items():
                causes[code] += error
            # Where the modes are not valid, all that they add may be wrong.
            causes[self.cause] += mean_square([self.plain.coarsely(rest)]) * ~self.plain.region.contains(DIRECTIONS)
        return dict(causes)

    def _is_doubtful(self, causes: Causes, change: Array) -> bool:
        """Whether the located field seems worse than the plain one, or differs from it by more than that can be wrong."""
        assert self._modal.errors is not None
        bounds = bound_of(causes), np.sqrt(change) / _MOST_CHANGE, bound_of(self._modal.errors())
        own, changed, plain = (worst.size if (worst := worst_in(one, self.plain.region)) else 0.0 for one in bounds)
        return max(own, changed) > plain

    @property
    def _modal(self) -> Response:
        assert self.plain.response is not None
        return self.plain.response

    def _is_noise(self, own: Report, misfit: Array) -> bool:
        """Whether the `misfit` of the sources, whose report is `own`, holds no field.

        A field shows if the modes predict the scan better, if neighbouring points share it, or if its pattern has a peak.
        """
        if own.residual_db > self.plain.report.held_out_db + _BETTER_DB:
            return False
        if _shared_by_neighbours(self._modal.readings, misfit, np.array(self.found.fit.waves.surface.center)):
            return False
        plain, valid = self.plain, self.plain.region.contains(DIRECTIONS)
        noise = misfit * random_phases(np.random.default_rng(0), misfit.size)
        found, usual = (
            np.linalg.norm(plain.coarsely(self.modes.matched(plain, one)), axis=0)[valid].max(initial=0)
            for one in (misfit, noise)
        )
        return bool(found <= _ABOVE_NOISE * usual)

    def _field(self, own: FittedField, rest: Array) -> FittedField:
        """The sources' `own` field and the modes' `rest` as one field, in the form of the plain one."""
        plain, fit = self.plain, self.found.fit
        expansion = plain.expansion.holding(self.found.cells.core)
        rest = expansion.widened(plain.expansion, rest)
        coefficients = np.hstack([rest, own.coefficients])
        return replace(
            plain, expansion=expansion, coefficients=coefficients, located=Located(fit.dipoles, fit.waves, rest)
        )

    def _in_modes(self, field: FittedField) -> FittedField:
        """The field with the sources' part added to the coefficients that a solution shows."""
        assert field.located is not None
        whole = field.located.whole + _sampled(field.expansion, self.found.fit.predict, field.report.frequency)
        return replace(field, located=replace(field.located, whole=whole))

    def _response(self, expansion: Expansion, sourced: Response, elsewhere: bool) -> Response:
        """Other readings go to the sources first, and what they leave to the modes if these had a part."""
        modal, widened = self._modal, partial(expansion.widened, self.plain.expansion)

        def solve(values: Array) -> tuple[Array, Array]:
            waves, left = sourced.solve(values)
            rest, left = modal.solve(left) if elsewhere else (0 * self.plain.coefficients, left)
            return np.hstack([widened(rest), waves]), left

        def shrinkage(rng: np.random.Generator) -> Array:
            assert sourced.shrinkage is not None
            return np.hstack([widened(0 * self.plain.coefficients), sourced.shrinkage(rng)])

        return replace(modal if elsewhere else sourced, solve=solve, shrinkage=shrinkage if sourced.shrinkage else None)

    def _assessed(self, field: FittedField, own: FittedField, causes: Causes, elsewhere: bool) -> FittedField:
        """The field with its valid region, and with what the report says of the located antenna."""
        plain, wavelength = self.plain.report, self._modal.readings.wavelength
        size = np.linalg.norm(field.coarsely(field.coefficients), axis=0)
        peak = max(size.max(), np.nan_to_num(plain.peak_field) * (plain.antenna_radius > 10 * wavelength))
        region = supported(self.plain.region, bound_of(causes), size, peak, field.expansion.last_theta)
        # Only a posterior can vouch for more directions, and not where the probe's pattern is unknown.
        if not self._is_direct or any(one.code == "probe-blind" for one in plain.findings):
            region = self.plain.region
        text = self.found.cells.described(wavelength)
        figures = {"residual_db": own.report.residual_db, "held_out_db": own.report.held_out_db, "converged": True}
        if elsewhere:
            text += f"; the modes add the {own.report.residual_db:.0f} dB that this does not explain"
            figures = figures if own.report.residual_db < plain.residual_db else {}
        return field.valid_in(region).reporting(
            located=text,
            modes=field.expansion.modes,
            unknowns=field.expansion.size,
            peak_field=np.nan,
            findings=tuple(one for one in plain.findings if one.code != "antenna-place-assumed"),
            **figures,
        )


def _shared_by_neighbours(readings: Readings, misfit: Array, centre: Array) -> bool:
    """Whether the `misfit` at each point is like that at the nearest, once a wave from `centre` is taken out of both."""
    vectors = np.zeros(readings.points.shape, complex)
    np.add.at(vectors, readings.point_of, misfit[:, None] * readings.pol)
    vectors *= np.exp(2j * np.pi * np.linalg.norm(readings.points - centre, axis=1) / readings.wavelength)[:, None]
    some = np.arange(0, len(vectors), 1 + len(vectors) // _PAIRS)
    nearest = KDTree(readings.points).query(readings.points[some], [2])[1][:, 0]
    products = (vectors[some] * vectors[nearest].conj()).sum(axis=1).real
    return bool(products.sum() > _BEYOND_CHANCE * np.linalg.norm(products))


def _sampled(expansion: Expansion, predict: Callable[[Readings], Array], frequency: float) -> Array:
    """The coefficients of the field that `predict` gives ideal dipoles on the `expansion`'s reference surface."""
    u, v = expansion.nodes()
    surface, point_of = expansion.surface, np.repeat(np.arange(u.size), 2)
    points, frames = surface.flatten(u.ravel(), v.ravel(), expansion.reference), surface.frame(u.ravel(), v.ravel())
    nodes = Readings(
        frequency, points, point_of, np.arange(2 * u.size) % 2, frames[:, :2].reshape(-1, 3), 0j * point_of
    )
    return expansion.from_nodes(predict(nodes).reshape(-1, 2).T.reshape(2, *u.shape))
