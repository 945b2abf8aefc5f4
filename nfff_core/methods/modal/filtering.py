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
"""Two per cent of the power, which is more than the echoes of a usable room."""


@dataclass(frozen=True)
class Filtered(Prepared):
    """A fit of `modal`, without the orders that an antenna of `radius` about `centre` cannot radiate."""

    modal: Prepared
    centre: Vector
    radius: float
    modes: int | None

    def solve(self, values: Array, progress: Progress) -> FittedField:
        return _filtered(self.modal.solve(values, progress), self.centre, self.radius, self.modes)


def _filtered(fit: FittedField, centre: Vector, radius: float, modes: int | None) -> FittedField:
    """The fit's far field as spherical waves about `centre`, without the orders that an antenna of `radius` cannot radiate."""
    k, reach = fit.expansion.wavenumber, np.linalg.norm(np.subtract(centre, fit.expansion.surface.center))
    kept = modes or int(np.ceil(k * radius + 1.5 * np.cbrt(k * radius)))
    rings = max(kept, int(max(fit.expansion.modes, k * fit.report.distance) + k * reach)) + 20
    theta, phi = np.linspace(0, 180, rings), np.arange(2 * rings) * 180 / rings
    surface, front = Sphere(centre), theta <= fit.expansion.last_theta
    shift = np.exp(-1j * k * direction(np.radians(theta)[:, None], np.radians(phi)) @ centre)
    waves = SphericalWaves.far_away(surface, k, kept, kept)

    def about_centre(coefficients: Array) -> tuple[SphericalWaves, Array]:
        field = np.zeros((2, rings, 2 * rings), complex)
        field[:, front] = fit.field_of(coefficients, theta[front], phi, False)
        whole, spectrum = SphericalWaves.radiating(surface, k, field * shift)
        return whole, whole.power_coefficients(spectrum)

    def low_orders(whole: SphericalWaves, q: Array) -> Array:
        return waves.from_power_coefficients(q[:, whole.order <= kept])

    whole, q = about_centre(fit.coefficients)
    lost = power_db(np.sum(np.abs(q[:, whole.order > kept]) ** 2) / np.sum(np.abs(q) ** 2))
    text = f"the orders above {kept} about {place(centre)}, with {lost:.0f} dB of the power"
    assert fit.response is not None
    response = fit.response.then(lambda one: low_orders(*about_centre(one)))
    filtered = replace(fit, expansion=waves, coefficients=low_orders(whole, q), response=response)
    filtered = filtered.reporting(echoes=text, antenna_radius=radius, keep_out=radius)
    if lost <= _MOST_LOST_DB:
        return filtered
    doubt = (
        f"The filter took {100 * 10 ** (lost / 10):.0f} % of the power. Unless the echoes are that strong, it cut into the "
        "antenna and the pattern is wrong. Check --radius and --center."
    )
    return filtered.with_findings([Finding("filter-too-tight", doubt, effect_db=float(lost))])
