"""Spherical-wave coefficients in TICRA's and FEKO's .sph files, and in HFSS's .swef."""

import numpy as np
import pytest

import nfff_core as nfff
from far_field_files import ANTENNA, file
from helpers import FREQUENCY
from nfff_core import simulation as sim
from vendor_files import assert_is_the_antenna


def test_hfss_swef_is_a_sph_with_a_frequency_line(tmp_path):
    nfff.write_pattern(ANTENNA.far_field(6), tmp_path / "a.sph")
    lines = (tmp_path / "a.sph").read_text().splitlines()
    header = ["HFSS", "Export", lines[2], "Text", *lines[4:8]]
    for second in (header, []):
        text = "\n".join([*header, f"Frequency {FREQUENCY}", *lines[8:], *second, "Frequency 4e8", *lines[8:]])
        assert nfff.read_solution(file(text)).report.frequency.size == 2
        assert_is_the_antenna(nfff.read_pattern(file(text), frequency=FREQUENCY), -120)


def test_ticras_coefficients_give_its_cut_with_no_fitted_factor_and_ours_are_the_same(reference_data, tmp_path):
    stem = reference_data / "files/ticra/center_element_rhcp_excited_q"
    waves, cut = nfff.read_solution(f"{stem}.sph"), nfff.read_pattern(f"{stem}.cut", frequency=1e9)
    assert nfff.error_level(waves.far_field(theta=cut.theta, phi=cut.phi), cut).max() < -100
    nfff.write_pattern(cut, tmp_path / "ours.sph")
    ours, theirs = (np.loadtxt(path, skiprows=9, max_rows=40) for path in (tmp_path / "ours.sph", f"{stem}.sph"))
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_simulators_patterns_have_their_stated_levels(reference_data):
    files = reference_data / "files"
    dipole, huygens = (nfff.read_pattern(files / f"feko-sph/Ideal_{name}.sph") for name in ("LinEd_X", "HuygenSrc"))
    assert nfff.error_level(dipole, sim.electric_dipoles(5e7, moments=(1, 0, 0)).far_field()).max() < -80
    assert nfff.figures(huygens).directivity_dbi.item() == pytest.approx(4.771, abs=1e-3)
    assert nfff.figures(nfff.read_pattern(files / "cst/farfield.ffs")).radiated_power_w.item() == pytest.approx(
        0.4954, rel=0.02
    )
