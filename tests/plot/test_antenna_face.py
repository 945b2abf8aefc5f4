"""The picture of the antenna finds its face, and a dead element on it, against closed-form arrays."""

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import ROOT, quietly
from nfff_core import simulation as sim
from nfff_core.analysis.face import face_of
from nfff_core.plot.faces import antenna_charts


def array_pattern(**options):
    """Six by six elements 21 mm apart, without the one at x = 31.5 mm, y = -10.5 mm."""
    array = sim.planar_array(1e10, (6, 6), spacing=0.021, **options)
    array.electric[26] = array.magnetic[26] = 0
    return array.far_field(3)


def darkest_element(chart, middle=(0, 0)):
    """The place in millimetres of the element at which the picture's level is lowest."""
    raster, lattice = chart.layers[0], 21 * (np.arange(6) - 2.5)
    level = xr.DataArray(raster.values, {"up": raster.y, "across": raster.x})
    at_elements = level.interp(across=middle[0] + lattice, up=middle[1] + lattice)
    assert at_elements.notnull().all() and (at_elements < at_elements.min() + 10).sum() == 1
    darkest = at_elements[at_elements.argmin(...)]
    return darkest.across.item(), darkest.up.item()


def test_the_field_is_that_of_the_aperture_in_volts_a_metre():
    """The aperture is large and tapered, so that it has no grazing waves to fade."""
    pattern = sim.planar_array(1e10, (14, 10), taper=25).far_field(3)
    face = face_of(pattern)
    wanted = nfff.aperture_field(pattern, face.offset, size=0.4).e_y[0].interp(x=face.field.x, y=face.field.y)
    assert abs(face.field.e_y - wanted).max() < 0.04 * abs(wanted).max()


@pytest.mark.parametrize(
    ("changed", "plane", "axes", "middle", "dead"),
    [
        (lambda pattern: nfff.rotate(pattern, "y", 90), "x = 0 mm", "yz", (0, 0), (-10.5, -31.5)),
        (lambda pattern: nfff.rotate(pattern, "x", 90), "y = 0 mm", "xz", (0, 0), (31.5, -10.5)),
        (lambda pattern: nfff.move_origin(pattern, (0.05, 0, 0.04)), "z = −40 mm", "xy", (-50, 0), (-18.5, -10.5)),
    ],
)
def test_a_dead_element_shows_wherever_the_antenna_stands_and_faces(changed, plane, axes, middle, dead):
    level, phase = antenna_charts(changed(array_pattern()), None, -25)
    assert level.title.endswith(plane) and [level.x.label, phase.y.label] == [f"{name} (mm)" for name in axes]
    assert darkest_element(level, middle) == dead and np.ptp(level.x.limits) < 2 * 126


def test_a_steered_array_and_a_horn_are_shown_at_their_apertures():
    steered = sim.planar_array(1e10, (10, 10), steer=(55, 0)).far_field(3)
    located = {f"antenna_center_{axis}": 0.0 for axis in "xyz"}
    located |= {f"antenna_size_{axis}": side for axis, side in zip("xyz", (0.15, 0.15, 0.06))}
    level, _ = antenna_charts(steered, xr.Dataset(located), -25)
    assert level.title.endswith("z = 0 mm") and (level.layers[1].x.min(), level.layers[1].y.max()) == (-75, 75)
    assert abs(face_of(sim.horn(1e10, 0.1, 0.07, length=0.12).far_field(3)).offset) < 0.008


def test_the_shipped_example_shows_its_dead_element():
    scan = nfff.read_scan(ROOT / "data/array-dead-element.csv")
    np.testing.assert_allclose(scan.value, nfff.studies.example_scan("array-dead-element").value, atol=0.01)
    pattern = quietly(scan, locate="off").far_field(3)
    assert darkest_element(antenna_charts(pattern, None, -25)[0]) == (31.5, -10.5)
    assert len(nfff.plot.antenna(pattern)) == 2


def test_two_cuts_give_no_picture():
    with pytest.raises(nfff.InputError, match="A picture of the antenna needs the pattern over an area"):
        antenna_charts(array_pattern().sel(phi=[0, 90, 180, 270]), None, -25)
