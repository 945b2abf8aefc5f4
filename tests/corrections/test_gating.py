"""The time gate removes echoes across a sweep, against a dipole with its image in a wall and against scikit-rf."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, figure, quietly, scan_of, with_values, worst
from nfff_core import simulation as sim
from nfff_core.model.basics import SPEED_OF_LIGHT

ANTENNA = cloud(0.6)
SWEEP = FREQUENCY * np.linspace(0.7, 1.3, 41)
MIDDLE = 20


def error_of(solution, antenna=ANTENNA, last_theta=180):
    angles = {"theta": np.arange(0, last_theta + 1, 5), "phi": np.arange(0, 360, 10)}
    return nfff.error_level(solution.far_field(**angles), antenna.far_field(**angles)).max().item()


def echoing_without_noise(frequencies, cable=30e-9):
    """A dipole behind a cable, with its image in a wall at x = 8 m. Its far field is the same at every frequency."""
    grid, scans = sim.spherical_grid(2, 30), []
    for frequency in frequencies:
        moment = 1e-3 * FREQUENCY / frequency * np.exp(-2j * np.pi * frequency * cable)
        both = sim.electric_dipoles(frequency, [(0, 0, 0), (16, 0, 0)], [(0, 0, moment), (0, 0, -moment)])
        scans.append(sim.measure(both, grid).drop_vars("nominal"))
    return xr.concat(scans, "frequency", data_vars="minimal")


def test_a_gate_finds_the_direct_path_behind_a_cable_and_does_at_least_as_well_as_scikit_rfs():
    import skrf

    frequencies = FREQUENCY * np.linspace(0.7, 1.3, 41)
    scan, alone = (
        echoing_without_noise(frequencies),
        sim.electric_dipoles(FREQUENCY, moments=(0, 0, 1e-3 * np.exp(-2j * np.pi * FREQUENCY * 30e-9))),
    )
    by_scikit_rf, band = scan.value.values.copy(), skrf.Frequency.from_f(frequencies, unit="Hz")
    for at in np.ndindex(by_scikit_rf.shape[1:]):
        network = skrf.Network(frequency=band, s=by_scikit_rf[:, *at])
        by_scikit_rf[:, *at] = skrf.time.time_gate(network, center=30 + 2e9 / SPEED_OF_LIGHT, span=50, t_unit="ns").s[
            :, 0, 0
        ]
    theirs = error_of(quietly(scan.assign(value=scan.value.copy(data=by_scikit_rf)), frequency=FREQUENCY), alone)
    assert error_of(quietly(scan, frequency=FREQUENCY), alone) > -25
    for gate in ("auto", (20e-9, 55e-9)):
        assert error_of(nfff.transform(scan, gate=gate, frequency=FREQUENCY), alone) < min(theirs, -55)
    assert nfff.plot.delays(scan, gate="auto").values()[1].label == "Gate"
    for gate, message in (
        ("150ns,180ns", "holds no signal"),
        ("35ns,38ns", "Sweep at least 333 MHz"),
        ("0ns,150ns", "steps of at most"),
    ):
        with pytest.raises(nfff.InputError, match=message):
            nfff.transform(scan, gate=gate)
    with pytest.raises(nfff.InputError, match="at least 12 frequencies"):
        nfff.transform(scan.isel(frequency=slice(5)), gate="auto")


def dipole_behind_a_cable(frequency, delay, wall=False):
    moment = 1e-3 * FREQUENCY / frequency * np.exp(-2j * np.pi * frequency * delay)
    count = 2 if wall else 1
    return sim.electric_dipoles(frequency, [(0, 0, 0), (16, 0, 0)][:count], [(moment, 0, moment)] * count)


def echoing(frequencies, delay):
    grid = sim.spherical_grid(2, 30)
    scans = [scan_of(dipole_behind_a_cable(frequency, delay, wall=True), grid) for frequency in frequencies]
    return sim.add_noise(xr.concat(scans, "frequency", data_vars="minimal"), 80)


@pytest.fixture(scope="module")
def sweep():
    return echoing(SWEEP, 30e-9)


@pytest.mark.parametrize(
    ("index", "placeholder"),
    [
        (np.s_[MIDDLE - 1], 0),
        (np.s_[0], 1),
        (np.s_[MIDDLE + 1, :, 1], 0),
        (np.s_[MIDDLE + 2, 50:], -999),
        (np.s_[MIDDLE - 2, 40, 0], 1e6),
        (np.s_[:, 40], -999),
    ],
    ids=["frequency", "first", "channel", "aborted", "spike", "point"],
)
def test_a_gate_keeps_placeholders_from_the_other_readings(sweep, index, placeholder):
    solution = quietly(with_values(sweep, index, placeholder), gate="auto", frequency=FREQUENCY, locate="off")
    assert worst(solution, dipole_behind_a_cable(FREQUENCY, 30e-9)) < min(-50, figure(solution, "error_db") + 3)


def test_a_gate_does_not_make_up_a_frequency_that_was_not_measured(sweep):
    with pytest.raises(nfff.InputError, match="is zero"):
        nfff.transform(with_values(sweep, MIDDLE, 0), gate="auto", frequency=FREQUENCY)


def test_a_gate_behind_a_long_cable_needs_not_every_frequency():
    scan = echoing(np.delete(SWEEP, [7, 30, 31]), 140e-9)
    solution = quietly(scan, gate="auto", frequency=FREQUENCY, locate="off")
    assert worst(solution, dipole_behind_a_cable(FREQUENCY, 140e-9)) < -50


@pytest.mark.parametrize(
    ("index", "phase", "channels"),
    [(np.s_[:], 1, "etheta and ephi"), (np.s_[:], np.exp(0.7j), "etheta and ephi"), (np.s_[..., 1], 1, "ephi")],
    ids=["magnitudes", "placeholder-phase", "one-channel"],
)
def test_a_gate_refuses_a_sweep_of_magnitudes(sweep, index, phase, channels):
    magnitudes = with_values(sweep, index, phase * abs(sweep.value.values[index]))
    with pytest.raises(nfff.InputError, match=f"--gate needs the phase.* magnitudes alone in {channels}\\. "):
        nfff.transform(with_values(magnitudes, np.s_[3, 40], -999), gate="auto", frequency=FREQUENCY)
