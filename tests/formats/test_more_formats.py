"""Arrays with no positions, JSON, NEC-2's listings, Satimo's arches, and patterns without phase."""

import io
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import nfff_core as nfff
from helpers import FREQUENCY, cloud, complex_normal, quietly, worst
from nfff_core import simulation as sim
from samplings import Beam

X, Y = np.meshgrid(np.arange(-60, 61, 12.0), np.arange(-45, 46, 10.0), indexing="ij")
E = complex_normal(1, *X.shape, 3)
KNOWN = {"frequency": 1e10, "distance": 0.05, "polarization": "x"}
COLUMNS = {"x_mm": X.ravel(), "y_mm": Y.ravel(), "s21_re": E[..., 0].real.ravel(), "s21_im": E[..., 0].imag.ravel()}


def file(content):
    if isinstance(content, dict):
        savemat(data := io.BytesIO(), content)
        return io.BytesIO(data.getvalue())
    if isinstance(content, np.ndarray):
        content = "".join(" ".join(map(str, np.atleast_1d(row))) + "\n" for row in content)
    return io.BytesIO(content.encode())


def assert_holds(scan, pages=(0,)):
    order = np.lexsort(scan.position.values.round(6).T[::-1])
    np.testing.assert_allclose(scan.position[order, :2], np.c_[X.ravel(), Y.ravel()] / 1000, atol=1e-12)
    np.testing.assert_allclose(scan.value[:, order, 0], E.reshape(-1, 3).T[list(pages)], rtol=1e-9)


def pairs(values):
    return np.c_[20 * np.log10(abs(values.ravel())), np.angle(values.ravel(), deg=True)]


def snaking(values):
    return np.where(np.arange(len(values))[:, None] % 2, values[:, ::-1], values)


def npy(values):
    np.save(data := io.BytesIO(), values)
    return io.BytesIO(data.getvalue())


BARE = {
    "array": (lambda: file({"Ex": E[..., 0]}), {"steps": "x=12mm,y=10mm"}),
    "transposed": (
        lambda: file({"data": E[..., 0].T}),
        {"steps": "y=10,x=12", "length_unit": "mm", "columns": "ex=data"},
    ),
    "numpy": (lambda: npy(E[::-1, :, 0]), {"steps": "x=-12mm,y=10mm"}),
    "columns": (lambda: file(pairs(E[..., 0])), {"steps": "y=-45:10:45mm,x=12mm", "columns": "v_db,v_deg"}),
    "serpentine": (
        lambda: file(pairs(snaking(E[..., 0]))),
        {"steps": "y=10*10mm,x=11*12mm,serpentine", "columns": "v_db,v_deg"},
    ),
    "text matrix": (lambda: file(E[..., 0]), {"steps": "y=10mm,x=12mm"}),
    "two matrices": (
        lambda: file({"where": np.c_[X.ravel(), Y.ravel()], "s21": pairs(E[..., 0])}),
        {"columns": "x_mm=where 1,y_mm=where 2,v_db=s21 1,v_deg=s21 2"},
    ),
    "named positions": (
        lambda: file({"pos": np.stack([X.ravel(), Y.ravel(), 0 * X.ravel()]), "S21": E[..., 0].ravel()}),
        {"length_unit": "mm"},
    ),
}


@pytest.mark.parametrize("name", BARE)
def test_readings_apart_from_their_positions(name):
    assert_holds(nfff.read_scan(BARE[name][0](), **KNOWN | BARE[name][1]))


def test_pages_are_frequencies():
    sweep, steps = [1e10, 2e10, 3e10], {"steps": "x=12mm,y=10mm"}
    listed = {"xyz_mm": np.c_[X.ravel(), Y.ravel(), 0 * X.ravel()], "s21": E.reshape(-1, 3), "freq": sweep}
    assert_holds(nfff.read_scan(file({"Ex": E}), **KNOWN | steps | {"block": 3}), [2])
    assert_holds(nfff.read_scan(file({"Ex": E}), **KNOWN | steps | {"frequency": sweep}), [0, 1, 2])
    assert_holds(nfff.read_scan(file({"Ex": np.moveaxis(E, 2, 0), "freq": sweep}), distance=0.05, **steps), [0, 1, 2])
    assert_holds(nfff.read_scan(file(listed), distance=0.05, polarization="x"), [0, 1, 2])


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ({"Ex": E}, {}, r"--steps.*Ex \(11 x 10 x 3\)"),
        ({"Ex": E}, {"steps": "x=10*12mm,y=11*10mm"}, "other counts"),
        (pairs(E[..., 0]), {}, "2 columns"),
        (pairs(E[..., 0]), {"steps": "x=12mm,y=10mm", "columns": "v_db,v_deg"}, "how many points each line"),
        (pairs(E[..., 0])[:-3], {"steps": "y=10*10mm,x=12mm", "columns": "v_db,v_deg"}, "107 rows"),
        (pairs(E[..., 0]), {"steps": "x=0:7:20,y=1"}, "whole number of steps"),
        ('{"data": [[1, 2, 3], [1, 2', {}, "damaged or incomplete at line 1"),
        ('{"antenna": "horn", "gain": 3}', {}, "no table, but antenna, gain"),
    ],
)
def test_a_refusal_says_what_the_file_holds_or_lacks(source, options, words):
    with pytest.raises(nfff.InputError, match=words):
        nfff.read_scan(file(source), **KNOWN | options)


@pytest.mark.parametrize("form", ["records", "split", "columns", "table", "lines", "lists", "header"])
def test_json_tables(form):
    frame = pd.DataFrame(COLUMNS)
    if form in ("lists", "header"):
        table = frame.to_dict("list") if form == "lists" else [list(frame), *frame.values.tolist()]
        text = json.dumps({"setup": {"frequency_ghz": 10, "operator": "A"}, "scan": table}, indent=1)
    else:
        text = frame.to_json(orient=form.replace("lines", "records"), lines=form == "lines", double_precision=15)
    assert_holds(nfff.read_scan(file(text), **KNOWN | ({"frequency": None} if "setup" in text else {})))


def test_cells_that_carry_their_unit_and_one_parameter_of_several():
    rows = "".join(
        f"{hertz},{x / 10} cm,{y}mm,1,2,{value.real},{value.imag}\n"
        for hertz, page in (("900 MHz", 0), ("1.2GHz", 1))
        for x, y, value in zip(X.flat, Y.flat, E[..., page].flat)
    )
    scan = nfff.read_scan(
        file(f"Frequency,x,y,S21 re,S21 im,S31 re,S31 im\n{rows}"), distance=1, polarization="x", parameter="S31"
    )
    assert scan.frequency.values.tolist() == [9e8, 1.2e9]
    assert_holds(scan, [0, 1])


@pytest.fixture(scope="module")
def listing(tmp_path_factory):
    """Of a tilted half-wave dipole off the origin: near fields on a sphere, and the pattern at a range of 10 m."""
    if not shutil.which("nec2c"):
        pytest.skip("nec2c is not installed")
    folder = tmp_path_factory.mktemp("nec")
    cards = "CE\nGW 1 11 0.1 0 -0.2 0.3 0.1 0.22 0.001\nGE 0\nEX 0 1 6 0 1 0\nFR 0 1 0 0 300 0\n"
    cards += "NE 1 1 24 6 2 0 7.5 0 15 15\nNE 1 1 24 6 2 0 97.5 0 15 15\nRP 0 19 36 1000 0 0 10 10 10\nEN\n"
    (folder / "a.nec").write_text(cards)
    subprocess.run(["nec2c", "-i", "a.nec", "-o", "a.out"], cwd=folder, check=True)
    return folder / "a.out"


def test_necs_near_field_gives_the_pattern_in_the_same_listing(listing, command, tmp_path):
    pattern = nfff.read_pattern(listing)
    assert nfff.figures(pattern).directivity_dbi.item() == pytest.approx(2.15, abs=0.03)
    assert nfff.error_level(quietly(nfff.read_scan(listing)).far_field(10), pattern).max() < -50
    assert command("convert", listing, tmp_path / "a.cut")[0] == 0
    text = listing.read_text()
    with pytest.raises(nfff.InputError, match="should hold 11 numbers"):
        nfff.read_pattern(file(text[: text.rindex("LINEAR")]))


def test_a_satimo_arch_gives_the_absolute_pattern():
    antenna, theta, phi = cloud(0.2), np.linspace(-165, 165, 23), np.arange(12) * 15.0
    frame = sim.spherical_grid(1, 90).surface.frame(*np.radians(np.meshgrid(theta, phi)).reshape(2, -1))
    v, h = np.einsum("nca,na->cn", frame[:, :2], antenna.near_field(2 * frame[:, 2]))
    head = ["TRXV5", "3", "4", "0", "1", "double ArchRadius=2", "Frequency", f"5 1 {FREQUENCY} {FREQUENCY} LIN"]
    for name, angles in (("Azimuth", np.radians(phi)), ("Elevation", np.radians(theta))):
        head += [name, f"7 {angles.size} {angles[0]} {angles[-1]} LIN"]
    head += [line for one in "HV" for part in ("Real", "Imaginary") for line in (f"Polar {one} {part} Part", "13")]
    body = file(np.c_[h.real, h.imag, v.real, v.imag]).read().decode()
    assert worst(quietly(nfff.read_scan(file("\n".join([*head, body]))), locate="off"), antenna) < -60


BEAM = Beam(96, 40, 25)
THETA, PHI = (one.ravel() for one in np.meshgrid(np.arange(0, 181, 4), np.arange(0, 360, 4)))
FIELD = BEAM.listed(THETA, PHI)
GAINS = np.maximum(abs(FIELD.e_theta.values) ** 2, 1e-9) * 40, np.maximum(abs(FIELD.e_phi.values) ** 2, 1e-9) * 40
DB, PHASE = 10 * np.log10(GAINS), np.angle([FIELD.e_theta, FIELD.e_phi], deg=True)


@pytest.mark.parametrize(
    ("header", "columns", "gain"),
    [
        ("Theta [deg],Phi [deg],dB(GainTotal) []", (THETA, PHI, 10 * np.log10(sum(GAINS))), "gain_dbi"),
        (
            "Azimuth,Elevation,Realized gain (dBd)",
            (PHI, 90 - THETA, 10 * np.log10(sum(GAINS)) - 2.15),
            "realized_gain_dbi",
        ),
        ("theta,phi,gain_theta_linear,gain_phi_linear", (THETA, PHI, *GAINS), "gain_dbi"),
        ("theta,phi,etheta_db,ephi_db", (THETA, PHI, *DB), None),
        ("theta,phi,amplitude (dB)", (THETA, PHI, 10 * np.log10(sum(GAINS))), None),
    ],
)
def test_a_table_without_phase_gives_the_figures_that_need_none(header, columns, gain, tmp_path, command):
    np.savetxt(path := tmp_path / "a.csv", np.transpose(columns), "%.5g", ",", header=header, comments="")
    nfff.write_pattern(nfff.read_pattern(path, frequency=1e9), tmp_path / "b.csv")
    found = nfff.figures(pattern := nfff.read_pattern(tmp_path / "b.csv")).isel(frequency=0)
    wanted = {
        "directivity_dbi": BEAM.directivity,
        "width_3db_phi_deg": BEAM.width,
        "peak_theta_deg": 96,
        "peak_phi_deg": 40,
    }
    for name, value in (wanted | ({gain: 16.02} if gain else {})).items():
        assert found[name].item() == pytest.approx(value, abs=0.03)
    assert (
        np.isnan([found.phase_center_x_m, found.axial_ratio_db, found.cross_polar_db]).all()
        and "no phase" in found.note.item()
    )
    assert nfff.figures(FIELD.assign_coords(frequency=1e9), against=pattern).error_level_scaled_db.item() < -60
    for call in (nfff.polarization, nfff.aperture_field, lambda one: nfff.write_pattern(one, tmp_path / "a.cut")):
        with pytest.raises(nfff.InputError, match="needs the phase"):
            call(pattern)


def test_a_pattern_with_a_row_for_each_polarisation():
    rows = [
        f"{label},{t},{p},{a},{b}\n" for label, *own in zip("VH", DB, PHASE) for t, p, a, b in zip(THETA, PHI, *own)
    ]
    found = nfff.read_pattern(
        file("pol,theta,phi,mag_db,phase_deg\n" + "".join(rows)), frequency=FREQUENCY, polarization="V=theta,H=phi"
    )
    assert nfff.error_level(found / 40**0.5, FIELD).max() < -80


def msi_lines(path):
    lines = [line.split(maxsplit=1) for line in path.read_text().splitlines()]
    return dict(lines[:-722]), *(np.array(rows, float)[:, 1] for rows in (lines[-721:-361], lines[-360:]))


def test_our_msi_has_the_cuts_through_a_tilted_beam_and_reads_back(tmp_path):
    nfff.write_pattern(FIELD, tmp_path / "a.msi")
    keys, _, vertical = msi_lines(tmp_path / "a.msi")
    assert (keys["ELECTRICAL_TILT"], keys["GAIN"]) == ("6.0", f"{BEAM.directivity:.2f} dBi")
    np.testing.assert_allclose(vertical[:40], -20 * np.log10(BEAM.size(np.radians(np.arange(40) - 6))), atol=0.02)
    found = nfff.figures(pattern := nfff.read_pattern(tmp_path / "a.msi")).isel(frequency=0)
    assert [found.width_3db_theta_deg, found.width_3db_phi_deg] == pytest.approx([BEAM.width] * 2, abs=0.1)
    assert found.gain_dbi.item() == pytest.approx(BEAM.directivity, abs=0.02) and np.isnan(found.directivity_dbi)
    nfff.write_pattern(pattern, tmp_path / "b.msi")
    np.testing.assert_allclose(msi_lines(tmp_path / "b.msi")[1][:60], msi_lines(tmp_path / "a.msi")[1][:60], atol=0.03)
    nfff.write_report(pattern, tmp_path / "a.html")
    assert "Two cuts" in (tmp_path / "a.html").read_text()


def test_a_beam_along_z_is_laid_on_the_horizon_with_y_up(tmp_path):
    nfff.write_pattern(pattern := sim.planar_array(FREQUENCY, (8, 3)).far_field(2), tmp_path / "a.msi")
    (keys, horizontal, _), wanted = msi_lines(tmp_path / "a.msi"), nfff.figures(pattern).width_3db_theta_deg.item()
    assert float(keys["H_WIDTH"]) == pytest.approx(wanted, abs=0.06)
    assert np.interp(wanted / 2, range(360), horizontal) == pytest.approx(3.01, abs=0.1)


def test_the_public_files_of_these_kinds(reference_data):
    files = reference_data / "files"
    found = nfff.figures(nfff.read_pattern(next(files.glob("msi/*.msi"))))
    assert [found.width_3db_phi_deg.item(), found.width_3db_theta_deg.item()] == pytest.approx([14.5, 29], abs=1.5)
    assert found.gain_dbi.item() == pytest.approx(17.15, abs=0.1)
    options = {"steps": "x=22mm,y=22mm", "columns": "ex=comp_x_measurement,ey=comp_y_measurement", "distance": 0.088}
    horn = nfff.read_scan(files / "matlab/SGH_FullPlanarScan.mat", block=3, frequency=5.3e9, **options)
    assert quietly(horn, locate="off").report.directivity_dbi.item() == pytest.approx(19.5, abs=0.5)
    arch = nfff.read_scan(files / "satimo/900RefDipole.trx", frequency=9e8)
    assert quietly(arch, locate="off").report.directivity_dbi.item() == pytest.approx(2.9, abs=0.3)
    printer = nfff.read_scan(next(files.glob("printer-scanner/*.json")), polarization="x")
    assert printer.value[0, 0, 0].item() == pytest.approx(0.00016077964 * np.exp(1j * np.radians(98.8116556)))
