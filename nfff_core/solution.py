"""The result of a transformation: a fitted expansion for each frequency, with its report."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.basics import Array
from nfff_core.error_budget import Errors, band, budget_text
from nfff_core.errors import InputError
from nfff_core.expansions import Expansion, SphericalWaves
from nfff_core.expansions.base import order_holding
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import direction
from nfff_core.limits import require_memory
from nfff_core.pattern import far_field_angles, fold_angles, make_pattern, with_error_bars
from nfff_core.report import ARBITRARY_PHASE, Report, describe, reports_to_dataset, warnings_of
from nfff_core.scan import AXES, frequency_indices
from nfff_core.settings import Settings
from nfff_core.sources import Sources


@dataclass(frozen=True)
class Fit:
    """One frequency of a solution."""

    expansion: Expansion
    coefficients: Array
    region: Region
    report: Report
    sources: Sources | None = None
    """The equivalent sources that radiate the expansion, and that also hold close to the antenna."""
    errors: Errors | None = None

    @classmethod
    def of_waves(cls, waves: SphericalWaves, coefficients: Array, frequency: float, route: str, **figures: Any) -> Self:
        """Spherical waves that were not fitted. The report has NaN or 0 for whatever `figures` does not give."""
        power = (np.abs(waves.power_coefficients(coefficients)) ** 2).sum(axis=0)
        radius = order_holding(power, waves.order, 0.99) / waves.wavenumber
        known: dict[str, Any] = {
            "frequency": frequency,
            "geometry": waves.name,
            "route": route,
            "modes": waves.modes,
            "unknowns": waves.size,
        }
        known |= {"polarizations": 2, "converged": True, "antenna_radius": radius, "keep_out": radius}
        known |= {"valid_theta_min": 0.0, "valid_theta_max": 180.0, "valid_fraction": 1.0}
        blank: dict[str, Any] = {
            item.name: 0 if item.type is int else np.nan for item in fields(Report) if item.default is MISSING
        }
        return cls(waves, coefficients, Region(), Report(**(blank | known | figures)))

    def near_field(self, points: Array) -> Array:
        if self.sources is not None:
            return self.sources.near_field(points)
        self.expansion.check_outside(points, self.report.keep_out)
        return self.expansion.near_field(self.coefficients, points)

    def far_field(self, theta: Array, phi: Array, listed: bool) -> tuple[Array, Array]:
        """The field (2, ...) and whether it is valid, at any angles in degrees, with the phase at the scan's origin."""
        field = self.field_of(self.coefficients, theta, phi, listed)
        whole = not len(self.region.caps)
        return field, np.ones(field.shape[1:], bool) if whole else self.region.contains(_outward(theta, phi, listed))

    def field_of(self, coefficients: Array, theta: Array, phi: Array, listed: bool) -> Array:
        """That of other coefficients."""
        if listed:
            *angles, sign = fold_angles(theta, phi)
            field = sign * self.expansion.far_field(coefficients, *np.radians(angles))
        else:
            folded, _, sign = fold_angles(theta, np.zeros(theta.size))
            field, back = self.expansion.far_field_grid(coefficients, np.radians(folded), np.radians(phi)), sign < 0
            if back.any():
                field[:, back] = -self.expansion.far_field_grid(
                    coefficients, np.radians(folded[back]), np.radians(phi + 180)
                )
        if any(center := self.expansion.surface.center):
            field *= np.exp(1j * self.expansion.wavenumber * (_outward(theta, phi, listed) @ center))
        return field

    def error_bars(self, field: Array, theta: Array, phi: Array, listed: bool) -> Array:
        """Sigma and the two limits of the band, (3, ...), for the `field` at those angles."""
        assert self.errors is not None
        size = np.linalg.norm(field, axis=0)
        unit, (total, along, doubt) = field.conj() / np.maximum(size, 1e-300), np.zeros((3, *size.shape))
        terms = np.split(self.errors.fields, np.cumsum(self.errors.draws, dtype=int))
        for term, draws in zip(terms, (*self.errors.draws, np.inf)):
            own = np.zeros(size.shape)
            for coefficients in term:
                error = self.field_of(coefficients.astype(complex), theta, phi, listed)
                total += (error.real**2 + error.imag**2).sum(axis=0)
                own += (unit * error).real.sum(axis=0) ** 2
            along += own
            doubt += own**2 / draws
        # Welch and Satterthwaite: a term with few draws widens the band where it dominates.
        freedom = np.divide(along**2, doubt, out=np.full(size.shape, np.inf), where=doubt > 0)
        return np.stack([np.sqrt(total), *band(size, total, along, freedom)])


def _outward(theta: Array, phi: Array, listed: bool) -> Array:
    return direction(np.radians(theta if listed else theta[:, None]), np.radians(phi))


class Solution:
    """An antenna's field, as found by `transform` or opened by `read_solution`."""

    def __init__(self, fits: Sequence[Fit], settings: Settings) -> None:
        self._fits, self._settings = tuple(fits), settings

    def far_field(
        self, step: float = 1.0, *, theta: ArrayLike | None = None, phi: ArrayLike | None = None, listed: bool = False
    ) -> xr.Dataset:
        """The pattern: e_theta and e_phi in volts, and valid, on (frequency, theta, phi).

        With error options it also has sigma, the RMS length of the error vector, and band_low and band_high, the 95 %
        limits of the field's length, all in volts.

        Args:
            step: the grid's step in degrees. Theta runs to 180, or to 90 for plane waves.
            theta, phi: any angles in degrees, in place of that grid's. A negative theta is taken literally, unit
                vectors included, so a cut runs smoothly through the pole.
            listed: take `theta` and `phi` as pairs, and return the pattern on (frequency, direction).
        """
        theta, phi = far_field_angles(step, theta, phi, listed, self._fits[0].expansion.last_theta)
        count = theta.size * (1 if listed else phi.size)
        needed = count * (250.0 + 150 * len(self._fits))
        require_memory(needed, "This pattern", count, "directions", "Use a coarser step, or one frequency at a time.")
        found, valid = zip(*(fit.far_field(theta, phi, listed) for fit in self._fits))
        pattern = make_pattern(self._frequencies, theta, phi, np.stack(found), np.stack(valid), listed=listed)
        if all(fit.errors and len(fit.errors.fields) for fit in self._fits):
            bars = [fit.error_bars(field, theta, phi, listed) for fit, field in zip(self._fits, found)]
            pattern = with_error_bars(pattern, np.stack(bars, axis=1))
        if lines := budget_lines(self):
            pattern.attrs["budget"] = "\n".join(lines)
        if any(fit.report.retrieval for fit in self._fits):
            pattern.attrs["phase"] = ARBITRARY_PHASE
        pattern.attrs["settings"] = self._settings.to_json()
        if self.warnings:
            pattern.attrs["warnings"] = "\n".join(self.warnings)
        return pattern

    def near_field(self, points: ArrayLike) -> xr.DataArray:
        """The Cartesian electric field in V/m on (frequency, point, axis), at `points` (n, 3) outside the antenna."""
        points = np.atleast_2d(np.asarray(points, float))
        if points.ndim != 2 or points.shape[1] != 3 or not points.size or not np.isfinite(points).all():
            raise InputError("points must be rows of finite x, y, z in metres.")
        return xr.DataArray(
            np.stack([fit.near_field(points) for fit in self._fits]),
            {"frequency": self._frequencies, "axis": AXES},
            ("frequency", "point", "axis"),
            "electric_field",
            {"units": "V/m"},
        )

    @property
    def coefficients(self) -> xr.Dataset:
        """The mode coefficients on frequency and the modes' indices; zero where a frequency has fewer modes."""
        parts = [fit.expansion.to_dataset(fit.coefficients) for fit in self._fits]
        frequency = xr.DataArray(self._frequencies, dims="frequency", name="frequency", attrs={"units": "Hz"})
        fill = {name: np.nan if part.dtype == float else 0 for name, part in parts[0].data_vars.items()}
        data = xr.concat(parts, frequency, data_vars="all", join="outer", fill_value=fill)
        return data.assign_attrs(expansion=self._fits[0].expansion.name)

    @property
    def report(self) -> xr.Dataset:
        """What was chosen and the evidence for the result, on frequency. Printing the solution shows it as text."""
        return reports_to_dataset([fit.report for fit in self._fits])

    @property
    def warnings(self) -> list[str]:
        """Each reason to doubt the result. One that recurs is given for its first frequency; `report` has them all."""
        return warnings_of([fit.report for fit in self._fits])

    def summary(self) -> str:
        """The report in a few lines, without the warnings."""
        return describe([fit.report for fit in self._fits])

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"WARNING: {text}" for text in self.warnings)])

    @property
    def _frequencies(self) -> Array:
        return np.array([fit.report.frequency for fit in self._fits])


def parts_of(solution: Solution) -> tuple[tuple[Fit, ...], Settings]:
    """A solution's insides, for the package's own use."""
    return solution._fits, solution._settings


def budget_lines(solution: Solution) -> list[str]:
    """Each frequency's budget as text."""
    level, entered, lines = solution._settings.budget_level, dict(solution._settings.terms or ()), []
    for fit in solution._fits:
        if fit.errors is not None:
            lines += [
                f"Error budget at {fit.report.frequency / 1e9:.9g} GHz",
                *budget_text(fit.errors.rows(level, entered), level),
            ]
    return lines


def at_frequency(solution: Solution, frequency: ArrayLike) -> Solution:
    return Solution(
        [solution._fits[at] for at in frequency_indices(solution._frequencies, frequency)], solution._settings
    )


def fitting_step(solution: Solution) -> float:
    """A step in degrees that is fine enough for the antenna."""
    size = max(fit.expansion.wavenumber * fit.report.antenna_radius for fit in solution._fits)
    return float(np.select([size > 300, size > 120, size > 50], [0.1, 0.25, 0.5], 1.0))
