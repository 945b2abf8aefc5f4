"""Frequencies of a sweep share work, and each is still as right as it would be alone."""

import numpy as np
import xarray as xr

import nfff_core as nfff
from nfff_core import simulation as sim
from nfff_core.methods.located.locating import AntennaSearch
from nfff_core.methods.modal import iterative
from nfff_core.run.lead_frequencies import leaders_of

FREQUENCIES = np.linspace(2.9e8, 3e8, 10)
SPHERE = sim.random_errors(sim.spherical_grid(4, 9), 0.3, angle=1)


def swept(grid, stray):
    """A small array. At the fourth frequency alone, a weak dipole at `stray` radiates too."""
    antennas = [sim.planar_array(frequency, (2, 2), spacing=0.5) for frequency in FREQUENCIES]
    antennas[3] += sim.electric_dipoles(FREQUENCIES[3], stray, (0, 1e-4, 0))
    scans = [sim.measure(antenna, grid).drop_vars("nominal") for antenna in antennas]
    return antennas, sim.add_noise(xr.concat(scans, "frequency", data_vars="minimal"), 75)


def errors_db(solution, antennas):
    pattern = solution.far_field(6)
    exact = xr.concat([antenna.far_field(theta=pattern.theta, phi=pattern.phi) for antenna in antennas], "frequency")
    return nfff.error_level(pattern, exact).where(pattern.valid).max(["theta", "phi"]).values


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(name) or original(*arguments))
    return calls


def test_the_highest_of_ten_close_frequencies_leads_them():
    assert leaders_of([*np.linspace(1.1, 1, 10), 0.5, 2]) == dict.fromkeys(range(1, 10), 0)
    assert leaders_of(np.linspace(1, 1.1, 9)) == leaders_of(np.geomspace(1, 10, 100)) == {}


def test_a_frequency_that_needs_more_modes_than_its_neighbour_gets_them_on_any_number_of_cores(monkeypatch):
    antennas, scan = swept(SPHERE, (1.5, 0, 0))
    weighings = counted(monkeypatch, iterative, "area_weights")
    solution = nfff.transform(scan, workers=1)
    modes = solution.report.modes.values
    assert len(weighings) == 1 and modes[3] > modes[2] + 3 and modes[2] == modes[-1] + 1
    assert errors_db(solution, antennas).max() < -65
    assert nfff.error_level(nfff.transform(scan, workers=2).far_field(10), solution.far_field(10)).max() < -200


def test_a_frequency_that_radiates_from_elsewhere_is_located_for_itself(monkeypatch):
    antennas, scan = swept(sim.planar_grid(2, 9, 0.45), (1.8, 1.2, 0))
    searches = counted(monkeypatch, AntennaSearch, "searched")
    solution = nfff.transform(scan, workers=1)
    assert len(searches) == 2 and all(solution.report.located.values)
    errors = errors_db(solution, antennas)
    assert np.delete(errors, 3).max() < -50 and (errors < solution.report.error_db.values + 3).all()
    alone = nfff.transform(scan.isel(frequency=[3])).far_field(10)
    assert nfff.error_level(solution.far_field(10).isel(frequency=[3]), alone).max() < -100


def test_frequencies_with_different_points_do_not_share_their_layouts():
    antennas, scan = swept(sim.spherical_grid(4, 9), (0, 0, 0.1))
    lost = np.random.default_rng(0).random((10, scan.sizes["point"])) < 0.03 * (np.arange(10) % 2)[:, None]
    solution = nfff.transform(scan.assign(measured=(("frequency", "point"), ~lost)), locate="off")
    assert (solution.report.route.values[::2] == "direct").all() and not (
        solution.report.route.values[1::2] == "direct"
    ).any()
    assert errors_db(solution, antennas).max() < -60
