"""The logarithms of Hankel functions, against SciPy's functions and past where those overflow."""

import numpy as np
from scipy import special

from nfff_core.numerics.hankel import log_hankel, log_spherical_hankel


def test_spherical_hankel_agrees_with_scipy():
    x, n = np.array([0.7, 12.0, 300.0]), np.arange(31)
    value, slope = (
        special.spherical_jn(n, x[:, None], d) - 1j * special.spherical_yn(n, x[:, None], d) for d in (False, True)
    )
    logs, slopes = log_spherical_hankel(30, x)
    np.testing.assert_allclose(np.exp(logs - 1j * x[:, None]), value, rtol=1e-11)
    np.testing.assert_allclose(slopes, slope / value + 1 / x[:, None], rtol=1e-11)


def test_hankel_agrees_with_scipy_for_evanescent_waves_and_negative_orders():
    z = np.array([0.3, 25.0, -4j])
    np.testing.assert_allclose(np.exp(log_hankel(20, z)), special.hankel2(np.arange(-20, 21), z[:, None]), rtol=1e-11)


def test_hankel_functions_stay_finite_where_scipy_overflows():
    assert np.isinf(special.spherical_yn(700, 6.0))
    assert np.isfinite(log_spherical_hankel(700, np.array(6.0))[0]).all()
