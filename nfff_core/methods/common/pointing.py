"""Where a real probe looks, and what it cannot see from there."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.expansions.base import Coverage
from nfff_core.fields.probes.probe import BLIND
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Sphere, Surface, direction, spread_directions
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.numerics import wigner

_MOST_SKEW = np.sin(np.radians(25))
"""A polarisation that leans further towards the probe's axis is a separate channel, such as E_z, and not a tilt."""
_TEST_DIRECTIONS, _CAP = 8000, np.radians(4)
"""Blindness is tested in this many directions, 2.3 degrees apart, and marked with caps of this half-angle, which overlap."""
_TELLING_SKEW = 1e-3
"""Two surfaces whose normals are equally square to the polarisations, within this many radians, are told apart by distance."""


def aimed(readings: Readings, surface: Surface) -> Readings:
    """The readings with `aim` and `pol` square to each other.

    Without `aim` the probe looks at the scan's own surface, which stays about the origin when only the antenna's centre
    is elsewhere. The polarisations tell which.
    """
    if not readings.probes:
        return readings
    pol = readings.pol
    aim = aim_of(readings, surface)
    skew = (aim * pol).sum(axis=1, keepdims=True)
    if np.abs(skew).max() > _MOST_SKEW:
        raise InputError(
            f"In {np.count_nonzero(np.abs(skew) > _MOST_SKEW)} readings the polarisation is not square to where the probe "
            "looks, which only an ideal dipole allows. Leave that channel out, or add the columns aim_x,aim_y,aim_z."
        )
    size = np.sqrt(1 - skew**2)
    if readings.aim is None:
        return replace(readings, aim=(aim - skew * pol) / size)
    return replace(readings, pol=(pol - skew * aim) / size)


def aim_of(readings: Readings, surface: Surface) -> Array:
    """Where the probe looks at each reading, (readings, 3): as the scan says, or else square to its surface."""
    if readings.aim is not None:
        return readings.aim
    # The scan's surface lies about the origin, or about the antenna's centre.
    candidates = type(surface)(), surface
    inward = [-about.frame(*about.coordinates(readings.points)[:2])[:, 2] for about in candidates]
    offsets = [np.ptp(about.coordinates(readings.points)[2]) for about in candidates]
    skews = [np.abs((normals[readings.point_of] * readings.pol).sum(axis=1)).mean() for normals in inward]
    likelier = np.argmin(skews if abs(skews[0] - skews[1]) > _TELLING_SKEW else offsets)
    return inward[likelier][readings.point_of]


def received_polarisations(readings: Readings, subset: slice) -> Array:
    """The complex vectors (readings, 3) that the probes pick from a wave that comes from straight ahead."""
    if not readings.probes:
        return readings.pol[subset]
    boresights = np.array([probe.boresight / np.linalg.norm(probe.boresight) for probe in readings.probes])
    return np.einsum("nc,nca->na", boresights[readings.channel[subset]], readings.probe_axes[subset, :2])


def co_polar(readings: Readings, centre: Array, frames: Array) -> Array:
    """What a scan of one polarisation takes from the far field in some directions, as unit weights (2, n) of E_theta and E_phi.

    That is what the probe which stands nearest to each direction, seen from `centre`, reads of a plane wave. `frames`
    (n, 3, 3) has each direction's unit vectors along theta, phi and outward.
    """
    outward = frames[:, 2]
    subset = np.arange(0, readings.values.size, 1 + readings.values.size // _TEST_DIRECTIONS)
    bearings = readings.points[readings.point_of[subset]] - centre
    rows = subset[KDTree(bearings / np.linalg.norm(bearings, axis=1, keepdims=True)).query(outward, eps=0.5)[1]]
    vectors = readings.pol[rows].astype(complex)
    for channel, probe in enumerate(readings.probes):
        in_channel = readings.channel[rows] == channel
        axes = readings.probe_axes[rows[in_channel]]
        theta, phi, _ = Sphere().coordinates(-np.einsum("nca,na->nc", axes, outward[in_channel]))
        pattern = wigner.field_of(probe.coefficients, theta, phi)
        vectors[in_channel] = np.einsum(
            "cn,ncb,nba->na", pattern, Sphere().frame(theta, phi)[:, :2], axes, optimize=True
        )
    weights = np.einsum("nca,na->cn", frames[:, :2], vectors)
    return weights / np.maximum(np.linalg.norm(weights, axis=0), 1e-300)


def without_blind_directions(coverage: Coverage, readings: Readings, layout: Layout) -> Coverage:
    """The `coverage` less the directions in which the probe is blind towards the antenna, or its pattern is not known."""
    if not readings.probes:
        return coverage
    directions = spread_directions(_TEST_DIRECTIONS)
    directions = directions[coverage.region.contains(directions)]
    blind = _is_blind(directions, readings, layout, coverage.keep_out)
    findings = _narrow_view(readings, float(np.arcsin(np.clip(coverage.keep_out / layout.mean_distance, 0, 1))))
    if not blind.any():
        return replace(coverage, findings=(*coverage.findings, *findings))
    theta = np.degrees(np.arccos(directions[blind, 2]))
    text = (
        f"The probe is blind, or its pattern is not given, towards {max(1, round(100 * blind.mean()))} % of the directions "
        f"that the scan covers, between theta {theta.min():.0f} and {theta.max():.0f} deg. They are marked as not valid. "
        "Use a probe with a wider beam or more of its pattern, and check where it looks."
    )
    findings.append(Finding("probe-blind", text))
    return replace(
        coverage, region=coverage.region & _outside(directions[blind]), findings=(*coverage.findings, *findings)
    )


def _is_blind(directions: Array, readings: Readings, layout: Layout, keep_out: float) -> Array:
    """True for the `directions` (n, 3) whose waves are missed by either of the first two readings at the point that they reach."""
    # A plane that is not in front of z = 0 has its antenna assumed further back, and a negative keep-out.
    bearings = readings.points - layout.surface.center - (0, 0, min(0.0, keep_out))
    _, nearest = KDTree(bearings / np.linalg.norm(bearings, axis=1, keepdims=True)).query(directions, eps=0.5)
    blind = np.zeros(len(directions), bool)
    ordered = np.argsort(readings.point_of, kind="stable")
    first = np.cumsum(readings.readings_at) - readings.readings_at
    for repeat in range(2):
        rows = ordered[first[nearest] + np.minimum(repeat, readings.readings_at[nearest] - 1)]
        towards = -np.einsum("nca,na->nc", readings.probe_axes[rows], directions)
        for channel, probe in enumerate(readings.probes):
            in_channel = readings.channel[rows] == channel
            blind[in_channel] |= probe.strength(towards[in_channel]) < BLIND
    return blind


def _narrow_view(readings: Readings, half_angle: float) -> list[Finding]:
    """A warning if the antenna fills more of the probe's view than is clear."""
    theta, phi = np.linspace(0, half_angle, 60), np.radians(np.arange(0, 360, 10))
    cone = direction(theta[:, None], phi).reshape(-1, 3)
    weakest = np.min([probe.strength(cone) for probe in dict.fromkeys(readings.probes)], axis=0)
    lost = weakest.reshape(theta.size, -1).min(axis=1) < BLIND
    if not lost.any():
        return []
    text = (
        f"The probe is blind, or its pattern is not given, {np.degrees(theta[lost.argmax()]):.0f} deg off its boresight, "
        f"and the antenna reaches to {np.degrees(half_angle):.0f} deg in its view. The outer parts of the antenna may be "
        "missing from the pattern. Measure from further away, or use a probe with a wider beam."
    )
    return [Finding("probe-narrow", text)]


def _outside(directions: Array) -> Region:
    """The region outside small caps that cover the `directions`."""
    centres = []
    while len(directions):
        centres.append(directions[0])
        directions = directions[directions @ directions[0] < np.cos(0.6 * _CAP)]
    return Region.outside(np.array(centres), _CAP)
