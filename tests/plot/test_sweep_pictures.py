"""A sweep's picture shows the seeds' range, and names what it leaves out."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

from nfff_core import InputError, plot
from nfff_core.studies import Experiment
from nfff_dashboards.pages.sweeps import Sweep, SweepPlan, nearest_point, sweep_content

SNR, MODES, SEEDS = np.array([20.0, 40, 60]), np.array([10, 20]), np.array([-1.0, 0, 4])
FALLING = -SNR[:, None, None] - 0.3 * MODES[:, None] + SEEDS


def swept(**methods):
    levels = np.stack([np.broadcast_to(level, FALLING.shape) for level in methods.values()], axis=-1).astype(float)
    coordinates = {
        "snr": ("snr", SNR, {"long_name": "SNR", "units": "dB"}),
        "modes": ("modes", MODES, {"long_name": "Mode count", "units": "N"}),
        "repeat": range(SEEDS.size),
        "approach": list(methods),
    }
    dims = tuple(coordinates)
    variables = {
        "max_error_db": (dims, levels, {"long_name": "Largest error level", "units": "dB"}),
        "done": (dims[:3], np.ones(FALLING.shape, bool)),
        "problem": (dims[:3], np.full(FALLING.shape, "")),
    }
    return xr.Dataset(variables, coordinates)


def labels_and_title(result):
    curves = plot.sweep(result, drawn="curves").traverse(specs=lambda part: type(part) is hv.Curve)
    return [curve.label for curve in curves if curve.label], curves[0].opts.get("plot").kwargs["title"]


def test_two_parameters_give_curves_with_the_seeds_range_and_a_map_and_the_saved_picture_says_so(tmp_path):
    picture = plot.sweep(swept(corrected=FALLING, ignored=3).isel(snr=[2, 0, 1]))
    curves, level_map = picture.values()
    line, band = (curves.traverse(specs=lambda part, kind=kind: type(part) is kind)[0] for kind in (hv.Curve, hv.Area))
    np.testing.assert_allclose(line.array(), np.c_[SNR, -SNR - 2])
    np.testing.assert_allclose(band.array(), np.c_[SNR, -SNR - 4, -SNR + 1])
    np.testing.assert_allclose(level_map.dimension_values(2, flat=False), [-SNR - 2, -SNR - 5])
    plot.save(picture, tmp_path / "sweep.svg")
    for words in ("Range of 3 seeds", "N = 20, Corrected", "Left out: Errors ignored (stays at 3 dB)."):
        assert words in (tmp_path / "sweep.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("methods", "count", "title"),
    [
        ({"ignored": np.nan}, 2, "Left out: Errors ignored (undefined)."),
        ({"lsqr": FALLING + 0.05}, 2, "Left out: Corrected, by LSQR (same as Corrected)."),
        ({"lsqr": FALLING + 0.2}, 4, ""),
        ({"lsqr": FALLING + SEEDS - SEEDS.mean()}, 4, ""),
        ({"regular": -70}, 3, "Left out: Regular grid for N = 20 (same as N = 10)."),
        ({"located": MODES[:, None] / 20}, 4, ""),
        ({"ignored": MODES[:, None]}, 4, ""),
        ({"corrected": -60, "ignored": 3}, 2, "Left out: N = 20 (same as N = 10)."),
        ({"corrected": np.where(MODES[:, None] > 10, np.nan, FALLING)}, 1, "Left out: N = 20 (undefined)."),
        ({"corrected": np.nan}, 0, "Left out: Corrected (undefined)."),
    ],
)
def test_only_what_says_nothing_is_left_out_and_it_is_named(methods, count, title):
    methods = {"corrected": FALLING} | methods
    labels, shown_title = labels_and_title(result := swept(**methods))
    xr.testing.assert_identical(result, swept(**methods))
    assert (len(labels), shown_title) == (count, title)


def test_nothing_is_left_out_while_points_are_missing_nor_when_it_is_picked():
    result = swept(corrected=FALLING, ignored=3)
    assert labels_and_title(result.sel(approach="ignored", modes=10)) == (["Errors ignored"], "")
    result.done[-1] = False
    assert len(labels_and_title(result)[0]) == 4


def test_choices_are_named_under_their_points_and_cannot_be_mapped():
    result = swept(corrected=FALLING).rename(modes="geometry").assign_coords(geometry=["spherical", "planar"])
    assert labels_and_title(result.transpose("geometry", ...))[0] == ["Sphere", "Plane"]
    (names,) = plot.sweep(result.sel(snr=40)).traverse(specs=hv.Labels)
    assert list(names.dimension_values("text")) == ["Sphere", "Plane"]
    with pytest.raises(InputError, match='Use drawn="curves"'):
        plot.sweep(result, drawn="map")


def test_the_page_names_what_it_leaves_out_and_a_click_finds_what_is_drawn():
    plan = SweepPlan(Experiment(), (("snr", tuple(SNR)), ("modes", tuple(MODES))), SEEDS.size, False)
    sweep = Sweep(plan, swept(corrected=np.nan, lsqr=FALLING, located=FALLING + 0.01, ignored=3))
    content = sweep_content(sweep, "max_error_db", "both", {}, None, str)
    assert "Left out: Corrected (undefined); Antenna located (same as" in content["notes"]
    assert len(content["sweep"].charts[0].keys) == 3 and len(content["map"].charts) == 1
    assert "Errors ignored" in content["table"]
    wanted = Experiment(snr=40, modes=10, method="lsqr")
    assert nearest_point(sweep, "max_error_db", False, 0, 41, 3) == wanted
    assert nearest_point(sweep, "max_error_db", True, 0, 41, 11) == wanted
