"""The operators, the direct solve and the preconditioner behind a fit of sources."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, cloud, complex_normal, figure, quietly, scan_of, worst
from nfff_core import simulation as sim
from nfff_core.fields.readings import Readings
from nfff_core.formats.probes import open_probe
from nfff_core.geometry.shapes import box_mesh
from nfff_core.geometry.surfaces import Sphere
from nfff_core.inverse.reduced import Reduction
from nfff_core.methods.common.pointing import aimed
from nfff_core.methods.sources.preconditioning import Preconditioner
from nfff_core.model.basics import no_progress
from nfff_core.operators.bases import Currents, FreeDipoles
from nfff_core.operators.entries import SourceEntries
from nfff_core.operators.sheet import SheetOperator
from nfff_core.operators.sources import Routing, SourceOperator


@pytest.mark.parametrize("options", [{}, {"solver": "gmres"}])
def test_the_estimate_of_sources_bounds_their_error(options):
    antenna = cloud(0.6)
    scan = sim.add_noise(scan_of(antenna, sim.spherical_grid(3, 10)), 55)
    solution = nfff.transform(scan, sphere=(0, 0, 0, 0.8), **options)
    assert figure(solution, "route") == options.get("solver", "cholesky")
    assert -3 < figure(solution, "error_db") - worst(solution, antenna) < 12


def test_the_sheet_operator_gives_the_closed_form_field_and_has_an_exact_adjoint():
    places = np.c_[np.random.default_rng(0).uniform(-2, 2, (30, 2)), np.full(30, 0.3)]
    moments = complex_normal(1, 30, 6)
    antenna = sim.Antenna(FREQUENCY, places, moments[:, :3] / 376.730313412, moments[:, 3:])
    readings = Readings.of(scan_of(antenna, sim.random_errors(sim.planar_grid(3, 14, 0.9), 0, along=0.2)))
    operator = SheetOperator.of(FreeDipoles(places), readings, 1e-5)
    assert np.linalg.norm(operator @ moments.ravel() - readings.values) < 3e-4 * np.linalg.norm(readings.values)
    x, y = complex_normal(2, operator.shape[1]), complex_normal(3, operator.shape[0])
    assert np.vdot(y, operator @ x) == pytest.approx(np.vdot(operator.H @ y, x), rel=1e-9)


@pytest.fixture(scope="module")
def on_a_box():
    basis = Currents(box_mesh(np.array([-0.6, -0.5, -0.2]), np.array([0.6, 0.5, 0.2]), 0.4), (0, 1))
    return basis, Readings.of(scan_of(cloud(), sim.random_errors(sim.spherical_grid(2.5, 10), 0.4)))


def test_entries_and_their_reduction_are_those_of_the_operator(on_a_box):
    basis, readings = on_a_box
    entries, x = SourceEntries(basis.positions, basis.moments, readings), complex_normal(0, basis.size)
    true = SourceOperator(basis, readings, Routing(route="direct")) @ x
    assert entries.block(*map(np.arange, entries.shape)) @ x == pytest.approx(true, rel=1e-8)
    through = aimed(readings.through((open_probe("huygens").at(FREQUENCY),) * 2), Sphere())
    block = SourceEntries(basis.positions, basis.moments, through).block(*map(np.arange, entries.shape))
    assert block @ x == pytest.approx(SourceOperator(basis, through, Routing(route="direct")) @ x, rel=1e-8)
    sqrt_weights = np.linspace(1, 2, true.size)
    reduction = Reduction.of(entries, sqrt_weights, 1e-5, 50)
    assert reduction.rank < 0.8 * basis.size
    assert np.linalg.norm(reduction.skeleton @ reduction.amounts(x) - sqrt_weights * true) < 3e-4 * np.linalg.norm(true)
    amounts = complex_normal(1, reduction.rank)
    assert np.abs(reduction.amounts(reduction.unknowns(amounts)) - amounts).max() < 1e-3


def test_the_preconditioner_has_an_exact_adjoint(on_a_box):
    prior = Preconditioner.of(*on_a_box, np.ones(on_a_box[1].values.size), no_progress)
    x, y = complex_normal(0, prior.count), complex_normal(1, on_a_box[0].size)
    assert np.vdot(y, prior.forward(x)) == pytest.approx(np.vdot(prior.adjoint(y), x), rel=1e-3)


def test_a_preconditioned_iteration_settles_in_few_steps(monkeypatch):
    monkeypatch.setattr("nfff_core.methods.sources.solving.MOST_UNKNOWNS", 0)
    rng, sides = np.random.default_rng(0), np.array([3, 3, 0.5])
    antenna = sim.electric_dipoles(FREQUENCY, (rng.random((12, 3)) - 0.5) * sides, complex_normal(1, 12, 3))
    mesh = box_mesh(-sides / 2 - 1, sides / 2 + 1, 0.55)
    pol = np.eye(3)[((np.abs(mesh.centres) / (sides + 2)).argmax(axis=1)[:, None] + (1, 2)) % 3]
    scan = nfff.make_scan(mesh.centres, np.einsum("pa,pca->pc", antenna.near_field(mesh.centres), pol), pol, FREQUENCY)
    solution = nfff.transform(scan, box=(*-sides / 2, *sides / 2))
    steps = figure(solution, "iterations")
    assert steps < 60
    unpreconditioned = quietly(scan, box=(*-sides / 2, *sides / 2), max_iterations=steps)
    assert worst(solution, antenna) < min(-45, worst(unpreconditioned, antenna) - 6)
