"""Far fields on each grid of directions and in each polarisation basis: from GRASP, from CST and in tables."""

import re

import numpy as np
import pytest

import nfff_core as nfff
from far_field_files import (
    ANTENNA,
    Z0,
    agreement_db,
    angles_of,
    axes_of,
    basis_of,
    circular,
    difference_db,
    error_db,
    field_towards,
    file,
    mesh,
    parts_along,
    towards,
    vectors_of,
)
from helpers import FREQUENCY, rows


def opened(text, **options):
    return nfff.read_pattern(file(text), frequency=FREQUENCY, **options)


def grd(kind, x, y, parts):
    head = f"++++\n1\n1 1 2 {kind}\n0 0\n{x[0]} {y[0]} {x[-1]} {y[-1]}\n{len(x)} {len(y)} 0\n"
    return head + rows(*parts / np.sqrt(2 * Z0))


@pytest.mark.parametrize("thetas", [range(-180, 181, 30), range(0, 361, 30), range(-60, 61, 20)])
@pytest.mark.parametrize("phis", [range(0, 181, 30), range(-180, 181, 45), range(10, 171, 40)])
def test_a_grasp_grid_through_the_poles_has_each_directions_own_components_or_on_the_axis_those_of_phi_0(thetas, phis):
    phi, theta = mesh(phis, thetas)
    beyond = (theta < 0) | (theta > 180)
    own_theta, own_phi = np.abs((theta + 180) % 360 - 180), phi + 180 * beyond
    own_phi[(theta % 180 == 0) & (np.arange(theta.size) % 3 == 0)] = 0
    parts = parts_along(axes_of("theta-phi", own_theta, own_phi), towards("theta-phi", theta, phi))
    assert error_db(opened(grd(7, phis, thetas, parts))) < -150


@pytest.mark.parametrize(("kind", "grid", "x"), [(9, "az-over-el", range(-180, 181, 45)), (1, "uv", [-0.3, 0.1])])
def test_a_grasp_grid_of_other_coordinates_with_the_components_of_phi_0_on_the_axis(kind, grid, x):
    x, y = (x, range(-90, 91, 30)) if kind == 9 else (np.linspace(*x, 5),) * 2
    outward = towards(grid, *mesh(x, y)).round(12) + 0.0
    assert error_db(opened(grd(kind, x, y, parts_along(basis_of("theta-phi", outward), outward)))) < -150


def test_three_grasp_grids_of_one_antenna_agree(reference_data):
    az_el, to_180, to_360 = (
        nfff.read_pattern(path, frequency=1e9) for path in sorted((reference_data / "files/grasp-grids").glob("*.grd"))
    )
    for pattern in (az_el, to_360, to_180):
        level, pairs = agreement_db(pattern, to_180)
        assert level < -60 and pairs > 200
        assert nfff.figures(pattern).directivity_dbi.item() == pytest.approx(6.70, abs=0.1)


def cst_plot(angle_names, angles, part_names, parts):
    head = "".join(f"{name} [deg.]  " for name in angle_names) + "Abs(V   )[V     ]  "
    head += "".join(f"Abs({name})[V     ]  Phase({name})[deg.]  " for name in part_names)
    columns = [column for part in parts for column in (abs(part), np.angle(part, deg=True))]
    return f"{head}\n-----\n" + rows(*angles, np.linalg.norm(parts, axis=0), *columns)


@pytest.mark.parametrize("is_circular", [False, True])
@pytest.mark.parametrize(
    ("grid", "angle_names", "part_names"),
    [("az-over-el", ("Azim.", "Elev."), ("Azimu", "Eleva")), ("el-over-az", ("Alpha", "Epsil."), ("Alpha", "Epsil"))],
)
def test_csts_ludwig_2_all_round_and_at_its_poles(grid, angle_names, part_names, is_circular):
    angles = mesh(*(range(0, 360, 30), range(-90, 91, 30))[:: 1 if grid == "az-over-el" else -1])
    parts = parts_along(axes_of(grid, *angles), towards(grid, *angles))
    part_names, parts = (("Right", "Left "), circular(parts)) if is_circular else (part_names, parts)
    assert error_db(opened(cst_plot(angle_names[::-1], angles[::-1], part_names[::-1], parts[::-1]))) < -150


@pytest.mark.parametrize("basis", ["theta-phi", "ludwig3"])
def test_the_axis_shows_which_basis_csts_circular_components_have_their_phase_from(basis):
    def plot(thetas):
        angles = mesh(thetas, range(0, 360, 45))
        outward = towards("theta-phi", *angles)
        axes = axes_of(basis, *angles) if basis == "theta-phi" else basis_of(basis, outward)
        return opened(cst_plot(("Theta", "Phi"), angles, ("Right", "Left"), circular(parts_along(axes, outward))))

    assert error_db(plot(range(0, 151, 30))) < -150
    assert "only its total" in plot(range(30, 151, 30)).notes


def test_csts_magnetic_far_field():
    angles = mesh(range(0, 181, 60), range(0, 360, 90))
    outward = towards("theta-phi", *angles)
    parts = np.einsum("cna,na->cn", axes_of("theta-phi", *angles), np.cross(outward, field_towards(outward)) / Z0)
    text = cst_plot(("Theta", "Phi"), angles, ("Theta", "Phi"), parts).replace("(V ", "(H ").replace("[V ", "[A/m")
    assert error_db(opened(text)) < -150


def test_csts_two_forms_of_one_antenna_agree(reference_data):
    forms = [nfff.read_pattern(path, frequency=1e9) for path in (reference_data / "files/cst-patterns").glob("*.txt")]
    level, pairs = agreement_db(*forms)
    assert level < -60 and pairs > 200
    assert np.ptp([nfff.figures(form).directivity_dbi.item() for form in forms]) < 0.02


def table(names, *columns):
    return f"{names}\n" + rows(*columns, separator=",")


def test_a_table_of_cartesian_components(command, tmp_path):
    angles = mesh(range(-60, 61, 20), range(0, 180, 30))
    field = field_towards(towards("theta-phi", *angles)).T
    names = "theta_deg,phi_deg,ex_re,ex_im,ey_re,ey_im"
    (tmp_path / "a.csv").write_text(table(f"{names},ez_re,ez_im", *angles, *field))
    assert command("convert", tmp_path / "a.csv", tmp_path / "b.csv", "--frequency", FREQUENCY)[::2] == (0, "")
    assert error_db(nfff.read_pattern(tmp_path / "b.csv")) < -150
    assert error_db(opened(table(names, *angles, *field[:2]))) < -150
    with pytest.warns(nfff.TrustWarning, match="radial part.*which angle is which"):
        opened(table(f"{names},ez_re,ez_im", *angles[::-1], *field))


@pytest.mark.parametrize("polarization", [None, "y"])
def test_a_table_of_co_and_cross_polar_components_on_u_and_v(polarization):
    u, v = mesh(np.linspace(-0.45, 0.45, 4), [-0.3, 0, 0.3, 0.95])
    outward = towards("uv", u, v)
    x, y = parts_along(basis_of("ludwig3", outward), outward)
    text = table("u,v,co_re,co_im,Re(Cross-pol),Im(Cross-pol)", u, v, *((y, -x) if polarization else (x, y)))
    pattern = opened(text, polarization=polarization)
    assert pattern.theta.size == 14 and error_db(pattern) < -150


@pytest.mark.parametrize("basis", ["theta-phi", "ludwig3"])
def test_a_table_of_circular_components_in_the_basis_that_its_axis_shows(basis):
    angles = mesh(range(0, 151, 30), range(0, 360, 45))
    outward = towards("theta-phi", *angles)
    parts = circular(
        parts_along(axes_of(basis, *angles) if basis == "theta-phi" else basis_of(basis, outward), outward)
    )
    assert error_db(opened(table("theta_deg,phi_deg,rhcp_re,rhcp_im,lhcp_re,lhcp_im", *angles, *parts))) < -150


def test_azimuth_and_elevation_lie_about_z_if_the_field_is_along_x_and_y():
    angles = mesh(range(-30, 31, 10), range(-20, 21, 10))
    field = field_towards(towards("az-over-el", *angles)).T
    assert error_db(opened(table("az_deg,el_deg,ex_re,ex_im,ey_re,ey_im", *angles, *field[:2]))) < -150


@pytest.mark.parametrize(
    ("name", "options", "basis", "index"),
    [
        ("etheta", {}, "theta-phi", 0),
        ("ephi", {}, "theta-phi", 1),
        ("ey", {}, "ludwig3", 1),
        ("co", {}, "ludwig3", 0),
        ("v", {}, "ludwig3", 0),
        ("v", {"polarization": "y"}, "ludwig3", 1),
        ("v", {"polarization": "90"}, "theta-phi", 1),
    ],
)
def test_a_beam_map_of_one_component_keeps_its_phase_and_says_that_it_lacks_the_other(
    name, options, basis, index, tmp_path
):
    angles = mesh(range(5, 41, 5), range(0, 360, 20))
    axis = basis_of(basis, outward := towards("theta-phi", *angles))[index]
    with pytest.warns(nfff.TrustWarning, match="one polarisation only"):
        pattern = opened(
            table(f"theta_deg,phi_deg,{name}_re,{name}_im", *angles, *parts_along([axis], outward)), **options
        )
    nfff.write_pattern(pattern, tmp_path / "a.csv")
    outward, field = vectors_of(pattern := nfff.read_pattern(tmp_path / "a.csv"))
    axis = basis_of(basis, outward)[index]
    assert difference_db(field, parts_along([axis], outward).T * axis) < -150
    assert pattern.findings == "one-polarization"


@pytest.mark.parametrize("labels", [("H", "V"), ("x", "y")])
def test_the_advice_on_a_patterns_column_of_polarisations(labels):
    angles = mesh(range(0, 61, 30), range(0, 360, 90))
    outward = towards("theta-phi", *angles)
    axes = basis_of("ludwig3", outward) if labels[0] == "x" else axes_of("theta-phi", *angles)[::-1]
    lines = [
        f"{label},{line}\n"
        for label, part in zip(labels, parts_along(axes, outward))
        for line in rows(*angles, part, separator=",").split()
    ]
    text, options = "pol,theta_deg,phi_deg,re,im\n" + "".join(lines), {}
    if labels[0] == "H":
        with pytest.raises(nfff.InputError) as refusal:
            opened(text)
        options["polarization"] = re.search(r"--polarization (\S+)\.", str(refusal.value))[1]
    assert error_db(opened(text, **options)) < -150


@pytest.mark.parametrize("suffix", [".ffd", ".ffs", ".sph"])
@pytest.mark.parametrize("grid", ["theta-phi", "az-over-el"])
def test_the_advice_on_a_grid_that_a_format_cannot_hold(grid, suffix, command, tmp_path):
    """Both are windows across phi = 0. Spherical waves ring at the edge of the zeros."""
    theta, phi = angles_of("theta-phi", towards(grid, *mesh(range(30, 71, 5), range(-20, 21, 5))))
    nfff.write_pattern(ANTENNA.far_field(theta=theta.round(6), phi=phi.round(6) % 360, listed=True), tmp_path / "a.csv")
    convert = "convert", tmp_path / "a.csv", tmp_path / f"a{suffix}"
    status, _, message = command(*convert)
    if status:
        assert command(*convert, *(["--pad"] if "--pad" in message else ["--step", 5]))[0] == 0
    pattern = nfff.read_pattern(convert[-1])
    assert error_db(nfff.regrid(pattern, step=5).sel(theta=[50], phi=[0, 5, 355])) < (-25 if suffix == ".sph" else -40)


def test_the_advice_to_add_a_line_with_the_frequency_holds_for_other_tools_files():
    angles = mesh(range(0, 61, 30), range(0, 360, 90))
    parts = parts_along(axes_of("theta-phi", *angles), towards("theta-phi", *angles))
    text = cst_plot(("Theta", "Phi"), angles, ("Theta", "Phi"), parts)
    with pytest.raises(nfff.InputError) as refusal:
        nfff.read_pattern(file(text))
    line = re.search(r"Add a line '(.*?)'", str(refusal.value))[1].replace("2.4e9", str(FREQUENCY))
    pattern = nfff.read_pattern(file(f"{line}\n{text}"))
    assert pattern.frequency == FREQUENCY and error_db(pattern) < -150
