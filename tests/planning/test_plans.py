"""Plans for an error, progressive order, and the time that a plan takes."""

import re
from ast import literal_eval

import numpy as np
import pytest

import nfff_core as nfff
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import SURFACES, Sphere
from nfff_core.planning import plan_lines
from nfff_core.planning.layouts import LAYOUTS
from nfff_core.planning.planner import positions_of
from nfff_core.planning.progressive import farthest_first
from nfff_core.plot.plans import error_charts

FREQUENCY = 299_792_458.0
"""Lengths are then in wavelengths."""
BOX = (-1.0, -0.75, -0.5, 1.0, 0.75, 0.0)
SMALL = {"frequency": FREQUENCY, "distance": 4, "box": BOX, "predict": False}
DIPOLES = sim.huygens_sources(FREQUENCY, [(-0.2, 0, 0), (0.2, 0.1, 0)], (0, 1, 0))


def horn():
    """A cosine aperture with a flare's phase that fills the box, and a current on a wall. The planner's models are not this."""
    x, y = (grid.ravel() for grid in np.meshgrid(np.linspace(-0.9, 0.9, 8), np.linspace(-0.65, 0.65, 6)))
    field = np.cos(np.pi * x / 2) * np.exp(-1j * (x**2 + y**2))
    aperture = sim.huygens_sources(FREQUENCY, np.c_[x, y, 0 * x], np.outer(field, (0, 1, 0)))
    return aperture + sim.electric_dipoles(FREQUENCY, (0.3, 0.7, -0.45), (0, 0, 1.5))


def grid_of(plan):
    surface = SURFACES[plan.geometry]()
    columns = {
        name.partition("_")[0]: np.radians(column.values) if "deg" in name else column.values
        for name, column in plan.items()
    }
    coordinates = np.column_stack([columns[axis] for axis in surface.axes])
    return sim.Grid(surface, np.zeros((len(coordinates), 2), int), coordinates, coordinates)


def measured(antenna, plan):
    return sim.add_noise(sim.measure(antenna, grid_of(plan)).drop_vars("nominal"), 60, seed=5)


def error_db(pattern, antenna):
    return float(nfff.error_level(pattern, antenna.far_field(theta=pattern.theta, phi=pattern.phi)).max())


def rows_of(plan):
    return sorted(map(tuple, plan.drop_vars("pass", errors="ignore").to_dataframe().values))


def test_each_point_is_the_farthest_from_those_before_it():
    places = np.random.default_rng(0).normal(size=(600, 4))
    chosen, distances = farthest_first(places, 80), np.linalg.norm(places[:, None] - places, axis=2)
    assert [distances[chosen[:count]].min(axis=0).argmax() for count in range(1, 80)] == list(chosen[1:])


@pytest.mark.parametrize(
    "options",
    [
        *({"geometry": name} for name in LAYOUTS),
        {"geometry": "planar", "magnitude_only": True, "angle": 40},
        {"geometry": "spherical", "quarter_wave": True, "ties": 2},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_progressive_order_has_the_same_points_in_passes_that_span_the_scan(options):
    rows, plan = (nfff.plan(**SMALL | options, order=order) for order in ("rows", "progressive"))
    assert "pass" not in rows and rows_of(plan) == rows_of(rows)
    passes, places = plan["pass"].values, positions_of(plan)
    assert passes[0] == 1 and set(np.diff(passes)) == {0, 1}
    assert (np.ptp(places[passes == 1], axis=0) >= 0.8 * np.ptp(places, axis=0)).all()
    assert plan.duration_s < 4 * rows.duration_s


def test_passes_are_even_in_the_antennas_detail_and_not_in_area():
    """A rod along z varies with theta alone, and fastest at the equator."""
    rod = nfff.plan(**SMALL | {"box": (-0.05, -0.05, -3, 0.05, 0.05, 3), "distance": 20}, order="progressive")
    early = rod.isel(point=slice(rod.points // 16))
    assert np.diff(np.unique(np.cos(np.radians(early.theta_deg)))).max() < 1 / 6


def test_the_first_quarter_of_a_progressive_sphere_gives_the_pattern(tmp_path):
    """By way of the plan's own file, whose column of passes is no fault."""
    plan = nfff.plan(**SMALL, order="progressive")
    quarter = plan.isel(point=slice(plan.points // 4))
    assert quarter["pass"][-1] < plan["pass"][quarter.sizes["point"]] and not plan.transform
    nfff.write_plan(with_readings(quarter), tmp_path / "scan.csv")
    solution = nfff.transform(nfff.read_scan(tmp_path / "scan.csv"))
    assert not solution.warnings and error_db(solution.far_field(6), horn()) < -40


def with_readings(plan):
    values = measured(horn(), plan).value.squeeze("frequency").transpose("channel", "point").values
    for name, channel in zip(Sphere.axes, values):
        plan = plan.assign({f"e{name}_re": ("point", channel.real), f"e{name}_im": ("point", channel.imag)})
    return plan


def test_drift_is_found_in_progressive_order_and_no_other_fault_is():
    scan = measured(horn(), nfff.plan(**SMALL, order="progressive", ties=1))
    turned = np.exp(1j * np.radians(np.linspace(0, 20, scan.sizes["point"])))
    solution = nfff.transform(scan.assign(value=scan.value * scan.point.copy(data=turned)), correct="auto")
    assert float(solution.report.drift_phase_deg[0]) == pytest.approx(20, abs=1)
    assert "No sign of outliers, leakage, alignment" in solution.summary()


def test_the_time_is_that_of_the_slower_axis_and_the_dwell():
    plane = nfff.plan(**SMALL, geometry="planar", size=4, step=0.5, speed=0.25, dwell=3)
    assert [plane.duration_s, plane.classical_duration_s] == pytest.approx([81 * 3 + 80 * 0.5 / 0.25] * 2)
    sphere = nfff.plan(**SMALL, turn_speed=5, dwell=0)
    step = float(sphere.phi_deg[1])
    assert [sphere.duration_s, sphere.classical_duration_s] == pytest.approx([(sphere.points - 1) * step / 5] * 2)
    assert dict(plan_lines(plane))["Time"] == "6.7 min, at 0.25 m/s and 3 s at each point"


def test_the_commands_plan_for_a_box_reaches_its_error_on_a_quarter_of_the_points(tmp_path, command):
    points, box = tmp_path / "points.csv", ",".join(map(str, BOX))
    asked = f"plan --box {box} --frequency {FREQUENCY} --distance 4 --error -40 --snr 60 --dwell 200ms"
    status, printed, warned = command(*asked.split(), "-o", points)
    assert status == 0 and "Warning" not in warned and "0.2 s at each point" in printed
    columns, grid = np.loadtxt(points, delimiter=",", skiprows=3).T, nfff.plan(**SMALL)
    plan = grid.isel(point=slice(columns.shape[1])).copy(data=dict(zip(grid, columns)))
    assert columns.shape[1] <= grid.points / 4 and np.abs(np.diff(plan.phi_deg)).max() < 180
    flag, _, lengths = points.read_text().splitlines()[1].partition("OUT ")[2].partition(" ")
    options = {flag[2:]: literal_eval(lengths)} if flag else {}
    assert error_db(nfff.transform(measured(horn(), plan), **options).far_field(6), horn()) < -40


def test_a_pattern_gives_the_frequency_and_the_size_and_the_chart_marks_the_plan():
    plan = nfff.plan(like=DIPOLES.far_field(6), distance=3, error=-40, order="progressive")
    assert plan.frequency_hz == FREQUENCY and plan.points < plan.classical_points / 4 and not plan.transform
    assert error_db(nfff.transform(measured(DIPOLES, plan)).far_field(6), DIPOLES) < -40
    points, time = (
        {line.label: line for line in chart.layers if hasattr(line, "label")} for chart in error_charts(plan)
    )
    assert points["This plan"].x[0] == plan.points and points["Classical grid"].x[0] == plan.classical_points
    at = list(points["Simulated"].x).index(plan.points)
    assert points["Simulated"].y[at] == plan.predicted_error_db
    assert time["Simulated"].x[at] == time["This plan"].x[0] == pytest.approx(plan.duration_s / 60)


def test_a_filled_plan_recalls_the_options_that_it_was_made_for(tmp_path):
    plan = nfff.plan(**SMALL).assign_attrs(transform="--box -1,-1,-1,1,1,0")
    readings = {f"e{axis}_{part}": 1 + plan.theta_deg for axis in ("theta", "phi") for part in ("re", "im")}
    nfff.write_plan(plan.assign(readings), tmp_path / "scan.csv")
    assert "planned for a transformation with --box -1,-1,-1,1,1,0." in nfff.read_scan(tmp_path / "scan.csv").notes


def test_a_target_below_the_noise_is_refused_with_what_would_do():
    wanted = {"like": DIPOLES, "distance": 3, "error": -40, "snr": 20}
    with pytest.raises(nfff.InputError, match="out of reach") as refusal:
        nfff.plan(**wanted)
    for name, level in re.findall(r"--(snr|error) (-?\d+)", str(refusal.value)):
        plan = nfff.plan(**wanted | {name: int(level)})
        assert plan.predicted_error_db <= plan.target_error_db
    assert "--snr" in str(refusal.value) and "--error" in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"error": 40}, "negative. Give -40"),
        ({"snr": 60}, "Give the --error"),
        ({"error": -40, "magnitude_only": True}, "Leave out --error"),
        ({"order": "random"}, "rows or progressive"),
        ({"speed": 0}, "--speed"),
        ({"frequency": None}, "needs the --frequency"),
        ({"like": DIPOLES, "frequency": 1e9}, "is for 0.299792458 GHz"),
        ({"like": DIPOLES, "box": None, "distance": 0.1, "error": -40}, "does not fit inside"),
    ],
)
def test_bad_requests_are_refused(options, words):
    with pytest.raises(nfff.InputError, match=words):
        nfff.plan(**SMALL | options)


@pytest.mark.parametrize("geometry", LAYOUTS)
def test_each_plan_is_a_short_path_that_transforms_as_predicted(geometry):
    plan = nfff.plan(frequency=FREQUENCY, distance=4, geometry=geometry, box=(-1, -1.2, -1.2, 1, 1.2, 0))
    points = positions_of(plan)
    assert plan.predicted_error_db < (-50 if "mapped" in geometry or plan.valid_angle_deg == 180 else -25)
    assert plan.points < plan.classical_points or geometry not in ("nonredundant", "mapped-plane", "mapped-cylinder")
    moves, shuffled = (
        np.linalg.norm(np.diff(path, axis=0), axis=1) for path in (points, np.random.default_rng(0).permutation(points))
    )
    assert moves.mean() < 0.2 * shuffled.mean()


def test_the_valid_angle_and_the_size_follow_from_each_other():
    common = {"frequency": FREQUENCY, "distance": 4, "geometry": "planar", "radius": 2, "step": 0.5, "predict": False}
    assert nfff.plan(size=12, **common).valid_angle_deg == pytest.approx(45)
    assert nfff.plan(angle=45, **common).size_m == pytest.approx(12)
    for options, message in [
        ({"size": 3}, "does not reach past"),
        ({"bandwidth": 1.3}, "no effect"),
        ({"box": (0, 0, 0, 1, 1, 1)}, "given once"),
    ]:
        with pytest.raises(nfff.InputError, match=message):
            nfff.plan(**common, **options)
