"""`nfff field`: its places, its files and its refusals, for one dipole."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, quietly, scan_of
from nfff_core import simulation as sim
from nfff_core.cli import main
from nfff_core.formats.points import read_points
from nfff_core.plot.fields import field_charts

DIPOLE = sim.electric_dipoles(FREQUENCY)
SCAN = scan_of(DIPOLE, sim.spherical_grid(2, 20))


def density_of_one_watt(x, y, z):
    return 1.5 * (x**2 + y**2) / (4 * np.pi * (x**2 + y**2 + z**2) ** 2)


@pytest.fixture(scope="module")
def solution():
    return quietly(SCAN)


@pytest.fixture
def run(solution, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nfff.write_solution(solution, "solution.nc")

    def run(words):
        with pytest.raises(SystemExit) as end:
            main(["field", *words.split()])
        return end.value.code, *capsys.readouterr()

    return run


def test_a_scan_prints_its_points(run):
    nfff.write_scan(SCAN, "scan.csv")
    status, out, err = run("scan.csv --radius 0.1 --points 2,0,0 --points 0,0,0 --radiated-power 30dBm")
    outside, inside = out.splitlines()[2:4]
    assert (status, outside.split()[-1], inside.split()[-1]) == (0, "yes", "NO")
    assert f"{density_of_one_watt(2, 0, 0):.4g} ±" in outside
    assert "peak amplitudes" in out
    assert "1 of the 2 values are not valid" in err


def test_every_file_holds_the_plane_that_was_asked_for(run):
    assert (
        run("solution.nc --plane y=1500mm --size -1,2,0,1 --step 0.5 --radiated-power 1 -o f.csv -o f.nc -o f.vtk")[0]
        == 0
    )
    table = pd.read_csv("f.csv", comment="#")
    points = table[["x_m", "y_m", "z_m"]].values
    assert points.tolist() == [[x, 1.5, z] for z in (0, 0.5, 1) for x in np.arange(-1, 2.1, 0.5)]
    np.testing.assert_allclose(table.power_density_w_per_m2, density_of_one_watt(*points.T), rtol=1e-3)
    magnetic = DIPOLE.magnetic_field(points)[:, 0] / np.sqrt(376.73 * np.pi / 3)
    np.testing.assert_allclose(table.hx_re + 1j * table.hx_im, magnetic, rtol=1e-3)
    np.testing.assert_allclose(read_points("f.csv"), points)
    np.testing.assert_allclose(xr.load_dataset("f.nc").power_density.values.ravel(), table.power_density_w_per_m2)
    lines = Path("f.vtk").read_text("ascii").splitlines()
    assert "DIMENSIONS 7 3 1" in lines
    start = lines.index("SCALARS power_density double") + 2
    np.testing.assert_allclose(np.array(lines[start : start + 21], float), table.power_density_w_per_m2, rtol=1e-8)


def test_a_line_runs_from_end_to_end(solution):
    values = nfff.field(solution, line=[(1, 0, 0), (4, 4, 0)], step=0.6, radiated_power=1)
    assert (values.distance[-1], values.x[-1], values.distance.size) == (5, 4, 10)
    np.testing.assert_allclose(values.power_density[0], density_of_one_watt(values.x, values.y, values.z), rtol=1e-3)


def test_the_default_plane_holds_a_steered_beam_and_its_picture_greys_the_antenna():
    antenna = sim.planar_array(FREQUENCY, (3, 3), steer=(30, 140))
    values = nfff.field(quietly(scan_of(antenna, sim.spherical_grid(3, 12))), step=0.25)
    furthest = values.isel(frequency=0, z=-1)
    peak = furthest.isel(across=furthest.power_density.argmax("across"))
    assert np.degrees(np.arctan2(peak.y, peak.x)) == pytest.approx(140, abs=5)
    chart = field_charts(values, "e", -40)[0]
    level, veil, _, outline = chart.layers
    assert [label for label, *_ in chart.keys] == ["Not valid", "The antenna's outline"]
    assert np.nanmax(level.values) == pytest.approx(
        20 * np.log10(np.nanmax(np.linalg.norm(values.electric_field, axis=-1)))
    )
    assert (np.isfinite(veil.values) == ~values.valid.values[0]).all()
    assert antenna.radius < np.hypot(outline.x, outline.y).mean() < antenna.radius + 0.5


@pytest.mark.parametrize(
    "text",
    [
        "1 0 2\n0.5 -3 4\n",
        "name,z_mm,x (mm),Y [cm]\nA,2000,1000,0\nB,4000,500,-300\n",
        "\ufeff# where\r\n# x;y;z\r\n1;0;2\r\n0,5;-3;4\r\n;;\r\n",
        "x,y,z\nmm,mm,mm\n1000,0,2000\n500,-3000,4000",
    ],
)
def test_a_table_of_points_is_read_in_its_unit(tmp_path, text):
    (tmp_path / "points.csv").write_bytes(text.encode())
    np.testing.assert_allclose(read_points(tmp_path / "points.csv"), [(1, 0, 2), (0.5, -3, 4)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r,theta,phi\n1,2,3\n", "does not name x, y and z"),
        ("x,y,z\n1,2,3\n1,,3\n", "Line 3: y needs a number"),
        ("x,y,z\n1,5,2,0,3,0\n", "decimal commas"),
        ("x_deg,y,z\n1,2,3\n", "no unit of length"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(nfff.InputError, match=message):
        read_points(tmp_path / "points.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": (1, 2, 3), "plane": "z=1"}, "only one of --points and --plane"),
        ({"plane": "xy"}, "as in z=0.5"),
        ({"line": (1, 2, 3)}, "two ends"),
        ({"step": 1e-5}, "longer --step"),
        ({"size": (1, 0, 0, 1)}, "no area"),
        ({"radiated_power": -3}, "watts above 0"),
        ({"radiated_power": "2W"}, "^radiated_power must be a number"),
    ],
)
def test_bad_options_are_refused(solution, options, message):
    with pytest.raises(nfff.InputError, match=message):
        nfff.field(solution, **options)
