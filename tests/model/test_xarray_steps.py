"""Patterns and scans after the steps that xarray users take."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, cloud, figure, quietly, scan_of
from nfff_core import simulation as sim

pytestmark = pytest.mark.shared_fits
PATTERN = sim.planar_array(FREQUENCY, (3, 3)).far_field(5)
SCAN = scan_of(cloud(0.5), sim.spherical_grid(2, 12))


def level(pattern):
    return nfff.figures(pattern, against=PATTERN).error_level_db.item()


def test_arithmetic_and_where_on_a_pattern():
    assert [level(scaled) for scaled in (PATTERN / 2, PATTERN * -1, 1j * PATTERN)] == pytest.approx(
        [-6.02, 6.02, 3.01], abs=0.01
    )
    front = PATTERN.where(PATTERN.theta < 60)
    assert level(front) < -200 and nfff.figures(front).partial.item()
    assert nfff.figures(front).width_3db_theta_deg.item() == pytest.approx(
        nfff.figures(PATTERN).width_3db_theta_deg.item(), abs=0.02
    )


STEPS = {
    "one frequency": lambda p: p.sel(frequency=FREQUENCY),
    "one cut": lambda p: p.sel(phi=0),
    "transposed": lambda p: p.transpose("phi", "frequency", "theta"),
    "reversed": lambda p: p.isel(theta=slice(None, None, -1)),
    "joined": lambda p: xr.concat([p.sel(phi=slice(180, None)), p.sel(phi=slice(179))], "phi"),
    "single precision": lambda p: p.astype(np.complex64),
    "fields alone": lambda p: p[["e_theta", "e_phi"]],
    "stacked": lambda p: p.stack(direction=["theta", "phi"]).reset_index("direction"),
}


@pytest.mark.parametrize("step", STEPS)
def test_a_picked_or_rearranged_pattern_is_compared_cut_and_saved(step, tmp_path):
    pattern = STEPS[step](PATTERN)
    assert nfff.error_level(pattern, PATTERN).max() < -120 and nfff.error_level(PATTERN, pattern).max() < -120
    assert abs(nfff.cut(pattern, phi=0).e_theta.values).max() == pytest.approx(
        abs(PATTERN.e_theta.sel(phi=0).values).max(), rel=1e-3
    )
    for suffix in (".csv", ".nc", ".cut"):
        nfff.write_pattern(pattern, tmp_path / f"a{suffix}")
        assert nfff.error_level(nfff.read_pattern(tmp_path / f"a{suffix}"), PATTERN).max() < -120


@pytest.mark.parametrize("suffix", [".csv", ".nc", ".cut", ".ffe", ".ffd", ".ffs", ".sph"])
def test_a_pattern_of_real_numbers_is_written_whole(suffix, tmp_path):
    nfff.write_pattern(sim.electric_dipoles(FREQUENCY).far_field(5).imag.drop_vars("valid"), tmp_path / f"a{suffix}")
    assert nfff.figures(nfff.read_pattern(tmp_path / f"a{suffix}")).directivity_dbi.item() == pytest.approx(
        1.761, abs=0.002
    )


def test_scans_after_concat_and_where():
    wanted = quietly(SCAN).far_field(10)
    sweep = xr.concat([SCAN.assign_coords(frequency=[2e8]), SCAN], "frequency", data_vars="all")
    halves = xr.concat([SCAN.isel(point=slice(200, None)), SCAN.isel(point=slice(200))], "point")
    channels = xr.concat([SCAN.isel(channel=[0]), SCAN.isel(channel=[1])], "channel", data_vars="all")
    for scan in (sweep, halves, channels, sweep.where(sweep.frequency > 2.5e8)):
        assert nfff.error_level(quietly(scan, frequency=FREQUENCY).far_field(10), wanted).max() < -200
    upper = SCAN.position.sel(axis="z", drop=True) > -1
    for scan in (SCAN.where(upper), SCAN.where(upper, drop=True), SCAN.assign(value=SCAN.value.where(upper))):
        assert figure(quietly(scan, locate="off"), "readings") == 2 * upper.sum()


@pytest.mark.parametrize("change", [lambda scan: 2 * scan, lambda scan: 1j * scan, lambda scan: scan - scan])
def test_arithmetic_that_moved_a_scans_positions_is_refused(change):
    with pytest.raises(nfff.InputError, match=r"scan\.assign\(value="):
        nfff.transform(change(SCAN))
