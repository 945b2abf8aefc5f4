"""The unknowns of equivalent sources: their adjoints, and the currents and harmonics that they stand for."""

import numpy as np
import pytest

from helpers import FREQUENCY, complex_normal
from nfff_core import simulation as sim
from nfff_core.fields.expansions.radiation import waves_of
from nfff_core.geometry.shapes import box_mesh, sphere_mesh
from nfff_core.methods.sources.options import UNKNOWNS
from nfff_core.model.basics import IMPEDANCE
from nfff_core.operators.bases import BOX_DEGREE, basis_for, box_moments, box_places

pytestmark = pytest.mark.xdist_group("sources")
LOW, HIGH = np.array([-1.0, -0.5, 0]), np.array([1.0, 0.5, 0.3])


@pytest.mark.parametrize("kind", UNKNOWNS.kind.choices)
def test_every_basis_has_an_exact_adjoint(kind):
    basis = basis_for(kind, box_mesh(LOW, HIGH, 0.5), 1.0)
    x, y = complex_normal(0, basis.size), complex_normal(1, len(basis.positions), 6)
    assert np.vdot(y, basis.forward(x)) == pytest.approx(np.vdot(basis.adjoint(y[..., None]), x))


def test_an_rwg_function_carries_a_continuous_current_across_its_edge():
    mesh = sphere_mesh((0, 0, 0), 0.5, 0.5)
    basis = basis_for("electric", mesh, 1.0)
    j = basis.forward(complex_normal(0, basis.size))[:, :3].reshape(-1, 3, 3) * 3 / mesh.areas[:, None, None]
    outflow = np.einsum("tna,tna->t", j, mesh.nodes.reshape(-1, 3, 3) - mesh.centres[:, None])
    charges = mesh.areas * outflow / ((mesh.nodes.reshape(-1, 3, 3) - mesh.centres[:, None]) ** 2).sum(axis=(1, 2))
    assert basis.size == 3 * len(mesh.triangles) // 2
    assert abs(charges.sum()) < 1e-12 * np.abs(charges).sum()


def test_each_unknown_of_a_box_radiates_one_harmonic():
    degrees = []
    for column in box_moments(False).T:
        moments = column.reshape(-1, 6)
        waves, coefficients = waves_of(sim.Antenna(FREQUENCY, box_places(), moments[:, :3] / IMPEDANCE, moments[:, 3:]))
        power = (np.abs(waves.power_coefficients(coefficients)) ** 2).sum(axis=0)
        assert power.max() > 0.99 * power.sum()
        degrees.append(waves.order[power.argmax()])
    assert np.bincount(degrees).tolist() == [0, *(2 * (2 * n + 1) for n in range(1, BOX_DEGREE + 1))]
