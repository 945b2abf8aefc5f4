"""A probe that is not quite the one that is corrected for."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
from scipy.spatial.transform import Rotation

from nfff_core.fields.dipoles import Antenna
from nfff_core.model.budget import ratio_of

_SHIFT = 0.05
"""The displacement of the probe's copies, in radians of phase."""


def with_probe_errors(
    probe: Antenna, pattern: float | None, polarization: float | None, alignment: float | None, seed: int
) -> Antenna:
    """The `probe` with the errors that `transform` takes as `probe_error`, `polarization_error` and `alignment_error`.

    The pattern is multiplied by 1 + a . (x, y, z - 1) of its direction, which pairs of displaced copies do. The size of
    each a and of the cross-polar part is the stated one, and its phase is random.
    """
    rng = np.random.default_rng([seed, 5])
    terms = [(1 + 0j, probe)]
    *tilts, cross = np.exp(2j * np.pi * rng.random(4))
    if pattern is not None:
        sizes = ratio_of(pattern) * np.array(tilts)
        step = _SHIFT * probe.wavelength / (2 * np.pi)
        terms = [(1 - sizes[2], probe)]
        for size, axis in zip(sizes, np.eye(3)):
            terms += [(side * size / (2j * _SHIFT), probe.moved(side * step * axis)) for side in (1, -1)]
    if polarization is not None:
        terms.append((ratio_of(polarization) * cross, probe.turned([(0, -1, 0), (1, 0, 0), (0, 0, 1)])))
    summed = reduce(
        add, (replace(term, electric=weight * term.electric, magnetic=weight * term.magnetic) for weight, term in terms)
    )
    return summed.turned(Rotation.from_rotvec((alignment or 0) * rng.normal(size=3), degrees=True).as_matrix())
