"""An antenna's field at one frequency, as a method fitted it to a scan."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from nfff_core.fields.error_map import PHI, THETA, envelope_of, interpolated
from nfff_core.fields.expansions import Expansion, SphericalWaves
from nfff_core.fields.expansions.base import SIZING_POWER_SHARE, NearFields, order_holding
from nfff_core.fields.expansions.radiation import fields_of
from nfff_core.fields.lead import Lead
from nfff_core.fields.located import LocatedField
from nfff_core.fields.response import Response
from nfff_core.fields.sources import Sources
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Surface, direction
from nfff_core.model.basics import Array, Progress, no_progress, part_of
from nfff_core.model.budget import ErrorFields, band
from nfff_core.model.findings import Finding
from nfff_core.model.pattern import fold_angles
from nfff_core.model.report import Report

_NEAR_ACCURACY = 1e-7
"""The relative accuracy of sums over dipoles, which is far below the error of any fit."""


@dataclass(frozen=True, eq=False)
class Health:
    """The misfit of some of a scan's readings as they were recorded, for pictures. It is not saved.

    Attributes:
        places: (readings, 3) in metres, near the `surface`.
        times: in seconds from the first reading if the scan `has_times`, and else the numbers of its rows.
        level: in dB below the strongest reading.
        spoiled: True for the outliers.
        before: the field of the uncorrected scan, if faults were removed.
        delays: the profile of a sweep that was gated, as `Profile.drawn` gives it.
        geometry: the parameters and their covariance for each fault of the geometry that was removed, by its name.
    """

    surface: Surface
    places: Array
    times: Array
    has_times: bool
    level: Array
    spoiled: Array
    before: "FittedField | None" = None
    delays: Array | None = None
    geometry: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)


@dataclass(frozen=True)
class FittedField:
    """One frequency of a solution.

    Attributes:
        expansion: the modes in which the field is written.
        coefficients: (2, modes), of those modes. With `located`, those of its spherical waves follow on the second axis.
        region: the directions that the scan supports.
        report: what was chosen, the evidence for it, and the findings.
        sources: the equivalent sources that radiate those modes, and that also hold close to the antenna.
        errors: the errors that the user stated, as fields.
        response: the fit as a linear map. It is present until the frequency's work is done.
        located: the sources that were located in the antenna's region, whose field is added to that of the modes.
        error_map: the estimated error in volts, on the grid of `fields.error_map`.
        health: what the misfit says of the range, if that was examined.
        lead: what neighbouring frequencies can start from. It is not saved.
        draws: (draws, 2, modes) of the true `coefficients` less these, if the field is the mean of a posterior.
    """

    expansion: Expansion
    coefficients: Array
    region: Region
    report: Report
    sources: Sources | None = None
    errors: ErrorFields | None = None
    response: Response | None = None
    located: LocatedField | None = None
    error_map: Array | None = None
    health: Health | None = None
    lead: Lead | None = None
    draws: Array | None = None

    @classmethod
    def of_waves(cls, waves: SphericalWaves, coefficients: Array, report: Report) -> Self:
        """Spherical waves that hold in every direction. The report gains their count, and the antenna's size if it lacks that."""
        power = (np.abs(waves.power_coefficients(coefficients)) ** 2).sum(axis=0)
        radius = report.antenna_radius
        if np.isnan(radius):
            radius = order_holding(power, waves.order, SIZING_POWER_SHARE) / waves.wavenumber
        report = replace(
            report,
            geometry=report.geometry or waves.name,
            modes=waves.modes,
            unknowns=report.unknowns or waves.size,
            antenna_radius=radius,
            keep_out=radius,
        )
        return cls(waves, coefficients, Region(), report)

    @property
    def in_modes(self) -> Array:
        """The coefficients (2, modes) of the whole field in `expansion` alone."""
        return self.coefficients if self.located is None else self.located.modal_coefficients

    @property
    def linear_map(self) -> Response:
        """The `response`, for code that runs while the frequency is being worked on."""
        if self.response is None:
            raise RuntimeError("A field keeps its response only until its frequency's work is done.")
        return self.response

    def with_response(self, **changes: Any) -> Self:
        """This field with some attributes of its response replaced."""
        return replace(self, response=replace(self.linear_map, **changes))

    def reporting(self, **figures: Any) -> Self:
        """This field with other figures in its report."""
        return replace(self, report=replace(self.report, **figures))

    def with_findings(self, findings: Iterable[Finding], *, first: bool = False) -> Self:
        """This field with more findings, after those that it has or, if `first`, before them."""
        return replace(self, report=self.report.with_findings(findings, first=first))

    def valid_in(self, region: Region) -> Self:
        """This field with another valid region, which its report then describes."""
        return replace(self, region=region).reporting(**region.figures())

    def is_inside(self, points: Array) -> Array:
        """True for the `points` (n, 3) where this gives no field: in the sources' shape, or where no sum of modes holds."""
        if self.sources is not None:
            return self.sources.is_inside(points)
        return self.expansion.surface.coordinates(points)[2] <= self.report.keep_out

    def is_among_dipoles(self, points: Array) -> Array:
        """True for the `points` (n, 3) that are too close to the `located` dipoles, and take the scan's modes instead."""
        if self.located is None:
            return np.zeros(len(points), bool)
        return ~self.located.is_clear(points, self.depth_in_scan(points) > 0)

    def depth_in_scan(self, points: Array) -> Array:
        """How many wavelengths the `points` lie inside the scanned surface; infinite where no such surface is kept."""
        report, expansion = self.report, self.expansion
        if self.sources is not None or not np.isclose(report.distance, expansion.reference):
            return np.full(len(points), np.inf)
        depth = report.distance - np.nan_to_num(report.depth) / 2 - expansion.surface.coordinates(points)[2]
        return np.round(depth * expansion.wavenumber / (2 * np.pi), 3)

    def check_outside(self, points: Array) -> None:
        """Refuse any `points` (n, 3) that lie inside the antenna."""
        if self.sources is not None:
            self.sources.check_outside(points)
        else:
            self.expansion.check_outside(points, self.report.keep_out)

    def near_field(self, points: Array, magnetic: bool = False) -> Array:
        """The Cartesian electric field (n, 3) in V/m at `points` (n, 3) outside the antenna, or the `magnetic` one in A/m."""
        self.check_outside(points)
        return self.near_fields(points).vectors[1 if magnetic else 0]

    def magnetic_field(self, points: Array) -> Array:
        """The Cartesian magnetic field (n, 3) in A/m at `points` (n, 3) outside the antenna."""
        return self.near_field(points, magnetic=True)

    def near_fields(self, points: Array, progress: Progress = no_progress) -> NearFields:
        """E and H at `points` (n, 3), all of which lie outside the antenna."""
        fields = NearFields.zero(len(points))
        mode_count = self.expansion.order.size
        progress(0, "summing the field")
        if self.sources is not None:
            fields.vectors[:] = fields_of(self.sources.dipoles, points, _NEAR_ACCURACY)
            return fields
        if self.located is None:
            return self.expansion.near_fields(self.coefficients, points, progress)
        clear = ~self.is_among_dipoles(points)
        if not clear.all():
            fields.fill(~clear, self.expansion.near_fields(self.in_modes, points[~clear], part_of(progress, 0, 0.4)))
        if clear.any():
            fields.vectors[:, clear] = fields_of(self.located.dipoles, points[clear], _NEAR_ACCURACY)
            # Without coefficients beyond the scan's modes, those are the dipoles' field and there are no surroundings.
            surroundings = self.coefficients[:, :mode_count]
            if self.coefficients.shape[1] > mode_count and surroundings.any():
                of_surroundings = self.expansion.near_fields(surroundings, points[clear], part_of(progress, 0.4, 1))
                fields.vectors[:, clear] += of_surroundings.vectors
        return fields

    def far_field(self, theta: Array, phi: Array, listed: bool) -> tuple[Array, Array]:
        """The far field as `field_of` gives it, and whether each direction is valid."""
        field = self.field_of(self.coefficients, theta, phi, listed)
        is_full_sphere = not len(self.region.caps)
        if is_full_sphere:
            return field, np.ones(field.shape[1:], bool)
        return field, self.region.contains(_outward(theta, phi, listed))

    def field_of(self, coefficients: Array, theta: Array, phi: Array, listed: bool) -> Array:
        """The far field in volts that other `coefficients` of the same modes would give, with the phase at the scan's origin.

        The angles are in degrees. The result is (2, theta, phi), or (2, directions) if they are `listed` in pairs.
        """
        modal, sourced = np.split(coefficients, [self.expansion.order.size], axis=1)
        if self.located is None or not sourced.size:
            return _far_field(self.expansion, modal, theta, phi, listed)
        field = _far_field(self.located.waves, sourced, theta, phi, listed)
        folded_theta, _, _ = fold_angles(theta, np.zeros_like(theta))
        field[:, folded_theta > self.expansion.last_theta + 1e-7] = 0
        return field + _far_field(self.expansion, modal, theta, phi, listed) if modal.any() else field

    def on_error_grid(self, coefficients: Array) -> Array:
        """The far field (2, THETA, PHI) of `coefficients` on the grid of the error map."""
        return self.field_of(coefficients, THETA, PHI, listed=False)

    def envelope(self, error: Array) -> Array:
        """The mean square on the grid of the error map, for the coefficients of one coherent `error`.

        The waves from a scan's straight edges lie in thin fans, so the map takes the most that a finer grid finds near each node.
        """
        return envelope_of(
            lambda theta, phi: self.field_of(error, theta, phi, listed=False), self.expansion.finest_lobe
        )

    def estimated_error(self, field: Array, valid: Array, theta: Array, phi: Array, listed: bool) -> Array:
        """The estimated error in volts of this `field` at those angles. Where it is not `valid`, all of it may be wrong."""
        assert self.error_map is not None
        error = interpolated(self.error_map, theta, phi, listed)
        worst = self.report.peak_field * 10 ** (self.report.error_db / 20)
        if valid.all():
            return np.fmin(error, worst)
        return np.where(valid, np.fmin(error, worst), np.maximum(error, np.linalg.norm(field, axis=0)))

    def error_bars(self, field: Array, theta: Array, phi: Array, listed: bool) -> Array:
        """Sigma and the two limits of the 95 % band in volts, (3, ...), for this `field` at those angles."""
        assert self.errors is not None
        size = np.linalg.norm(field, axis=0)
        unit = field.conj() / np.maximum(size, 1e-300)
        total_power, in_phase, variance_of_variance = np.zeros((3, *size.shape))
        # The fields after the last random term's are systematic. They are exact, as if from infinitely many draws.
        terms = np.split(self.errors.fields, np.cumsum(self.errors.draws, dtype=int))
        for term, draws in zip(terms, (*self.errors.draws, np.inf)):
            term_in_phase = np.zeros(size.shape)
            for coefficients in term:
                error = self.field_of(coefficients.astype(complex), theta, phi, listed)
                total_power += (error.real**2 + error.imag**2).sum(axis=0)
                term_in_phase += (unit * error).real.sum(axis=0) ** 2
            in_phase += term_in_phase
            variance_of_variance += term_in_phase**2 / draws
        # Welch and Satterthwaite: a term with few draws widens the band where it dominates.
        degrees_of_freedom = np.divide(
            in_phase**2, variance_of_variance, out=np.full(size.shape, np.inf), where=variance_of_variance > 0
        )
        return np.stack([np.sqrt(total_power), *band(size, total_power, in_phase, degrees_of_freedom)])


def _far_field(expansion: Expansion, coefficients: Array, theta: Array, phi: Array, listed: bool) -> Array:
    """`FittedField.field_of` for the modes of a single `expansion`."""
    if listed:
        *angles, sign = fold_angles(theta, phi)
        field = sign * expansion.far_field(coefficients, *np.radians(angles))
    else:
        folded, _, sign = fold_angles(theta, np.zeros(theta.size))
        field = expansion.far_field_grid(coefficients, np.radians(folded), np.radians(phi))
        # A theta past a pole lies half a turn away in phi, where both unit vectors are reversed.
        past_pole = sign < 0
        if past_pole.any():
            field[:, past_pole] = -expansion.far_field_grid(
                coefficients, np.radians(folded[past_pole]), np.radians(phi + 180)
            )
    center = expansion.surface.center
    if any(center):
        field *= np.exp(1j * expansion.wavenumber * (_outward(theta, phi, listed) @ center))
    return field


def _outward(theta: Array, phi: Array, listed: bool) -> Array:
    """The unit vectors towards angles in degrees: on (theta, phi), or on the pairs if they are `listed`."""
    return direction(np.radians(theta if listed else theta[:, None]), np.radians(phi))
