"""A pattern above a ground plane. Its field jumps to zero at the horizon, which no interpolation may reach across."""

from dataclasses import replace

import numpy as np

from nfff_core.analysis.interpolation.smoothness import weights_at_zero
from nfff_core.fields.samples import Samples
from nfff_core.model.basics import Array

_NOTHING = 1e-4
"""Of the peak field: -80 dB. Simulators write zero or a floor such as -99.99 dB below a ground."""
_EDGE = 1e-3
"""Of the peak field. A weaker one has faded away before the horizon, and has no jump there."""
_ON_THE_HORIZON = 1e-3
"""In degrees."""


def ends_at_the_horizon(samples: Samples) -> bool:
    """Whether the pattern is zero in valid directions below the horizon, and not just above it."""
    sizes, below = np.linalg.norm(samples.field, axis=0), samples.theta > 90 + _ON_THE_HORIZON
    if not (below & samples.valid).any() or not sizes[below].max() < _NOTHING * sizes.max():
        return False
    last = samples.theta[sizes > _EDGE * sizes.max()].max()
    return bool(90 - last < 2.1 * (samples.theta[below].min() - 90) + _ON_THE_HORIZON)


def above_the_horizon(samples: Samples) -> Samples:
    """The samples of the upper half space. Rings that stop within a step of the horizon are continued to it."""
    sizes, heights = np.linalg.norm(samples.field, axis=0), 90 - samples.theta
    on_it, above = np.abs(heights) <= _ON_THE_HORIZON, heights > _ON_THE_HORIZON
    levels = np.unique(heights[above].round(3))[:3]
    rings = [np.flatnonzero(heights.round(3) == level) for level in levels]
    rings = [ring[np.argsort(samples.phi[ring])] for ring in rings]
    is_missing = not (on_it & samples.valid & (sizes > _NOTHING * sizes.max())).any()
    if not (is_missing and len(rings) == 3 and levels[0] < 1.01 * (levels[1] - levels[0]) and _alike(samples, rings)):
        return _selected(samples, (above | on_it) if above.any() or on_it.any() else ~above)
    horizon = samples.field[:, rings].transpose(0, 2, 1) @ weights_at_zero(levels[None])[0]
    # Zeros on the horizon are true where the field falls towards them, as a horizontal dipole's does.
    if (on_it & samples.valid).any() and np.abs(horizon).max() < np.abs(samples.field[:, rings[0]]).max() / 2:
        return _selected(samples, above | on_it)
    upper = _selected(samples, above)
    return replace(
        samples,
        theta=np.r_[upper.theta, np.full(rings[0].size, 90.0)],
        phi=np.r_[upper.phi, samples.phi[rings[0]]],
        field=np.c_[upper.field, horizon],
        valid=np.r_[upper.valid, samples.valid[rings].all(axis=0)],
    )


def _alike(samples: Samples, rings: list[Array]) -> bool:
    """Whether the rings have the same phi."""
    return len({samples.phi[ring].round(3).tobytes() for ring in rings}) == 1


def _selected(samples: Samples, kept: Array) -> Samples:
    parts = {name: getattr(samples, name)[..., kept] for name in ("theta", "phi", "field", "valid")}
    return replace(samples, **parts)
