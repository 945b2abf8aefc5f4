"""The iterative solvers and their cross-validation, against dense algebra."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from helpers import complex_normal
from nfff_core.inverse.estimate import Start, Stop
from nfff_core.inverse.fitting import SOLVERS
from nfff_core.inverse.validation import validate

MATRIX, B = complex_normal(0, 80, 25) * np.linspace(0.02, 0.1, 25), complex_normal(1, 80)


def ridge_solution(matrix, b, ridge):
    return np.linalg.solve(matrix.conj().T @ matrix + ridge * np.eye(matrix.shape[1]), matrix.conj().T @ b)


@pytest.mark.parametrize("solver", SOLVERS.values())
@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize("warm", [False, True])
def test_a_solver_finds_the_dense_solution_its_residual_and_the_condition_number(solver, ridge, warm):
    first, scale = complex_normal(2, 25), np.linalg.norm(MATRIX.conj().T @ B)
    start = Start(first, B - MATRIX @ first, scale) if warm else None
    result = solver(aslinearoperator(MATRIX), B, Stop(1e-12), ridge=ridge, start=start)
    np.testing.assert_allclose(result.x, ridge_solution(MATRIX, B, ridge), atol=1e-9)
    np.testing.assert_allclose(result.misfit, B - MATRIX @ result.x, atol=1e-9)
    assert result.converged
    assert result.condition == pytest.approx(np.linalg.cond(MATRIX.conj().T @ MATRIX + ridge * np.eye(25)), rel=1e-3)

    early = solver(aslinearoperator(MATRIX), B, Stop(1e-12, 4), ridge=ridge, start=start)
    residual = np.linalg.norm(MATRIX.conj().T @ (B - MATRIX @ early.x) - ridge * early.x) / scale
    assert (early.converged, early.iterations, early.residuals[-1]) == (False, 4, pytest.approx(residual))


@pytest.mark.parametrize("ridge", [0.0, 0.01, 0.5])
def test_one_run_predicts_the_held_out_rows_for_any_ridge(ridge):
    matrix, held = complex_normal(0, 80, 8) / 12, np.r_[np.full(10, 8.0), np.zeros(70)]
    b = matrix @ complex_normal(3, 8) + 0.01 * B
    trial = validate(aslinearoperator(matrix), b, held, Stop(1e-12), np.array([ridge]))
    miss = (1 + ridge) * matrix[:10] @ ridge_solution(matrix[10:], b[10:], ridge) - b[:10]
    assert trial.estimate.held_out == pytest.approx(8 * np.sum(abs(miss) ** 2) / np.sum(abs(b) ** 2), rel=1e-6)


def test_noisier_data_gets_a_larger_ridge():
    matrix = np.linalg.qr(complex_normal(0, 300, 200))[0] * np.logspace(0, -2.5, 200)
    clean, held = matrix @ complex_normal(1, 200), np.r_[np.full(60, 5.0), np.zeros(240)]
    ridges = [
        validate(aslinearoperator(matrix), clean + level * complex_normal(2, 300), held, Stop(1e-9)).estimate.ridge
        for level in (1e-4, 0.07)
    ]
    assert ridges[0] < 1e-4 < ridges[1]
