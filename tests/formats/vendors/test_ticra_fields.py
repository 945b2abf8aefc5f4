"""TICRA's .cut and .grd files: from their description, from GRASP, and through an independent reader."""

import numpy as np
import pytest
from graspfile.cut import GraspCut

import nfff_core as nfff
from far_field_files import ANTENNA, Z0, file
from helpers import FREQUENCY, K, rows
from nfff_core import simulation as sim
from vendor_files import GRIDS, assert_holds_its_near_field, assert_is_the_antenna, grd, opened

TO_TICRA = 1 / np.sqrt(2 * Z0)
ANGLES = np.arange(0, 360, 30)
GRASP = "grasp/example_GRASP_10-0-1_spherical_polar_{}field.cut"


@pytest.mark.parametrize("repeated", [True, False])
@pytest.mark.parametrize("ending", ["1 2 2", "1 2", "1 2 3"])
def test_conical_cuts_on_both_poles_with_old_headers_and_an_empty_third_component(ending, repeated):
    text = ""
    for theta in (0, 60, 180):
        ring = ANTENNA.far_field(theta=[theta], phi=ANGLES * (not (repeated and theta % 180 == 0)))
        parts = [ring.e_theta.values, ring.e_phi.values, 0 * ring.e_phi.values][: 2 + ending.endswith("3")]
        text += f"Field data in cuts\n0.0 30.0 12 {theta} {ending}\n" + rows(*TO_TICRA * np.array(parts))
    assert_is_the_antenna(nfff.read_pattern(file(text), frequency=FREQUENCY))


def polar_rows(rho):
    """GRASP's rho, phi and z components round a circle on the plane z = 2."""
    turn = np.radians(ANGLES)
    x, y, z = ANTENNA.near_field(np.c_[rho * np.cos(turn), rho * np.sin(turn), 2 + 0 * turn]).T * TO_TICRA / K
    turn = turn * (rho > 0)
    return np.array([x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn), z])


def test_circular_cuts_and_a_rho_phi_grid_on_the_axis():
    known = {"frequency": FREQUENCY, "distance": 2, "length_unit": "m"}
    cuts = "".join(f"Field\n0.0 30.0 12 {rho} 1 2 3\n" + rows(*polar_rows(rho)) for rho in (0, 1))
    grid = "++++\n1\n1 1 3 2\n0 0\n0 0 1 330\n2 12 0\n" + rows(*np.stack([polar_rows(0), polar_rows(1)], -1))
    assert_holds_its_near_field(nfff.read_scan(file(cuts), surface="planar", **known))
    assert_holds_its_near_field(nfff.read_scan(file(grid), **known))


def test_the_three_conical_cuts_of_one_antenna_agree(reference_data):
    paths = sorted((reference_data / "files/grasp-conical").glob("*.cut"))
    first, *others = (nfff.read_pattern(path, frequency=1e10, block=1) for path in paths)
    assert len(others) == 2 and max(nfff.error_level(other, first).max() for other in others) < -80


def towards(kind, x, y):
    """TICRA's definition of each IGRID."""
    a, e = np.radians([x, y])
    r = np.hypot(a, e)
    return {
        1: (x / 100, y / 100, np.sqrt(1 - (x**2 + y**2) / 1e4)),
        4: (-np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)),
        5: (-a * np.sinc(r / np.pi), e * np.sinc(r / np.pi), np.cos(r)),
        6: (-np.sin(a), np.cos(a) * np.sin(e), np.cos(a) * np.cos(e)),
        7: (np.sin(e) * np.cos(a), np.sin(e) * np.sin(a), np.cos(e)),
        9: (np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)),
        10: (np.sin(a), np.cos(a) * np.sin(e), np.cos(a) * np.cos(e)),
    }[kind]


@pytest.mark.parametrize("kind", [1, 4, 5, 6, 7, 9, 10])
def test_each_igrid_with_rows_of_their_own_length_and_a_moved_centre(kind):
    scale = 0.01 if kind == 1 else 1
    text = f"++++\n1\n1 3 2 {kind}\n1 -1\n{-30 * scale} {10 * scale} {30 * scale} {40 * scale}\n7 4 1\n"
    for y, (first, count) in zip((0, 10, 20, 30), ((3, 0), (1, 7), (2, 4), (6, 2))):
        text += f"{first} {count}\n"
        if count:
            u, v, w = towards(kind, -20.0 + 10 * (first - 1 + np.arange(count)), np.full(count, y))
            exact = ANTENNA.far_field(theta=np.degrees(np.arccos(w)), phi=np.degrees(np.arctan2(v, u)), listed=True)
            parts = nfff.polarization(exact, "ludwig3")
            text += rows(parts.co.values * TO_TICRA, parts.cross.values * TO_TICRA)
    pattern = nfff.read_pattern(file(text), frequency=FREQUENCY)
    assert pattern.valid.sum() == 13
    assert_is_the_antenna(pattern)


@pytest.mark.parametrize(
    "header",
    [
        "FREQUENCY: start_frequency: 82.0 GHz, end_frequency: 112.0 GHz, number_of_frequencies: 3",
        "FREQUENCY: 82.0 GHz, 97000 MHz,\n 112.0 GHz",
        "FREQUENCY_NAME: band\nFREQUENCIES [GHz]:\n 0.82E+02 0.97E+02\n 0.112E+03",
    ],
)
def test_older_grid_headers(header):
    text = f"{header}\n++++\n1\n3 3 3 3\n" + "0 0\n" * 3 + ("-1 -1 1 1\n2 2 0\n" + "1 2 3 4 0 0\n" * 4) * 3
    assert nfff.read_scan(file(text), length_unit="mm", distance=0.01).frequency.values.tolist() == [82e9, 97e9, 112e9]


def test_an_independent_reader_finds_the_gain_in_our_cut(tmp_path):
    """A source of 4 pi watts has the square root of its gain there."""
    dipole = sim.electric_dipoles(FREQUENCY, (0, 0, 0.1), (np.sqrt(48 * np.pi**2 / Z0) / K, 0, 0))
    nfff.write_pattern(dipole.far_field(theta=range(-180, 181, 5), phi=[0, 45, 90]), tmp_path / "dipole.cut")
    with (tmp_path / "dipole.cut").open() as file:
        (cut_file := GraspCut()).read(file)
    assert [cut.constant for cut in cut_file.cut_sets[0].cuts] == [0, 45, 90]
    for cut in cut_file.cut_sets[0].cuts:
        theta, phi = np.radians(cut.positions), np.radians(cut.constant)
        wanted = (
            -1j
            * np.sqrt(1.5)
            * np.exp(0.1j * K * np.cos(theta))
            * [np.cos(theta) * np.cos(phi), -np.sin(phi) + 0 * theta]
        )
        np.testing.assert_allclose(cut.data.T, wanted, atol=1e-9)


@pytest.mark.parametrize("kind", GRIDS)
def test_ticra_grids_of_directions(kind):
    pattern = opened(grd(kind, *GRIDS[kind], basis=2 + kind % 2))
    exact = ANTENNA.far_field(theta=pattern.theta, phi=pattern.phi, listed="direction" in pattern.dims)
    assert nfff.error_level(pattern, exact).max() < -150


def test_three_grasp_cuts_of_one_antenna_agree_and_further_blocks_are_mentioned(reference_data):
    paths = [reference_data / "files" / GRASP.format(f"{basis}_far") for basis in ("thetaphi", "linear", "circular")]
    first, *others = (nfff.read_pattern(path, frequency=[1e9, 2e9, 3e9]) for path in paths)
    assert max(nfff.error_level(other, first).max() for other in others) < -150
    with pytest.warns(nfff.TrustWarning, match="3 blocks"):
        nfff.read_pattern(paths[0], frequency=1e9)
