"""Readings that kept only half of each complex value, and an ideal aperture that is rightly real."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, changed, cloud, quietly, scan_of
from nfff_core import simulation as sim

PLANE = sim.planar_grid(1.5, 9, 0.45)


def steered(phi):
    return sim.planar_array(FREQUENCY, (4, 4), steer=(15, phi), taper=25, pol=(1, 0.3, 0))


def warning(scan, code, **options):
    return " ".join(finding.text for finding in quietly(scan, locate="off", **options).findings if finding.code == code)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (np.real, "are all real"),
        (lambda values: 1j * values.imag, "are all imaginary"),
        (lambda values: (1 + 1j) * values.real, "equal real and imaginary"),
        (lambda values: abs(values) * np.exp(3.141593j * (values.real < 0)), "are all real"),
        (lambda values: np.stack([values[..., 0], values[..., 1].real], axis=-1), "of ey are all real"),
    ],
)
def test_half_of_each_complex_value_is_named(change, words):
    assert words in warning(changed(scan_of(steered(0), PLANE), change), "real-parts")


def test_real_parts_are_named_on_a_sphere_and_on_a_plane_that_counts_z_from_itself():
    plane = scan_of(steered(0), PLANE)
    for scan in (scan_of(cloud(0.4), sim.spherical_grid(2, 15)), plane.assign(position=plane.position * [1, 1, 0])):
        assert warning(changed(scan, np.real), "real-parts")


def test_an_ideal_difference_aperture_has_real_values_rightly():
    points = sim.planar_grid(1, 9, 0.45).positions * (1, 1, 0)
    odd = points[:, 0] * np.exp(-(points**2).sum(axis=1) / 3)
    assert not warning(nfff.make_scan(points, np.c_[odd, 0.1 * odd] + 0j, np.eye(3)[:2], FREQUENCY), "real-parts")
