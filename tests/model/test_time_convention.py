"""A focusing lens is not mistaken for a scan in the other time convention."""

import numpy as np

import nfff_core as nfff
from helpers import FREQUENCY, beam, quietly, scan_of
from nfff_core import simulation as sim


def test_a_lens_keeps_its_time_convention_and_a_mirrored_array_does_not():
    array = sim.planar_array(FREQUENCY, (16, 16), taper=30)
    focus = np.exp(2j * np.pi * np.hypot(np.hypot(*array.positions.T[:2]), 6))[:, None]
    lens = type(array)(FREQUENCY, array.positions, array.electric * focus, array.magnetic * focus)
    focused, spread = (scan_of(antenna, sim.planar_grid(3, 20, 0.45)) for antenna in (lens, beam()))
    scans = focused, spread.assign(value=spread.value.conj())
    assert [
        "time-convention" in [finding.code for finding in quietly(scan, locate="off").findings] for scan in scans
    ] == [
        False,
        True,
    ]


def test_no_measured_lens_horn_is_told_to_switch_its_convention(reference_data):
    for path in (reference_data / "files/lens-horn").glob("*.txt"):
        scan = nfff.read_scan(path, polarization="x").isel(frequency=slice(None, None, 5))
        solution = quietly(scan, center=(0, 0, -0.05), locate="off")
        assert not any("Switch --time-convention" in text for text in solution.warnings)
