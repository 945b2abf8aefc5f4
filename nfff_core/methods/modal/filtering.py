"""Taking echoes out of a modal fit: about the antenna's own centre, they lie in the high orders."""

from dataclasses import dataclass, replace

import numpy as np

from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.methods.base import Prepared
from nfff_core.model.basics import Array, Progress, Vector, power_db
from nfff_core.model.findings import Finding
from nfff_core.model.units import place

_MOST_LOST_DB = -17.0
"""A filter that takes more than this is warned of: two per cent of the power, which is more than the echoes of a usable room."""


@dataclass(frozen=True)
class ModeFilter(Prepared):
    """A fit of `modal`, without the orders that an antenna of `radius` about `centre` cannot radiate."""

    modal: Prepared
    centre: Vector
    radius: float
    modes: int | None

    def solve(self, values: Array, progress: Progress) -> FittedField:
        return _without_high_orders(self.modal.solve(values, progress), self.centre, self.radius, self.modes)


def _without_high_orders(fit: FittedField, centre: Vector, radius: float, modes: int | None) -> FittedField:
    """The fit's far field as spherical waves about `centre`, without the orders that an antenna of `radius` cannot radiate."""
    k = fit.expansion.wavenumber
    reach = np.linalg.norm(np.subtract(centre, fit.expansion.surface.center))
    last_order = modes or int(np.ceil(k * radius + 1.5 * np.cbrt(k * radius)))
    rings = max(last_order, int(max(fit.expansion.modes, k * fit.report.distance) + k * reach)) + 20
    theta, phi = np.linspace(0, 180, rings), np.arange(2 * rings) * 180 / rings
    surface = Sphere(centre)
    front = theta <= fit.expansion.last_theta
    shift = np.exp(-1j * k * direction(np.radians(theta)[:, None], np.radians(phi)) @ centre)
    waves = SphericalWaves.far_away(surface, k, last_order, last_order)

    def about_centre(coefficients: Array) -> tuple[SphericalWaves, Array]:
        field = np.zeros((2, rings, 2 * rings), complex)
        field[:, front] = fit.field_of(coefficients, theta[front], phi, listed=False)
        all_waves, spectrum = SphericalWaves.radiating(surface, k, field * shift)
        return all_waves, all_waves.power_coefficients(spectrum)

    def low_orders(all_waves: SphericalWaves, q: Array) -> Array:
        return waves.from_power_coefficients(q[:, all_waves.order <= last_order])

    all_waves, q = about_centre(fit.coefficients)
    lost_db = power_db(np.sum(np.abs(q[:, all_waves.order > last_order]) ** 2) / np.sum(np.abs(q) ** 2))
    text = f"the orders above {last_order} about {place(centre)}, with {lost_db:.0f} dB of the power"
    response = fit.linear_map.then(lambda coefficients: low_orders(*about_centre(coefficients)))
    filtered = replace(fit, expansion=waves, coefficients=low_orders(all_waves, q), response=response)
    filtered = filtered.reporting(echoes=text, antenna_radius=radius, keep_out=radius)
    if lost_db <= _MOST_LOST_DB:
        return filtered
    doubt = (
        f"The filter took {100 * 10 ** (lost_db / 10):.0f} % of the power. Unless the echoes are that strong, it cut into the "
        "antenna and the pattern is wrong. Check --radius and --center."
    )
    return filtered.with_findings([Finding("filter-too-tight", doubt, effect_db=float(lost_db))])
