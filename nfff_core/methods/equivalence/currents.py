"""The currents J = n x H and M = E x n of a closed surface, and their field.

Those currents leave no field inside the surface. What they do leave tests the sampling, the normals and the time convention.

Against closed-form dipoles, a box along the axes gives -93, -53 and -31 dB at steps of 0.1, 0.2 and 0.3 wavelength. Any other
surface that is seen whole from its middle gives -39 and -27 dB at the first two.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfff_core.fields.dipoles import Antenna
from nfff_core.fields.expansions.radiation import waves_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.closed import QuadratureRule, on_box, on_sphere, on_triangles
from nfff_core.geometry.layout import Layout, distinct_rows
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.methods.base import Prepared
from nfff_core.methods.common.convention import other_convention
from nfff_core.model.basics import IMPEDANCE, Array, Progress, Vector, power_db
from nfff_core.model.checks import TINY
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ALIASING, Finding
from nfff_core.model.options import Settings
from nfff_core.model.report import Report

_LEAKY_DB = -25.0
"""A box in steps of 0.3 wavelength, whose pattern is good to -31 dB, leaves less than this inside."""
_WIDEST_GAP = 0.75
"""A surface with a gap of more wavelengths than this does not count as closed."""
_NEARLY_SPHERICAL = 0.2
"""A surface whose radius varies by less than this share suits spherical waves, which are exact with far fewer samples."""
_SAME_POINT = 1e-7
"""Points within this share of the surface's size coincide. Simulators write the edges that two faces share with about eight digits."""
_CLEARLY_LESS_DB = 10
"""Conjugated currents that leave this much less inside the surface show the other time convention."""


def closes_a_surface(readings: Readings, center: Vector) -> bool:
    """Whether E and H are both given on a closed surface that is not close to a sphere."""
    return _has_e_and_h(readings) and _quadrature(readings, readings.values, center, spheres=False) is not None


class SurfaceCurrents(Prepared):
    """E and H on a closed surface, ready to radiate as equivalent currents."""

    def __init__(self, readings: Readings, layout: Layout, settings: Settings) -> None:
        if not _has_e_and_h(readings):
            raise InputError(
                "The equivalence principle needs both E and H along the surface. Export both, or leave the method on auto."
            )
        self._readings, self._surface, self._settings = readings, layout.surface, settings

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """The currents' field as spherical waves, with the field that they leave inside as its residual."""
        rule = self._rule_for(values)
        frequency = self._readings.frequency
        currents = _currents(rule, frequency)
        waves, coefficients = waves_of(currents)
        currents = currents.moved(np.negative(waves.surface.center))
        level = _leak_db(rule, currents)
        report = Report(
            frequency,
            route="equivalence",
            points=_distinct_points(self._readings)[0].size,
            residual_db=level,
            error_db=min(level, 0.0),
            error_cause=ALIASING,
            antenna_radius=currents.radius,
            findings=tuple(self._findings(rule, currents, level)),
        )

        def solve(other_values: Array) -> tuple[Array, Array]:
            return waves_of(_currents(self._rule_for(other_values), frequency))[1], other_values[:0]

        response = Response(replace(self._readings, values=values), self._surface, solve)
        return replace(FittedField.of_waves(waves, coefficients, report), response=response)

    def _rule_for(self, values: Array) -> QuadratureRule:
        rule = _quadrature(self._readings, values, self._surface.center, spheres=True)
        if rule is None:
            raise TooFewSamplesError(
                f"The samples close no surface with gaps below {_WIDEST_GAP} wavelength. Export all faces of a box round the "
                "antenna, in steps of a fifth of a wavelength or less."
            )
        return rule

    def _findings(self, rule: QuadratureRule, currents: Antenna, level: float) -> Iterator[Finding]:
        """Warnings for a field inside the surface at that `level` in dB, and for a coarse step."""
        if level > _LEAKY_DB:
            text = f"The currents leave a field of {level:.0f} dB inside the surface, where there should be none."
            conjugate = replace(currents, electric=currents.electric.conj(), magnetic=currents.magnetic.conj())
            if _leak_db(rule, conjugate) < level - _CLEARLY_LESS_DB:
                yield other_convention(text, self._settings)
            else:
                yield Finding(
                    "field-inside", f"{text} Check the frequency, the step, and the units of E, H and length."
                )
        step = rule.step / currents.wavelength
        if step > rule.finest:
            yield Finding(
                "undersampled",
                f"The surface is sampled every {step:.2f} wavelength, which may leave errors above -35 dB. "
                f"Export it in steps of {rule.finest} wavelength or less.",
            )


def _has_e_and_h(readings: Readings) -> bool:
    """Whether there are two channels or more of each field. The magnetic channels are numbered down from -1."""
    return bool(readings.channel.max() >= 1 and readings.channel.min() <= -2)


def _distinct_points(readings: Readings) -> tuple[Array, Array]:
    """The first of each group of coinciding points, and the group of every point."""
    return distinct_rows(readings.points, _SAME_POINT * max(np.ptp(readings.points, axis=0).max(), TINY))


def _quadrature(readings: Readings, values: Array, center: Vector, spheres: bool) -> QuadratureRule | None:
    """The quadrature of E and H over the surface; None if it is not closed, or is round and `spheres` are not wanted."""
    first, group = _distinct_points(readings)
    points = readings.points[first]
    point = group[readings.point_of]
    magnetic = readings.channel < 0
    e, h = (_vectors(values[rows], readings.pol[rows], point[rows], first.size) for rows in (~magnetic, magnetic))
    fields = np.hstack([e, h / IMPEDANCE])
    if rule := on_box(points, fields):
        return rule
    radius = np.linalg.norm(points - center, axis=1)
    if not spheres and np.ptp(radius) < _NEARLY_SPHERICAL * radius.max():
        return None
    return on_sphere(points, fields, np.array(center)) or on_triangles(
        points, fields, _WIDEST_GAP * readings.wavelength
    )


def _vectors(values: Array, pol: Array, point: Array, count: int) -> Array:
    """The field (count, 3) from readings, each at its `point`, by least squares. A component that was not given is zero."""
    gram, right_side = np.zeros((count, 3, 3)), np.zeros((count, 3), complex)
    np.add.at(gram, point, pol[:, :, None] * pol[:, None])
    np.add.at(right_side, point, pol * values[:, None])
    return np.linalg.solve(gram + 1e-10 * np.eye(3), right_side[..., None])[..., 0]


def _currents(rule: QuadratureRule, frequency: float) -> Antenna:
    e, h = rule.values[:, :3], rule.values[:, 3:]
    return Antenna(frequency, rule.points, np.cross(rule.areas, h), np.cross(e, rule.areas))


def _leak_db(rule: QuadratureRule, centred: Antenna) -> float:
    """The mean power of the field that the `centred` currents leave well inside the surface, over that on it."""
    inside = 0.2 * np.ptp(rule.points, axis=0) * spread_directions(24)
    strength = np.average((np.abs(rule.values[:, :3]) ** 2).sum(axis=1), weights=np.linalg.norm(rule.areas, axis=1))
    return float(power_db(np.mean((np.abs(centred.near_field(inside)) ** 2).sum(axis=1)) / max(strength, TINY)))
