"""Taking echoes out of a modal fit: about the antenna's own centre, they lie in the high orders."""

from dataclasses import replace

import numpy as np

from nfff_core.basics import Array, power_db
from nfff_core.expansions import SphericalWaves
from nfff_core.fit.response import Fitted
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.solution import Fit
from nfff_core.units import place

_MOST_LOST_DB = -17.0


def filtered(fitted: Fitted, centre: tuple[float, ...], radius: float, modes: int | None) -> Fitted:
    """The fit's far field as spherical waves about `centre`, without the orders that an antenna of `radius` cannot radiate."""
    fit, response = fitted
    k, reach = fit.expansion.wavenumber, np.linalg.norm(np.subtract(centre, fit.expansion.surface.center))
    kept = modes or int(np.ceil(k * radius + 1.5 * np.cbrt(k * radius)))
    rings = max(kept, int(max(fit.expansion.modes, k * fit.report.distance) + k * reach)) + 20
    theta, phi = np.linspace(0, 180, rings), np.arange(2 * rings) * 180 / rings
    surface, front = Sphere((centre[0], centre[1], centre[2])), theta <= fit.expansion.last_theta
    shift = np.exp(-1j * k * direction(np.radians(theta)[:, None], np.radians(phi)) @ centre)
    waves = SphericalWaves.far_away(surface, k, kept, kept)

    def about_centre(coefficients: Array) -> tuple[SphericalWaves, Array]:
        field = np.zeros((2, rings, 2 * rings), complex)
        field[:, front] = replace(fit, coefficients=coefficients).far_field(theta[front], phi, False)[0]
        whole, spectrum = SphericalWaves.radiating(surface, k, field * shift)
        return whole, whole.power_coefficients(spectrum)

    def low_orders(whole: SphericalWaves, q: Array) -> Array:
        return waves.from_power_coefficients(q[:, whole.order <= kept])

    whole, q = about_centre(fit.coefficients)
    lost = power_db(np.sum(np.abs(q[:, whole.order > kept]) ** 2) / np.sum(np.abs(q) ** 2))
    text = f"the orders above {kept} about {place(centre)}, with {lost:.0f} dB of the power"
    doubt = (
        f"The filter took {100 * 10 ** (lost / 10):.0f} % of the power. Unless the echoes are that strong, it cut into the "
        "antenna and the pattern is wrong. Check --radius and --center."
    )
    warnings = (*fit.report.warnings, *[doubt] * bool(lost > _MOST_LOST_DB))
    report = replace(fit.report, warnings=warnings, echoes=text, antenna_radius=radius, keep_out=radius)
    return Fit(waves, low_orders(whole, q), fit.region, report), response.then(
        lambda one: low_orders(*about_centre(one))
    )
