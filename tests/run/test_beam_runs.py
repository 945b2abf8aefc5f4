"""Scans with beams through `transform` and `transform_file`, and their solutions."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from nfff_core import simulation as sim
from nfff_core.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::nfff_core.TrustWarning")

FREQUENCIES, NAMES = [2.9e8, 3e8], ["left", "../right"]
GRID = sim.spherical_grid(3, 12)


def antenna(name, frequency):
    return sim.planar_array(frequency, (2, 2) if name == "left" else (3, 2), steer=(20, 180 * (name == "left")))


def measured(frequencies=FREQUENCIES, grid=GRID, **keywords):
    beams = [
        xr.concat([sim.measure(antenna(name, hertz), grid, **keywords) for hertz in frequencies], "frequency", "all")
        for name in NAMES
    ]
    return xr.concat(beams, "beam", ["value"]).assign_coords(beam=NAMES)


def largest_error(solution, name, hertz):
    pattern = solution.sel(beam=name, frequency=hertz).far_field(10)
    return float(nfff.error_level(pattern, antenna(name, hertz).far_field(10)).max())


@pytest.fixture(scope="module")
def solution():
    return nfff.transform(measured())


def test_each_beam_at_each_frequency_is_its_own_antenna(solution):
    assert max(largest_error(solution, name, hertz) for name in NAMES for hertz in FREQUENCIES) < -70
    assert solution.report.error_db.dims == ("beam", "frequency")
    assert list(solution.sel(beam=NAMES[::-1]).report.beam) == NAMES[::-1]
    left = solution.sel(beam="left")
    assert "beam" not in left.report.dims
    for name, values in left.coefficients.data_vars.items():
        assert np.isclose(abs(values).sum(), abs(solution.coefficients[name].sel(beam="left")).sum(skipna=False))
    with pytest.raises(nfff.InputError, match=r"no beam 'up'\. Choose one of left"):
        solution.sel(beam="up")


def test_the_summary_is_a_table_and_a_warning_that_recurs_is_given_once():
    scan = sim.add_noise(measured(FREQUENCIES[:1]).isel(beam=[0, 1, 0]).assign_coords(beam=list("abc")), 25)
    solution = nfff.transform(scan, locate="off")
    rows = solution.summary().splitlines()
    assert rows[0].startswith("spherical scan, 3 beams") and [row[0] for row in rows[2:-2]] == list("abc")
    worst = solution.report.error_db.idxmax("beam").item()
    (warning,) = [text for text in solution.warnings if "may be wrong" in text]
    assert warning.startswith(f"Beam {worst}, and likewise all the others: The pattern may be wrong")


def test_a_saved_solution_keeps_its_beams(solution, tmp_path):
    nfff.write_solution(solution, tmp_path / "beams.nc")
    opened = nfff.read_solution(tmp_path / "beams.nc")
    xr.testing.assert_allclose(opened.far_field(30), solution.far_field(30))
    assert repr(opened) == repr(solution)


def test_a_beam_of_zeros_is_named_and_leaving_it_out_mends_that():
    scan = measured(FREQUENCIES[:1])
    scan = scan.assign(value=scan.value.where(scan.beam == "left", 0))
    with pytest.raises(nfff.InputError, match=r"Beam \.\./right: Every reading at 0.29 GHz is zero.*leave it out"):
        nfff.transform(scan)
    assert largest_error(nfff.transform(scan.drop_sel(beam="../right")), "left", FREQUENCIES[0]) < -70


def test_a_reading_that_one_beam_lacks_is_not_taken_for_zero():
    scan = measured(FREQUENCIES[:1])
    scan.value[1, 0, int(abs(scan.value[1, 0]).max("channel").argmax("point"))] = np.nan
    solution = nfff.transform(scan, locate="off")
    assert np.diff(solution.report.points.values.ravel()) == -1
    assert largest_error(solution, NAMES[1], FREQUENCIES[0]) < -50


def test_the_channels_imbalance_comes_from_the_beam_that_is_strong_at_the_poles():
    pair = sim.electric_dipoles(3e8, [(0.3, 0, 0), (-0.3, 0, 0)], [(0, 1, 0), (0, -1, 0)])
    scans = [sim.add_noise(sim.measure(source, GRID), 60) for source in (pair, antenna("left", 3e8))]
    scan = xr.concat(scans, "beam", ["value"])
    solution = nfff.transform(scan.assign(value=scan.value * [1, 1.2j]), imbalance="auto", locate="off")
    assert nfff.error_level(solution.sel(beam=1).far_field(10), pair.far_field(10)).max() < -50


def test_a_scanners_misalignment_is_fitted_once_and_removed_from_every_beam():
    scan = sim.add_noise(measured(FREQUENCIES[:1], misalignment=(1.0, 0.02, 0.0)), 70)
    solution = nfff.transform(scan, correct="alignment", locate="off")
    assert max(largest_error(solution, name, FREQUENCIES[0]) for name in NAMES) < -45
    assert np.ptp(solution.report.theta_zero_deg.values) == 0


def test_an_interrupted_run_on_files_resumes(solution, tmp_path, capsys):
    nfff.write_scan(measured(), scan := tmp_path / "scan.nc")

    def interrupt(fraction, message):
        if message.startswith("0.3 GHz: beam"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nfff.transform_file(scan, tmp_path / "out.nc", step=30, progress=interrupt, workers=1)
    with pytest.raises(SystemExit, match="0"):
        main(["transform", str(scan), "-o", str(tmp_path / "out.nc"), "--step", "30"])
    assert "Resumed   with 1 of 2 frequencies done" in capsys.readouterr().out
    xr.testing.assert_allclose(nfff.read_pattern(tmp_path / "out.nc").e_phi, solution.far_field(30).e_phi)
    report = nfff.transform_file(scan, tmp_path / "out.cut", step=30, frequency=3e8, snr=60, realizations=2)
    assert list(report.beam) == NAMES and len(list(tmp_path.glob("out-*.cut"))) == 2


def test_a_saved_solution_of_format_version_4_opens():
    solution = nfff.read_solution(Path(__file__).parent.parent / "files/v4-beams.nc")
    assert max(largest_error(solution, name, FREQUENCIES[0]) for name in NAMES) < -70
