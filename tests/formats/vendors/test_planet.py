"""Planet's .msi files, written and read."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY
from nfff_core import simulation as sim
from samplings import Beam

BEAM = Beam(96, 40, 25)
THETA, PHI = (angles.ravel() for angles in np.meshgrid(np.arange(0, 181, 4), np.arange(0, 360, 4)))
FIELD = BEAM.listed(THETA, PHI)


def msi_lines(path):
    lines = [line.split(maxsplit=1) for line in path.read_text().splitlines()]
    return dict(lines[:-722]), *(np.array(rows, float)[:, 1] for rows in (lines[-721:-361], lines[-360:]))


def test_our_msi_has_the_cuts_through_a_tilted_beam_and_reads_back(tmp_path):
    nfff.write_pattern(FIELD, tmp_path / "a.msi")
    keys, _, vertical = msi_lines(tmp_path / "a.msi")
    assert (keys["ELECTRICAL_TILT"], keys["GAIN"]) == ("6.0", f"{BEAM.directivity:.2f} dBi")
    np.testing.assert_allclose(vertical[:40], -20 * np.log10(BEAM.size(np.radians(np.arange(40) - 6))), atol=0.02)
    figures = nfff.figures(pattern := nfff.read_pattern(tmp_path / "a.msi")).isel(frequency=0)
    assert [figures.width_3db_theta_deg, figures.width_3db_phi_deg] == pytest.approx([BEAM.width] * 2, abs=0.1)
    assert figures.gain_dbi.item() == pytest.approx(BEAM.directivity, abs=0.02) and np.isnan(figures.directivity_dbi)
    nfff.write_pattern(pattern, tmp_path / "b.msi")
    np.testing.assert_allclose(msi_lines(tmp_path / "b.msi")[1][:60], msi_lines(tmp_path / "a.msi")[1][:60], atol=0.03)
    nfff.write_report(pattern, tmp_path / "a.html")
    assert "Two cuts" in (tmp_path / "a.html").read_text()


def test_a_beam_along_z_is_laid_on_the_horizon_with_y_up(tmp_path):
    nfff.write_pattern(pattern := sim.planar_array(FREQUENCY, (8, 3)).far_field(2), tmp_path / "a.msi")
    (keys, horizontal, _), wanted = msi_lines(tmp_path / "a.msi"), nfff.figures(pattern).width_3db_theta_deg.item()
    assert float(keys["H_WIDTH"]) == pytest.approx(wanted, abs=0.06)
    assert np.interp(wanted / 2, range(360), horizontal) == pytest.approx(3.01, abs=0.1)


def test_a_published_msi_has_its_stated_beamwidths_and_gain(reference_data):
    files = reference_data / "files"
    figures = nfff.figures(nfff.read_pattern(next(files.glob("msi/*.msi"))))
    assert [figures.width_3db_phi_deg.item(), figures.width_3db_theta_deg.item()] == pytest.approx([14.5, 29], abs=1.5)
    assert figures.gain_dbi.item() == pytest.approx(17.15, abs=0.1)
