"""What beams share in the default fit, and what they must not. Every error is against the dipoles' closed form."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import Sphere
from ordinary import scored

pytestmark = pytest.mark.filterwarnings("ignore::nfff_core.TrustWarning")

FREQUENCY = 299_792_458.0
PLANE = sim.planar_grid(2, 9, 0.47)
STEERED = [sim.planar_array(FREQUENCY, (4, 4), steer=(20, phi)) for phi in (0, 70, 140, 210, 280)]


def scan_of(antennas, grid=PLANE, **keywords):
    scan = xr.concat([sim.measure(antenna, grid, **keywords) for antenna in antennas], "beam", ["value"])
    return sim.add_noise(scan, 60)


def bounded_errors(solution, antennas):
    """Each beam's largest error in dB, which its estimate has to bound."""
    errors = np.array([scored(solution.sel(beam=name), antenna)[0] for name, antenna in enumerate(antennas, 1)])
    assert (errors < solution.report.error_db.values[: len(antennas), 0]).all()
    return errors


def figure(solution, name):
    return solution.report[name].values[:, 0].tolist()


def test_steered_beams_share_one_model_whatever_their_level_and_a_dead_one_does_no_harm():
    scan, fractions = scan_of([*STEERED, STEERED[0]], probe="huygens"), []
    scan.value[1] *= 0.01
    scan.value[5] = (
        1e-3 * abs(scan.value).max().item() * np.exp(1j * np.random.default_rng(0).uniform(0, 7, scan.value[5].shape))
    )
    antennas = [
        STEERED[0],
        replace(STEERED[1], electric=STEERED[1].electric / 100, magnetic=STEERED[1].magnetic / 100),
        *STEERED[2:],
    ]
    solution = nfff.transform(scan, probe="huygens", progress=lambda fraction, _: fractions.append(fraction))
    assert bounded_errors(solution, antennas).max() < -45
    assert len(set(figure(solution, "iterations")[:5])) == len(set(figure(solution, "shape")[:5])) == 1
    assert figure(solution, "error_db")[5] > -10 and any(text.startswith("Beam 6: ") for text in solution.warnings)
    assert (np.diff(fractions) > -0.05).all()

    beam, alone = solution.sel(beam=3), nfff.transform(scan.isel(beam=2), probe="huygens", locate="off")
    assert beam.report.edge_db == alone.report.edge_db
    for point in (
        (0.3, 0.1, 0.9),
        (0.3, 0.1, 3),
    ):  # From the modes close to the antenna, and from its dipoles further out.
        exact = STEERED[2].near_field(np.array([point]))
        assert np.linalg.norm(beam.near_field(point) - exact) < 0.1 * np.linalg.norm(exact)


def test_ports_that_lie_apart_are_each_located_for_themselves():
    element = sim.planar_array(FREQUENCY, (2, 2))
    scan = scan_of([replace(element, positions=element.positions + np.array([x, 0, 0])) for x in (-1.5, 1.5)])
    solution = nfff.transform(scan)
    assert np.allclose(figure(solution, "antenna_center_x"), [-1.5, 1.5], atol=0.3)
    assert max(figure(solution, "antenna_size_x")) < 3


def test_a_beam_whose_errors_grow_with_its_level_learns_its_own_noise_in_the_shared_cells():
    scan = scan_of(STEERED[:3])
    scan.value[2] = sim.add_noise(scan.isel(beam=2), phase_error=0.7).value
    solution = nfff.transform(scan)
    assert bounded_errors(solution, STEERED[:3]).max() < -40
    assert len(set(figure(solution, "shape"))) == 1
    first, second, third = figure(solution, "iterations")
    assert first == second != third


def test_an_echo_that_one_beam_alone_excites_is_kept_in_that_beam():
    moment = 0.03 * np.linalg.norm(STEERED[0].electric[0])
    antennas = [*STEERED[:4], STEERED[4] + sim.electric_dipoles(FREQUENCY, (2.2, 0, -1), (0, moment, 0))]
    assert bounded_errors(nfff.transform(scan_of(antennas, sim.spherical_grid(4, 7.5, 130))), antennas).max() < -40


def test_samples_of_no_simple_shape_share_their_search():
    points = np.random.default_rng(0).normal(size=(300, 3))
    points *= (2, 2.5, 1.5) / abs(points).max(axis=1, keepdims=True)
    pol = Sphere().frame(*Sphere().coordinates(points)[:2])[:, :2]
    antennas = [sim.planar_array(FREQUENCY, (2, 2), steer=(15, phi)) for phi in (0, 90)]
    values = [np.einsum("nca,na->nc", pol, antenna.near_field(points)) for antenna in antennas]
    solution = nfff.transform(sim.add_noise(nfff.make_scan(points, values, pol, FREQUENCY, beams=[1, 2]), 60))
    assert bounded_errors(solution, antennas).max() < -45
    assert len(set(figure(solution, "shape"))) == 1
