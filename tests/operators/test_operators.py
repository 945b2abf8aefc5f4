"""The modal operators: the dot test of their adjoints, and the textbooks' sums of modes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from helpers import K, complex_normal, scan_of, setup
from nfff_core.fields.expansions import EXPANSIONS, Request
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.inverse.problem import Problem
from nfff_core.methods.modal.prior import ModalPrior, area_weights, reading_weights
from nfff_core.operators.modal import ModalOperator

GEOMETRIES = ["planar", "cylindrical", "spherical"]


def modal_setup(geometry, depth=1.0, modes=None, tilted=True):
    antenna, grid, _ = setup(geometry, depth)
    readings = Readings.of(scan_of(antenna, grid))
    if tilted:
        pol = np.random.default_rng(0).normal(size=readings.pol.shape)
        readings = replace(readings, pol=pol / np.linalg.norm(pol, axis=1)[:, None])
    layout = Layout(grid.surface, readings.points)
    return EXPANSIONS[geometry].for_layout(layout, Request(K, modes=modes)), readings, layout


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize(("depth", "modes", "tilted"), [(1.0, 11, True), (1.0, 12, False), (0, 23, True)])
def test_the_adjoint_is_exact(geometry, depth, modes, tilted):
    expansion, readings, layout = modal_setup(geometry, depth, modes, tilted)
    weights = reading_weights(readings, area_weights(expansion, layout))
    prior = ModalPrior.of(expansion, readings, layout, 1e-4).focused(weights * readings.values)
    problem = Problem(prior.operator, np.sqrt(weights), prior, readings.values)
    for operator in (prior.operator, problem):
        x, y = complex_normal(0, operator.shape[1]), complex_normal(1, operator.shape[0])
        assert np.vdot(y, operator @ x) == pytest.approx(np.vdot(operator.H @ y, x), rel=1e-9)


def plane_waves(data, points):
    kx, ky = np.meshgrid(data.kx, data.ky, indexing="ij")
    kz = np.sqrt(K**2 - kx**2 - ky**2 + 0j).conj()
    ax, ay = data.surface_spectrum.values
    shifted = points - (*data.origin.values, float(data.reference_distance))
    waves = np.exp(-1j * shifted @ np.stack([kx, ky, kz]).reshape(3, -1))
    return waves @ np.stack([ax, ay, -(kx * ax + ky * ay) / kz]).reshape(3, -1).T


def cylindrical_waves(data, points):
    """Farouq's a_n and b_n, with the radial component that goes with them."""
    n, kz = np.meshgrid(data.n, data.kz, indexing="ij")
    alpha, a, b, field = np.sqrt(K**2 - kz**2 + 0j).conj(), data.a.values, data.b.values, []
    for x, y, z in points:
        rho, phi = np.hypot(x, y), np.arctan2(y, x)
        h, slope = special.hankel2(n, alpha * rho), alpha * special.h2vp(n, alpha * rho)
        wave = np.exp(1j * (n * phi - kz * z)) * (kz[0, 1] - kz[0, 0])
        e_rho = np.sum(wave * (a * 1j * n / rho * h - b * 1j * kz / K * slope))
        e_phi = np.sum(wave * (b * n * kz / (K * rho) * h - a * slope))
        e_z = np.sum(wave * b * alpha**2 / K * h)
        field.append([e_rho * np.cos(phi) - e_phi * np.sin(phi), e_rho * np.sin(phi) + e_phi * np.cos(phi), e_z])
    return np.array(field)


def spherical_waves(data, points):
    """Hansen's functions, written out with SciPy's."""
    m, n = np.meshgrid(data.m, data.n, indexing="ij")
    (q1, q2), field = data.q.values, []
    for point in points:
        r = np.linalg.norm(point)
        theta, phi = np.arccos(point[2] / r), np.arctan2(point[1], point[0])
        y, gradient = special.sph_harm_y(n, m, theta, phi, diff_n=1)
        root, x = np.sqrt(n * (n + 1)), K * r
        d_theta, d_phi = gradient[..., 0] / root, gradient[..., 1] / np.sin(theta) / root
        h, slope = (special.spherical_jn(n, x, d) - 1j * special.spherical_yn(n, x, d) for d in (False, True))
        te, tm = q1 * h, q2 * (slope + h / x)
        along_phi = np.array([-np.sin(phi), np.cos(phi), 0])
        units = np.array([point / r, np.cross(along_phi, point / r), along_phi])
        local = [np.sum(q2 * root * h / x * y), np.sum(te * d_phi + tm * d_theta), np.sum(tm * d_phi - te * d_theta)]
        field.append(K * np.sqrt(376.730313412) * np.array(local) @ units)
    return np.array(field)


@pytest.mark.parametrize("accuracy", [1e-4, 1e-9])
@pytest.mark.parametrize(
    ("geometry", "direct"), list(zip(GEOMETRIES, (plane_waves, cylindrical_waves, spherical_waves)))
)
def test_the_fast_operator_is_the_textbook_sum_to_the_accuracy_asked_for(geometry, direct, accuracy):
    expansion, readings, _ = modal_setup(geometry, modes=12)
    x = complex_normal(0, 2, expansion.size // 2)
    if geometry == "cylindrical":
        x[:, abs(abs(expansion.wavenumbers[1]) / K - 1) < 0.02] = 0
    some = slice(None, None, 97)
    fast = (ModalOperator(expansion, readings, accuracy) @ x.ravel())[some]
    slow = (direct(expansion.to_dataset(x), readings.points[readings.point_of][some]) * readings.pol[some]).sum(axis=1)
    assert np.linalg.norm(fast - slow) < 3 * accuracy * np.linalg.norm(slow)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_a_wavelength_of_depth_takes_few_terms(geometry):
    expansion, readings, _ = modal_setup(geometry, tilted=False)
    assert 3 <= ModalOperator(expansion, readings, 1e-5).rank <= 10
