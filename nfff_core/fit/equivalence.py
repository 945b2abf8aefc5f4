"""A simulator's E and H on a closed surface radiate as the currents J = n x H and M = E x n, with no solve.

Those currents leave no field inside the surface. What they do leave tests the sampling, the normals and the time convention.
"""

import numpy as np
import xarray as xr

from nfff_core.basics import IMPEDANCE, Array, power_db, wavenumber_of
from nfff_core.dipoles import Antenna
from nfff_core.errors import InputError
from nfff_core.fit.convention import OTHER_CONVENTION
from nfff_core.fit.response import Answer, Fitted, Response
from nfff_core.geometry.closed import Rule, on_box, on_sphere, on_triangles
from nfff_core.geometry.layout import distinct_rows
from nfff_core.geometry.surfaces import Sphere, spread_directions
from nfff_core.readings import Readings
from nfff_core.scan import is_magnetic
from nfff_core.settings import Settings
from nfff_core.solution import Fit
from nfff_core.sources import waves_of

_LEAKY_DB = -25.0
_WIDEST_GAP = 0.75
"""In wavelengths; past this a surface does not count as closed."""


def radiate(scan: xr.Dataset, index: int, settings: Settings) -> Fitted | None:
    """None, unless the settings ask for this route, if the scan does not hold E and H on a closed surface."""
    magnetic = np.array([is_magnetic(str(name)) for name in scan.channel.values])
    forced = settings.method == "equivalence"
    if not forced and (
        settings.method != "auto"
        or settings.probe is not None
        or settings.has_shape
        or settings.echo
        or magnetic.all()
        or not magnetic.any()
    ):
        return None
    if min(magnetic.sum(), (~magnetic).sum()) < 2:
        if forced:
            raise InputError(
                "The equivalence principle needs both E and H along the surface. Export both, or leave the method on auto."
            )
        return None
    present, frequency = (
        scan.measured.values[index] if "measured" in scan else slice(None),
        float(scan.frequency[index]),
    )
    points, k = scan.position.values[present], wavenumber_of(frequency)
    first, group = distinct_rows(points, 1e-7 * max(np.ptp(points, axis=0).max(), 1e-300))
    values, pol = scan.value.values[index][present], scan.pol.values[present]
    values = values.conj() if settings.time_convention == "-iwt" else values

    def rule_for(values: Array) -> Rule | None:
        fields = np.hstack([_vectors(values[:, own], pol[:, own], group) for own in (~magnetic, magnetic)])
        return _rule(points[first], fields, k, forced, settings)

    if (rule := rule_for(values)) is None:
        return None
    fit = _fit(rule, frequency, {"points": first.size, "readings": values.size})
    # In volts per metre throughout, so that one noise level serves both fields.
    scales = np.where(magnetic, IMPEDANCE, 1.0)

    def solve(errors: Array) -> Answer:
        own = rule_for(errors.reshape(values.shape) / scales)
        assert own is not None
        return Answer(waves_of(_currents(own, frequency))[1], lambda: errors[:0])

    point_of, channel = np.indices(values.shape).reshape(2, -1)
    readings = Readings(frequency, points, point_of, channel, pol.reshape(-1, 3), (values * scales).ravel())
    return fit, Response(readings, Sphere(), solve, None, None)


def _rule(points: Array, fields: Array, k: float, forced: bool, settings: Settings) -> Rule | None:
    if rule := on_box(points, fields):
        return rule
    center = np.array(settings.center or (0.0, 0.0, 0.0))
    radius = np.linalg.norm(points - center, axis=1)
    if not forced and np.ptp(radius) < 0.2 * radius.max():
        return None  # Spherical waves are exact with far fewer samples.
    if rule := on_sphere(points, fields, center) or on_triangles(points, fields, 2 * np.pi * _WIDEST_GAP / k):
        return rule
    if forced:
        raise InputError(
            f"The samples close no surface with gaps below {_WIDEST_GAP} wavelength. Export all faces of a box round the "
            "antenna, in steps of a fifth of a wavelength or less."
        )
    return None


def _vectors(values: Array, pol: Array, group: Array) -> Array:
    """The field at each distinct point, by least squares; a component that was not given is zero."""
    gram, right = np.zeros((group.max() + 1, 3, 3)), np.zeros((group.max() + 1, 3), complex)
    np.add.at(gram, group, np.einsum("nca,ncb->nab", pol, pol))
    np.add.at(right, group, np.einsum("nca,nc->na", pol, values))
    return np.linalg.solve(gram + 1e-10 * np.eye(3), right[..., None])[..., 0]


def _currents(rule: Rule, frequency: float) -> Antenna:
    e, h = rule.values[:, :3], rule.values[:, 3:]
    return Antenna(frequency, rule.points, np.cross(rule.areas, h), np.cross(e, rule.areas))


def _fit(rule: Rule, frequency: float, figures: dict[str, float]) -> Fit:
    e, areas = rule.values[:, :3], rule.areas
    currents = _currents(rule, frequency)
    k, low, high = wavenumber_of(currents.frequency), currents.positions.min(axis=0), currents.positions.max(axis=0)
    middle, sizes = (low + high) / 2, np.linalg.norm(areas, axis=1)
    waves, coefficients = waves_of(currents)
    currents = currents.moved(-middle)
    inside = 0.2 * (high - low) * spread_directions(24)
    strength = max(np.average((np.abs(e) ** 2).sum(axis=1), weights=sizes), 1e-300)

    def leak(sources: Antenna) -> float:
        return float(power_db(np.mean((np.abs(sources.near_field(inside)) ** 2).sum(axis=1)) / strength))

    level, warnings = leak(currents), []
    if level > _LEAKY_DB:
        other = leak(
            Antenna(currents.frequency, currents.positions, currents.electric.conj(), currents.magnetic.conj())
        )
        mend = "Check the frequency, the step, and the units of E, H and length."
        mend = OTHER_CONVENTION if other < level - 10 else mend
        warnings.append(
            f"The currents leave a field of {level:.0f} dB inside the surface, where there should be none. {mend}"
        )
    if (step := rule.step * k / (2 * np.pi)) > rule.finest:
        warnings.append(
            f"The surface is sampled every {step:.2f} wavelength, which may leave errors above -35 dB. "
            f"Export it in steps of {rule.finest} wavelength or less."
        )
    figures |= {"residual_db": level, "antenna_radius": currents.radius, "keep_out": currents.radius}
    return Fit.of_waves(waves, coefficients, currents.frequency, "equivalence", warnings=tuple(warnings), **figures)
