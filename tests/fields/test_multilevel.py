"""The sums, bases and solver behind equivalent sources, each against something independent."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator
from scipy.sparse.linalg import gmres as scipy_gmres

from helpers import FREQUENCY, K, cloud, complex_normal
from nfff_core import simulation as sim
from nfff_core.fields.multilevel.planning import make_plan
from nfff_core.fields.multilevel.sums import DirectSum, MultilevelSum
from nfff_core.fields.readings import Readings
from nfff_core.fields.sources import fields_of, moments_of, waves_of
from nfff_core.formats.probes import open_probe
from nfff_core.geometry.shapes import box_mesh, cylinder_mesh, sphere_mesh, wrapping
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.inverse.arnoldi import gmres
from nfff_core.inverse.estimate import Stop
from nfff_core.methods.sources.options import OPERATOR, UNKNOWNS
from nfff_core.model.basics import IMPEDANCE
from nfff_core.operators.bases import BOX_DEGREE, Free, basis_for, box_moments, box_places
from nfff_core.operators.sources import Routing, SourceOperator

pytestmark = pytest.mark.xdist_group("sources")
LOW, HIGH = np.array([-1.0, -0.5, 0]), np.array([1.0, 0.5, 0.3])


def miss(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def readings_at(points, probe):
    """Any aim and any roll, so that half of the probes look outwards."""
    aim, other = np.random.default_rng(1).normal(size=(2, len(points), 3))
    aim, pol = (one / np.linalg.norm(one, axis=1, keepdims=True) for one in (aim, np.cross(aim, other)))
    probes, count = (open_probe(probe).at(FREQUENCY),) if probe else (), len(points)
    return Readings(FREQUENCY, points, np.arange(count), np.zeros(count, int), pol, np.ones(count), aim, None, probes)


@pytest.mark.parametrize(("radius", "pairs"), [(1.3, 1e8), (9, 0), (1.3, 0)])
def test_fields_of_dipoles_are_the_closed_form_whichever_way_they_are_summed(radius, pairs, monkeypatch):
    monkeypatch.setattr("nfff_core.fields.multilevel.sums.DIRECT_PAIRS", pairs)
    antenna, points = cloud(), radius * spread_directions(50)
    e, h = fields_of(antenna, points, 1e-7)
    assert max(miss(e, antenna.near_field(points)), miss(h, antenna.magnetic_field(points))) < 1e-7


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5])
def test_the_multilevel_product_meets_its_accuracy_on_three_levels(accuracy):
    rng = np.random.default_rng(0)
    sources, targets = (K * (rng.random((count, 3)) * (34, 2, 1) + (0, 0, z)) for count, z in ((4000, 0), (2000, 1.3)))
    sums = MultilevelSum(targets, sources, make_plan(targets, sources, accuracy, levels=3, buffer=2))
    q, y = complex_normal(1, 4000, 2, 3), complex_normal(2, 2000, 2, 3)
    assert sums.plan.levels_in_use == 3
    assert miss(sums.apply(q), DirectSum(targets, sources).apply(q)) < accuracy
    assert np.vdot(y, sums.apply(q)) == pytest.approx(np.vdot(sums.apply(y, back=True), q), rel=1e-10)


@pytest.mark.parametrize("probe", [None, "huygens", "rectangular:0.76x0.34"])
@pytest.mark.parametrize("route", OPERATOR.kind.choices[1:])
def test_every_route_gives_the_reaction_with_the_probes_dipoles_and_has_an_exact_adjoint(route, probe):
    antenna, directions = cloud(), spread_directions(60)
    distance = np.linspace(4, 5, 60) if route == "spherical" else np.linspace(1.7, 9, 60)
    readings = readings_at(directions * distance[:, None], probe)
    made_of = readings.probes[0].dipoles if probe else sim.electric_dipoles(FREQUENCY, moments=(1, 0, 0))
    exact = []
    for point, axes in zip(readings.points, readings.probe_axes):
        one = made_of.turned(axes.T).moved(point)
        fields = antenna.near_field(one.positions), antenna.magnetic_field(one.positions)
        exact.append(np.sum(one.electric * fields[0] - one.magnetic * fields[1]))
    operator = SourceOperator(Free(antenna.positions), readings, Routing(route=route))
    x, y = moments_of(antenna).ravel(), complex_normal(3, 60)
    assert miss(operator @ x, exact) < 2e-5
    assert np.vdot(y, operator @ x) == pytest.approx(
        np.vdot(operator.rmatvec(y), x), rel=1e-5 if route == "dense" else 1e-10
    )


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


@pytest.mark.parametrize(
    ("mesh", "volume"),
    [
        (box_mesh(LOW, HIGH, 9).refined(0.3), 0.6),
        (sphere_mesh((0, 0, 0.1), 1, 0.3), 4 * np.pi / 3),
        (cylinder_mesh((0, 0, 0.1), 1, 2, 0.3), 2 * np.pi),
        (wrapping(spread_directions(500) / 2, 0.5, 0.28), 4 * np.pi / 3),
    ],
)
def test_bodies_are_closed_fine_and_face_outwards(mesh, volume):
    assert (mesh.is_closed, mesh.sides.max() <= 0.31) == (True, True)
    assert np.sum(mesh.centres * mesh.normals) / 3 == pytest.approx(volume, rel=0.04)
    assert mesh.contains(np.array([(0, 0, 0.1), (0.5, 0.25, 0.2), (0.9, 0.9, 0.5), (0, 0, -3)])).tolist() == [
        1,
        1,
        0,
        0,
    ]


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
