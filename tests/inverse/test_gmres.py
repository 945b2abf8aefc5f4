"""GMRES against SciPy's."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator
from scipy.sparse.linalg import gmres as scipy_gmres

from helpers import complex_normal
from nfff_core.inverse.arnoldi import gmres
from nfff_core.inverse.estimate import Stop

pytestmark = pytest.mark.xdist_group("sources")


def miss(computed, exact):
    return np.linalg.norm(computed - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("ridge", [0, 0.5])
def test_gmres_is_scipys_on_the_normal_equations_step_by_step(ridge):
    a, b = complex_normal(0, 60, 40), complex_normal(1, 60)
    normal, right, history = a.conj().T @ a + ridge * np.eye(40), a.conj().T @ b, []
    theirs = scipy_gmres(
        normal, right, rtol=0, restart=12, maxiter=1, callback=history.append, callback_type="pr_norm"
    )[0]
    ours = gmres(aslinearoperator(a), b, Stop(1e-12, 12), ridge=ridge)
    np.testing.assert_allclose(ours.x, theirs, rtol=1e-8)
    np.testing.assert_allclose(ours.residuals[1:], history, rtol=1e-8)
    assert miss(gmres(aslinearoperator(a), b, Stop(1e-12), ridge=ridge).x, np.linalg.solve(normal, right)) < 1e-9
