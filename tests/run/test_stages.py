"""A stage works on all frequencies of a sweep before any is transformed."""

from dataclasses import replace

import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, figure, scan_of
from nfff_core import simulation as sim
from nfff_core.model.kinds import Number
from nfff_core.model.options import Option
from nfff_core.run import stages


def test_a_stage_sees_every_frequency_before_one_is_picked(command, tmp_path, monkeypatch):
    def amplified(sweep, settings):
        seen.append(len(sweep.frequencies))
        return sweep.mapped(lambda scan: scan.assign(value=settings[gain] * scan.value))

    seen, gain = [], Option("gain", Number(0), 1.0, "Gain", "Multiplies the readings.", "Testing")
    monkeypatch.setattr(stages, "STAGES", every := [*stages.STAGES, stages.Stage((gain,), amplified)])
    monkeypatch.setattr("nfff_core.run.options.STAGES", every)
    antennas = [replace(cloud(), frequency=FREQUENCY * factor) for factor in (0.8, 0.9, 1)]
    scan = xr.concat(
        [scan_of(antenna, sim.spherical_grid(3, 10)) for antenna in antennas], "frequency", data_vars="minimal"
    )
    unamplified = figure(nfff.transform(scan, frequency=FREQUENCY), "peak_field")
    assert figure(nfff.transform(scan, frequency=FREQUENCY, gain=2), "peak_field") == pytest.approx(2 * unamplified)
    for name in ("scan.csv", "scan.nc"):
        nfff.write_scan(scan, tmp_path / name)
        report = nfff.transform_file(tmp_path / name, tmp_path / "out.nc", step=30, frequency=FREQUENCY, gain=3)
        assert report.peak_field.item() == pytest.approx(3 * unamplified)
    assert seen == [3, 3, 3]
