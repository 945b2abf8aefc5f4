"""A scan and its solution as pictures: where the points are, what was read there, and the coefficients."""

import numpy as np
import xarray as xr

from nfff_core.fields.expansions.spherical import SphericalWaves
from nfff_core.fields.fitted import FittedField, Health
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.surfaces import Surface
from nfff_core.methods.phaseless.coherence import groups_of, surface_indices
from nfff_core.model.basics import amplitude_db, power_db
from nfff_core.model.options import Settings
from nfff_core.results.solution import Solution, fits_and_settings

_MOST_PIXELS = 240
"""The most pixels along a side, which is about what a small plot shows."""


def _first_fit(solution: Solution) -> FittedField:
    """The fitted field of the first frequency."""
    fits, _ = fits_and_settings(solution)
    return fits[0]


def surface_of(scan: xr.Dataset, solution: Solution) -> Surface:
    """The surface to unroll the scan on. For a scan of no simple shape it is the surface of the solution's modes."""
    fit = _first_fit(solution)
    if fit.report.geometry == fit.expansion.name:
        return fit.expansion.surface
    return Readings.of(scan).electric.surface_or(fit.expansion.surface)


def coefficient_map(solution: Solution) -> tuple[str, xr.DataArray]:
    """The title of the first frequency's chief coefficients, and their sizes in dB below the largest."""
    fit = _first_fit(solution)
    title, sizes = next(iter(fit.expansion.maps(fit.in_modes).items()))
    return title, sizes.copy(data=amplitude_db(sizes.values / float(sizes.max())))


def mode_spectrum(solution: Solution, minus: Solution | None = None, *, radiated: bool = False) -> np.ndarray:
    """The sum of |coefficient|^2 over the first frequency's modes of each order from 0; on a sphere that is the degree n.

    Args:
        minus: a solution in the same modes. The spectrum is then that of the difference between the two.
        radiated: for spherical modes, give the watts that each degree radiates, sum |Q_smn|^2 / 2 (Hansen, 1988).
            Otherwise the coefficients are those of the field on the expansion's reference surface.
    """

    def coefficients_of(source: Solution) -> np.ndarray:
        fit = _first_fit(source)
        if radiated and isinstance(fit.expansion, SphericalWaves):
            return fit.expansion.power_coefficients(fit.in_modes) / np.sqrt(2)
        return fit.in_modes

    coefficients = coefficients_of(solution) if minus is None else coefficients_of(solution) - coefficients_of(minus)
    return np.bincount(_first_fit(solution).expansion.order, (np.abs(coefficients) ** 2).sum(axis=0))


def power_by_order(solution: Solution) -> np.ndarray:
    """The `mode_spectrum` in dB below its strongest order; NaN for an empty order."""
    power = mode_spectrum(solution)
    return np.where(power > 0, power_db(power / max(power.max(), 1e-300)), np.nan)


def health_and_before(solution: Solution) -> tuple[Health | None, Solution | None]:
    """The first frequency's misfit, and the solution of its uncorrected scan; None for what the solution does not hold."""
    fits, settings = fits_and_settings(solution)
    health = fits[0].health
    return health, Solution([health.before], settings) if health and health.before else None


def has_sources(solution: Solution) -> bool:
    """Whether the first frequency was fitted with sources, on a shape or where it was located, which `currents` needs."""
    fit = _first_fit(solution)
    return fit.sources is not None or fit.located is not None


def lacks_phase(scan: xr.Dataset, settings: Settings) -> bool:
    """Whether the scan's first frequency would need a phase retrieval."""
    return groups_of(Readings.of(scan).electric, settings) is not None


def near_field_map(scan: xr.Dataset, surface: Surface, unit: str = "m", length: float = 1.0) -> xr.DataArray:
    """The level of the first frequency in dB below its peak, on the unrolled surface; NaN where nothing was measured.

    Each pixel shows its nearest sample, on the first of several surfaces. Lengths are given in `unit`, which is `length` metres.
    """
    readings = Readings.of(scan).electric
    if "surface" in scan or groups_of(readings, Settings()) is not None:
        readings = readings.at_points(np.bincount(readings.point_of, surface_indices(readings, surface) == 0) > 0)
    layout = Layout(surface, readings.points)
    power = np.bincount(readings.point_of, np.abs(readings.values) ** 2) * np.minimum(1, 2 / readings.readings_at)
    axes = [
        np.linspace(values.min(), values.max(), int(np.clip(3 * np.ptp(values) / step, 60, _MOST_PIXELS)))
        for values, step in zip((layout.u, layout.v), layout.steps)
    ]
    u, v = np.meshgrid(*axes, indexing="ij")
    gap, nearest = layout.tree.query(
        surface.flatten(u, v, layout.mean_distance), distance_upper_bound=2.5 * layout.spacing
    )
    # A pixel with no sample near it gets an index past the end, hence the appended 0.
    level = np.where(np.isfinite(gap), power_db(np.r_[power, 0][nearest] / power.max()), np.nan)
    symbols = {"theta": "θ", "phi": "φ"}
    coordinates = {
        name: (
            name,
            np.degrees(values) if angular else values / length,
            {"long_name": symbols.get(name, name), "units": "°" if angular else unit},
        )
        for name, angular, values in zip(surface.axes, surface.angular, axes)
    }
    image = xr.DataArray(level, coordinates, surface.axes[:2], "near_field", {"units": "dB"})
    return image if surface.wraps[1] else image.T


def distance_offsets(scan: xr.Dataset, surface: Surface) -> np.ndarray:
    """How far each point lies outside the scan's median surface, in metres."""
    distance = surface.coordinates(scan.position.values)[2]
    return distance - np.median(distance)
