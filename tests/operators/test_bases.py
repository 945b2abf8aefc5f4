"""The dot test of the bases that describe a located antenna."""

import numpy as np
import pytest

from helpers import complex_normal
from nfff_core.operators.bases import Aperture, FreeDipoles


@pytest.mark.parametrize("kind", ["cells", "aperture"])
def test_the_antennas_bases_have_exact_adjoints(kind):
    rng = np.random.default_rng(0)
    frame, positions = np.linalg.qr(rng.normal(size=(6, 6)))[0], rng.normal(size=(5, 7, 3))
    sizes = rng.random((5, 7, 6)) * (rng.random((5, 7, 6)) < 0.7)
    basis = (
        FreeDipoles(positions[0], sizes[0], frame) if kind == "cells" else Aperture(positions, sizes[..., 0], frame[:2])
    )
    x, moments = complex_normal(1, basis.size), complex_normal(2, len(basis.positions), 6)
    assert np.vdot(moments, basis.forward(x)) == pytest.approx(np.vdot(basis.adjoint(moments[..., None]), x), rel=1e-12)
