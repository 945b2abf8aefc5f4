"""Comparing, mending and asking, on the views without a browser."""

import gc
import re
import weakref

import numpy as np
import pytest

import nfff_dashboards as dash
from helpers import words
from nfff_core.plot.chart import Raster
from nfff_core.studies import Experiment, compare
from nfff_core.studies.experiment import PARAMETERS
from nfff_dashboards.app import make_page
from nfff_dashboards.pages.sweeps import family_values, nearest_point
from viewing import charts, lines

pytestmark = pytest.mark.shared_fits


def test_explores_axes_hold_still_and_every_key_has_a_curve_and_a_warning_leads():
    view = dash.Explore(antenna="horn")
    before = charts(view.cuts, "cut")[0].y.limits
    view.keep()
    view.state.param.update(geometry="planar", probe="rectangular", step=1, chi_r=0.1)
    assert charts(view.cuts, "cut")[0].y.limits == before
    assert {"Regular grid", "Corrected", "Errors ignored", "Difference from Horn, 3.5 × 2.4 λ"} <= set(
        lines(view.cuts, "cut")
    )
    assert view.body[0].object.count("alert") == len(view.result.solutions["corrected"].warnings) > 0


def test_a_kept_result_whose_antenna_faces_another_way_is_set_aside_until_it_can_be_compared():
    view = dash.Explore(geometry="cylindrical", chi_r=0.4, snr=50)
    view.keep("Round")
    view.state.param.update(geometry="planar", snr=None)
    assert not any("Round" in label for label in lines(view.cuts, "cut"))
    assert "turned to face along +z" in words(view) and "“Round” is not drawn" in words(view)
    cells = re.findall(r"<td[^>]*>(.*?)</td>", view.errors.object.split("<tr")[-1])
    assert "Round" in cells[0] and cells[1:3] == ["n/a", "n/a"] and cells[3].endswith("%")
    view.state.geometry = "spherical"
    assert "Difference from Round" in lines(view.cuts, "cut") and "turned" not in words(view)


@pytest.mark.parametrize("geometry", ["spherical", "cylindrical"])
def test_defaults_and_sliders_follow_the_antenna(geometry):
    for antenna, radius in (("dish", 8), ("radiometer", 13.2)):
        large = Experiment(antenna=antenna, geometry=geometry)
        assert large.value("distance") > large.usual("distance")[0] >= radius and large.changed().keys() <= {
            "antenna",
            "geometry",
        }
        assert large.usual("modes")[1] > 2 * np.pi * radius
    small = Experiment(geometry=geometry)
    assert (
        compare(small.replace(modes=small.usual("modes")[1], distance=small.usual("distance")[0])).errors.max_error_db[
            1
        ]
        < -40
    )


def test_studies_names_its_fixed_settings_marks_an_outdated_sweep_and_compares_with_a_kept_one():
    view = dash.Studies()
    assert "χ angle 2°" in words(view) and "χ distance 1" not in words(view) and not view.outdated
    first = view.result.percent_error
    view.keep("Tilted")
    view.state.chi_angle = 0
    assert "Press Run" in words(view) and view.body.styles["opacity"] != "1"
    view.run()
    change = (view.result.percent_error - first).sel(approach="ignored").values.ravel()
    np.testing.assert_allclose(lines(view.board, "difference")["Errors ignored"], change)
    assert not view.outdated and "Tilted, corrected" in lines(view.board, "sweep")
    view.param.update(family="geometry", points=2)
    assert view.values == "Sphere, Cylinder, Plane"
    view.values = "sphere, Plane"
    view.run()
    assert "Sphere;" not in words(view) and "is not compared" in words(view)
    for part in ("Sphere: Distance 5 λ", "Plane: Distance 3 λ; Size 20 λ", "Error over the valid region against"):
        assert part in words(view)


def test_a_familys_values_are_read_by_their_labels_even_with_commas_in_them():
    written = "Plane, polar grid, Plane, Sphere, non-redundant,spherical"
    assert family_values("geometry", written) == ("plane-polar", "planar", "nonredundant", "spherical")
    assert family_values("snr", "none, 40") == (None, 40)
    for name, about in PARAMETERS.items():
        if about.choices:
            assert family_values(name, ", ".join(about.labels().values())) == tuple(about.choices)


def test_studies_draws_two_parameters_as_a_map_whose_points_can_be_picked():
    view = dash.Studies(
        vary="snr",
        start=30,
        stop=60,
        points=2,
        family="modes",
        values="18, 20, 22",
        measure="max_error_db",
        drawn="map",
    )
    (raster,) = charts(view.board, "sweep")[0].layers
    assert isinstance(raster, Raster)
    np.testing.assert_allclose(raster.values, view.result.max_error_db.values[:, :, 0, 0].T, rtol=1e-6)
    assert nearest_point(view._sweep, view.measure, True, 0, 55, 20.4) == Experiment(snr=60, modes=20)


def test_a_dense_plane_is_drawn_as_rows_and_as_its_path_from_the_start():
    view = dash.Plan(shape="radius", geometry="planar", distance="0.2")
    whole, path = charts(view.board, "plan")
    across, up = path.layers[1].x, path.layers[1].y
    assert view.result.points > 4000 and np.isnan(whole.layers[1].x).sum() >= 15
    assert np.isfinite(across).sum() == np.prod(
        [np.unique(coordinates[np.isfinite(coordinates)].round(9)).size for coordinates in (across, up)]
    )


def test_nothing_global_keeps_a_visitors_page():
    page = weakref.ref(make_page())
    gc.collect()
    assert page() is None
