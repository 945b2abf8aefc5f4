"""The fast sums over dipoles, by every route, against closed-form fields."""

import numpy as np
import pytest

from helpers import FREQUENCY, K, cloud, complex_normal
from nfff_core import simulation as sim
from nfff_core.fields.dipoles import moments_of
from nfff_core.fields.expansions.radiation import fields_of
from nfff_core.fields.multilevel.planning import make_plan
from nfff_core.fields.multilevel.sums import DirectSum, MultilevelSum
from nfff_core.fields.readings import Readings
from nfff_core.formats.probes import open_probe
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.methods.sources.options import OPERATOR
from nfff_core.operators.bases import FreeDipoles
from nfff_core.operators.sources import Routing, SourceOperator

pytestmark = pytest.mark.xdist_group("sources")


def miss(computed, exact):
    return np.linalg.norm(computed - exact) / np.linalg.norm(exact)


def readings_at(points, probe):
    """Any aim and any roll, so that half of the probes look outwards."""
    aim, other = np.random.default_rng(1).normal(size=(2, len(points), 3))
    aim, pol = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True) for vectors in (aim, np.cross(aim, other)))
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
        placed = made_of.turned(axes.T).moved(point)
        fields = antenna.near_field(placed.positions), antenna.magnetic_field(placed.positions)
        exact.append(np.sum(placed.electric * fields[0] - placed.magnetic * fields[1]))
    operator = SourceOperator(FreeDipoles(antenna.positions), readings, Routing(route=route))
    x, y = moments_of(antenna).ravel(), complex_normal(3, 60)
    assert miss(operator @ x, exact) < 2e-5
    assert np.vdot(y, operator @ x) == pytest.approx(
        np.vdot(operator.rmatvec(y), x), rel=1e-5 if route == "dense" else 1e-10
    )
