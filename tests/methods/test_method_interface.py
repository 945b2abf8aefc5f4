"""The interface of a method: one from outside works everywhere, and prepared points take other readings."""

import numpy as np
import panel_material_ui as pmui
import pytest

import nfff_core as nfff
import nfff_dashboards as dash
from helpers import FREQUENCY, cloud, figure, quietly, scan_of, setup, small_setup, worst
from nfff_core import simulation as sim
from nfff_core.fields.dipoles import electric_dipoles
from nfff_core.fields.expansions.radiation import waves_of
from nfff_core.fields.fitted import FittedField
from nfff_core.methods import Method, Prepared, register
from nfff_core.methods.options import PREPARING
from nfff_core.methods.registry import unregister
from nfff_core.model.basics import no_progress
from nfff_core.model.kinds import Number
from nfff_core.model.options import Option, Settings
from nfff_core.model.report import Report
from nfff_core.model.scan import Sweep
from nfff_core.results.solution import Solution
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
    errors = [solution.far_field(30) - antenna.far_field(30).drop_vars("valid") for solution in noisy]
    actual = np.mean([abs(error.e_theta) ** 2 + abs(error.e_phi) ** 2 for error in errors])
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
    assert [control.label for control in groups[groups.active[0]]] == ["Dipole's height (m, or as 120mm)"]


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
    of_first, of_second = (
        Solution([prepared.solve(scan.value.values.ravel())], Settings()).far_field(5) for scan in (first, second)
    )
    solution = quietly(second, **options)
    assert geometry == "spherical" or figure(solution, "route") == "posterior"
    fresh = solution.far_field(5)
    assert nfff.error_level(of_second, fresh).max() < -120 < -10 < nfff.error_level(of_first, fresh).max()
