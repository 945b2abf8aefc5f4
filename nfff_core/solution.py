"""The result of a transformation: a fitted expansion for each frequency, with its report."""

import re
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.basics import Array
from nfff_core.errors import InputError
from nfff_core.expansions import Expansion, SphericalWaves
from nfff_core.expansions.base import order_holding
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import direction
from nfff_core.limits import require_memory
from nfff_core.pattern import far_field_angles, fold_angles, make_pattern
from nfff_core.report import Report, describe, reports_to_dataset
from nfff_core.scan import AXES, pick_frequency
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
        if listed:
            theta, phi, sign = fold_angles(theta, phi)
            theta, phi = np.radians(theta), np.radians(phi)
            field, outward = sign * self.expansion.far_field(self.coefficients, theta, phi), direction(theta, phi)
        else:
            folded, turn, sign = fold_angles(theta, np.zeros(theta.size))
            field = np.empty((2, theta.size, phi.size), complex)
            for half in np.unique(turn):
                rows = turn == half
                angles = np.radians(folded[rows]), np.radians(phi + half)
                field[:, rows] = sign[rows, None] * self.expansion.far_field_grid(self.coefficients, *angles)
            outward = direction(np.radians(theta)[:, None], np.radians(phi))
        if any(self.expansion.surface.center):
            field *= np.exp(1j * self.expansion.wavenumber * (outward @ self.expansion.surface.center))
        return field, self.region.contains(outward)


class Solution:
    """An antenna's field, as found by `transform` or opened by `read_solution`."""

    def __init__(self, fits: Sequence[Fit], settings: Settings) -> None:
        self._fits, self._settings = tuple(fits), settings

    def far_field(
        self, step: float = 1.0, *, theta: ArrayLike | None = None, phi: ArrayLike | None = None, listed: bool = False
    ) -> xr.Dataset:
        """The pattern: e_theta and e_phi in volts, and valid, on (frequency, theta, phi).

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
        kinds: dict[str, list[tuple[float, str]]] = {}
        for fit in self._fits:
            for text in fit.report.warnings:
                kinds.setdefault(re.sub(r"[-\d.]+", "", text), []).append((fit.report.frequency / 1e9, text))
        if len(self._fits) == 1:
            return list(self._fits[0].report.warnings)
        return [
            f"At {found[0][0]:.9g} GHz"
            + (f", and likewise at {len(found) - 1} more up to {found[-1][0]:.9g} GHz" if found[1:] else "")
            + f": {found[0][1]}"
            for found in kinds.values()
        ]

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


def at_frequency(solution: Solution, frequency: ArrayLike) -> Solution:
    held = pick_frequency(xr.Dataset(coords={"frequency": solution._frequencies}), frequency).frequency.values
    return Solution([fit for fit in solution._fits if fit.report.frequency in held], solution._settings)


def fitting_step(solution: Solution) -> float:
    """A step in degrees that is fine enough for the antenna."""
    size = max(fit.expansion.wavenumber * fit.report.antenna_radius for fit in solution._fits)
    return float(np.select([size > 300, size > 120, size > 50], [0.1, 0.25, 0.5], 1.0))
