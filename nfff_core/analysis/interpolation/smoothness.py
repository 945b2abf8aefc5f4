"""How well samples along one axis resolve a pattern, and which of them are lost."""

import numpy as np
import scipy

from nfff_core.model.basics import Array

MARGINAL, TOO_ROUGH = 0.01, 0.15
"""Limits of the `roughness` over the peak, which on even steps is the twelfth difference over 4096. A wave with 4.2 and with
3.1 samples in its period reaches them."""
ROUGH_POWER = 0.05
"""The limit for a pattern that has only its power: 3.5 samples in a period, or levels that are rounded to whole dB."""
WIDEST_STEP = np.radians(61)
"""A longer step does not resolve even a short dipole."""
LONGEST_BRIDGE = 3.2
"""A step of up to this many times its neighbours is bridged, which is where two samples are lost. A longer one is a gap."""
_ORDER = 12
"""The order of the differences that measure the roughness."""
_SPLINES_APART = 0.021
"""How far a cubic spline is from a quintic one for a wave of `MARGINAL` roughness. The roughness goes as its square."""
_WORTH_REPLACING, _WORTH_REPLACING_WITHOUT_PHASE = 0.01, 0.2
"""A dropout in a field below these shares of the peak changes no figure, or among magnitudes cannot be told from a null."""
_SMOOTHER = 0.3
"""Replacing a true dropout leaves less than this share of its line's roughness. In too coarse a step it changes little."""
_EVEN, _NEARLY_EVEN = 0.01, 1.5
"""Steps are even if they vary by less than the first share, and have no long ones if their ratio is below the second."""


def bridged(nodes: Array) -> Array:
    """For each step between rising `nodes` in radians, whether the pattern may be interpolated across it."""
    steps = np.diff(nodes)
    beside = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
    return (steps < WIDEST_STEP) & (steps <= LONGEST_BRIDGE * beside) & (nodes.size >= 4)


def longest_step(nodes: Array, middle: float, reach: float) -> float:
    """The longest of the steps between rising `nodes` that come within `reach` of `middle`."""
    return float(np.diff(nodes)[(nodes[1:] >= middle - reach) & (nodes[:-1] <= middle + reach)].max(initial=0))


def spline_degree(count: int) -> int:
    """The degree of the spline through so many samples: quintic if they are enough, else cubic or linear."""
    if count > 5:
        return 5
    return 3 if count > 3 else 1


def roughness(nodes: Array, values: Array, known: Array) -> float:
    """The size of what is near the sampling limit in `values` (nodes, ..., components), in the values' unit.

    It is the largest divided difference of high order, scaled so that a wave with two samples in its period gives its
    amplitude. Only the values that are `known` (nodes, ...) count.
    """
    if nodes.size < 4:
        return 0.0
    steps = np.diff(nodes)
    order = min(_ORDER, nodes.size - 1)
    is_even = np.ptp(steps) < _EVEN * steps.min()
    differences = np.where(known[..., None], values, np.nan)
    # The wave with two samples in its period goes through the same differences, and gives their scale.
    alternating = (-1.0) ** np.arange(nodes.size)
    for lag in range(1, order + 1):
        spans = 1.0 if is_even else (nodes[lag:] - nodes[:-lag]) / (lag * np.median(steps))
        differences, alternating = np.diff(differences, axis=0), np.diff(alternating) / spans
        differences = differences if is_even else (differences.T / spans).T
    worst = float(np.nan_to_num(np.linalg.norm(differences, axis=-1).T / np.abs(alternating)).max())
    if steps.max() < _NEARLY_EVEN * steps.min() or nodes.size < 6:
        return worst
    return max(worst, _in_long_steps(nodes, values, known))


def _in_long_steps(nodes: Array, values: Array, known: Array) -> float:
    """The roughness in an uneven axis's long steps, from how far two splines differ there. Divided differences see the short."""
    middles = (nodes[1:] + nodes[:-1]) / 2
    cubic, quintic = (scipy.interpolate.make_interp_spline(nodes, values, degree)(middles) for degree in (3, 5))
    apart = (np.linalg.norm(cubic - quintic, axis=-1) * (known[1:] & known[:-1])).T * bridged(nodes)
    peak = max(float((np.linalg.norm(values, axis=-1) * known).max()), 1e-300)
    return peak * MARGINAL * (float(apart.max()) / peak / _SPLINES_APART) ** 2


def dropouts(nodes: Array, values: Array, known: Array, has_phase: bool) -> tuple[tuple[Array, ...], Array]:
    """The indices of the lone samples that are lost along the first axis, and the values that their neighbours give them.

    Such a sample is not `known`, or is far weaker than three neighbours on each side agree that it should be. One that is
    stronger is left alone, since that is how a beam looks in too coarse a step.
    """
    size = np.linalg.norm(values, axis=-1)
    least = (_WORTH_REPLACING if has_phase else _WORTH_REPLACING_WITHOUT_PHASE) * (size * known).max(initial=0)
    inner = slice(3, max(3, nodes.size - 3))
    before, after = (np.roll(size, shift, axis=0)[inner] for shift in (1, -1))
    weak = np.where(known[inner], (size[inner] < 0.5 * np.minimum(before, after)) & (before > least), size[inner] == 0)
    first, *rest = np.nonzero(weak)
    # `first` counts within `inner`, so a candidate is node `first + 3`, in the middle of its six neighbours.
    window = first[:, None] + np.array([0, 1, 2, 4, 5, 6])
    around = (window, *(index[:, None] for index in rest))
    offsets = nodes[window] - nodes[first + 3, None]
    quintic, cubic = (
        np.einsum("nk,nkc->nc", weights_at_zero(offsets[:, neighbours]), values[around][:, neighbours])
        for neighbours in (slice(None), slice(1, 5))
    )
    indices = (first + 3, *rest)
    disagreement = np.linalg.norm(quintic - cubic, axis=-1)
    expected = np.linalg.norm(quintic, axis=-1)
    is_lost = (size[indices] < 0.5 * expected) & (expected > np.maximum(least, 5 * disagreement))
    lost = known[around].all(axis=1) & np.where(known[indices], is_lost, disagreement < least + 0.2 * expected)
    indices, quintic = tuple(index[lost] for index in indices), quintic[lost]
    if known[indices].any():
        # A sample that is known is replaced only if that makes its line much smoother.
        repaired = values.copy()
        repaired[indices] = quintic
        lines = [(slice(None), *line) for line in zip(*indices[1:])] or [(slice(None),)] * len(quintic)
        helps = [
            roughness(nodes, repaired[line], known[line]) <= _SMOOTHER * roughness(nodes, values[line], known[line])
            for line in lines
        ]
        is_replaced = np.array(helps) | ~known[indices]
        indices, quintic = tuple(index[is_replaced] for index in indices), quintic[is_replaced]
    return indices, quintic


def weights_at_zero(offsets: Array) -> Array:
    """Lagrange's weights (n, k) for the value at 0, from values at `offsets` (n, k)."""
    apart = offsets[:, None, :] - offsets[:, :, None]
    same = np.eye(offsets.shape[1], dtype=bool)
    return np.where(same, 1, offsets[:, None, :] / np.where(same, 1, apart)).prod(axis=2)
