"""A pattern's figures do not depend on its origin, its attitude, the form of its grid, its file or a little noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nfff_core as nfff
from helpers import FREQUENCY, quietly
from nfff_core import simulation as sim
from samplings import (
    AXIAL_FORMS,
    WHOLE_FORMS,
    Beam,
    angles_of,
    directions,
    form,
    frame,
    random_beam,
    shortfalls,
    with_noise,
)

MONOPOLE = sim.electric_dipoles(FREQUENCY)


def assert_right(beam, figures, may_lack=()):
    """Each figure is within its ± or its tolerance. Only those named may be undefined, or a side lobe that the beam lacks."""
    errors = shortfalls(beam, figures)
    errors["directivity"] = np.nan if figures.partial.item() else errors["directivity"]
    assert not any(error > 1 for error in errors.values()), errors
    assert {name for name, error in errors.items() if np.isnan(error)} <= {*may_lack, *["side lobe"][: not beam.rings]}


@pytest.mark.parametrize(("seed", "name"), list(enumerate((*WHOLE_FORMS, *AXIAL_FORMS, "uv"))))
def test_a_beam_many_wavelengths_from_the_origin_has_its_figures_on_any_form_of_grid(seed, name):
    # Even steps in u and v repeat a phase centre every wavelength over the step.
    last_theta, distance = (0, 40) if name in AXIAL_FORMS else (20, 4) if name == "uv" else (180, 40)
    beam = random_beam(np.random.default_rng(seed), last_theta, distance)
    figures = nfff.figures(beam.listed(*form(name, min(beam.width / 4, 5 if name == "uv" else 10))))
    is_halved, is_whole = name in AXIAL_FORMS[1:], "cuts" not in name and name != "uv"
    assert_right(beam, figures, ["phase centre"] * is_halved + ["directivity"] * (not is_whole))
    assert ("symmetric" in figures.note.item()) == is_halved


@pytest.mark.parametrize(
    ("seed", "saved_as"),
    list(enumerate([".csv", ".nc", ".cut", ".sph", ".ffe", ".ffs", ".ffd", "az-over-el", "el-over-az"])),
)
def test_a_pattern_that_is_turned_moved_and_then_saved_or_regridded_keeps_its_figures(seed, saved_as, tmp_path):
    rng = np.random.default_rng(seed)
    beam = Beam(rng.uniform(0, 180), rng.uniform(0, 360), 0.3, rng.uniform(2, 3), tuple(rng.normal(size=3)))
    # Spherical waves about the origin need samples enough for the whole distance.
    angles, origin = rng.uniform(-180, 180, 3), rng.uniform(-1, 1, 3) * (0.3 if saved_as == ".sph" else 20)
    pattern = nfff.move_origin(nfff.rotate(beam.listed(*form("theta-phi", 9)), "zyx", angles), origin)
    turn = Rotation.from_euler("zyx", angles, degrees=True)
    theta, phi = angles_of(*turn.apply(frame(beam.theta, beam.phi)[0]))
    moved = replace(beam, theta=theta, phi=phi, offset=tuple(turn.apply(beam.offset) - 2 * np.pi * origin))
    if saved_as.startswith("."):
        nfff.write_pattern(pattern, path := tmp_path / f"pattern{saved_as}")
        pattern = nfff.read_pattern(path, frequency=FREQUENCY)
    assert_right(moved, nfff.figures(pattern if saved_as.startswith(".") else nfff.regrid(pattern, saved_as)))


def test_the_phase_centre_of_a_beam_with_coma_does_not_lean_towards_the_finer_steps():
    pair = sim.huygens_sources(FREQUENCY, [(0, 0, 0), (0.5, 0, 0.2)], [(0, 1, 0), (0, 0.5, 0)])
    thetas = np.arange(0, 181, 3), np.r_[0:30:1, 30:181:5]
    even, uneven = (nfff.figures(pair.far_field(theta=theta, phi=np.r_[0:360:6])) for theta in thetas)
    for name in (f"phase_center_{axis}_m" for axis in "xyz"):
        assert uneven[name].item() == pytest.approx(even[name].item(), abs=0.005)


def test_a_scan_whose_coordinates_count_from_a_distant_corner_keeps_its_figures():
    scan = sim.measure(sim.horn(FREQUENCY, 3, 2.5), sim.planar_grid(3, 14, 0.5))
    corner = np.array([-70.0, 130.0, 0.0])
    here, there = (
        nfff.figures(
            quietly(
                nfff.make_scan(scan.position.values + shift, scan.value.values[0], np.eye(3)[:2], FREQUENCY),
                locate="off",
            )
        )
        for shift in (0, corner)
    )
    for name in ("directivity_dbi", "peak_theta_deg", "width_3db_theta_deg", "width_10db_phi_deg", "eirp_dbm"):
        assert there[name].item() == pytest.approx(here[name].item(), abs=0.01), name
    names = [f"phase_center_{axis}_m" for axis in "xyz"]
    assert [(there[name] - here[name]).item() for name in names] == pytest.approx(corner, abs=0.01)


@pytest.mark.parametrize(
    ("name", "has_phase"),
    [("theta-phi", False), ("az-over-el", True), ("two cuts", False), ("half cuts", True), ("spiral", False)],
)
def test_half_a_decibel_of_noise_leaves_a_wide_beam_its_figures_and_makes_no_side_lobe(name, has_phase):
    rng, beam = np.random.default_rng(1), Beam(0 if "cuts" in name else 70, 40, 3, offset=(30, -20, 10))
    angles = directions(name, rng, 5) if name == "spiral" else form(name, 2 if "cuts" in name else 6)
    figures = nfff.figures(with_noise(beam.listed(*angles), rng, 0.5, has_phase))
    assert_right(
        beam, figures.assign(phase_center_x_m=figures.phase_center_x_m * np.nan), ["phase centre", "directivity"]
    )
    assert figures.eirp_dbm_plus_minus.item() < 0.7 and "smoothed" in figures.note.item()


def test_a_noisy_pattern_is_cut_through_its_own_samples():
    noisy = with_noise(Beam(70, 40, 3).listed(*form("theta-phi", 6)), np.random.default_rng(0), 1, has_phase=False)
    ring = noisy.isel(direction=(noisy.theta == 72) & (noisy.phi > 0) & (noisy.phi < 180))
    cut = nfff.cut(noisy, theta=72, step=6).sel(angle=ring.phi.values)
    np.testing.assert_allclose(abs(cut.e_theta[0]), abs(ring.e_theta), atol=1e-9)


def test_lobes_that_the_step_misses_are_not_smoothed_away_as_noise():
    pair = sim.electric_dipoles(FREQUENCY, [(-9, 0, 0), (9, 2, 4)], [(0, 0, 1), (0, 0, 1)])
    figures = nfff.figures(pair.far_field(6))
    assert np.isnan(figures.directivity_dbi.item()) and "too coarse" in figures.note.item()


@pytest.mark.parametrize("theta", [np.arange(0, 181, 10), np.arange(4, 180, 8)])
def test_a_monopole_whose_field_ends_at_its_peak_on_the_horizon(theta):
    dipole = MONOPOLE.moved((3, 1, 0)).far_field(theta=theta, step=10)
    zeros = dipole.assign({name: dipole[name].where(dipole.theta <= 90, 0) for name in ("e_theta", "e_phi")})
    stated = dipole.sel(theta=slice(0, 90)).assign_attrs(findings="over-ground")
    for figures in map(nfff.figures, (zeros, stated)):
        assert figures.directivity_dbi.item() == pytest.approx(10 * np.log10(3), abs=0.005) and not figures.note.item()
        assert (figures.peak_theta_deg.item(), figures.width_3db_theta_deg.item()) == pytest.approx((90, 45), abs=0.1)


def test_a_hemisphere_with_no_stated_ground_has_its_peak_and_no_directivity():
    figures = nfff.figures(MONOPOLE.far_field(theta=range(0, 91, 10), step=10))
    assert figures.peak_theta_deg.item() == pytest.approx(90, abs=0.01) and np.isnan(figures.directivity_dbi.item())
    assert "zeros below the horizon" in figures.note.item()


@pytest.mark.parametrize("name", ["half cuts", "quarter"])
@pytest.mark.parametrize("phi", [180, 225])
def test_the_flank_of_a_beam_beyond_the_border_is_not_mirrored_into_a_peak(name, phi):
    figures = nfff.figures(Beam(5, phi, 10).listed(*form(name, 6)))
    assert np.isnan(figures.peak_field_v.item()) and "border" in figures.note.item()


def test_a_horizontal_half_cut_and_circular_half_cuts():
    beam = Beam(90, 0, 10)
    assert nfff.figures(beam.listed(90, np.arange(0, 181, 3))).width_3db_phi_deg.item() == pytest.approx(
        beam.width, abs=0.01
    )
    figures = nfff.figures(
        sim.huygens_sources(FREQUENCY, moments=(1, -1j, 0)).far_field(theta=range(0, 181, 5), phi=[0, 90])
    )
    assert (figures.sense.item(), figures.axial_ratio_db.item()) == ("RHCP", pytest.approx(0, abs=1e-3))
