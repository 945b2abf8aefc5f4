"""A reflector's surface, against dishes made by physical optics."""

from functools import cache

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from dishes import FREQUENCY, VERTEX, bell, dish_pattern
from helpers import ROOT
from nfff_core.analysis.reflector.paraboloid import Paraboloid, Pixels
from nfff_core.analysis.reflector.projection import Cone, Projection
from nfff_core.model.assessment import Assessment, with_assessments
from nfff_core.model.findings import NO_PHASE
from nfff_core.plot.reflector import surface_charts

pytestmark = [pytest.mark.xdist_group("reflector"), pytest.mark.filterwarnings("error::nfff_core.TrustWarning")]
SMALL = {"focal_length": 6, "diameter": 14, "vertex": VERTEX}
DENT = bell(-0.05, 3, -2, 1.2)


@cache
def small(dent=None, **changes):
    return dish_pattern(14, 6, dent, last_theta=42, **changes)


def extreme(surface):
    deviation = surface.deviation.squeeze()
    worst = deviation.isel(abs(deviation).argmax(...))
    return float(worst), float(worst.x), float(worst.y)


def assert_dent(surface, depth, x, y):
    size, *place = extreme(surface)
    assert size == pytest.approx(depth, rel=0.12) and np.hypot(*np.subtract(place, (x, y))) < 0.4


def assert_within_limits(surface, **truths):
    for name, truth in truths.items():
        assert abs(surface[name].item() - truth) <= surface[f"{name}_plus_minus"].item(), name


def test_the_fast_sum_is_the_radiation_integral():
    pixels = Pixels(Paraboloid(2, 6, (0, 0, 0), (0, 2)), 1.0)
    cone, polarization = Cone(pixels, 1.0, 0.7), np.array([0.6, 0.8j])
    current = pixels.cover * np.random.default_rng(0).normal(size=pixels.cover.shape)
    vectors = current[..., None] * np.dstack(
        [np.broadcast_to(polarization, pixels.slope.shape), pixels.slope @ polarization]
    )
    waves = np.exp(2j * np.pi * (cone.directions - (0, 0, 1)) @ pixels.points.reshape(-1, 3).T)
    exact = np.cross(cone.directions, waves @ vectors.reshape(-1, 3)) * pixels.step**2
    assert abs(Projection(pixels, cone, polarization).far_field(current) - exact).max() < 1e-3 * abs(exact).max()


def test_a_dent_has_its_depth_place_rms_and_loss():
    dent = bell(0.05, -7, 4, 1.3)
    dented, true = dish_pattern(24, 8, dent), dish_pattern(24, 8, last_theta=1)
    surface = nfff.surface_error(dented, 8, 24, VERTEX)
    assert surface.deviation.dims == ("frequency", "x", "y")
    assert_dent(surface, 0.05, -7, 4)
    weights, truth = 10 ** (surface.illumination_db / 20), dent(surface.x, surface.y)
    loss = 20 * np.log10(abs(true.e_phi[0, 0, 0] / dented.e_phi[0, 0, 0]).item())
    assert_within_limits(
        surface, rms=np.sqrt((weights * truth**2).sum() / weights.sum()).item(), loss_db=loss, feed_x=0
    )
    assert surface.rms_plus_minus < 0.2 * surface.rms
    assert (abs(surface.deviation - truth) < surface.deviation_plus_minus).sum() > 0.9 * surface.deviation.count()


def test_a_true_dish_is_flat_and_its_moved_feed_and_pointing_are_reported():
    pattern = dish_pattern(24, 10, feed=(0.4, -0.3, 0.5), tilt=2, polarization=(1, 1j))
    surface = nfff.surface_error(pattern, 10, 24, VERTEX)
    assert surface.rms < 1 / 600 and surface.feed_x_plus_minus < 0.08 and surface.mapped_share > 0.99
    assert_within_limits(surface, rms=0, feed_x=0.4, feed_y=-0.3, feed_z=0.5, pointing_x_deg=2, pointing_y_deg=0)


@pytest.mark.parametrize(("x", "y", "width"), [(0.3, -0.2, 1), (3, 1, 1.7)], ids=["on the axis", "broad"])
def test_a_dent_is_not_taken_for_the_feed(x, y, width):
    surface = nfff.surface_error(small(bell(0.05, x, y, width)), **SMALL)
    assert_dent(surface, 0.05, x, y)
    assert_within_limits(surface, feed_x=0, feed_z=0)


def test_a_warp_stays_whole():
    def astigmatism(x, y):
        return 0.08 * ((x - VERTEX[0]) ** 2 - (y - VERTEX[1]) ** 2) / 49

    surface = nfff.surface_error(small(astigmatism), **SMALL)
    assert (surface.deviation - astigmatism(surface.x, surface.y)).std() < 0.002


def test_shadows_are_left_out():
    pattern = small(shadow=lambda x, y: (np.hypot(x, y) < 1.5) | ((abs(x) < 0.5) & (y > 0)))
    surface = nfff.surface_error(pattern, **SMALL)
    is_left_out = surface.deviation[0].sel(x=0.3, y=[-4, 0, 4], method="nearest").isnull()
    assert is_left_out.values.tolist() == [False, True, True] and surface.rms < 1 / 400


def test_an_offset_dish_is_named_and_then_mapped():
    pattern = dish_pattern(14, 10, bell(0.05, 2, 11, 1.2), offset=9, last_theta=36)
    with pytest.raises(nfff.InputError, match=r"y = [89]\.\d+ m is lit.*--aperture-offset"):
        nfff.surface_error(pattern, 10, 14, VERTEX)
    assert_dent(nfff.surface_error(pattern, 10, 14, VERTEX, aperture_offset=(0, 9)), 0.05, 2, 11)


def test_a_golden_dish_is_subtracted():
    flaw = bell(0.08, -3, 2, 1.2)
    unit = small(lambda x, y: flaw(x, y) + DENT(x, y), feed=(0, 0, 0.3))
    surface = nfff.surface_error(unit, **SMALL, golden=small(flaw, feed=(0, 0, 0.1)))
    assert_dent(surface, -0.05, 3, -2)
    assert_within_limits(surface, feed_z=0.2)
    with pytest.raises(nfff.InputError, match="The golden dish: There is no data at"):
        nfff.surface_error(unit, **SMALL, golden=small().assign_coords(frequency=[1e9]))


def test_noise_is_measured_and_narrows_the_cone():
    rng, pattern = np.random.default_rng(1), small().copy()
    level = 0.004 * abs(pattern.e_theta).max().item()
    for name in ("e_theta", "e_phi"):
        pattern[name] = pattern[name] + level * rng.normal(size=(*pattern[name].shape, 2)) @ [1, 1j]
    surface = nfff.surface_error(pattern, **SMALL)
    assert 0.6 < surface.rms / surface.noise < 1.7 and surface.resolution > 1.8


def test_a_phase_that_wraps_gives_no_figure_and_a_lower_frequency_does():
    with pytest.warns(nfff.TrustWarning, match="phase wraps near x = [234]\\d{3} mm.*lower frequency"):
        surface = nfff.surface_error(small(bell(0.36, 3, -2, 1.2)), **SMALL)
    assert surface.rms.isnull() and surface.loss_db.isnull() and "wraps" in surface_charts(surface)[0].title
    assert_dent(nfff.surface_error(small(bell(0.12, 3, -2, 1.2)), **SMALL), 0.12, 3, -2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"focal_length": 6000}, "429 times the diameter.*unit"),
        ({"focal_length": 0.006, "diameter": 0.014}, "0.0 wavelengths"),
        ({"focal_length": 600, "diameter": 1400}, "far smaller"),
        ({"vertex": (0.3, -0.2, -2000)}, "does not fit.*--vertex"),
        ({"vertex": (3, 0, -2)}, r"about 1[45]\S* m round x = 0\.[23]\d+ m, y = -0\.[12]\d+ m"),
        ({"vertex": (0, 0)}, "three lengths"),
        ({"diameter": None}, "Give --diameter"),
        ({"blockage": 30}, "--blockage is too large"),
        ({"probe": "WR90"}, "'probe' is no option for a pattern"),
    ],
)
def test_a_dish_that_cannot_be_is_refused(changes, words):
    with pytest.raises(nfff.InputError, match=words):
        nfff.surface_error(small(), **SMALL | changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vertex": (0.3, -0.2, 1)}, r"sharpest [23]\.?\d* m behind"),
        ({"diameter": 15.6}, "does not end at the stated rim"),
    ],
)
def test_a_dish_that_is_a_little_off_gets_a_warning_and_no_confident_rms(changes, words):
    with pytest.warns(nfff.TrustWarning, match=words):
        surface = nfff.surface_error(small(DENT), **SMALL | changes)
    assert surface.rms_plus_minus >= surface.rms


def test_a_narrow_or_phaseless_pattern_is_refused():
    with pytest.raises(nfff.InputError, match=r"valid angle is \S+ from \+z.*at least 12.4°"):
        nfff.surface_error(small().assign(valid=small().theta < 9), **SMALL)
    with pytest.raises(nfff.InputError, match="needs the phase"):
        nfff.surface_error(with_assessments(abs(small()), [Assessment().with_codes(NO_PHASE)]), **SMALL)
    scan = nfff.read_scan(ROOT / "data/dish-plane.csv")
    with pytest.raises(nfff.InputError, match="this scan has none"):
        nfff.surface_error(scan.assign(value=abs(scan.value) + 0j), 0.16, 0.4, (0, 0, -0.0625))


def test_beams_and_frequencies_share_a_grid_and_reach_the_file_and_the_picture(tmp_path):
    pattern = small(DENT)
    sweep = xr.concat([pattern, pattern.assign_coords(frequency=[1.001 * FREQUENCY])], "frequency")
    surface = nfff.surface_error(xr.concat([sweep, 1j * sweep], "beam").assign_coords(beam=["a", "b"]), **SMALL)
    assert surface.deviation.dims == ("beam", "frequency", "x", "y")
    assert_dent(surface.isel(beam=1, frequency=[1]), -0.05, 3, -2)
    assert isinstance(nfff.plot.surface(surface), hv.HoloMap)
    nfff.write_spatial(surface, tmp_path / "map.csv")
    rows = pd.read_csv(tmp_path / "map.csv", comment="#")
    assert len(rows) == surface.deviation.count() and set(rows.beam) == {"a", "b"}
    assert rows.loc[rows.deviation_mm.idxmin(), ["x_mm", "y_mm"]].tolist() == pytest.approx([3000, -2000], abs=400)
    raster = surface_charts(surface.sel(beam="a"))[0].layers[0]
    row, column = np.unravel_index(np.nanargmin(raster.values), raster.values.shape)
    assert (raster.x[column], raster.y[row]) == pytest.approx((3000, -2000), abs=400)


def test_the_example_scan_shows_its_dent_and_its_feed(command, tmp_path):
    scan, dish = (
        ROOT / "data/dish-plane.csv",
        ["--focal-length", "160mm", "--diameter", "400mm", "--vertex", "0,0,-62.5mm"],
    )
    surface = nfff.surface_error(scan, 0.16, 0.4, (0, 0, -0.0625), locate="off")
    assert extreme(surface) == pytest.approx((-0.001, 0.08, -0.05), rel=0.12)
    assert_within_limits(surface, feed_z=0.005)
    status, out, error = command("surface", scan, *dish, "--locate", "off", "--golden", scan, "-o", tmp_path / "map.nc")
    assert status == 0 and "golden dish is subtracted" in out and not error
    with xr.open_dataset(tmp_path / "map.nc") as saved:
        assert abs(saved.deviation).max() < 1e-8
    assert "Give --vertex" in command("surface", scan, *dish[:4])[2]
