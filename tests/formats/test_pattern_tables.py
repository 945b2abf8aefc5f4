"""Patterns from tables of gains or levels without phase, and with a row for each polarisation."""

import numpy as np
import pytest

import nfff_core as nfff
from gridded_readings import file_of
from helpers import FREQUENCY
from samplings import Beam

BEAM = Beam(96, 40, 25)
THETA, PHI = (angles.ravel() for angles in np.meshgrid(np.arange(0, 181, 4), np.arange(0, 360, 4)))
FIELD = BEAM.listed(THETA, PHI)
GAINS = np.maximum(abs(FIELD.e_theta.values) ** 2, 1e-9) * 40, np.maximum(abs(FIELD.e_phi.values) ** 2, 1e-9) * 40
DB, PHASE = 10 * np.log10(GAINS), np.angle([FIELD.e_theta, FIELD.e_phi], deg=True)


@pytest.mark.parametrize(
    ("header", "columns", "gain"),
    [
        ("Theta [deg],Phi [deg],dB(GainTotal) []", (THETA, PHI, 10 * np.log10(sum(GAINS))), "gain_dbi"),
        (
            "Azimuth,Elevation,Realized gain (dBd)",
            (PHI, 90 - THETA, 10 * np.log10(sum(GAINS)) - 2.15),
            "realized_gain_dbi",
        ),
        ("theta,phi,gain_theta_linear,gain_phi_linear", (THETA, PHI, *GAINS), "gain_dbi"),
        ("theta,phi,etheta_db,ephi_db", (THETA, PHI, *DB), None),
        ("theta,phi,amplitude (dB)", (THETA, PHI, 10 * np.log10(sum(GAINS))), None),
    ],
)
def test_a_table_without_phase_gives_the_figures_that_need_none(header, columns, gain, tmp_path, command):
    np.savetxt(path := tmp_path / "a.csv", np.transpose(columns), "%.5g", ",", header=header, comments="")
    nfff.write_pattern(nfff.read_pattern(path, frequency=1e9), tmp_path / "b.csv")
    figures = nfff.figures(pattern := nfff.read_pattern(tmp_path / "b.csv")).isel(frequency=0)
    wanted = {
        "directivity_dbi": BEAM.directivity,
        "width_3db_phi_deg": BEAM.width,
        "peak_theta_deg": 96,
        "peak_phi_deg": 40,
    }
    for name, value in (wanted | ({gain: 16.02} if gain else {})).items():
        assert figures[name].item() == pytest.approx(value, abs=0.03)
    assert (
        np.isnan([figures.phase_center_x_m, figures.axial_ratio_db, figures.cross_polar_db]).all()
        and "no phase" in figures.note.item()
    )
    assert nfff.figures(FIELD.assign_coords(frequency=1e9), against=pattern).error_level_scaled_db.item() < -60
    for call in (nfff.polarization, nfff.aperture_field, lambda gains: nfff.write_pattern(gains, tmp_path / "a.cut")):
        with pytest.raises(nfff.InputError, match="needs the phase"):
            call(pattern)


def test_a_pattern_with_a_row_for_each_polarisation():
    rows = [
        f"{label},{t},{p},{a},{b}\n"
        for label, *levels_and_phases in zip("VH", DB, PHASE)
        for t, p, a, b in zip(THETA, PHI, *levels_and_phases)
    ]
    pattern = nfff.read_pattern(
        file_of("pol,theta,phi,mag_db,phase_deg\n" + "".join(rows)), frequency=FREQUENCY, polarization="V=theta,H=phi"
    )
    assert nfff.error_level(pattern / 40**0.5, FIELD).max() < -80
