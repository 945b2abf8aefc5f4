"""Spherical transformations at high orders, through the poles, over the seam and at any distance."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, K, cloud, complex_normal, figure, quietly, scan_of, worst
from nfff_core import simulation as sim
from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.surfaces import Sphere


@pytest.mark.parametrize("degree", [89, 180, 700])
def test_high_orders_are_recovered(degree):
    waves = SphericalWaves(Sphere(), K, 1.2 * degree / K, degree, degree)
    coefficients = complex_normal(0, 2, waves.size // 2)
    grid = sim.spherical_grid(waves.reference, 180 / (degree + 1))
    theta, phi = (np.unique(grid.nominal[:, axis]) for axis in (0, 1))
    values = waves.harmonics.on_grid(coefficients, theta, phi).reshape(2, -1).T
    pol = Sphere().frame(*grid.nominal.T[:2])[:, :2]
    solution = quietly(nfff.make_scan(grid.positions, values, pol, FREQUENCY), modes=degree, accuracy=1e-11)
    wanted = waves.to_dataset(coefficients).q.values
    assert abs(solution.coefficients.q.values[0] - wanted).max() < 1e-9 * abs(wanted).max()
    assert figure(solution, "residual_db") < -170


def test_high_orders_are_right_for_dipoles_far_from_the_centre():
    antenna = cloud(25)
    assert worst(nfff.transform(scan_of(antenna, sim.spherical_grid(30, 1))), antenna) < -85


def test_a_flat_spectrum_is_not_taken_for_noise():
    waves, grid = SphericalWaves(Sphere(), K, 10, 35, 35), sim.spherical_grid(10, 5)
    values = waves.harmonics.on_grid(
        complex_normal(0, 2, waves.size // 2), *(np.unique(grid.nominal[:, a]) for a in (0, 1))
    )
    scan = nfff.make_scan(
        grid.positions, values.reshape(2, -1).T, Sphere().frame(*grid.nominal.T[:2])[:, :2], FREQUENCY
    )
    with pytest.warns(nfff.TrustWarning, match="highest modes"):
        assert figure(nfff.transform(scan), "modes") == 35


def spherical_csv(path, antenna, theta, phi, r=3.0):
    """A file whose angles and unit vectors are taken literally, written without the library's help."""
    t, p = (np.radians(angle.ravel()) for angle in np.meshgrid(theta, phi, indexing="ij"))
    outward = np.c_[np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)]
    along_phi, field = np.c_[-np.sin(p), np.cos(p), 0 * p], antenna.near_field(r * outward)
    e_theta, e_phi = (field * np.cross(along_phi, outward)).sum(axis=1), (field * along_phi).sum(axis=1)
    rows = np.c_[0 * t + r, np.degrees(t), np.degrees(p), e_theta.real, e_theta.imag, e_phi.real, e_phi.imag]
    header = f"# frequency_hz = {FREQUENCY}\nr_m,theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im"
    np.savetxt(path, rows, "%.12g", ",", header=header, comments="")
    return nfff.read_scan(path)


def test_a_step_of_180_over_169_gives_170_rings(tmp_path):
    antenna, step = cloud(), 180 / 169
    scan = spherical_csv(tmp_path / "scan.csv", antenna, step * np.arange(170), np.arange(0, 360, 5))
    assert Layout(Sphere(), Readings.of(scan).points).grid[0].count == 170
    solution = nfff.transform(scan)
    assert (figure(solution, "route"), solution.far_field(step).sizes["theta"]) == ("direct", 170)
    assert worst(solution, antenna) < -85
    assert np.unique(sim.spherical_grid(1, step).nominal[:, 0]).size == 170


@pytest.mark.parametrize("wobble", [0, 1.3])
def test_both_ways_over_the_pole_give_the_same_field(tmp_path, wobble):
    antenna = sim.electric_dipoles(FREQUENCY, (0.3, -0.4, 0.2), (1, 0.5j, 0.3))

    def angles(first, last):
        regular = np.arange(first, last + 1, 10.0)
        return regular + wobble * np.sin(regular)

    over = nfff.transform(spherical_csv(tmp_path / "a.csv", antenna, angles(-180, 180), angles(0, 170)))
    around = nfff.transform(spherical_csv(tmp_path / "b.csv", antenna, angles(0, 180), angles(-180, 170)))
    assert max(worst(over, antenna), worst(around, antenna)) < -85
    assert figure(over, "route") == figure(around, "route") == ("cg" if wobble else "direct")
    negative, positive = over.far_field(theta=-40, phi=25), over.far_field(theta=40, phi=205)
    np.testing.assert_allclose([negative.e_theta, negative.e_phi], [-positive.e_theta, -positive.e_phi])


@pytest.mark.parametrize("solver", ["direct", "cg"])
def test_a_repeated_seam_is_counted_once(tmp_path, solver):
    antenna, theta = sim.huygens_sources(FREQUENCY, (0.2, 0, 0), (0, 0, 1), facing=(1, 0, 0)), np.arange(0, 181, 10)
    for last in (350, 360):
        solution = nfff.transform(
            spherical_csv(tmp_path / "scan.csv", antenna, theta, np.arange(0, last + 1, 10)), solver=solver
        )
        assert figure(solution, "directivity_dbi") == pytest.approx(10 * np.log10(3), abs=1e-3)


@pytest.mark.parametrize("distance", [1, 10, 1000])
def test_directivity_does_not_depend_on_the_distance(distance):
    solution = nfff.transform(scan_of(sim.electric_dipoles(FREQUENCY), sim.spherical_grid(distance, 10)))
    assert figure(solution, "directivity_dbi") == pytest.approx(1.761, abs=1e-3)


def test_shuffled_rows_give_the_same_result(tmp_path):
    lines = (ROOT / "data/horn-sphere.csv").read_text().splitlines()
    (tmp_path / "shuffled.csv").write_text("\n".join([*lines[:3], *np.random.default_rng(0).permutation(lines[3:])]))
    in_order, shuffled = (
        nfff.transform(nfff.read_scan(path)).far_field(10)
        for path in (ROOT / "data/horn-sphere.csv", tmp_path / "shuffled.csv")
    )
    assert nfff.error_level(shuffled, in_order).max() < -170
