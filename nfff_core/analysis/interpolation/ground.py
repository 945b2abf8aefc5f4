"""A pattern above a ground plane. Its field jumps to zero at the horizon, which no interpolation may reach across."""

from dataclasses import replace

import numpy as np

from nfff_core.analysis.interpolation.carrier import centre_of, without_carrier
from nfff_core.analysis.interpolation.smoothness import weights_at_zero
from nfff_core.fields.samples import Samples
from nfff_core.model.basics import Array

_NO_FIELD = 1e-3
"""This share of the peak field, -60 dB, is no field. Below a ground, simulators write zeros, a floor such as -99.99 dB, or
what their sums leak."""
_JUMP = 30.0
"""The least ratio of the field before the horizon to any below it. A beam that merely fades away falls by less in a step."""
_ON_THE_HORIZON = 1e-3
"""A theta within this many degrees of 90 lies on the horizon."""
_ARRAYS = ("theta", "phi", "field", "valid")


def ends_at_the_horizon(samples: Samples) -> bool:
    """Whether the pattern is zero in valid directions below the horizon, but not in the last ones above it."""
    sizes = np.linalg.norm(samples.field, axis=0)
    below = samples.theta > 90 + _ON_THE_HORIZON
    if not (below & samples.valid).any() or not sizes[below].max() < _NO_FIELD * sizes.max():
        return False
    last = samples.theta[sizes > max(_JUMP * sizes[below].max(), _NO_FIELD * sizes.max())].max()
    return not ((samples.theta > last + _ON_THE_HORIZON) & (samples.theta < 90 - _ON_THE_HORIZON)).any()


def above_the_horizon(samples: Samples) -> Samples:
    """The samples of the upper half space. Rings that stop within a step of the horizon are continued to it."""
    sizes = np.linalg.norm(samples.field, axis=0)
    heights = 90 - samples.theta
    on_horizon, above = np.abs(heights) <= _ON_THE_HORIZON, heights > _ON_THE_HORIZON
    if not above.any():
        return _selected(samples, on_horizon) if on_horizon.any() else samples
    upper = _selected(samples, above)
    on_horizon = on_horizon & samples.valid
    if (sizes[on_horizon] > _NO_FIELD * sizes.max()).any() or (horizon := _horizon_ring(upper)) is None:
        return _selected(samples, heights >= -_ON_THE_HORIZON)
    # Zeros on the horizon are true where the field falls towards them, as a horizontal dipole's does.
    last_ring = upper.field[:, upper.theta > upper.theta.max() - _ON_THE_HORIZON]
    if on_horizon.any() and np.abs(horizon.field).max() < np.abs(last_ring).max() / 2:
        return _selected(samples, heights >= -_ON_THE_HORIZON)
    theta, phi, field, valid = (np.hstack([getattr(upper, name), getattr(horizon, name)]) for name in _ARRAYS)
    return Samples(theta, phi, field, valid, samples.has_phase)


def _horizon_ring(upper: Samples) -> Samples | None:
    """The ring on the horizon, by extrapolation; None unless the samples are a grid that ends within a step of it."""
    centre = centre_of(upper) if upper.has_phase else np.zeros(3)
    if (grid := without_carrier(upper, centre).as_grid()) is None or grid[0].size < 5:
        return None
    theta, phi, field, valid = grid
    if 90 - theta[-1] > 1.01 * (theta[-1] - theta[-2]):
        return None
    linear, quadratic, cubic, quartic = (
        weights_at_zero(theta[None, -count:] - 90)[0] @ field[:, -count:] for count in range(2, 6)
    )
    # A higher degree only amplifies noise, unless the extrapolations converge.
    ring = quartic if np.linalg.norm(quartic - cubic) < np.linalg.norm(quadratic - linear) else quadratic
    return without_carrier(Samples(np.full(phi.size, 90.0), phi, ring, np.asarray(valid[-5:].all(axis=0))), -centre)


def _selected(samples: Samples, is_selected: Array) -> Samples:
    return replace(samples, **{name: getattr(samples, name)[..., is_selected] for name in _ARRAYS})
