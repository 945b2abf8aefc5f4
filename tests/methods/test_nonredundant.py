"""Non-redundant sampling, its interpolation and its recovery."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import nfff_core as nfff
from helpers import FREQUENCY, K, complex_normal, figure, quietly, worst
from nfff_core import simulation as sim
from nfff_core.geometry.revolution import DoubleBowl, Ellipsoid, RoundedCylinder
from nfff_core.geometry.surfaces import Sphere
from nfff_core.methods.nonredundant.interpolation import BeyondBand, Interpolation
from nfff_core.methods.nonredundant.recovery import LeastSquaresRecovery
from nfff_core.methods.nonredundant.sampling import Sampling
from nfff_core.simulation.grids import sampling_grid
from wires import collinear_array, nec_fields

BODY = RoundedCylinder(6, 0.4)


def on_its_surface(body):
    """The hardest antenna that a body holds."""
    rng, (rho, z) = np.random.default_rng(1), body.outline
    index, phi = rng.integers(0, rho.size, 30), rng.uniform(0, 2 * np.pi, 30)
    places = np.c_[rho[index] * np.cos(phi), rho[index] * np.sin(phi), z[index]]
    return sim.electric_dipoles(FREQUENCY, places, complex_normal(2, 30, 3))


def planned(*how, body=BODY):
    return sampling_grid(Sampling.of(body, K, 6, None, None), *how)


def transformed(scan, body=BODY, **options):
    return nfff.transform(scan, **{body.option: body.numbers}, **options)


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ("40,7 --distance 35 --frequency 299792458 --bandwidth 1.2 --oversampling 1.15", 19_489),
        ("28.27cm,2.6cm --distance 45.2cm --frequency 10.4GHz --bandwidth 1.35 --oversampling 1.2", 836),
    ],
)
def test_the_papers_counts(command, tmp_path, arguments, count):
    status, out, _ = command("plan", "--rounded-cylinder", *arguments.split(), "--no-predict", "-o", tmp_path / "p.csv")
    table = pd.read_csv(tmp_path / "p.csv", comment="#")
    assert (status, list(table), len(table), f"{count:,}" in out) == (0, ["r_m", "theta_deg", "phi_deg"], count, True)


def test_the_general_parameter_and_phase_are_the_ellipsoids_published_ones():
    """Bucci, Gennarelli and Savarese (1998), in elliptic coordinates."""
    a, b, d, theta = 4.0, 1.5, 7.0, np.linspace(0.01, 3.13, 40)
    focus = np.sqrt(a**2 - b**2)
    near, far = (np.hypot(d * np.sin(theta), d * np.cos(theta) - side * focus) for side in (1, -1))
    u, v, m = (near - far) / (2 * focus), (near + far) / (2 * a), (focus / a) ** 2
    xi = np.pi / 2 * (1 + special.ellipeinc(np.arcsin(u), m) / special.ellipe(m))
    path = a * (v * np.sqrt((v**2 - 1) / (v**2 - m)) - special.ellipeinc(np.arccos(np.sqrt((1 - m) / (v**2 - m))), m))
    np.testing.assert_allclose(Ellipsoid(2 * a, b).optimal(theta, d), (xi, path), atol=1e-6)


def test_the_recoverys_operators_pass_the_dot_test():
    grid, sampling = planned(0.4), Sampling.of(BODY, K, 6, None, None)
    interpolation = Interpolation(sampling, 4, 5)
    matrix = interpolation.at(sampling.contour.optimal(grid.actual[:, 0], 6)[0], grid.actual[:, 1])
    for operator in (BeyondBand(interpolation), LeastSquaresRecovery(matrix, BeyondBand(interpolation))):
        x, y = complex_normal(0, operator.shape[1]), complex_normal(1, operator.shape[0])
        assert np.vdot(y, operator @ x) == pytest.approx(np.vdot(operator.rmatvec(y), x), rel=1e-12)


@pytest.mark.parametrize(
    "body", [BODY, RoundedCylinder(3, 0.05), Ellipsoid(7, 1), Ellipsoid(1, 3), DoubleBowl(3, 0.2, 0.8)], ids=str
)
def test_the_defaults_serve_the_hardest_antenna_in_each_body(body):
    antenna = on_its_surface(body)
    assert worst(transformed(sim.measure(antenna, planned(1 / 3, body=body)), body), antenna) < -52


@pytest.mark.parametrize(
    ("how", "route", "reason"),
    [
        ((), "none", "none is needed"),
        ((0.5, True), "svd", "on parallels"),
        ((1 / 3,), "iterative", "its own planned point"),
        ((0.499,), "least-squares", "diverged"),
        ((0.65,), "least-squares", "neither on parallels nor one to one"),
    ],
)
def test_the_recovery_is_chosen_from_the_data_and_named(how, route, reason):
    antenna = on_its_surface(BODY)
    scan = sim.measure(antenna, planned(*how))
    solution = transformed(scan.isel(point=np.random.default_rng(0).permutation(scan.sizes["point"])), retained=(9, 11))
    assert (figure(solution, "route"), reason in solution.summary(verbose=True)) == (route, True)
    assert worst(solution, antenna) < -45
    if how:
        assert worst(quietly(scan, rounded_cylinder=BODY.numbers, positions="nominal"), antenna) > -25


def test_the_probe_is_corrected_and_the_solution_is_saved(tmp_path):
    antenna = on_its_surface(BODY)
    scan = sim.measure(antenna, planned(0.3), probe="circular:0.7")
    nfff.write_solution(transformed(scan, probe="circular:0.7"), tmp_path / "solution.nc")
    assert worst(nfff.read_solution(tmp_path / "solution.nc"), antenna) < -50 < -30 < worst(transformed(scan), antenna)


@pytest.mark.parametrize("stray", [0, 1 / 3])
def test_nec_2s_collinear_array_from_a_plan_with_readings_added(command, tmp_path, stray):
    body = ["--rounded-cylinder", "6,0.3"]
    command("plan", *body, "--distance", "6", "--frequency", FREQUENCY, "--no-predict", "-o", tmp_path / "plan.csv")
    lines, table = (tmp_path / "plan.csv").read_text().splitlines(), pd.read_csv(tmp_path / "plan.csv", comment="#")
    rings, ring, counts = np.unique(table.theta_deg, return_inverse=True, return_counts=True)
    draws = stray * np.random.default_rng(0).uniform(-1, 1, (2, len(table))) * (ring > 0)
    table["theta_deg"] += draws[0] * np.gradient(rings)[ring]
    table["phi_deg"] += draws[1] * 360 / counts[ring]
    frames = Sphere().frame(*np.radians([table.theta_deg, table.phi_deg]))
    near, reference = nec_fields(collinear_array(), 6 * frames[:, 2], tmp_path)
    for name, values in zip(("etheta", "ephi"), np.einsum("nca,na->cn", frames[:, :2], near)):
        table[f"{name}_re"], table[f"{name}_im"] = values.real, values.imag
    (tmp_path / "scan.csv").write_text("\n".join([*lines[:2], table.to_csv(index=False)]))
    arguments = "--method", "nonredundant", *body, "--step", 5, "-o", tmp_path / "out.csv"
    assert command("transform", tmp_path / "scan.csv", *arguments)[::2] == (0, "")
    assert nfff.error_level(nfff.read_pattern(tmp_path / "out.csv"), reference).max() < -50


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda grid: grid, {"rounded_cylinder": (12, 1)}, "does not fit inside"),
        (lambda grid: grid.where(grid.indices[:, 0] != 9), {}, "1 of the .* parallels is missing"),
        (lambda grid: grid.where(grid.actual[:, 0] < 2.5), {}, "parallels are missing"),
        (lambda grid: grid.where(grid.indices[:, 1] % 4 != 1), {}, "Samples are missing"),
        (lambda grid: sim.random_errors(grid, 0.3), {}, "radius varies .* --method sources"),
        (lambda grid: grid, {"recovery": "svd"}, "SVD approach needs"),
        (lambda grid: grid, {"method": "planar"}, "is for --method nonredundant"),
        (lambda grid: grid, {"rounded_cylinder": None, "method": "nonredundant"}, "needs the body"),
        (lambda grid: grid, {"oversampling": 0.9}, "oversampling must be"),
    ],
)
def test_refusals(change, options, message):
    scan = sim.measure(on_its_surface(BODY), change(planned(0.3)))
    with pytest.raises(nfff.InputError, match=message):
        nfff.transform(scan, **({"rounded_cylinder": BODY.numbers} | options))


@pytest.mark.parametrize("body", [RoundedCylinder(9, 0.4), RoundedCylinder(6, 1.2)], ids=str)
def test_an_antenna_that_outgrows_its_body_draws_a_warning(body):
    with pytest.warns(nfff.TrustWarning, match="beyond its band"):
        transformed(sim.measure(on_its_surface(body), planned(0.2)))
