"""A probe from samples of its pattern: the fewest spherical harmonics that explain them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import linalg

from nfff_core.fields.probes.probe import MOST_DEGREES, Probe
from nfff_core.fields.samples import Samples
from nfff_core.geometry.lattice import widest_gap
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array, power_db
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase
from nfff_core.numerics import wigner

_FLOOR = 1e-13
"""The share of the power below which a degree is rounding error."""
_LEAST_OVER_NOISE = 3
"""Further harmonics are kept if on average each explains more than this many times the power of the noise."""
_MOST_SCATTERED = 5000
"""The most scattered directions that are fitted, which is several for each of the most harmonics."""
_UNEXPLAINED, _AT_THE_LIMIT = 1e-2, 1e-3
"""Shares of the pattern's power: -20 dB left out is refused, and so is -30 dB in the last degree."""
_FEWEST_RINGS, _FURTHEST_FIRST_RING = 4, 15
"""A pattern needs this many values of theta, from within this many degrees of boresight, where it is normalised."""
_MANY_ORDERS, _MOST_SCATTERED_DEGREES = 8, 22
"""Scattered samples are fitted as a single dense system. With this many orders, that limits it to this degree."""
_NARROW_ANGLE, _NARROW_LEVEL = np.radians(40), 0.4
"""A probe whose pattern is below this share of its boresight at this angle is large, and may have higher azimuthal orders."""


@dataclass(frozen=True)
class _System:
    """The least-squares system of some coefficients (n, m) of the helicity in `row`, which no others interact with.

    Its columns are in the order of their degree.
    """

    row: int
    n: Array
    m: Array
    matrix: Array
    values: Array

    def solve(self, columns: Array | slice, ridge: float) -> tuple[Array, Array, float]:
        """The triangular factor, the values' projections on the columns in turn, and the power that is left."""
        matrix = self.matrix[:, columns]
        count = matrix.shape[1]
        augmented = np.block(
            [[matrix, self.values[:, None]], [ridge * np.eye(count + 1)[:, :count], np.zeros((count + 1, 1))]]
        )
        factor = linalg.qr(augmented, mode="r")[0]
        return factor[:count, :count], factor[:count, count], float(abs(factor[count, count]) ** 2)


def probe_from_pattern(pattern: xr.Dataset) -> Probe:
    """The probe that transmits a `pattern` of one frequency. Only the valid directions are used."""
    samples = Samples.of(require_phase(pattern, "Probe correction")).where_valid()
    if not samples.field.any():
        raise InputError("Its pattern has no valid direction with a field.")
    meridians = np.unique(np.round(samples.phi[~samples.at_pole], 3))
    rings = np.unique(np.round(samples.theta, 3))
    _require_coverage(meridians, rings)
    gap = np.degrees(widest_gap(np.radians(meridians))[1])
    order = max(1, int(np.ceil(180 / gap - 1e-3)) - 1)
    cuts_only = order == 1
    grid = samples.whole_rings()
    if grid is not None and not cuts_only:
        rings = grid[0]
        degree = min(MOST_DEGREES, rings.size - 2)
        systems = list(_by_rings(*grid, degree, min(order, degree)))
    else:
        most_degrees = MOST_DEGREES if order < _MANY_ORDERS else _MOST_SCATTERED_DEGREES
        degree = min(most_degrees, rings.size - 2, samples.theta.size // (3 * min(order, _MOST_SCATTERED_DEGREES)))
        m = np.array([-1, 1]) if cuts_only else np.arange(-min(order, degree), min(order, degree) + 1)
        systems = list(_scattered(samples, max(1, degree), m))
    coefficients, unexplained = _fewest_harmonics(systems, degree, cuts_only)
    power = (np.abs(coefficients) ** 2).sum(axis=(0, 1))
    if not cuts_only:
        # What the steps in phi miss is taken as a tenth of the power in the last order that they resolve.
        unexplained += power[np.abs(wigner.orders_of(coefficients)) >= order].sum() / power.sum() / 10
    if unexplained > _UNEXPLAINED and not cuts_only:
        raise InputError(
            f"Its pattern is too coarse in phi: steps of {gap:.3g} deg miss some of it. Give it in finer steps."
        )
    reaches_back_pole = rings[-1] + 1.5 * np.median(np.diff(rings)) > 180
    known_to = np.pi if reaches_back_pole else float(np.radians(rings[-1]))
    assumptions = ["first azimuthal order assumed between its cuts"] if cuts_only else []
    if known_to < np.pi:
        assumptions.append(f"given to theta {rings[-1]:g} deg, and taken as smooth and weak beyond")
    probe = Probe(float(pattern.frequency[0]), coefficients, known_to, tuple(assumptions)).in_its_frame()
    warnings = list(probe.warnings)
    if unexplained > _AT_THE_LIMIT:
        warnings.append(
            f"The probe's cuts are too few for its pattern: about {float(power_db(unexplained)):.0f} dB of it is left out, so the "
            "correction is incomplete. Give its pattern at more values of phi."
        )
    elif cuts_only and probe.strength(direction(_NARROW_ANGLE, np.radians([0, 90]))).max() < _NARROW_LEVEL:
        warnings.append(
            "The probe has a narrow beam and is given by cuts alone. Unless its aperture is round, the correction between "
            "those cuts can be far off. Give its pattern at more values of phi."
        )
    return replace(probe, warnings=tuple(warnings))


def _require_coverage(meridians: Array, rings: Array) -> None:
    """Refuse a pattern whose distinct values of phi and of theta, in degrees, are too few or start too far from boresight."""
    if np.unique(np.round(meridians % 180, 3)).size < 2:
        raise InputError("Its pattern is a single cut. Give at least the two principal cuts, phi = 0 and 90.")
    if rings.size < _FEWEST_RINGS or rings[0] > _FURTHEST_FIRST_RING:
        raise InputError(
            f"Its pattern is too coarse near boresight: theta takes {rings.size} values from {rings[0]:g} deg. "
            "Give it from theta = 0, in steps of 10 degrees or less."
        )


def _by_rings(theta: Array, phi: Array, field: Array, degree: int, order: int) -> Iterator[_System]:
    """A system for each helicity and each order m, for a `field` (2, theta, phi) on rings with equal steps in phi."""
    theta = np.radians(theta)
    m = np.arange(-order, order + 1)
    weights = np.sqrt(np.maximum(np.sin(theta), np.diff(theta).min() / 4) * np.gradient(theta) * 2 * np.pi)
    harmonics = wigner.helicity_parts(field) @ np.exp(-1j * np.outer(np.radians(phi), m)) / phi.size
    for row, h in enumerate(wigner.HELICITIES):
        d = np.stack([d for _, d in wigner.normalised_d(degree, m, h, np.cos(theta), np.sin(theta))])
        for index, azimuthal_order in enumerate(m.tolist()):
            n = np.arange(max(1, abs(azimuthal_order)), degree + 1)
            matrix = (d[n - 1, index] * weights).T
            yield _System(row, n, np.full_like(n, azimuthal_order), matrix, harmonics[row, :, index] * weights)


def _scattered(samples: Samples, degree: int, m: Array) -> Iterator[_System]:
    """A system for each helicity, with all the orders `m` together, for `samples` in any directions."""
    subset = np.random.default_rng(0).permutation(samples.theta.size)[:_MOST_SCATTERED]
    theta, phi = np.radians(samples.theta[subset]), np.radians(samples.phi[subset])
    weight = np.sqrt(2 * np.pi * (1 - np.cos(theta.max())) / subset.size)
    azimuthal = np.exp(1j * np.outer(m, phi))
    degrees, orders = np.nonzero(np.arange(1, degree + 1)[:, None] >= np.abs(m))
    for row, (h, values) in enumerate(zip(wigner.HELICITIES, wigner.helicity_parts(samples.field[:, subset]))):
        d = np.stack([d for _, d in wigner.normalised_d(degree, m, h, np.cos(theta), np.sin(theta))])
        yield _System(row, degrees + 1, m[orders], weight * (d[degrees, orders] * azimuthal[orders]).T, weight * values)


def _fewest_harmonics(systems: list[_System], degree: int, cuts_only: bool) -> tuple[Array, float]:
    """The coefficients up to the last degree and order that hold more than noise, and the share left unexplained."""
    total = sum(float(np.sum(np.abs(system.values) ** 2)) for system in systems)
    _, all_projections, residuals = zip(*(system.solve(slice(None), ridge=1e-7) for system in systems))
    gains = np.abs(np.concatenate(all_projections)) ** 2
    residual = sum(residuals)
    n = np.concatenate([system.n for system in systems])
    m = np.abs(np.concatenate([system.m for system in systems]))
    noise = max(residual / max(1, sum(system.values.size for system in systems) - n.size), _FLOOR * total / n.size)
    net_gains = gains - _LEAST_OVER_NOISE * noise
    last_n = max(1, int(np.cumsum(np.bincount(n, net_gains)).argmax()))
    last_m = max(1, int(np.cumsum(np.bincount(m, net_gains * (n <= last_n))).argmax()))
    at_limit = gains[n == degree].sum() / total
    if at_limit > _AT_THE_LIMIT or (residual > _UNEXPLAINED * total and not cuts_only):
        raise InputError(
            f"Its pattern is too coarse or too noisy: {100 * (at_limit + residual / total):.2g} % of its power is at or past "
            f"the {degree} harmonics that its samples resolve. Give it in finer steps, with the phase origin near its aperture."
        )
    coefficients = np.zeros((2, last_n + 1, 2 * last_n + 1), complex)
    for system in systems:
        is_significant = (system.n <= last_n) & (np.abs(system.m) <= last_m)
        if is_significant.any():
            # The ridge is that of a Wiener filter. It keeps the pattern weak where it was not given.
            factor, projections, _ = system.solve(is_significant, np.sqrt(noise * last_n / total))
            coefficients[system.row, system.n[is_significant], system.m[is_significant] + last_n] = (
                linalg.solve_triangular(factor, projections)
            )
    return coefficients, residual / total
