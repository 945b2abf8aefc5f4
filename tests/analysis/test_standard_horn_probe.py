"""A gain comparison corrects the standard horn for the same probe as the antenna under test."""

import json

import pytest

import nfff_core as nfff
from nfff_core import simulation as sim


@pytest.fixture(scope="module")
def horns(tmp_path_factory):
    folder, grid = tmp_path_factory.mktemp("horns"), sim.spherical_grid(0.09, 10)
    small, large = sim.horn(1e10, 0.03, 0.02), sim.horn(1e10, 0.07, 0.05)
    nfff.write_scan(sim.measure(large, grid, probe="WR90"), folder / "standard.csv")
    nfff.write_pattern(nfff.simulation.huygens_sources(1e10).far_field(10), folder / "probe.csv")
    eirp = [nfff.figures(horn.far_field(3)).eirp_dbm.item() for horn in (small, large)]
    return folder, sim.measure(small, grid, probe="WR90"), 12 + eirp[0] - eirp[1]


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_the_standard_horn_gets_the_antennas_probe(horns, command, suffix):
    folder, scan, gain = horns
    nfff.write_pattern(nfff.transform(scan, probe="WR90").far_field(3), tested := folder / f"tested{suffix}")
    _, out, error = command("figures", tested, "--standard", folder / "standard.csv", "--standard-gain", 12, "--json")
    assert (json.loads(out)[0]["realized_gain_dbi"], error) == (pytest.approx(gain, abs=0.02), "")


def test_a_probe_from_a_file_is_asked_for_and_unlike_probes_draw_a_warning(horns, command):
    folder, scan, _ = horns
    tested = nfff.transform(scan, probe=folder / "probe.csv")
    nfff.write_solution(tested, folder / "solution.nc")
    line = "figures", folder / "solution.nc", "--standard", folder / "standard.csv", "--standard-gain", 12
    assert "Give it with --standard-probe" in command(*line)[2]
    assert command(*line, "--probe", folder / "probe.csv")[::2] == (0, "")
    standard = nfff.transform(nfff.read_scan(folder / "standard.csv"))
    assert "the same --probe" in nfff.figures(tested, standard=standard, standard_gain=12).warnings
