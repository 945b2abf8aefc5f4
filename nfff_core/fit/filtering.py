"""Taking echoes out of a modal fit: about the antenna's own centre, they lie in the high orders."""

from dataclasses import replace

import numpy as np

from nfff_core.basics import power_db
from nfff_core.expansions import SphericalWaves
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.solution import Fit
from nfff_core.units import place

_MOST_LOST_DB = -17.0


def filtered(fit: Fit, centre: tuple[float, ...], radius: float, modes: int | None) -> Fit:
    """The fit's far field as spherical waves about `centre`, without the orders that an antenna of `radius` cannot radiate."""
    k, reach = fit.expansion.wavenumber, np.linalg.norm(np.subtract(centre, fit.expansion.surface.center))
    kept = modes or int(np.ceil(k * radius + 1.5 * np.cbrt(k * radius)))
    rings = max(kept, int(max(fit.expansion.modes, k * fit.report.distance) + k * reach)) + 20
    theta, phi = np.linspace(0, 180, rings), np.arange(2 * rings) * 180 / rings
    field, front = np.zeros((2, rings, 2 * rings), complex), theta <= fit.expansion.last_theta
    field[:, front] = fit.far_field(theta[front], phi, False)[0]
    field *= np.exp(-1j * k * direction(np.radians(theta)[:, None], np.radians(phi)) @ centre)
    surface = Sphere((centre[0], centre[1], centre[2]))
    whole, coefficients = SphericalWaves.radiating(surface, k, field)
    q, waves = whole.power_coefficients(coefficients), SphericalWaves.far_away(surface, k, kept, kept)
    lost = power_db(np.sum(np.abs(q[:, whole.order > kept]) ** 2) / np.sum(np.abs(q) ** 2))
    text = f"the orders above {kept} about {place(centre)}, with {lost:.0f} dB of the power"
    doubt = (
        f"The filter took {100 * 10 ** (lost / 10):.0f} % of the power. Unless the echoes are that strong, it cut into the "
        "antenna and the pattern is wrong. Check --radius and --center."
    )
    warnings = (*fit.report.warnings, *[doubt] * bool(lost > _MOST_LOST_DB))
    report = replace(fit.report, warnings=warnings, echoes=text, antenna_radius=radius, keep_out=radius)
    return Fit(waves, waves.from_power_coefficients(q[:, whole.order <= kept]), fit.region, report)
