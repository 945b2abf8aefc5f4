"""Figures from directions as people have them, against closed-form patterns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nfff_core as nfff
from helpers import FREQUENCY
from nfff_core import simulation as sim
from samplings import KINDS, Beam, drawn, misses

ARRAY = sim.planar_array(FREQUENCY, (16, 4))
WIDTHS = ["width_3db_theta_deg", "width_3db_phi_deg"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_figure_is_right_or_undefined_with_its_reason(kind):
    defined = []

    @settings(max_examples=6 if kind == "spiral" else 16)
    @given(st.integers(0, 10_000), st.sampled_from([4.0, 0.7, 1.0, 1.8, 2.5]))
    def check(seed, samples_in_beam):
        beam, pattern = drawn(kind, seed, samples_in_beam)
        errors = misses(beam, found := nfff.figures(pattern))
        assert not any(error > 1 for error in errors.values()), errors
        assert np.isfinite(list(errors.values())).all() or found.note.item()
        defined.append(np.isfinite(errors["along"]))

    check()
    assert any(defined)


@pytest.mark.parametrize("count", [2, 3, 4, 6, 8, 12])
def test_any_number_of_cuts_gives_the_widths_in_those_cuts(count):
    wanted = nfff.figures(ARRAY.far_field(1))
    figures = nfff.figures(ARRAY.far_field(theta=np.arange(-180, 181), phi=np.arange(count) * 180 / count))
    for name in WIDTHS[: 2 - count % 2]:
        assert figures[name].item() == pytest.approx(wanted[name].item(), abs=0.01)
    assert not abs(figures.directivity_dbi - wanted.directivity_dbi).item() > 0.3


def test_cuts_each_in_their_own_steps_and_with_a_squint_in_both():
    beam = Beam(0.3, 30, 2000)
    theta = np.arange(-6, 6.01, 0.2), np.arange(-9.9, 10, 0.45)
    figures = nfff.figures(beam.listed(np.r_[*theta], np.r_[0 * theta[0], 90 + 0 * theta[1]]))
    assert [figures[name].item() for name in WIDTHS] == pytest.approx([beam.width] * 2, abs=0.005)
    assert (figures.peak_theta_deg.item(), figures.peak_phi_deg.item()) == pytest.approx((0.3, 30), rel=0.01)


def test_a_beam_between_the_cuts_has_no_peak_and_one_in_a_cut_has():
    theta, phi = np.meshgrid(np.arange(-180, 180), [0, 45, 90, 135])
    between, within = (nfff.figures(Beam(25, phi_of_peak, 30).listed(theta, phi)) for phi_of_peak in (17, 45))
    assert np.isnan(between.peak_theta_deg.item()) and "between the cuts" in between.note.item()
    assert (within.peak_theta_deg.item(), within.peak_phi_deg.item()) == pytest.approx((25, 45), abs=0.01)


def test_one_cone_gives_the_width_along_it():
    beam = Beam(90, 200, 40)
    figures = nfff.figures(beam.listed(90, np.arange(0, 360, 2)))
    assert (figures.peak_phi_deg.item(), figures.width_3db_phi_deg.item()) == pytest.approx((200, beam.width), abs=0.01)
    assert np.isnan(figures.width_3db_theta_deg.item())


@pytest.mark.parametrize("lost", [0, 1e-10, np.nan])
def test_a_dropout_at_the_peak_is_replaced_and_named(lost):
    intact = sim.planar_array(FREQUENCY, (4, 4), steer=(24, 30)).far_field(2)
    spoilt = intact.copy(deep=True)
    spoilt.e_theta[0, 11, 15] = spoilt.e_phi[0, 11, 15] = lost
    figures, wanted = nfff.figures(spoilt), nfff.figures(intact)
    for name in ("directivity_dbi", "side_lobe_db", *WIDTHS):
        assert figures[name].item() == pytest.approx(wanted[name].item(), abs=0.01)
    assert "dropouts, 1 in all" in figures.note.item() and not wanted.note.item()


def test_a_dipole_listed_in_thirty_and_sixty_degree_steps():
    pattern = sim.electric_dipoles(FREQUENCY, moments=(1, 0, 1)).far_field(
        theta=range(0, 181, 30), phi=range(0, 360, 60)
    )
    assert nfff.figures(pattern).directivity_dbi.item() == pytest.approx(1.761, abs=0.02)


def test_a_back_lobe_exactly_opposite_the_peak_is_a_side_lobe():
    pair = sim.huygens_sources(FREQUENCY).far_field(3)
    both = pair + 0.6j * nfff.rotate(pair, "x", 180)
    assert nfff.figures(both).side_lobe_db.item() == pytest.approx(20 * np.log10(0.6), abs=0.01)
