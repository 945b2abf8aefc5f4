"""Bad input gets one message, and a doubtful result a warning."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, cloud, complex_normal, quietly, scan_of, setup, small_setup
from nfff_core import simulation as sim

pytestmark = pytest.mark.shared_fits
EXAMPLE = ROOT / "data/horn-sphere.csv"
LINES = EXAMPLE.read_text().splitlines()


def without_column(index):
    return [*LINES[:2], *(",".join(np.delete(line.split(","), index)) for line in LINES[2:])]


def with_cell(text):
    return [*LINES[:9], ",".join([*LINES[9].split(",")[:-1], text]), *LINES[10:]]


def scattered(points, cells="1,1,0,1"):
    rows = (f"{x},{y},{z},{cells}" for x, y, z in points)
    return [LINES[1], "x_m,y_m,z_m,ex_re,ex_im,ey_re,ey_im", *rows]


TURN = np.linspace(0, 2 * np.pi, 300)
REFUSALS = {
    "no position": (without_column(1), [], "phi_deg is missing"),
    "no imaginary part": (without_column(4), [], "etheta_im is missing"),
    "no readings": (without_column([3, 4, 5, 6]), [], "readings are missing"),
    "no frequency": (LINES[2:], [], "--frequency"),
    "another frequency": (LINES, ["--frequency", "3GHz"], "Choose one of 10 GHz"),
    "no unit": ([line.replace("r_m", "r") for line in LINES], [], "r has no unit"),
    "nan for a position": (
        [*LINES[:9], "nan," + LINES[9].partition(",")[2], *LINES[10:]],
        [],
        "Line 10 has an empty cell or NaN",
    ),
    "text": (with_cell("1.2.3"), [], "Line 10 has '1.2.3' for ephi_im"),
    "infinity": (with_cell("inf"), [], "Line 10 has 'inf' for ephi_im"),
    "extra cell": (with_cell("1,2"), [], "Line 10 has 8 cells"),
    "empty file": ([], [], "no rows of numbers"),
    "no names": (LINES[3:], [], "no column names"),
    "few samples": (LINES[:9], [], "Too few samples"),
    "too many modes": (LINES, ["--modes", "80"], "Too few samples for 80 modes"),
    "too large an antenna": (LINES, ["--radius", "22cm"], "Too few samples: an antenna"),
    "inside the antenna": (LINES, ["--radius", "0.245"], "inside the antenna"),
    "no shape": (scattered(np.random.default_rng(0).uniform(-0.1, 0.1, (500, 3))), [], "no plane"),
    "a line": (scattered(np.c_[TURN, 0 * TURN, 0 * TURN + 1]), [], "over an area"),
    "a ring": (scattered(np.c_[np.cos(TURN), np.sin(TURN), 0 * TURN]), [], "over an area"),
    "a ring of magnitudes": (scattered(np.c_[np.cos(TURN), np.sin(TURN), 0 * TURN], "1,0,2,0"), [], "over an area"),
    "a bad unit": (LINES, ["--radius", "3furlong"], "--radius: cannot read"),
    "a negative radius": (LINES, ["--radius", "-1"], "radius must be"),
    "half a centre": (LINES, ["--center", "1,2"], "center must be"),
    "mixed units": (LINES, ["--center", "1,2,3mm"], "only some lengths"),
    "no such method": (LINES, ["--method", "magic"], "method must be one of"),
    "a tiny step": (LINES, ["--step", "0.001"], "limit is"),
    "direct on an irregular scan": (LINES, ["--solver", "direct"], "regular grid"),
    "phases": ([LINES[1], "x_m,y_m,z_m,ex_deg", "0,0,1,3"], [], "ex_db is missing"),
}


@pytest.mark.parametrize(("lines", "options", "message"), REFUSALS.values(), ids=REFUSALS)
def test_a_refusal_is_one_line_with_status_2_and_no_output(command, tmp_path, lines, options, message):
    (tmp_path / "scan.csv").write_text("\n".join(lines))
    status, out, error = command("transform", tmp_path / "scan.csv", "-o", tmp_path / "out.csv", *options)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error
    assert [path.name for path in tmp_path.iterdir()] == ["scan.csv"]


@pytest.mark.parametrize(
    ("name", "message"), [("scan.csv", "named twice"), ("out.xyz", "has to end in"), ("no/out.csv", "does not exist")]
)
def test_an_output_that_cannot_be_written_is_refused_first(command, tmp_path, name, message):
    (tmp_path / "scan.csv").write_bytes(EXAMPLE.read_bytes())
    status, _, error = command("transform", tmp_path / "scan.csv", "-o", tmp_path / name)
    assert (status, message in error) == (2, True)
    assert (tmp_path / "scan.csv").read_bytes() == EXAMPLE.read_bytes()


@pytest.mark.parametrize("solve", ["--locate=off", "--tolerance=1e-6"], ids=["modes", "posterior"])
def test_a_solve_that_stops_early_says_so_on_the_terminal_and_in_the_file(command, tmp_path, solve):
    options = "--max-iterations", 1, solve, "--step", 10
    status, out, error = command("transform", EXAMPLE, "-o", tmp_path / "out.csv", *options)
    assert (status, "NOT CONVERGED" in out, "WARNING: The solve did not converge" in error) == (0, True, True)
    assert "did not converge" in nfff.read_pattern(tmp_path / "out.csv").warnings


@pytest.mark.parametrize("geometry", ["planar", "cylindrical", "spherical"])
@pytest.mark.parametrize("fault", ["convention", "frequency", "noise"])
def test_a_scan_that_the_modes_cannot_explain_draws_a_warning(geometry, fault):
    scan = scan_of(*(setup(geometry)[:2] if geometry == "spherical" else small_setup(geometry)))
    faulty = {
        "convention": scan.assign(value=scan.value.conj()),
        "frequency": scan.assign_coords(frequency=[FREQUENCY * 0.6]),
        "noise": scan.assign(value=scan.value.copy(data=complex_normal(0, *scan.value.shape))),
    }[fault]
    assert any("fit the scan badly" in text or "cannot be checked" in text for text in quietly(faulty).warnings)


def test_a_coarse_plane_is_valid_only_where_it_is_resolved():
    solution = quietly(scan_of(sim.circular_aperture(FREQUENCY, 12, taper=25), sim.planar_grid(4, 40, 1)))
    assert any("too far apart" in text for text in solution.warnings)
    assert solution.report.valid_theta_max.item() == pytest.approx(30, abs=1)


def test_a_hole_in_a_plane_draws_a_warning():
    antenna, grid, _ = setup("planar", 0)
    solution = quietly(
        scan_of(antenna, grid.where(np.hypot(grid.nominal[:, 0] - 2, grid.nominal[:, 1]) > 1.5)), locate="off"
    )
    assert any("has a hole" in text for text in solution.warnings)


def test_a_plane_at_z_zero_works_and_asks_where_the_antenna_is():
    scan = scan_of(*setup("planar", 0)[:2])
    scan = scan.assign(position=scan.position - np.array([0, 0, 3]))
    assert any("--center" in text for text in quietly(scan, locate="off").warnings)
    assert not nfff.transform(scan, center=(0, 0, -3), locate="off").warnings
    assert ", -3) m" in nfff.transform(scan).report.located.item()
    with pytest.raises(nfff.InputError, match="behind the antenna"):
        nfff.transform(scan, center=(0, 0, 1))


def test_too_few_modes_for_the_antenna_draw_a_warning():
    assert quietly(scan_of(cloud(), sim.spherical_grid(3, 7.5)), modes=4, radius=1).warnings


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positions": np.ones((5, 2))}, "positions has the shape"),
        ({"values": np.ones(4)}, "values has the shape"),
        ({"values": [1, 2, np.nan, 4, 5]}, "NaN or infinite at 1 of its points, first at point 2"),
        ({"pol": (0, 0, 0)}, "zero vector"),
        ({"frequency": -1}, "positive number of hertz"),
    ],
)
def test_make_scan_names_what_is_wrong(change, message):
    with pytest.raises(nfff.InputError, match=message):
        nfff.make_scan(
            **({"positions": np.ones((5, 3)), "values": np.ones(5), "pol": (1, 0, 0), "frequency": 1e9} | change)
        )


def test_a_misspelt_option_is_named():
    with pytest.raises(nfff.InputError, match="no option 'radios'"):
        nfff.transform(nfff.read_scan(EXAMPLE), radios=1)
