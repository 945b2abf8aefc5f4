"""The figures of beams, the radiated powers, the coverage and the correlation, against closed-form dipoles."""

import json

import numpy as np
import pandas as pd
import pytest

import nfff_core as nfff
from dipole_sums import Dipoles, as_beams, end_fire, even_directions, frame, steered
from nfff_core.analysis.figures import figure_texts
from nfff_core.analysis.result_summary import beam_table, chief_figures, coverage_table
from nfff_core.plot.coverage_chart import coverage_chart

ANTENNAS = {"left": steered(-0.5, 0.9), "centre": steered(0), "right": steered(0.5, 0.8)}
BEAMS = as_beams({name: antenna.pattern(step=5) for name, antenna in ANTENNAS.items()})
OUTWARD = even_directions(200_000)
ZONES = {
    "trp_dbm": (0, 180),
    "nhprp_45_dbm": (45, 135),
    "nhprp_30_dbm": (60, 120),
    "uhrp_dbm": (0, 90),
    "pgrp_dbm": (0, 120),
}


def dbm(watts):
    return 10 * np.log10(watts) + 30


def up_to(pattern, theta):
    return pattern.assign(valid=(pattern.theta <= theta).broadcast_like(pattern.e_theta))


def test_each_beams_pointing_and_gain_drop():
    angles = np.radians(np.linspace(-90, 90, 3601))
    cuts = np.array([dbm(antenna.eirp(frame(angles, 0.0)[0])) for antenna in ANTENNAS.values()])
    figures = nfff.figures(BEAMS, against=BEAMS.isel(beam=[2, 1, 0]))
    assert figures.gain_drop_db.dims == ("beam", "frequency") and (figures.error_level_db < -200).all()
    assert figures.gain_drop_db.values[:, 0] == pytest.approx(cuts.max() - cuts.max(axis=1), abs=0.01)
    assert figures.peak_theta_deg.values[:, 0] == pytest.approx(abs(np.degrees(angles[cuts.argmax(axis=1)])), abs=0.05)
    header, rows = beam_table(figures)
    assert [row[0] for row in rows] == list(ANTENNAS) and rows[1][header.index("Gain drop")] == "0.00 dB"
    assert chief_figures(figures)[0] == ("Strongest beam", "centre")
    with pytest.raises(nfff.InputError, match="has the beams left, centre, and lacks right"):
        nfff.figures(BEAMS, against=BEAMS.isel(beam=[0, 1]))


def test_the_uncertainties_of_noisy_beams_hold_their_errors():
    antennas = {"a": Dipoles([(0, 0, 0), (0.2, 0.1, 0.2)], [(0, 1, 0), (0, -0.5 - 1j, 0.3)]), "b": steered(0)}
    exact = as_beams({name: antenna.pattern() for name, antenna in antennas.items()})
    scans = as_beams({name: antenna.scan([1e9], noise=7e-4) for name, antenna in antennas.items()})
    figures, truth = nfff.figures(nfff.transform(scans, locate="off"), against=exact), nfff.figures(exact)
    for name in (*ZONES, "gain_drop_db", "eirp_w", "tilt_deg", "phase_center_x_m", "phase_center_z_m"):
        assert (abs(figures[name] - truth[name]) <= 1.5 * figures[f"{name}_plus_minus"]).all(), name
    assert (
        figures.nhprp_30_dbm_plus_minus > figures.trp_dbm_plus_minus
    ).all() and figures.trp_dbm_plus_minus.max() < 0.1
    assert figures.peak_phi_deg_plus_minus.sel(beam="a") < 2 and figures.peak_phi_deg_plus_minus.sel(beam="b") > 45
    assert all("Error level, largest: upper limit" in note for note in figures.note.values[:, 0])


def test_the_total_and_the_partial_powers():
    antenna, theta = steered(0.3), np.degrees(np.arccos(OUTWARD[:, 2]))
    watts, figures = antenna.eirp(OUTWARD), nfff.figures(antenna.pattern(step=4), accepted_power=1, reflection=0.5)
    for name, (first, last) in ZONES.items():
        assert figures[name].item() == pytest.approx(dbm(np.mean(watts * (first < theta) * (theta < last))), abs=0.005)
    assert (figures.radiation_efficiency.item(), figures.total_efficiency.item()) == pytest.approx(
        watts.mean() * np.array([1, 0.75]), rel=1e-3
    )


def test_a_partial_sphere_gives_lower_limits_but_for_the_zones_that_it_holds():
    whole = nfff.figures(pattern := end_fire(2).pattern(step=5), accepted_power=2)
    for last, bounded in ((150, ["trp_dbm"]), (100, ["trp_dbm", "nhprp_45_dbm", "nhprp_30_dbm", "pgrp_dbm"])):
        figures = nfff.figures(up_to(pattern, last), accepted_power=2)
        assert [name for name in ZONES if "lower limit" in figure_texts(figures, name)[0]] == bounded
        assert (
            all(figures[name] < whole[name] for name in bounded)
            and "Radiation efficiency: lower limit" in figures.note.item()
        )


@pytest.mark.parametrize("names", [list(ANTENNAS), "left"])
def test_the_coverage_of_the_best_beam(names):
    best = np.max([ANTENNAS[name].eirp(OUTWARD) for name in np.atleast_1d(names)], axis=0)
    coverage = nfff.coverage(BEAMS.sel(beam=names))
    assert coverage.dims == ("frequency", "percentile") and not coverage.partial.item()
    assert coverage.values[0, 2:] == pytest.approx(dbm(np.percentile(best, np.arange(2, 101))), abs=0.1)
    assert coverage_table(coverage)[1][0][-1] == "0.00 dB" and "dBm" not in coverage_chart(coverage).x.label


def test_directions_that_are_not_valid_count_as_the_weakest():
    pattern, options = (
        end_fire(2).pattern(step=5),
        {"standard": end_fire(3).pattern(factors=5), "standard_gain": 7, "incident_power": 2},
    )
    whole, part = (nfff.coverage(up_to(pattern, last), **options) for last in (180, 90))
    assert whole.sel(percentile=100).item() == pytest.approx(
        7 + dbm(2 * end_fire(2).eirp(OUTWARD[0]) / 25 / end_fire(3).eirp(OUTWARD[0])), abs=0.01
    )
    assert part.partial.item() and part[0, :50].isnull().all() and (part[0, 51:] <= whole[0, 51:] + 0.01).all()
    cells = coverage_table(part)[1][0]
    assert cells[1] == "not valid" and cells[-1].startswith("at least") and cells[-1].endswith("dBm")


@pytest.mark.parametrize("spacing", [0.1, 0.45, 6.2])
def test_the_correlation_of_parallel_dipoles(spacing):
    dipoles = {"a": ((0, 0, 0), (0, 0, 1)), "b": ((spacing, 0, 0), (0, 0, 2j)), "crossed": ((0, 0, 0), (1, 1j, 0))}
    matrix = nfff.correlation(as_beams({name: Dipoles(*dipole).pattern() for name, dipole in dipoles.items()}))
    x = 2 * np.pi * spacing
    exact = (1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3)) ** 2
    assert matrix.sel(beam="a").values[:, 0] == pytest.approx([1, exact, 0], abs=1e-4)
    assert matrix.sel(beam="b", other_beam="a").item() == pytest.approx(exact, abs=1e-4)


def test_what_has_no_correlation_or_coverage_says_why():
    with pytest.raises(nfff.InputError, match="needs two beams"):
        nfff.correlation(BEAMS.sel(beam="left"))
    with pytest.raises(nfff.InputError, match="a few cuts"):
        nfff.coverage(BEAMS.sel(phi=[0, 90, 180, 270]))
    with pytest.warns(nfff.TrustWarning, match="still strong where the valid directions end"):
        assert nfff.correlation(up_to(BEAMS, 30)).isnull().all()


def test_the_command_prints_and_saves_the_tables_of_beams(command, tmp_path):
    nfff.write_pattern(BEAMS, path := tmp_path / "beams.nc")
    saved = "--coverage", tmp_path / "cdf.csv", "--correlation", tmp_path / "ecc.csv", "-o", tmp_path / "figures.csv"
    status, out, error = command("figures", path, "--incident-power", 1, *saved)
    assert (status, error) == (0, "") and all(
        words in out for words in ("Gain drop", "Percentile", "Envelope correlation")
    )
    left, right = (ANTENNAS[name].far_field(OUTWARD) for name in ("left", "centre"))
    exact = abs(np.vdot(left, right)) ** 2 / (np.vdot(left, left) * np.vdot(right, right)).real
    table = pd.read_csv(tmp_path / "ecc.csv", comment="#").set_index(["beam", "other_beam"])
    assert table.correlation["left", "centre"] == pytest.approx(exact, abs=1e-3)
    assert len(pd.read_csv(tmp_path / "cdf.csv", comment="#")) == 101
    assert [record["beam"] for record in json.loads(command("figures", path, "--json")[1])] == list(ANTENNAS)
