"""A fit of modes, improved by sources in the region where the antenna is found.

The sources take all that they can explain. If what is left radiates more than noise would, it comes from elsewhere, such
as a cable or an echo, and the modes are fitted to it. The result is then the plain fit less the error that the plain fit
makes on those sources, so a wrong region costs nothing but time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.error_map import DIRECTIONS, Causes, bound_of, mean_square, worst_in
from nfff_core.fields.expansions import Expansion
from nfff_core.fields.expansions.base import Coverage
from nfff_core.fields.fitted import FittedField, Response
from nfff_core.fields.located import Located
from nfff_core.fields.peak import with_peak
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.methods.base import Prepared
from nfff_core.methods.common.pointing import without_blind_directions
from nfff_core.methods.located.cells import CLEARANCE
from nfff_core.methods.located.finding import Found, near_a_surface
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.located.region import supported
from nfff_core.methods.modal.fitting import Modes
from nfff_core.model.basics import Array, Progress, part_of, power_db, random_phases
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ALIASING, HOLE, NOISE, TRUNCATION
from nfff_core.model.options import Settings

_NOTHING_TO_GAIN = 10 ** (-70 / 20)
"""An error of the plain fit, over the peak, that no range would notice."""
_WORTH_GAINING = 0.5
"""What the scan leaves out has to reach this share of the noise's effect. Below that, the most to gain is 1 dB."""
_ABOVE_NOISE = 1.5
"""What the sources leave is kept if its far field peaks this much higher than that of noise, whose peak scatters by 10 %."""


@dataclass(frozen=True)
class Refined(Prepared):
    """The plain `modes` of a scan, and then the located fit where that can do better."""

    modes: Modes
    readings: Readings
    layout: Layout
    settings: Settings

    def solve(self, values: Array, progress: Progress) -> FittedField:
        plain = with_peak(self.modes.solve(values, part_of(progress, 0, 0.3)))
        assert plain.response is not None and plain.response.errors is not None
        if not values.any() or (cause := _worth_mending(plain, plain.response.errors())) is None:
            return plain
        progress(0.3, "locating the antenna")
        readings = replace(self.readings, values=values)
        image = Image.of(plain, plain.report.antenna_radius, np.ptp(readings.points, axis=0).max() / 2)
        try:
            found = near_a_surface(
                image, self._facing(values), self._is_inside, readings, self.settings, part_of(progress, 0.3, 0.85)
            )
        except InputError:
            return plain  # The sources would not fit in memory, and the modes did.
        if found is None:
            return plain
        progress(0.85, "comparing the located fit with the modes")
        return _Combination(self, plain, found, cause).better()

    def _facing(self, values: Array) -> Array:
        """Three axes (3, 3), of which the first is the scan's normal where the field is strong."""
        layout, power = self.layout, np.bincount(self.readings.point_of, np.abs(values) ** 2)
        normals = layout.surface.frame(layout.u, layout.v)[:, 2]
        return np.linalg.eigh((power * normals.T) @ normals + 1e-9 * power.sum() * np.diag([1, 2, 3]))[1].T[::-1]

    def _is_inside(self, places: Array) -> Array:
        """True for the `places` (n, 3) on the antenna's side of the scan, and clear of its samples."""
        layout, clearance = self.layout, CLEARANCE * self.readings.wavelength
        distance = layout.surface.coordinates(places)[2]
        inside = distance < layout.distance.min() - clearance
        doubtful = np.flatnonzero(~inside & (distance < layout.distance.max() - clearance))
        if doubtful.size:
            gaps, nearest = KDTree(layout.points).query(places[doubtful])
            inside[doubtful] = (gaps > clearance) & (distance[doubtful] < layout.distance[nearest])
        return inside


def _worth_mending(plain: FittedField, causes: Causes) -> str | None:
    """The largest cause of error that knowing the antenna's place would lessen; None if there is too little to gain."""
    report = plain.report
    sizes = {
        code: worst.size for code, one in causes.items() if (worst := worst_in(bound_of({code: one}), plain.region))
    }
    if report.modes_supported < report.modes_needed:
        return ALIASING
    if not sizes:
        return TRUNCATION
    noise, cause = sizes.pop(NOISE), max(sizes, key=sizes.__getitem__, default=None)
    if cause is None or (sizes.keys() == {ALIASING} and report.route == "direct" and report.redundancy > 1.5):
        return None
    # Past the edge there are directions to gain, even where the valid ones cannot improve.
    closed = report.valid_fraction == 1
    least = max(_NOTHING_TO_GAIN * report.peak_field, _WORTH_GAINING * noise * closed)
    return cause if sizes[cause] > least else None


@dataclass(frozen=True, eq=False)
class _Combination:
    """The `plain` fit and the sources that were `found`. `cause` is the code for what the scan leaves unseen."""

    refined: Refined
    plain: FittedField
    found: Found
    cause: str

    def better(self) -> FittedField:
        """The located field, unless it needs the modes and is then estimated to be no better than they are alone."""
        plain, fit, modal = self.plain, self.found.fit, self._modal
        assert modal.errors is not None
        own, sourced = fit.field().valid_in(plain.region), fit.response(modal.surface, modal.readings.values)
        assert sourced.misfit is not None
        causes, rest = dict(fit.errors(own, self.cause)), self._radiating(sourced.misfit)
        if elsewhere := bool(rest.any()):
            for code, error in self.refined.modes.errors_on(plain, sourced.misfit).items():
                causes[code] = causes.get(code, 0) + error
            # Where the modes are not valid, all that they add may be wrong.
            added = mean_square([plain.coarsely(rest)]) * ~plain.region.contains(DIRECTIONS)
            causes[self.cause] = causes[self.cause] + added
            mine, theirs = (worst_in(bound_of(one), plain.region) for one in (causes, modal.errors()))
            if mine and theirs and mine.size > theirs.size:
                return plain
        field = self._field(own, rest)
        response = replace(
            self._response(field.expansion, sourced, elsewhere), diagnose=modal.diagnose, errors=lambda: causes
        )
        return replace(self._assessed(field, own, causes, elsewhere), response=response)

    @property
    def _modal(self) -> Response:
        assert self.plain.response is not None
        return self.plain.response

    def _radiating(self, misfit: Array) -> Array:
        """The modes' fit to the sources' `misfit`; or zeros, unless its far field peaks higher than that of noise would."""
        plain, valid = self.plain, self.plain.region.contains(DIRECTIONS)
        noise = misfit * random_phases(np.random.default_rng(0), misfit.size)
        own, usual = (
            np.linalg.norm(plain.coarsely(self.refined.modes.matched(plain, one)), axis=0)[valid].max(initial=0)
            for one in (misfit, noise)
        )
        return self._modal.solve(misfit)[0] if own > _ABOVE_NOISE * usual else 0 * plain.coefficients

    def _field(self, own: FittedField, rest: Array) -> FittedField:
        """The sources' `own` field and the modes' `rest` as one field, in the form of the plain one."""
        plain, fit = self.plain, self.found.fit
        expansion = plain.expansion.holding(self.found.cells.core)
        rest = expansion.widened(plain.expansion, rest)
        located = Located(
            fit.dipoles, fit.waves, rest + _sampled(expansion, fit.predict, self.refined.readings.frequency)
        )
        return replace(plain, expansion=expansion, coefficients=np.hstack([rest, own.coefficients]), located=located)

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

        # Where the modes have a part, they explain the readings as well as they do alone.
        explaining = modal if elsewhere else sourced
        return replace(explaining, solve=solve, shrinkage=shrinkage if sourced.shrinkage else None)

    def _assessed(self, field: FittedField, own: FittedField, causes: Causes, elsewhere: bool) -> FittedField:
        """The field with its valid region, and with what the report says of the located antenna."""
        plain, refined, core = self.plain.report, self.refined, self.found.cells.core
        size = np.linalg.norm(field.coarsely(field.coefficients), axis=0)
        peak = max(
            size.max(), np.nan_to_num(plain.peak_field) * (plain.antenna_radius > 10 * refined.readings.wavelength)
        )
        region = supported(self.plain.region, bound_of(causes), size, peak, field.expansion.last_theta)
        if any(one.code == "probe-blind" for one in plain.findings):
            region = self.plain.region
        text = self.found.cells.described(refined.readings.wavelength)
        figures = {"residual_db": own.report.residual_db, "held_out_db": own.report.held_out_db, "converged": True}
        if elsewhere:
            text, figures = f"{text}; the modes add the {own.report.residual_db:.0f} dB that it does not explain", {}
        return field.valid_in(region).reporting(
            located=text,
            modes=field.expansion.modes,
            unknowns=field.expansion.size,
            peak_field=np.nan,
            findings=tuple(one for one in plain.findings if one.code != "antenna-place-assumed"),
            **figures,
        )


def _sampled(expansion: Expansion, predict: Callable[[Readings], Array], frequency: float) -> Array:
    """The coefficients of the field that `predict` gives ideal dipoles on the `expansion`'s reference surface."""
    u, v = expansion.nodes()
    surface, point_of = expansion.surface, np.repeat(np.arange(u.size), 2)
    points, frames = surface.flatten(u.ravel(), v.ravel(), expansion.reference), surface.frame(u.ravel(), v.ravel())
    nodes = Readings(
        frequency, points, point_of, np.arange(2 * u.size) % 2, frames[:, :2].reshape(-1, 3), 0j * point_of
    )
    return expansion.from_nodes(predict(nodes).reshape(-1, 2).T.reshape(2, *u.shape))
