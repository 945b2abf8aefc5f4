"""Equivalent sources as users meet them, against closed-form fields."""

import io
from dataclasses import replace

import meshio
import numpy as np
import pytest
import trimesh
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, cloud, figure, quietly, scan_of, worst
from nfff_core import simulation as sim
from nfff_core.analysis.currents import strength_db
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.studies.examples import EXAMPLES
from nfff_core.studies.papers.common import sphere_scan

pytestmark = pytest.mark.xdist_group("sources")
SMALL, BOX = cloud(0.5), (-0.55, -0.55, -0.55, 0.55, 0.55, 0.55)
ROUND = sphere_scan(SMALL, 3, 300)


def centres(currents):
    return currents.vertices.values[currents.triangles.values].mean(axis=1)


def weakest_element(currents, places, reach):
    power, distance = (
        10 ** (strength_db(currents) / 10),
        np.linalg.norm(centres(currents)[:, None, :2] - places, axis=-1),
    )
    levels = 10 * np.log10(power @ (distance < reach) / (distance < reach).sum(axis=0))
    return int(levels.argmin()), np.median(levels) - levels.min()


@pytest.mark.parametrize(
    "options",
    [
        {"box": BOX},
        {"box": BOX, "unknowns": "spectra"},
        {"box": BOX, "unknowns": "harmonics"},
        {"sphere": (0, 0, 0, 0.8), "unknowns": "electric"},
        {"cylinder": (0, 0, 0, 0.7, 1.1), "unknowns": "magnetic"},
        {"method": "sources", "radius": 0.8, "operator": "spherical"},
    ],
    ids=str,
)
def test_every_kind_of_unknown_and_shape_gives_the_exact_field_far_and_near(options):
    solution, points = nfff.transform(ROUND, **options), 2 * spread_directions(20)
    assert worst(solution, SMALL) < -75
    exact = SMALL.near_field(points)
    assert np.abs(solution.near_field(points).values[0] - exact).max() < 1e-3 * np.abs(exact).max()
    assert figure(solution, "valid_fraction") == 1


def test_gmres_also_fits_modes_and_lsqr_also_fits_sources():
    scan = scan_of(SMALL, sim.random_errors(sim.spherical_grid(3, 10), 0.5))
    assert worst(nfff.transform(scan, solver="gmres"), SMALL) < -70
    assert worst(nfff.transform(ROUND, box=BOX, solver="lsqr", accuracy=1e-3), SMALL) < -45


def test_two_partial_planes_through_a_waveguide_are_valid_as_far_as_the_nearer_reaches():
    antenna, probe = sim.horn(FREQUENCY, 1.5, 1), "rectangular:0.76x0.34"
    rim = sim.planar_grid(1.5, 9, 0.5)
    grids = sim.planar_grid(3, 6, 0.5), rim.where(np.abs(rim.nominal[:, :2]).max(axis=1) > 1.2)
    scan = xr.concat([sim.measure(antenna, grid, probe=probe).drop_vars("nominal") for grid in grids], "point")
    solution = nfff.transform(scan, box=(-0.9, -0.7, -0.2, 0.9, 0.7, 0.2), probe=probe, accuracy=1e-4)
    assert worst(solution, antenna, (0, 60)) < -55
    assert figure(solution, "valid_theta_max") == pytest.approx(np.degrees(np.arctan(3.6 / 1.7)), abs=3)


def test_a_robots_scan_inside_the_minimum_sphere_shows_the_dead_element_and_loves_currents_leave_nothing_inside():
    example = EXAMPLES["array-robot"]
    scan, box = example.build(), [float(corner) for corner in example.shape.split(",")]
    assert np.mean(np.linalg.norm(scan.position, axis=1) < np.linalg.norm(box[3:])) > 0.3
    solution = nfff.transform(scan, box=box)
    index, depth = weakest_element(
        nfff.currents(solution), sim.planar_array(2.4e9, (10, 2), spacing=0.08).positions[:, :2], 0.035
    )
    assert (index, depth > 6) == (13, True)
    love = nfff.currents(solution, love=True)
    corners = love.vertices.values[love.triangles.values]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1, keepdims=True) / 2
    radiating = sim.Antenna(2.4e9, centres(love), love.j.values * areas, love.m.values * areas)
    inside = radiating.near_field(np.c_[np.linspace(-0.35, 0.35, 30), np.zeros((30, 2))])
    assert love.inside_db < -40
    assert np.sqrt(np.mean(np.abs(inside) ** 2) / np.mean(np.abs(love.m.values) ** 2)) < 10 ** (-30 / 20)
    assert nfff.error_level(radiating.far_field(6), solution.far_field(6)).max() < -20


def test_the_missing_dipole_of_the_nec_array_shows(reference_data):
    scan = nfff.read_scan(reference_data / "cases/robot-path/scan.csv")
    currents = nfff.currents(
        nfff.transform(scan, box=(-0.5278, -0.0781, -0.0375, 0.5278, 0.0781, 0.0125), accuracy=1e-3)
    )
    places = np.array([(0.0625 * (column - 7.5), 0.08 * (row - 0.5)) for column in range(16) for row in (0, 1)])
    index, depth = weakest_element(currents, places, 0.03)
    assert (divmod(index, 2), depth > 3) == ((10, 1), True)


def test_a_part_switched_off_leaves_the_others_field():
    left, right = (cloud(0.2, seed).moved((x, 0, 0)) for seed, x in ((0, -1.5), (5, 1.5)))
    solution = nfff.transform(sphere_scan(left + right, 4, 500), sphere=[(-1.5, 0, 0, 0.4), (1.5, 0, 0, 0.4)])
    assert worst(nfff.switch_off(solution, "sphere2"), left) < -40
    assert worst(nfff.switch_off(solution, box=(-9, -9, -9, 0, 9, 9)), right) < -40
    for arguments, message in (
        ({"parts": "feed"}, "parts are sphere1, sphere2"),
        ({"box": (7, 7, 7, 8, 8, 8)}, "no source"),
    ):
        with pytest.raises(nfff.InputError, match=message):
            nfff.switch_off(solution, **arguments)


@pytest.mark.parametrize(
    ("spot", "given"), [((2, 0.5, 1), True), ((2, 0.5, 1), False), ((5, 3, 0), True), ((5, 3, 0), False)]
)
def test_an_echo_inside_or_outside_the_scan_is_left_out(spot, given):
    scan = sphere_scan(SMALL + cloud(0.1, 7).moved(spot), 4, 700)
    solution = quietly(scan, box=BOX, echo=(*spot, 0.4) if given else "auto", accuracy=1e-4)
    assert worst(quietly(scan), SMALL) > -15
    assert worst(solution, SMALL) < -40
    assert "an echo" in figure(solution, "echoes")
    assert figure(solution, "error_cause") == "coupling"


def test_inward_and_outward_probes_share_a_scan_with_an_echo_outside():
    grid, everything = sim.spherical_grid(3, 15), SMALL + cloud(0.1, 7).moved((5, 0, 1))
    halves = [sim.measure(everything, grid, probe="huygens", aim=sign * grid.positions) for sign in (-1, 1)]
    solution = quietly(xr.concat(halves, "point"), box=BOX, echo=(5, 0, 1, 0.4), probe="huygens", accuracy=1e-4)
    assert worst(solution, SMALL) < -50


def test_a_search_finds_nothing_in_noise():
    assert "no echo" in figure(quietly(sim.add_noise(ROUND, 40), box=BOX, echo="auto"), "echoes")


def test_the_mode_filter_keeps_an_offset_antenna_and_drops_most_of_an_echo():
    antenna, grid = SMALL.moved((1.5, 0, 0)), sim.spherical_grid(5, 5)
    options, echo = {"echo": "filter", "center": (1.5, 0, 0), "radius": 0.5}, cloud(0.1, 7).moved((-2.5, 0, 1))
    assert worst(nfff.transform(scan_of(antenna, grid), **options), antenna) < -45
    unfiltered, filtered = (
        quietly(scan_of(antenna + echo, grid), **keywords).far_field(5) for keywords in ({}, options)
    )
    assert (
        np.median(nfff.error_level(filtered, antenna.far_field(5)) - nfff.error_level(unfiltered, antenna.far_field(5)))
        < -15
    )


@pytest.mark.parametrize("delay", [None, 3e-9])
def test_the_image_is_brightest_at_the_source(delay):
    place, frequencies = np.array([0.5, -0.3, 0.2]), FREQUENCY * np.linspace(1, 2, 5)
    parts = [sim.huygens_sources(f, place, (np.exp(-2j * np.pi * f * 3e-9), 0, 0)).far_field(5) for f in frequencies]
    image = nfff.volume_image(xr.concat(parts, "frequency"), 4, center=(0.1, 0, 0), delay=delay)
    peak = image.image.isel(image.image.argmax(...))
    np.testing.assert_allclose([peak.x, peak.y, peak.z], place, atol=0.11)
    assert image.along_y.sel(x=peak.x, z=peak.z) == 0


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "obj", "ply"])
def test_a_mesh_file_is_known_by_its_content_and_refined(kind):
    content = trimesh.creation.box((1100, 1100, 1100)).export(file_type=kind)
    file = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    assert worst(nfff.transform(ROUND, mesh=file, mesh_unit="mm"), SMALL) < -80
    with pytest.raises(nfff.InputError, match=r"1\.1e\+03 m across.*--mesh-unit"):
        nfff.transform(ROUND, mesh=file)
    with pytest.raises(nfff.InputError, match="mesh"):
        nfff.transform(ROUND, mesh=io.BytesIO(file.getvalue()[:100]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sphere": (0, 0, 0, 3.5)}, "300 of the samples lie inside the shape 'sphere'"),
        ({"box": BOX, "echo": (0.8, 0, 0, 0.4)}, "overlaps the antenna"),
        ({"box": BOX, "echo": (3, 0, 0, 1)}, "of the samples"),
        ({"method": "sources"}, "need the antenna's shape"),
        ({"echo": "auto"}, "need the antenna's shape"),
        ({"echo": "filter"}, "--radius"),
        ({"method": "spherical", "box": BOX}, "--box is for equivalent sources"),
        ({"box": (0, 0, 0, 1, 0, 0)}, "two opposite corners"),
        ({"sphere": (0, 0, 0, -1)}, "positive radius"),
        ({"mesh": (np.zeros((3, 3)), np.array([[0, 1, 2]]))}, "degenerate"),
        ({"sphere": (0, 0, 0, 2), "operator": "spherical"}, "Leave --operator on auto"),
    ],
    ids=str,
)
def test_bad_input_is_named(options, message):
    with pytest.raises(nfff.InputError, match=message):
        nfff.transform(ROUND, **options)


def test_doubtful_input_is_named():
    body, large = trimesh.creation.box((1.1, 1.1, 1.1)), sphere_scan(sim.horn(FREQUENCY, 4, 3), 6, 900)
    plane = scan_of(sim.planar_array(FREQUENCY, (4, 4), steer=(20, 0)), sim.planar_grid(3, 12, 0.5))
    rough = scan_of(SMALL, sim.random_errors(sim.spherical_grid(3, 12), 1))
    for scan, options, message in (
        (ROUND, {"mesh": (body.vertices, np.vstack([body.faces, (0, 0, 1)]))}, "1 of the 13 triangles"),
        (large, {"box": (-0.7, -0.7, -0.2, 0.7, 0.7, 0.2)}, "too small to explain the data"),
        (plane, {"box": (-1, -1, -2.25, 1, 1, -1.75)}, "in the wrong place"),
        (ROUND, {"echo": "auto", "box": (-0.2, -0.2, -1.9, 0.2, 0.2, -1.5)}, "left out as an echo"),
        (ROUND, {"echo": "filter", "radius": 0.3, "center": (1, 0, 0)}, "cut into the antenna"),
        (ROUND, {"mesh": body, "mesh_unit": "mm"}, "length unit"),
        (rough, {"box": BOX, "time_convention": "-iwt"}, "other time convention"),
        (sphere_scan(sim.horn(FREQUENCY, 4, 3), 6, 60), {"box": (-2, -2, -0.2, 2, 2, 0.2)}, "gaps between the samples"),
    ):
        assert message in " ".join(quietly(scan, accuracy=1e-3, **options).warnings)


def test_a_scan_of_no_simple_shape_asks_for_the_antennas():
    points = np.random.default_rng(0).normal(size=(400, 3)) * (4, 1, 2) + (3, 0, 0)
    with pytest.raises(nfff.InputError, match="--box or --mesh"):
        nfff.transform(
            nfff.make_scan(points, np.full((400, 1), 1j), np.broadcast_to((1.0, 0, 0), (400, 1, 3)), FREQUENCY)
        )


def test_the_commands_save_sources_and_write_currents_that_another_reader_opens(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    higher = sphere_scan(replace(SMALL, frequency=1.4 * FREQUENCY), 3, 300)
    nfff.write_scan(xr.concat([ROUND, higher], "frequency", data_vars="minimal"), "scan.nc")
    shape = "--box", "-550mm,-550mm,-550mm,550mm,550mm,550mm"
    status, output, _ = command("transform", "scan.nc", *shape, "--step", 5, "-o", "far.nc", "--solution", "fit.nc")
    assert (status, "sources" in output) == (0, True)
    assert "Pick one with --frequency" in command("currents", "fit.nc", "-o", "j.vtk")[2]
    half = "--off", "0,-1,-1,1,1,1", "--pattern", "half.csv", "--step", 10
    assert command("currents", "fit.nc", "--frequency", FREQUENCY, "-o", "j.vtk", *half)[0] == 0
    theirs, ours = meshio.read("j.vtk"), nfff.currents(nfff.transform(ROUND, box=BOX))
    left = centres(ours)[:, 0] < -0.2
    np.testing.assert_array_equal(theirs.cells_dict["triangle"], ours.triangles)
    np.testing.assert_allclose(
        theirs.cell_data["m_imaginary"][0][left], ours.m.imag[left], atol=1e-3 * abs(ours.m).max().item()
    )
    assert not theirs.cell_data["j_magnitude"][0][centres(ours)[:, 0] > 0.2].any()
    assert command("image", "far.nc", "--size", 2, "-o", "image.vtk")[0] == 0
    image = nfff.volume_image(nfff.read_pattern("far.nc"), 2).image
    voxels = meshio.read("image.vtk")
    brightest = voxels.points[voxels.point_data["image_db"].argmax()]
    assert image.sel(dict(zip("xyz", brightest)), method="nearest") == 0
    assert command("extract", "far.nc", "--phi", 0, "--incident", 2, "-o", "rcs.csv")[0] == 0
    assert "rcs_dbsm" in (tmp_path / "rcs.csv").read_text()


def test_sources_saved_with_format_version_1_still_open():
    solution, dipole = nfff.read_solution(ROOT / "tests/files/v1-sources.nc"), sim.electric_dipoles(FREQUENCY)
    assert worst(solution, dipole) < -60
    np.testing.assert_allclose(solution.near_field((2, 0, 0)).values[0], dipole.near_field((2, 0, 0)), atol=0.1)
    assert nfff.currents(solution).part_name[0] == "box"
