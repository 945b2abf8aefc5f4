"""Other tools' formats: files that they wrote, files written here by their descriptions, and damaged ones."""

import io
import shlex
from functools import cache

import numpy as np
import openpyxl
import pytest
import xarray as xr
from graspfile.cut import GraspCut
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, K, cloud, quietly, rows, scan_of, setup, small_setup, worst
from nfff_core import formats
from nfff_core import simulation as sim

pytestmark = pytest.mark.shared_fits
Z0 = 376.730313412
SUFFIXES = [".cut", ".sph", ".ffe", ".ffs", ".ffd"]
ANTENNA = cloud(0.5)
GRASP = "grasp/example_GRASP_10-0-1_spherical_polar_{}field.cut"


def opened(text, **options):
    return formats.open_file(io.BytesIO(text if isinstance(text, bytes) else text.encode()), formats.Mapping(**options))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_pattern_of_two_frequencies_survives_each_format_and_serves_as_a_probe(suffix, tmp_path):
    probe = sim.huygens_sources(FREQUENCY, (0.1, 0.2, -0.1))
    pattern = xr.concat([probe.far_field(6), ANTENNA.far_field(6).assign_coords(frequency=[4e8])], "frequency")
    nfff.write_pattern(pattern, tmp_path / f"pattern{suffix}")
    path = (tmp_path / f"pattern{suffix}").rename(tmp_path / "no suffix")
    assert nfff.error_level(nfff.read_pattern(path), pattern).max() < -120
    assert (
        worst(nfff.transform(sim.measure(ANTENNA, sim.spherical_grid(3, 10), probe=probe), probe=path), ANTENNA) < -80
    )


def test_an_independent_reader_finds_the_gain_in_our_cut(tmp_path):
    """A source of 4 pi watts has the square root of its gain there."""
    dipole = sim.electric_dipoles(FREQUENCY, (0, 0, 0.1), (np.sqrt(48 * np.pi**2 / Z0) / K, 0, 0))
    nfff.write_pattern(dipole.far_field(theta=range(-180, 181, 5), phi=[0, 45, 90]), tmp_path / "dipole.cut")
    with (tmp_path / "dipole.cut").open() as file:
        (found := GraspCut()).read(file)
    assert [cut.constant for cut in found.cut_sets[0].cuts] == [0, 45, 90]
    for cut in found.cut_sets[0].cuts:
        theta, phi = np.radians(cut.positions), np.radians(cut.constant)
        wanted = (
            -1j
            * np.sqrt(1.5)
            * np.exp(0.1j * K * np.cos(theta))
            * [np.cos(theta) * np.cos(phi), -np.sin(phi) + 0 * theta]
        )
        np.testing.assert_allclose(cut.data.T, wanted, atol=1e-9)


def test_convert_keeps_directions_and_invents_none(command, tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    nfff.write_pattern(ANTENNA.far_field(theta=range(-40, 41, 2), phi=[0, 45, 90]), source)
    assert command("convert", source, tmp_path / "a.cut")[0] == command("convert", tmp_path / "a.cut", out)[0] == 0
    xr.testing.assert_allclose(nfff.read_pattern(out), nfff.read_pattern(source))
    assert command("convert", source, out, "--step", 5)[0] == 0
    found = nfff.read_pattern(out)
    assert (found.theta.max(), found.phi.values.tolist(), found.valid.all()) == (40, [0, 45, 90, 180, 225, 270], True)
    nfff.write_pattern(ANTENNA.far_field(theta=range(0, 91, 5), step=5), source)
    assert "--pad" in command("convert", source, tmp_path / "a.sph")[2]
    assert "cannot mark what is not valid" in command("convert", source, tmp_path / "a.sph", "--pad")[2]
    assert command("convert", source, out, "--time-convention", "-iwt")[0] == 0
    xr.testing.assert_allclose(nfff.read_pattern(out).e_phi, nfff.read_pattern(source).e_phi.conj())


def grd(kind, x, y, outward, basis=3):
    theta, phi = np.degrees(sim.spherical_grid(1, 90).surface.coordinates(outward.reshape(3, -1).T)[:2])
    parts = nfff.polarization(ANTENNA.far_field(theta=theta, phi=phi, listed=True), {2: "rhcp", 3: "ludwig3"}[basis])
    head = f"Field data in grid\nFREQUENCIES [MHz]:\n {FREQUENCY / 1e6}\n++++\n1\n1 {basis} 2 {kind}\n0 0\n"
    limits = f"{x.min()} {y.min()} {x.max()} {y.max()}\n{x.shape[1]} {x.shape[0]} 0\n"
    return head + limits + rows(parts.co.values / np.sqrt(2 * Z0), parts.cross.values / np.sqrt(2 * Z0))


A, E = np.meshgrid(np.arange(-30.0, 41, 10), np.arange(-20.0, 21, 5))
SA, CA, SE, CE = (f(np.radians(angle)) for angle in (A, E) for f in (np.sin, np.cos))
GRIDS = {
    1: (A / 100, E / 100, np.stack([A / 100, E / 100, np.sqrt(1 - (A**2 + E**2) / 1e4)])),
    4: (A, E, np.stack([-SA * CE, SE, CA * CE])),
    6: (A, E, np.stack([-SA, CA * SE, CA * CE])),
    7: (A, E, np.stack([SE * CA, SE * SA, CE])),
    9: (A, E, np.stack([SA * CE, SE, CA * CE])),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_ticra_grids_of_directions(kind):
    found = opened(grd(kind, *GRIDS[kind], basis=2 + kind % 2))
    exact = ANTENNA.far_field(theta=found.theta, phi=found.phi, listed="direction" in found.dims)
    assert nfff.error_level(found, exact).max() < -150


def box(step=0.15, half=(0.9, 0.75, 0.75)):
    nodes = np.stack(
        np.meshgrid(*(np.linspace(-h, h, round(2 * h / step) + 1) for h in half), indexing="ij"), -1
    ).reshape(-1, 3)
    return nodes[np.isclose(abs(nodes), half).any(axis=1)]


def nfd(points):
    body = rows(
        np.arange(len(points)),
        *points.T,
        *ANTENNA.near_field(points).T,
        *ANTENNA.magnetic_field(points).T,
        separator=", ",
    )
    names = ", ".join(f"{field}{axis}(real, imag)" for field in "EH" for axis in "xyz")
    return f"#Index, X, Y, Z, {names}\nFrequencies 1\nFrequency {FREQUENCY}\n{body}"


def feko(points, field="E", system="Cartesian Boundary"):
    values = (ANTENNA.near_field if field == "E" else ANTENNA.magnetic_field)(points)
    names = " ".join(['"X" "Y" "Z"', *(f'"{part}({field}{axis})"' for axis in "xyz" for part in ("Re", "Im"))])
    head = f"##File Type: Near field\n** comment\n\n#Frequency: {FREQUENCY}\n#Coordinate System: {system}\n"
    return head + f"#No. of X Samples: {len(points)}\n#No. of Header Lines: 1\n# {names}\n" + rows(*points.T, *values.T)


def test_e_and_h_on_a_box_radiate_with_no_solve_from_one_file_or_two():
    points = box() + np.array([0.1, 0, 0])
    pair = [io.BytesIO(text.encode()) for text in (feko(points), feko(points[::-1], "H"))]
    for scan in (opened(nfd(points)), nfff.read_scan(pair)):
        solution = nfff.transform(scan)
        assert (solution.report.route.item(), solution.report.iterations.item()) == ("equivalence", 0)
        assert worst(solution, ANTENNA) < -55
    np.testing.assert_allclose(solution.near_field((0, 3, 1))[0], ANTENNA.near_field((0, 3, 1)), rtol=0.01)
    assert "other time convention" in quietly(scan, time_convention="-iwt").warnings[0]
    assert "sampled every 0.38 wavelength" in quietly(opened(nfd(box(0.36)))).warnings[-1]
    with pytest.raises(nfff.InputError, match="close no surface"):
        nfff.transform(scan.isel(point=scan.position.values[:, 2] < 0.7), method="equivalence")


def test_e_and_h_on_other_closed_surfaces():
    turned = box(0.08) @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    assert worst(nfff.transform(opened(nfd(turned))), ANTENNA) < -36
    sphere = opened(nfd(sim.spherical_grid(1, 10).positions))
    assert max(worst(nfff.transform(sphere, method=method), ANTENNA) for method in ("auto", "equivalence")) < -75


@cache
def spherical_listings():
    grid = sim.spherical_grid(2, 15)
    (theta, phi), frame = np.degrees(grid.nominal.T[:2]), grid.surface.frame(*grid.nominal.T[:2])
    field = np.einsum("nca,na->cn", frame, ANTENNA.near_field(grid.positions))
    levels = [(20 * np.log10(abs(part)), np.angle(part, deg=True)) for part in field]
    nsi = (
        f"Near-field amplitude\nNSI2000 V4.9, Filename: a.nsi\n"
        f"Beam  Frequency  Pol\n----  ---------  ---\n1  {FREQUENCY / 1e9} GHz  Dual\n"
        f"Measured data:\n  Theta (deg)\n  Phi (deg)\n  Measurement radius: {2 / 0.0254} in\n"
    )
    nsi += "".join(
        f"\n Theta  Phi  Amp  Phase  {name} Data starts on next line:\n" + rows(theta, phi, *part)
        for name, part in zip(("P-pol", "X-pol"), levels)
    )
    plot = "Theta [deg.]  Phi [deg.]  Abs(E )[dB(V/m)]  " + "".join(
        f"Abs({n})[dB(V/m)]  Phase({n})[deg.]  " for n in ("Theta", "Phi  ", "Rad. ")
    )
    cut = "".join(
        f"Field data\n 0.0 15.0 24 {one:.1f} 1 2 3\n"
        + rows(*(field[:, np.isclose(theta, one)] / (K * np.sqrt(2 * Z0))))
        for one in range(0, 181, 15)
    )
    return {
        "nsi": (nsi, {"polarization": "theta,phi"}),
        "cst plot": (
            plot + "\n-----\n" + rows(theta, phi, 0 * phi, *np.vstack(levels)),
            {"distance": 2, "frequency": FREQUENCY},
        ),
        "near cut": (cut, {"surface": "spherical", "distance": 2, "frequency": FREQUENCY}),
        "efe": (feko(grid.positions, system="Cartesian"), {}),
        "fld": (
            'Grid Output\nX, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
            + rows(*grid.positions.T, *ANTENNA.near_field(grid.positions).T),
            {"frequency": FREQUENCY},
        ),
    }


@pytest.mark.parametrize("name", ["nsi", "cst plot", "near cut", "efe", "fld"])
def test_near_field_formats_give_the_absolute_far_field(name):
    text, options = spherical_listings()[name]
    assert worst(quietly(opened(text.replace("\n", "\r\n").encode("utf-16"), **options)), ANTENNA) < -75
    pasted = "\xa0".join(text.rsplit(" ", 1)).replace("on next", "on\xa0next", 1).replace("X, Y", "X,\xa0Y")
    xr.testing.assert_equal(opened(pasted, **options), opened(text, **options))


@pytest.mark.parametrize("geometry", ["planar", "cylindrical", "spherical"])
@pytest.mark.parametrize("depth", [0, 0.05, 0.5])
def test_the_other_time_convention_draws_a_warning_wherever_the_data_shows_it(geometry, depth):
    """The fit of modes makes this check. One depth shows that the search for the antenna passes its finding on."""
    of_its_size = small_setup if depth == 0.05 and geometry != "spherical" else setup
    scan = scan_of(*of_its_size(geometry, depth, steer=(20, 30))[:2])
    other, fit = scan.assign(value=scan.value.conj()), {} if depth == 0.05 else {"locate": "off"}
    said = [
        any("--time-convention" in text for text in quietly(data, **options).warnings)
        for data, options in ((scan, fit), (other, {"time_convention": "-iwt", "locate": "off"}), (other, fit))
    ]
    assert said == [False, False, geometry != "spherical" or depth > 0]


@pytest.mark.parametrize(
    "text",
    [
        "0 180 1000000\n0 360 1000\nFrequencies 1\nFrequency 1e9\n1 0 0 0\n",
        "0 180 1\n0 360 1\nFrequencies 1000000000\nFrequency 1e9\n1 0 0 0\n",
        "Field\n0 1 1000000000 0 1 1 2\n1 0 0 0\n",
        "++++\n1\n1 3 2 7\n0 0\n0 0 1 1\n100000 100000 0\n1 0 0 0\n",
        "++++\n1\n1000000000 3 2 7\n0 0\n",
        "a\nb\n 2 2 4999 4999\n\n0\n0\n\n\n0 1.0\n1 0 0 0\n",
        "3.0\nFarfield\n1\n0 0 0\n0 0 1\n1 0 0\n1\n1\n1\n1e9\n100000 10000\n0 0 1 0 0 0\n",
        '##File Type: Far field\n#Frequency: 1e9\n#No. of Theta Samples: 1000000000\n# "Theta" "Phi"\n0 0\n',
    ],
)
def test_a_header_that_claims_a_billion_rows_is_refused(text):
    with pytest.raises(nfff.InputError, match="incomplete"):
        opened(text, frequency=1e9)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("formats"), {}
    for suffix in formats.PATTERN_WRITERS:
        nfff.write_pattern(sim.huygens_sources(FREQUENCY).far_field(60), folder / f"a{suffix}")
        found[suffix] = (folder / f"a{suffix}").read_bytes(), {}
    book, table = openpyxl.Workbook(), [["x_m", "y_m", "z_m", "ex_re", "ex_im"], [1, 2, 3, 4, 5], [2, 2, 3, 4, 5]]
    for row in table:
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    savemat(matlab := io.BytesIO(), {name: np.array(column, float) for name, *column in zip(*table)})
    found |= {name: (file.getvalue(), {"frequency": 1e9}) for name, file in (("xlsx", workbook), ("mat", matlab))}
    found |= {
        "grd": (grd(1, *(part[..., :2, :2] for part in GRIDS[1])).encode(), {}),
        "nfd": (nfd(box()[:3]).encode(), {}),
    }
    found["table"] = (
        b"Freq: 1 GHz\nx [mm];y [mm];z [mm];pol;amp (dB);phase (deg)\n1,5;2;3;x;-4;5\n1,5;2;3;y;-4;5\nEnd\n",
        {},
    )
    return found | {name: (text.encode(), options) for name, (text, options) in spherical_listings().items()}


JUNK = st.binary(max_size=4) | st.sampled_from(
    [b"\n", b" ", b"-", b"0", b"9" * 12, b"nan", b"inf", b"1e999", b"#", b'"', b",", b"."]
)
KINDS = [*formats.PATTERN_WRITERS, "xlsx", "mat", "grd", "nfd", "table", "nsi", "cst plot", "near cut", "efe", "fld"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_or_garbled_file_gives_a_result_or_our_own_error(samples, kind):
    data, options = samples[kind]
    assert formats.content_of(opened(data, **options))

    @settings(max_examples=6 if kind == "mat" else 60)
    @given(st.integers(0, 400) | st.integers(0, len(data)), st.integers(0, 12) | st.just(10**9), JUNK)
    def garble(place, cut, junk):
        try:
            found = opened(data[:place] + junk + data[place + cut :], **options)
        except nfff.InputError as error:
            assert "\n" not in str(error)
        else:
            assert len(formats.frequencies_of(found)) > 0

    garble()


def test_the_manuals_line_for_each_kind_of_sample_opens_it(command, reference_data, tmp_path):
    """docs/formats.md gives the options for each kind; every sample of that kind is converted with them."""
    manual = (ROOT / "docs/formats.md").read_text()
    for pattern, options in {
        "aalborg-range/*.CSV": '--frequency 10GHz --distance 2.75 --columns "theta=Step deg,phi=Scan deg"',
        "cst/*.txt": "--frequency 10GHz --distance 5",
        "feko/*.efe": "--frequency 1GHz",
        "grasp/*farfield.cut": "--frequency 9GHz,10GHz,11GHz",
        "grasp/*nearfield.cut": "--frequency 9GHz,10GHz,11GHz --surface spherical --distance 3",
        "grasp/*.grd": "--length-unit mm --distance 10mm",
        "hfss/*.csv": "--frequency 60GHz --distance 60mm",
        "hfss/*.nfd": "--field-axes x,-z,y",
        "hfss/*.fld": "--frequency 2.48GHz",
        "grasp-conical/*.cut": "--frequency 9GHz,10GHz,11GHz",
        "matlab/*.mat": "--steps x=22mm,y=22mm --distance 88mm --block 3 --frequency 5.3GHz "
        "--columns ex=comp_x_measurement,ey=comp_y_measurement",
        "printer-scanner/*.json": "--polarization x",
        "msi/*.msi": "",
        "satimo/*.trx": "",
        "lens-horn/*.txt": "--polarization x",
        "ticra/*.cut": "--frequency 1GHz",
        "xband-horn/*.mat": "--length-unit cm --distance 130mm --polarization y",
        "*/*.ff?": "",
        "*/*.sph": "",
    }.items():
        paths = list((reference_data / "files").glob(pattern))
        assert paths and options in manual
        for path in paths:
            assert command("convert", path, tmp_path / "out.nc", *shlex.split(options))[::2] == (0, ""), path


def test_ticras_coefficients_give_its_cut_with_no_fitted_factor_and_ours_are_the_same(reference_data, tmp_path):
    stem = reference_data / "files/ticra/center_element_rhcp_excited_q"
    waves, cut = nfff.read_solution(f"{stem}.sph"), nfff.read_pattern(f"{stem}.cut", frequency=1e9)
    assert nfff.error_level(waves.far_field(theta=cut.theta, phi=cut.phi), cut).max() < -100
    nfff.write_pattern(cut, tmp_path / "ours.sph")
    ours, theirs = (np.loadtxt(path, skiprows=9, max_rows=40) for path in (tmp_path / "ours.sph", f"{stem}.sph"))
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_three_grasp_cuts_of_one_antenna_agree_and_further_blocks_are_mentioned(reference_data):
    paths = [reference_data / "files" / GRASP.format(f"{basis}_far") for basis in ("thetaphi", "linear", "circular")]
    first, *others = (nfff.read_pattern(path, frequency=[1e9, 2e9, 3e9]) for path in paths)
    assert max(nfff.error_level(other, first).max() for other in others) < -150
    with pytest.warns(nfff.TrustWarning, match="3 blocks"):
        nfff.read_pattern(paths[0], frequency=1e9)


def test_simulators_patterns_have_their_stated_levels(reference_data):
    files = reference_data / "files"
    dipole, huygens = (nfff.read_pattern(files / f"feko-sph/Ideal_{name}.sph") for name in ("LinEd_X", "HuygenSrc"))
    assert nfff.error_level(dipole, sim.electric_dipoles(5e7, moments=(1, 0, 0)).far_field()).max() < -80
    assert nfff.figures(huygens).directivity_dbi.item() == pytest.approx(4.771, abs=1e-3)
    assert nfff.figures(nfff.read_pattern(files / "cst/farfield.ffs")).radiated_power_w.item() == pytest.approx(
        0.4954, rel=0.02
    )


def test_the_raw_listing_gives_the_pattern_of_the_tidied_scan(reference_data):
    options = {"frequency": 1e10, "distance": 2.75, "columns": {"theta": "Step deg", "phi": "Scan deg"}}
    raw = nfff.read_scan(reference_data / "files/aalborg-range/Flann16240-20_CBC_010000.CSV", **options)
    scans = raw, nfff.read_scan(reference_data / "cases/measured-horn/scan.csv")
    assert (
        nfff.error_level(*(nfff.transform(scan, radius=0.12, locate="off").far_field(5) for scan in scans)).max() < -150
    )


def test_the_lens_horns_two_planes_agree(reference_data):
    sizes = []
    for plane in ("00", "05"):
        scan = nfff.read_scan(reference_data / f"files/lens-horn/X-band_Plane_{plane}.txt", polarization="x")
        assert quietly(scan, center=(0, 0, -0.05), locate="off").far_field(30).sizes["frequency"] == 31
        scan = scan.sel(frequency=[1e10], method="nearest")
        pattern = quietly(scan, center=(0, 0, -0.05)).far_field(theta=range(21), step=5)
        sizes.append(np.hypot(abs(pattern.e_theta), abs(pattern.e_phi)).sel(frequency=1e10, method="nearest"))
    assert 20 * np.log10(abs(sizes[0] - sizes[1]).max() / sizes[0].max()) < -24


def test_fields_in_another_frame_than_their_positions_draw_a_warning(reference_data):
    path = reference_data / "files/hfss/near_field.nfd"
    said = [" ".join(quietly(nfff.read_scan(path, field_axes=axes)).warnings) for axes in (None, "x,-z,y")]
    assert ["--field-axes" in text for text in said] == [True, False]
