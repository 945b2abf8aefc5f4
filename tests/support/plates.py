"""Random dipoles in a plate with random probes close all round it, for the tests and the benchmarks."""

from contextlib import contextmanager
from unittest import mock

import numpy as np

import nfff_core as nfff
from helpers import FREQUENCY
from nfff_core import simulation as sim
from nfff_core.operators.sources import SourceOperator

GAP = 1.5
"""From the plate to the probes, in wavelengths."""


def plate(side, rng):
    """The antenna, the plate's sides and the number of probes. A side of 24 wavelengths has 300 dipoles and 40,000 probes."""
    sides, share = np.array([side, side, 1]), (side / 24) ** 2
    count = int(300 * share)
    places, moments = (rng.random((count, 3)) - 0.5) * sides, rng.normal(size=(count, 3, 2)) @ (1, 1j)
    return sim.electric_dipoles(FREQUENCY, places, moments), sides, int(40_000 * share)


def rolled_scan(antenna, sides, count, rng):
    """One channel with a random roll, at random points within a fifth of `GAP` of that distance from the plate."""
    points = rng.uniform(-1, 1, (20 * count, 3)) * (sides / 2 + 1.2 * GAP)
    inward = np.clip(points, -sides / 2, sides / 2) - points
    kept = np.flatnonzero(np.abs(np.linalg.norm(inward, axis=1) / GAP - 1) < 0.2)[:count]
    points, aim = points[kept], inward[kept]
    pol = np.cross(aim, rng.normal(size=aim.shape))
    pol /= np.linalg.norm(pol, axis=1, keepdims=True)
    return nfff.make_scan(points, np.sum(antenna.near_field(points) * pol, axis=1), pol, FREQUENCY, aim=aim)


@contextmanager
def counted_products():
    """Gives a list that gains an entry for each product, forward or adjoint, of any operator of sources."""
    products = []

    def counting(name):
        product = getattr(SourceOperator, name)
        return mock.patch.object(SourceOperator, name, lambda self, x: products.append(name) or product(self, x))

    with counting("_matvec"), counting("_rmatvec"):
        yield products
