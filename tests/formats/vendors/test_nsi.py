"""NSI2000's listings of near and far fields."""

import re

import numpy as np
import pytest

import nfff_core as nfff
from far_field_files import (
    ANTENNA,
    agreement_db,
    basis_of,
    circular,
    difference_db,
    error_db,
    file,
    mesh,
    parts_along,
    towards,
    vectors_of,
)
from helpers import FREQUENCY, quietly, rows

GRIDS = {
    "az-over-el": ("Az/El", "Azimuth (deg)  Elevation (deg)", mesh(range(-60, 61, 30), range(-40, 41, 20))),
    "el-over-az": ("El/Az", "Azimuth (deg)  Elevation (deg)", mesh(range(-60, 61, 30), range(-40, 41, 20))),
    "theta-phi": ("Th-Phi", "Theta(deg)  Phi(deg)", mesh(range(-75, 76, 30), range(-180, 181, 60))),
    "uv": ("Kx/Ky", "Kx  Ky", mesh(np.arange(-3, 4) * 0.3, np.arange(-3, 4) * 0.3)),
}
BASES = {"az-over-el": "L2 Az/El", "el-over-az": "L2 El/Az", "theta-phi": "L2 Eth-Eph, Auto Tau: Off", "ludwig3": "L3"}
BAND_1 = "files/nsi/Band1_SN55_35GHz_20210316_165312_POL0_{}.txt"


def beams(pol_axis, frequency=FREQUENCY):
    return (
        f"NSI2000 V4.6\nBeam  Frequency  Pol axis\n----  ---------  --------\n1  {frequency / 1e9}  GHz  {pol_axis}\n"
    )


def block(axes, name, coordinates, values):
    levels = 20 * np.log10(abs(values)), np.angle(values, deg=True)
    return f"\n{axes}  Amp  Phase  {name} Data starts on next line:\n" + rows(*coordinates, *levels)


def far_listing(grid, basis, tau=0, sense="Linear", names=("P-pol", "X-pol"), more="", frequency=FREQUENCY):
    system, axes, coordinates = GRIDS[grid]
    outward = towards(grid, *coordinates)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    cos, sin = np.cos(np.radians(tau)), np.sin(np.radians(tau))
    parts = np.array([[cos, sin], [-sin, cos]]) @ parts_along(basis_of(basis, outward), outward)
    parts = {"Linear": parts, "RHCP": circular(parts), "LHCP": circular(parts)[::-1]}[sense]
    head = f"Far-field amplitude, Eprincipal: {sense}, Tau = {tau:.3f}  deg\n{more}\n"
    head += f"  Coordinate system: {system}; Polarization: {BASES[basis]}\n{beams('Dual-pol', frequency)}"
    return head + "".join(block(axes, name, coordinates, parts[int(name == "X-pol")]) for name in names)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("grid", GRIDS)
def test_a_far_field_in_each_grid_and_basis(grid, basis):
    assert error_db(nfff.read_pattern(file(far_listing(grid, basis, tau=30)))) < -130


@pytest.mark.parametrize("sense", ["RHCP", "LHCP"])
def test_circular_components_with_the_cross_polar_block_first(sense):
    text = far_listing("az-over-el", "ludwig3", 20, sense, ("X-pol", "P-pol"))
    assert error_db(nfff.read_pattern(file(text))) < -130


def test_a_listing_of_one_component_says_so():
    with pytest.warns(nfff.TrustWarning, match="one polarisation only"):
        parts = [nfff.read_pattern(file(far_listing("uv", "ludwig3", names=[name]))) for name in ("P-pol", "X-pol")]
    assert [part.findings for part in parts] == ["one-polarization"] * 2
    assert error_db(parts[0] + parts[1]) < -130


def test_listings_in_one_file_keep_their_frequencies_and_a_stated_gain():
    more = "Gain = 12.5  dB  Max far-field (global) = -20.0  dB, Max far-field (plot) = -21.0  dB"
    text = "".join(far_listing("theta-phi", "theta-phi", more=more, frequency=hertz) for hertz in (1e9, 2e9))
    pattern = nfff.read_pattern(file(text))
    accepted = [float(watts) for watts in re.findall(r"accepted (\S+)", pattern.powers)]
    peak = abs(pattern.e_theta).max().item()
    assert pattern.frequency.values.tolist() == [1e9, 2e9]
    assert 10 * np.log10(2 * np.pi * peak**2 / 376.7303 / np.array(accepted)) == pytest.approx([11.5] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Polarization: L3", "", "does not name the components"),
        ("Coordinate system: Az/El;", "", "do not give the directions"),
        ("Linear", "Major axis", "major axis"),
    ],
)
def test_a_header_that_does_not_define_the_field_is_refused(old, new, cause):
    with pytest.raises(nfff.InputError, match=cause):
        nfff.read_pattern(file(far_listing("az-over-el", "ludwig3").replace(old, new)))


def test_a_listing_that_stops_early_says_so():
    text = far_listing(
        "el-over-az", "ludwig3", more="Far-field display setup\n Span = 120, #pts = 5\n Span = 100, #pts = 6"
    )
    with pytest.warns(nfff.TrustWarning, match="25 rows, and its header states 5 by 6"):
        nfff.read_pattern(file(text))


def test_a_listing_that_a_spreadsheet_has_split_into_cells():
    text = re.sub(" +", ";", far_listing("az-over-el", "el-over-az", tau=22.5)).replace(".", ",")
    assert error_db(nfff.read_pattern(file(text))) < -130


X, Y = mesh(np.linspace(-1, 1, 4), np.linspace(-1, 1, 3))


def near_listing(pol_axis, port=1, stated=True):
    """The probe's second port is at 90 degrees from its first."""
    angle = np.radians(pol_axis + 90 * (port - 1))
    values = ANTENNA.near_field(np.c_[X, Y, 2 + 0 * X]) @ [np.cos(angle), np.sin(angle), 0]
    head = f"Near-field phase\n{beams(f'{pol_axis - 1e-7:.7f}  deg' if stated else 'Pol axis')}"
    head += "  Probe-to-AUT spacing: 2.000  m\n  Probe-1: Lin-0(Ex), Probe-2:Lin-90(Ey)\n"
    return head + block("X (meters)  Y (meters)", f"Pol-{port}", (X, Y), values)


def assert_holds_both_polarizations(scan):
    exact = np.einsum("pca,pa->pc", scan.pol, ANTENNA.near_field(scan.position.values))
    assert scan.value.size == 2 * X.size
    np.testing.assert_allclose(scan.value[0], exact, atol=1e-8 * abs(exact).max())


@pytest.mark.parametrize("turns", [((-90, 1), (0, 1)), ((0, 1), (0, 2)), ((45, 1), (45, 2)), ((180, 1), (30, 2))])
def test_the_pol_axis_and_the_port_keep_two_near_fields_apart(turns):
    texts = [near_listing(*turn) for turn in turns]
    assert_holds_both_polarizations(nfff.read_scan([*map(file, texts)]))
    assert_holds_both_polarizations(nfff.read_scan(file("".join(texts))))


def test_the_advice_for_listings_that_state_no_pol_axis_keeps_them_apart():
    texts = [near_listing(angle, stated=False) for angle in (0, 90)]
    for sources in (texts, ["".join(texts)]):
        with pytest.raises(nfff.InputError, match="how the probe was turned") as refusal:
            nfff.read_scan([*map(file, sources)])
        advice = re.search(r"as in --polarization ([\w,]+)", str(refusal.value))[1]
        assert_holds_both_polarizations(nfff.read_scan([*map(file, sources)], polarization=advice))


def test_the_spherical_sample_covers_the_front_twice_and_has_its_stated_directivity(reference_data):
    pattern = nfff.read_pattern(reference_data / "files/nsi/NFSscan_th180ph360.txt")
    assert agreement_db(pattern.sel(theta=slice(-90, -1)), pattern.sel(theta=slice(1, 90)))[0] < -60
    assert nfff.figures(pattern).directivity_dbi.item() == pytest.approx(18.574, abs=0.15)
    before, on_axis, after = (pattern.e_theta.sel(theta=theta).values for theta in (-1, 0, 1))
    assert abs(on_axis - (before + after) / 2).max() < 0.02 * abs(on_axis).max()


def test_the_planar_samples_far_field_is_that_of_its_near_field(reference_data):
    """NSI2000 takes the probe for Ex, refers the phase to the middle of the scan, and leaves out the factor j / wavelength."""
    with pytest.warns(nfff.TrustWarning, match="one polarisation only"):
        listed = nfff.read_pattern(reference_data / BAND_1.format("FF_Copol"))
    listed = listed.isel(direction=listed.theta.values <= 15)
    solution = quietly(nfff.read_scan(reference_data / BAND_1.format("NF_Copol"), polarization="x"), locate="off")
    ours = nfff.move_origin(solution.far_field(theta=listed.theta, phi=listed.phi, listed=True), (0, -0.037, 0.2))
    assert difference_db(vectors_of(ours)[1], vectors_of(listed)[1] * 1j * 35e9 / 299792458) < -55
