"""What the design promises: methods from outside, prepared points, options declared once, findings, further variables."""

import json
import shutil
from dataclasses import replace

import numpy as np
import panel_material_ui as pmui
import pytest
import xarray as xr

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, ROOT, cloud, figure, quietly, scan_of, setup, small_setup, worst
from nfff_core import simulation as sim
from nfff_core.fields.dipoles import electric_dipoles
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.sources import waves_of
from nfff_core.methods import Method, Prepared, register
from nfff_core.methods.options import PREPARING
from nfff_core.methods.registry import unregister
from nfff_core.model.basics import no_progress
from nfff_core.model.kinds import Number
from nfff_core.model.options import Option, Settings
from nfff_core.model.report import Report
from nfff_core.model.scan import Sweep
from nfff_core.results.solution import Solution
from nfff_core.run import stages
from nfff_core.run.options import settings_from
from nfff_core.run.transformation import Run

HEIGHT = Option(
    "height", Number(-10, 10, "m"), 0.0, "Dipole's height", "Where on the z axis the dipole is.", "One dipole"
)


class OneDipole(Method):
    """The moment of a single electric dipole, by dense least squares."""

    name, options = "one-dipole", (*PREPARING, HEIGHT)

    def prepare(self, readings, layout, settings, progress):
        return DipoleAt((0, 0, settings[HEIGHT]), readings)


class DipoleAt(Prepared):
    def __init__(self, place, readings):
        self.place, self.frequency = place, readings.frequency
        fields = [electric_dipoles(self.frequency, place, axis).near_field(readings.points) for axis in np.eye(3)]
        self.inverse = np.linalg.pinv(np.einsum("mna,na->nm", np.array(fields)[:, readings.point_of], readings.pol))

    def solve(self, values, progress):
        dipole = electric_dipoles(self.frequency, self.place, self.inverse @ values)
        return FittedField.of_waves(*waves_of(dipole), Report(self.frequency))


@pytest.fixture
def dipole():
    register(OneDipole())
    antenna = sim.electric_dipoles(FREQUENCY, (0, 0, 0.3), (1, 0.5j, 0))
    yield antenna, scan_of(antenna, sim.spherical_grid(3, 20))
    unregister("one-dipole")


def test_a_method_from_outside_works_in_python_with_error_bars_that_hold(dipole):
    antenna, scan = dipole
    assert worst(nfff.transform(scan, method="one-dipole", height=0.3), antenna) < -130
    with pytest.warns(nfff.TrustWarning, match="may be wrong"):
        assert worst(nfff.transform(scan, method="one-dipole"), antenna) > -10
    with pytest.raises(nfff.InputError, match="height must be a number at least -10 and at most 10"):
        nfff.transform(scan, method="one-dipole", height=11)
    sigma = nfff.transform(scan, method="one-dipole", height=0.3, snr=30, realizations=100).far_field(30).sigma
    noisy = (nfff.transform(sim.add_noise(scan, 30, seed=seed), method="one-dipole", height=0.3) for seed in range(40))
    errors = [one.far_field(30) - antenna.far_field(30).drop_vars("valid") for one in noisy]
    actual = np.mean([abs(one.e_theta) ** 2 + abs(one.e_phi) ** 2 for one in errors])
    assert float((sigma**2).mean()) == pytest.approx(actual, rel=0.3)


def test_a_method_from_outside_works_in_the_command_and_its_solution_outlives_it(dipole, command, tmp_path):
    antenna, scan = dipole
    nfff.write_scan(scan, tmp_path / "scan.csv")
    assert "Where on the z axis the dipole is." in command("transform", "--help")[1]
    given = "--method", "one-dipole", "--height", "300mm", "--snr", 50, "--solution", tmp_path / "solution.nc"
    status, out, error = command("transform", tmp_path / "scan.csv", "-o", tmp_path / "out.csv", "--step", 10, *given)
    assert (status, "WARNING" in error, "by the one-dipole method" in out, "Error budget" in out) == (
        0,
        False,
        True,
        True,
    )
    pattern = nfff.read_pattern(tmp_path / "out.csv")
    assert nfff.error_level(pattern, antenna.far_field(10)).max() < -130
    assert (pattern.sigma > 0).all()
    unregister("one-dipole")
    assert "by the one-dipole method" in nfff.read_solution(tmp_path / "solution.nc").summary()
    register(OneDipole())


def test_a_method_from_outside_works_in_measure(dipole):
    antenna, scan = dipole
    view = dash.Measure(scan, method="one-dipole", height="30cm", snr=50)
    assert worst(view.result, antenna) < -130
    assert "sigma" in view.result.far_field(30)
    view.sidebar.select(pmui.Accordion)[0].active = [4]
    groups = view.sidebar.select(pmui.Accordion)[1]
    groups.active = [[column.name for column in groups].index("One dipole")]
    assert [one.label for one in groups[groups.active[0]]] == ["Dipole's height (m, or as 120mm)"]


def two_beams(geometry, depth):
    if geometry == "spherical":
        antennas, grid = (cloud(), cloud(seed=5)), setup(geometry, depth)[1]
    else:
        (first, grid), second = small_setup(geometry, depth), small_setup(geometry, depth, steer=(15, 200))[0]
        antennas = first, second
    return [scan_of(antenna, grid) for antenna in antennas]


@pytest.mark.parametrize(
    ("geometry", "depth", "options"),
    [
        ("planar", 0, {}),
        ("planar", 0.5, {"trim": 1}),
        ("cylindrical", 0.5, {"imbalance": (1, 10)}),
        ("spherical", 0.5, {"probe": "huygens"}),
        ("spherical", 0.5, {"sphere": (0, 0, 0, 1.1), "accuracy": 1e-3, "thin": 0.5}),
    ],
)
def test_other_readings_on_prepared_points_give_what_a_fresh_transformation_does(geometry, depth, options):
    first, second = two_beams(geometry, depth)
    prepared, _ = Run(Sweep.of(first), settings_from(options), no_progress).task(0).prepared()
    own, other = (
        Solution([prepared.solve(one.value.values.ravel())], Settings()).far_field(5) for one in (first, second)
    )
    solution = quietly(second, **options)
    assert geometry == "spherical" or figure(solution, "route") == "posterior"
    fresh = solution.far_field(5)
    assert nfff.error_level(other, fresh).max() < -120 < -10 < nfff.error_level(own, fresh).max()


@pytest.mark.parametrize(
    ("options", "ignored"),
    [
        ({"period": 30}, "period"),
        ({"noise_model": "magnitude"}, "noise_model"),
        ({"realizations": 5}, "realizations"),
        ({"sphere": (0, 0, 0, 1.1), "accuracy": 1e-3, "radius": 1}, "radius"),
        ({"sphere": (0, 0, 0, 1.1), "accuracy": 1e-3, "mesh_unit": "mm"}, "mesh_unit"),
    ],
)
def test_an_option_without_effect_draws_a_warning_and_changes_nothing(options, ignored):
    scan = scan_of(cloud(), sim.spherical_grid(3, 12))
    with pytest.warns(nfff.TrustWarning, match=f"--{ignored.replace('_', '-')} has no effect"):
        solution = nfff.transform(scan, **options)
    (finding,) = solution.findings
    assert (finding.code, finding.mend, solution.warnings) == ("ignored-option", {ignored: None}, [finding.text])
    others = {name: value for name, value in options.items() if name != ignored}
    patterns = (one.far_field(20).drop_vars("assessment") for one in (solution, nfff.transform(scan, **others)))
    xr.testing.assert_equal(*patterns)


def test_a_findings_mend_mends_it_in_python_and_as_a_flag_and_is_saved(command, tmp_path):
    antenna, grid, _ = setup("spherical")
    scan = scan_of(antenna, grid)
    scan = scan.assign(value=scan.value.conj())
    solution = quietly(scan)
    (finding,) = (one for one in solution.findings if one.code == "time-convention")
    assert worst(nfff.transform(scan, **finding.mend), antenna) < -70
    nfff.write_scan(scan, tmp_path / "scan.nc")
    error = command("transform", tmp_path / "scan.nc", "-o", tmp_path / "out.nc", "--solution", tmp_path / "s.nc")[2]
    assert f"WARNING: {finding.text} [Try --time-convention -iwt]" in error
    assert nfff.read_solution(tmp_path / "s.nc").findings == solution.findings


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_figures_know_of_a_single_polarisation_by_its_code_and_from_version_1_by_its_sentence(tmp_path, suffix):
    pattern = quietly(scan_of(*setup("planar", 0)[:2]).isel(channel=[0])).far_field(3)
    pattern = pattern.drop_vars("assessment")
    reworded, first = pattern.assign_attrs(warnings="Something else."), pattern.copy()
    del first.attrs["findings"]
    for one in (reworded, first):
        nfff.write_pattern(one, tmp_path / f"pattern{suffix}")
        assert np.isnan(nfff.figures(nfff.read_pattern(tmp_path / f"pattern{suffix}")).cross_polar_db.item())
    assert np.isfinite(nfff.figures(pattern.drop_attrs(deep=False)).cross_polar_db.item())


def table(path, rows, header="x_m,y_m,z_m,ex_re,ex_im,Time (s),Operator"):
    path.write_text("\n".join(["# frequency_hz = 3e8", header, *(",".join(map(str, row)) for row in rows)]))
    return path


ROWS = [(index % 5, index // 5, 3, 1, index, 10 * index, "=A1" if index else "left hand") for index in range(25)]


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_further_columns_survive_reading_merging_and_saving(tmp_path, suffix):
    later = [(*row[:5], row[5] + 1000, row[6]) for row in reversed(ROWS)]
    second = table(tmp_path / "y.csv", later, "x_m,y_m,z_m,ey_re,ey_im,Time (s),Operator")
    scan = nfff.read_scan([table(tmp_path / "x.csv", ROWS), second])
    assert scan.time_s.dims == ("point", "channel")
    assert scan.time_s.values.tolist() == [[10 * index, 10 * index + 1000] for index in range(25)]
    assert scan.operator.values.tolist() == [row[6] for row in ROWS]
    nfff.write_scan(scan, tmp_path / f"scan{suffix}")
    assert suffix == ".nc" or ",=A1" not in (tmp_path / "scan.csv").read_text()
    before, after = (Readings.of(one) for one in (scan, nfff.read_scan(tmp_path / f"scan{suffix}")))
    assert {name: one.tolist() for name, one in after.further.items()} == {
        name: one.tolist() for name, one in before.further.items()
    }


def test_a_further_column_may_vary_with_frequency_or_be_in_one_file_alone(tmp_path):
    header = "x_m,y_m,z_m,ex_re,ex_im,time_s,Operator,frequency_hz"
    rows = [(*row[:5], row[5] + turn, row[6], 3e8 * turn) for row in ROWS for turn in (1, 2)]
    scan = nfff.read_scan(table(tmp_path / "both.csv", rows, header))
    assert (scan.time_s.dims, scan.operator.dims) == (("frequency", "point"), ("point",))
    assert scan.time_s.values[:, 3].tolist() == [31, 32]
    bare = table(tmp_path / "bare.csv", [(row[0] + 9, *row[1:5]) for row in ROWS], "x_m,y_m,z_m,ex_re,ex_im")
    joined = nfff.read_scan([table(tmp_path / "x.csv", ROWS), bare])
    assert (joined.time_s.notnull().values.tolist(), joined.operator.values[-1]) == ([True] * 25 + [False] * 25, "")


def test_a_variable_that_a_user_adds_follows_its_readings_through_selection_and_is_never_read_as_a_role(tmp_path):
    scan = scan_of(*setup("planar")[:2])
    scan = scan.assign(x_mm=scan.position.sel(axis="x", drop=True) * 7)
    used = Run(Sweep.of(scan), settings_from({"trim": 2, "thin": 0.5}), no_progress).task(0).prepared()[0].used
    assert used.values.size < scan.value.size / 2
    np.testing.assert_array_equal(used.further["x_mm"], 7 * used.points[used.point_of, 0])
    nfff.write_scan(scan, tmp_path / "scan.csv")
    again = nfff.read_scan(tmp_path / "scan.csv")
    np.testing.assert_allclose(again.x_mm_column, 7 * again.position.sel(axis="x"))


def test_a_stage_sees_every_frequency_before_one_is_picked(command, tmp_path, monkeypatch):
    def amplified(sweep, settings):
        seen.append(len(sweep.frequencies))
        return sweep.mapped(lambda scan: scan.assign(value=settings[gain] * scan.value))

    seen, gain = [], Option("gain", Number(0), 1.0, "Gain", "Multiplies the readings.", "Testing")
    monkeypatch.setattr(stages, "STAGES", every := [*stages.STAGES, stages.Stage((gain,), amplified)])
    monkeypatch.setattr("nfff_core.run.options.STAGES", every)
    antennas = [replace(cloud(), frequency=FREQUENCY * factor) for factor in (0.8, 0.9, 1)]
    scan = xr.concat([scan_of(one, sim.spherical_grid(3, 10)) for one in antennas], "frequency", data_vars="minimal")
    plain = figure(nfff.transform(scan, frequency=FREQUENCY), "peak_field")
    assert figure(nfff.transform(scan, frequency=FREQUENCY, gain=2), "peak_field") == pytest.approx(2 * plain)
    for name in ("scan.csv", "scan.nc"):
        nfff.write_scan(scan, tmp_path / name)
        report = nfff.transform_file(tmp_path / name, tmp_path / "out.nc", step=30, frequency=FREQUENCY, gain=3)
        assert report.peak_field.item() == pytest.approx(3 * plain)
    assert seen == [3, 3, 3]


def test_work_that_the_first_release_left_is_done_again_and_cleared_away(tmp_path):
    """tests/files/v1-parts holds what it kept of this very scan when it was interrupted."""
    shutil.copytree(ROOT / "tests/files/v1-parts", tmp_path, dirs_exist_ok=True)
    report = nfff.transform_file(tmp_path / "scan.nc", tmp_path / "out.nc", step=30)
    assert report.method.values.tolist() == ["spherical"] * 2
    assert not (tmp_path / "out.nc.parts").exists()
    assert json.loads(nfff.read_pattern(tmp_path / "out.nc").settings)["method"] == "auto"
    exact = sim.electric_dipoles(FREQUENCY, (0, 0, 0.1), (1, 0, 0)).far_field(30)
    assert nfff.error_level(nfff.read_pattern(tmp_path / "out.nc", frequency=FREQUENCY), exact).max() < -80
