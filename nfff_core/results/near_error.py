"""Where a fitted field holds at a finite distance, and how far it may be off there.

The pattern's estimated error is taken to come from incoherent sources, spread over the antenna and over the rim of an open scan.
Its mean square at a point is that of the error map in each source's direction, over the square of that source's distance. Far
away this is the pattern's estimate. Near the antenna two terms join it that no far field shows: the modes that the sum
leaves out, and the reactive field that did not reach the scan.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from nfff_core.fields.error_map import bound_of, interpolated, uniform_map
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import radiated_power
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import IMPEDANCE, Array, power_db

UNCONVERGED_DB = -25.0
"""A sum of modes is not valid if its smallest term is above this level. The terms left out then come to a tenth of the field."""
_OMITTED_OVER_SMALLEST = 4.0
"""The 95 % limit of the power in the terms that are left out, over the smallest term. They gather at the antenna's edges."""
_CLEARANCE = 0.5
"""The least valid distance from the antenna, in wavelengths.

Any closer, its reactive field may be a tenth of the total, and its outline is known no better than that.
"""
_REACTIVE_DB, _REACTIVE_DECAY_DB = -8.0, 24.0
"""The reactive field at the antenna over the aperture's, and its fall in a wavelength: that of waves just past the visible ones."""
_TIGHTEST_FOCUS = 0.25
"""The least width of the rim's waves on their way inward, over the scan's. Diffraction keeps them from closing further."""
_ALONG_THE_RIM = 0.4
"""The width of a stretch of the rim whose waves arrive together, over the scan's."""
_BEST_FILE_DB = -60.0
"""The least error of a file without an estimate, over its RMS pattern. Few simulations or ranges do better."""
_ABOVE_THE_NOISE = 3.0
"""The power of an order of modes over that of its noise, which chance does not reach."""
_FAINTEST_ORDER = 1e-5
"""The least share of the power in an order that shows a source. Fainter ones are the tail of sources further in."""
_ORDERS_PAST_A_SOURCE = 2
"""A weak source at a distance r stands out up to about this many orders past k r."""
_SOURCE_POSITIONS = np.array(list(product((0.1, 0.9), repeat=3)))
"""Where the error's sources are taken to be, as shares of the sides of the antenna's box."""


@dataclass(frozen=True, eq=False)
class NearError:
    """The validity and the error of a `fit` at a finite distance.

    The methods take `points` (n, 3) outside the antenna, and what `FittedField.near_fields` left `unconverged` at each.
    """

    fit: FittedField

    @cached_property
    def bounds(self) -> Array:
        """The lowest and highest corner (2, 3) of the antenna. Modes alone give only its aperture, its axis or its centre."""
        fit, report = self.fit, self.fit.report
        if fit.sources is not None:
            return np.array([fit.sources.mesh.vertices.min(axis=0), fit.sources.mesh.vertices.max(axis=0)])
        if not self.has_box:
            return fit.expansion.bright_bounds(fit.in_modes, report.keep_out)
        centre = report.antenna_center_x, report.antenna_center_y, report.antenna_center_z
        return centre + np.outer([-0.5, 0.5], [report.antenna_size_x, report.antenna_size_y, report.antenna_size_z])

    @property
    def has_box(self) -> bool:
        """Whether the `bounds` hold all of the antenna."""
        return self.fit.sources is not None or bool(np.isfinite(self.fit.report.antenna_size_x))

    @property
    def is_size_given(self) -> bool:
        """Whether the antenna is the shape or the radius that the user gave. Otherwise it was estimated from the field."""
        return self.fit.sources is not None or (self._is_round and self.fit.report.modes_needed > 1)

    @cached_property
    def radius(self) -> float:
        """How far the antenna reaches beyond its `bounds`: the radius of its sphere or cylinder, if it has no box.

        An estimated `keep_out` holds most of the power, but a weak source such as a cable is strong beside itself. A source at
        a distance r fills the orders up to a little over k r, so the last order that stands above the noise shows it.
        """
        fit, report = self.fit, self.fit.report
        if not self._is_round:
            return 0.0
        if self.is_size_given:
            return report.keep_out
        power = np.bincount(fit.expansion.order, (np.abs(fit.in_modes) ** 2).sum(axis=0))
        misfit = np.nan_to_num(10 ** (np.fmax(report.held_out_db, report.residual_db) / 10))
        noise = misfit / max(report.readings, 1) * 2 * np.bincount(fit.expansion.order)
        orders = np.flatnonzero(power > power.sum() * np.maximum(_ABOVE_THE_NOISE * noise, _FAINTEST_ORDER))
        return max(report.keep_out, (orders.max(initial=0) - _ORDERS_PAST_A_SOURCE) / fit.expansion.wavenumber)

    def is_valid(self, points: Array, unconverged: Array) -> Array:
        """True where a point is clear of the antenna, its modes converge, and it lies in a valid direction from the antenna's side.

        On the scanned surface those directions reach to its rim.
        """
        outward = points - points.clip(*self.bounds)
        length = np.linalg.norm(outward, axis=1, keepdims=True)
        is_seen = self.fit.region.contains(outward / np.maximum(length, 1e-300))
        is_clear = (self._clearance(points) >= _CLEARANCE) & ~self.fit.is_among_dipoles(points)
        is_clear |= self.fit.depth_in_scan(points) <= 0
        # Without a ground its height is NaN, and no point is below that.
        is_above = ~(points[:, 2] < self.fit.report.ground)
        return is_seen & is_clear & is_above & (power_db(unconverged) <= UNCONVERGED_DB)

    def bound(self, points: Array, unconverged: Array) -> Array:
        """The length in V/m that the error of E, and of Z0 H, stays below at 95 % of the valid points."""
        radius = max(self.fit.report.antenna_radius, 1 / self.fit.expansion.wavenumber)
        # The mean square field of the radiated power, were it to cross a disc.
        across_a_disc = 2 * IMPEDANCE * self._radiated_watts / np.pi
        distances = np.maximum(np.linalg.norm(points - self.bounds.mean(axis=0), axis=1), radius)
        omitted = _OMITTED_OVER_SMALLEST * unconverged * across_a_disc / distances**2
        return np.sqrt(
            self._pattern_error_squared(points) + omitted + self._reactive_share(points) * across_a_disc / radius**2
        )

    def _pattern_error_squared(self, points: Array) -> Array:
        """The square of the estimate, carried to the points. The errors of an open scan's modes are spread as widely as the scan."""
        fit = self.fit
        widths = np.array([(0.0, 0.0) if self.has_box else fit.expansion.half_widths])
        places = np.unique(self.bounds[0] + _SOURCE_POSITIONS * np.ptp(self.bounds, axis=0), axis=0)
        square = np.mean([self._error_squared_along(points - place, widths) for place in places], axis=0)
        if not widths.any():
            # What a gap in the scan hides leaves the antenna as one beam, which is as wide as the antenna until it spreads.
            from_centre = points - self.bounds.mean(axis=0)
            from_side = points - points.clip(*self.bounds)
            stretch = np.linalg.norm(from_centre, axis=1) / np.maximum(np.linalg.norm(from_side, axis=1), 1e-30)
            beams = [self._error_squared_along(rays, widths) for rays in (from_centre, stretch[:, None] * from_side)]
            return np.max([square, *beams], axis=0)
        # Traced inward, the waves from the rim converge on the antenna's edge.
        scan_clearance = fit.expansion.reference - fit.report.keep_out
        share = np.clip(
            1 - self.fit.depth_in_scan(points)[:, None] * self._wavelength / scan_clearance, _TIGHTEST_FOCUS, 1
        )
        # Within about the scan's width, those from opposite sides add.
        sides = 1 + 1 / (1 + ((points - self.bounds.mean(axis=0)) ** 2).sum(axis=1) / widths.max() ** 2)
        widths = share * widths * _ALONG_THE_RIM
        for place in fit.expansion.rim:
            edge = place.clip(*self.bounds)
            square = np.maximum(
                square, sides * self._error_squared_along(points - edge - share * (place - edge), widths)
            )
        return square

    def _error_squared_along(self, rays: Array, widths: Array) -> Array:
        """The square of the error at the ends of `rays` (n, 3), from sources on ellipses with those half `widths` (n, 2)."""
        theta, phi, distance = Sphere().coordinates(rays)
        theta = np.degrees(theta)
        # Plane waves have no map behind their plane, so a ray that goes there takes the error of its mirror image.
        theta = np.where(theta > self.fit.expansion.last_theta, 180 - theta, theta)
        error = interpolated(self._error_map, theta, np.degrees(phi), listed=True)
        return error**2 / np.maximum(
            np.hypot(distance[:, None], widths).prod(axis=1), 1 / self.fit.expansion.wavenumber**2
        )

    def _reactive_share(self, points: Array) -> Array:
        """The unseen reactive field's power over that of the aperture's field. A sphere's omitted modes show it already."""
        if not (self.has_box or any(self.fit.expansion.half_widths)):
            return np.zeros(len(points))
        level = _REACTIVE_DB - _REACTIVE_DECAY_DB * np.maximum(self._clearance(points), 0)
        return 10 ** (level / 10) * np.clip(self.fit.depth_in_scan(points) / _CLEARANCE, 0, 1) ** 2

    def _clearance(self, points: Array) -> Array:
        """The distance of the `points` from the antenna, in wavelengths."""
        return (np.linalg.norm(points - points.clip(*self.bounds), axis=1) - self.radius) / self._wavelength

    @cached_property
    def _error_map(self) -> Array:
        """The fit's map of its error. A file without an estimate is taken to be as good as any misfit that it reports."""
        if self.fit.error_map is not None:
            return self.fit.error_map
        share = 10 ** (np.fmax(self.fit.report.residual_db, _BEST_FILE_DB) / 10)
        return bound_of({"misfit": uniform_map(share * IMPEDANCE * self._radiated_watts / (2 * np.pi))})

    @property
    def _is_round(self) -> bool:
        """Whether the antenna is known only as the sphere or the cylinder of its modes."""
        return not self.has_box and any(self.fit.expansion.surface.angular)

    @property
    def _wavelength(self) -> float:
        return 2 * np.pi / self.fit.expansion.wavenumber

    @cached_property
    def _radiated_watts(self) -> float:
        """The radiated power. The report's directivity, where it has one, spares the integral."""
        report = self.fit.report
        watts = 2 * np.pi * report.peak_field**2 / IMPEDANCE / 10 ** (report.directivity_dbi / 10)
        return float(watts) if np.isfinite(watts) else radiated_power(self.fit).watts
