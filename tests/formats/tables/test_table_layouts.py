"""Tables as people lay them out give the scan that the plain CSV gives."""

import io
import json

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, beam, cloud, worst
from nfff_core import simulation as sim
from nfff_core.model import limits

ANTENNA = beam()
SCAN = sim.measure(ANTENNA, sim.planar_grid(3, (7, 6), 0.5))
X, Y, Z = SCAN.position.values.T
EX, EY = SCAN.value.values[0].T
MM = {"X (mm)": 1e3 * X, "Y (mm)": 1e3 * Y, "Z (mm)": 1e3 * Z}
BOTH = {"ex_re": EX.real, "ex_im": EX.imag, "ey_re": EY.real, "ey_im": EY.imag}
HEAD = f"# frequency_hz = {FREQUENCY}\n"


def csv(columns, head=HEAD, foot="", **options):
    return head + pd.DataFrame(columns).to_csv(index=False, **options) + foot


def read(*texts, **options):
    return nfff.read_scan([io.BytesIO(text if isinstance(text, bytes) else text.encode()) for text in texts], **options)


def assert_same(scan, index=0):
    order = np.lexsort(np.round(scan.position.values, 6).T[::-1])
    assert scan.channel.values.tolist() == ["ex", "ey"]
    assert scan.frequency.values[index] == pytest.approx(FREQUENCY)
    np.testing.assert_allclose(scan.position.values[order], SCAN.position, atol=1e-9)
    np.testing.assert_allclose(scan.pol.values[order], SCAN.pol, atol=1e-9)
    np.testing.assert_allclose(scan.value.values[index, order], SCAN.value[0], rtol=1e-7, atol=1e-9)


def polar(values, level="Amp (dB)", phase="Phase (deg)"):
    return {level: 20 * np.log10(abs(values)), phase: np.angle(values, deg=True)}


def long(labels, name="pol"):
    rows = pd.concat(pd.DataFrame(MM | {name: label} | polar(values)) for label, values in zip(labels, (EX, EY)))
    return rows.sample(frac=1, random_state=0)


def renamed(*names):
    return csv(MM | dict(zip(names, BOTH.values())))


LAYOUTS = {
    "real and imag": (renamed("Ex Real", "Ex Imag", "Ey Real", "Ey Imag"), {}),
    "functions": (renamed("Re(Ex)", "Im(Ex)", "Re(E_y)", "Im(E_y)"), {}),
    "cst": (
        csv(
            {
                "x [mm]": 1e3 * X,
                "y [mm]": 1e3 * Y,
                "z [mm]": 1e3 * Z,
                "ExRe [V/m]": EX.real,
                "EyRe [V/m]": EY.real,
                "ExIm [V/m]": EX.imag,
                "EyIm [V/m]": EY.imag,
            },
            "",
            sep=";",
        )
        .replace(";", "    ")
        .replace("\n", "\n" + "-" * 90 + "\n", 1),
        {"frequency": FREQUENCY},
    ),
    "amp and phase": (
        csv(MM | polar(EX, "Ex amp [dB]", "Ex phase [°]") | {"|Ey| (V/m)": abs(EY), "ey_phase_rad": np.angle(EY)}),
        {},
    ),
    "units by evidence": (csv(MM | polar(EX, "ex_amp", "ex_phase") | polar(EY, "ey_mag", "ey_phase")), {}),
    "complex cells": (csv(MM | {"Ex": EX, "Ey": [f"{v.real:.12e} {v.imag:+.12e}i" for v in EY]}), {}),
    "a row of units": (
        csv({"x": 1e3 * X, "y": 1e2 * Y, "z": Z} | BOTH).replace("ey_im\n", "ey_im\nmm,cm,m,V/m,V/m,V/m,V/m\n"),
        {},
    ),
    "units in a title": (
        csv({"x": 1e3 * X, "y": 1e3 * Y, "z": 1e3 * Z} | BOTH, f"Units: mm\nFrequency: {FREQUENCY / 1e6} MHz\n"),
        {},
    ),
    "a footer": (csv(MM | BOTH, foot="\nMean,1,2,3,4,5,6\n195 points measured\nEnd of data\n"), {}),
    "numbers in the titles": (csv(MM | BOTH, "Grid 15 13 1\n7, 6, 0.5\n" + HEAD), {}),
    "the header again": (csv(MM | BOTH).replace("\n500.0,", f"\n{','.join(MM | BOTH)}\n500.0,", 1), {}),
    "an index and a remark": (csv({"Point": [f"P{i}" for i in range(X.size)]} | MM | BOTH | {"Remark": "ok"}), {}),
    "thousands": (csv({name: [f"{v:,.1f}" for v in values] for name, values in MM.items()} | BOTH), {}),
    "quoted decimal commas": (csv(MM | BOTH, decimal=","), {}),
    "spaces and decimal commas": (csv(MM | BOTH, sep="\t", decimal=",").replace("\t", "  "), {}),
    "a polarisation column": (csv(long(["X", "Y"])), {}),
    "a polarisation angle": (csv(long([0, 90], "Polarisation")), {}),
    "labels that need a meaning": (csv(long(["H", "V"])), {"polarization": {"H": "x", "V": "y"}}),
    "a channel a row": (csv(pd.concat([pd.DataFrame(MM | dict(list(BOTH.items())[i : i + 2])) for i in (0, 2)])), {}),
    "no names": (csv(MM | BOTH, header=False), {"columns": ["x_mm", "y_mm", "z_mm", *BOTH]}),
    "foreign names": (renamed("I1", "Q1", "I2", "Q2"), {"columns": "ex_re=I1,ex_im=5,ey_re=i2,ey_im=Q2"}),
    "no unit or distance": (csv({"x": 1e2 * X, "y": 1e2 * Y} | BOTH), {"length_unit": "cm", "distance": 3}),
    "looking along y": (csv({"x_m": X, "z_m": -Y, "ex": EX, "ez": -EY}), {"axis": "y", "distance": 3}),
    "looking down": (csv({"x_m": X, "y_m": -Y, "z_m": -Z, "ex": EX, "ey": -EY}), {"axis": "-z"}),
    "fields in another frame": (csv(MM | {"ex": EX, "ez": -EY}), {"field_axes": "x,-z,y"}),
    "the other convention": (csv(MM | {"ex": EX.conj(), "ey": EY.conj()}), {"time_convention": "-iwt"}),
}


@pytest.mark.parametrize(("text", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_scan(text, options):
    assert_same(read(text, **options))


@pytest.mark.parametrize(
    ("layout", "option"),
    [
        ("labels that need a meaning", "--polarization h=x,v=y"),
        ("no names", "--columns"),
        ("foreign names", "--columns"),
        ("no unit or distance", "--distance"),
        ("looking along y", "--axis"),
        ("cst", "--frequency"),
    ],
)
def test_a_silent_file_is_refused_with_the_option_that_mends_it(layout, option):
    with pytest.raises(nfff.InputError, match=option):
        read(LAYOUTS[layout][0])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"x": X, "y": Y, "z": Z} | BOTH, "--length-unit"),
        (MM | {"ex_mag": abs(EX), "ex_deg": 0}, "dB or linear"),
        (MM | {"ex_db": 0, "ex_phase": X}, "--angle-unit"),
        (MM | polar(EX), "--polarization"),
        (MM | BOTH | {"freq": 2.4}, "has no unit"),
        (MM | BOTH | {"x_m": X}, "two columns for x"),
    ],
)
def test_a_unit_is_never_guessed(columns, words):
    with pytest.raises(nfff.InputError, match=words):
        read(csv(columns))


def test_hz_is_a_magnetic_component_and_no_unit():
    names = [f"{part}({field}z)" for field in "EH" for part in ("Re", "Im")]
    assert read(renamed(*names)).channel.values.tolist() == ["ez", "hz"]


def test_a_file_for_each_polarisation_in_any_order_and_at_different_points():
    first, second = csv(MM | polar(EX)), csv(pd.DataFrame(MM | polar(EY))[::-1])
    assert_same(read(second, first, polarization=["y", "x"]))
    apart = read(first, csv(MM | {"X (mm)": 1e3 * X + 1} | polar(EY)), polarization="x,y")
    assert (apart.sizes["point"], apart.pol.values[[0, -1], 0].tolist()) == (2 * X.size, [[1, 0, 0], [0, 1, 0]])


def test_frequencies_in_columns_blocks_or_files():
    def pairs(names):
        return {
            name.format(part): values * scale for name, scale in zip(names, (1, 2)) for part, values in BOTH.items()
        }

    low = f"{FREQUENCY / 1e6:.6f}"
    above = f",,,{low} MHz,,,,1 GHz\n" + ",".join([*MM, *BOTH, *BOTH]) + "\n"
    for texts, options in (
        ([csv(MM | pairs([f"{{}}_{low}MHz", "{} at 1 GHz"]), "")], {}),
        ([csv(MM | pairs(["a{}", "b{}"]), above, header=False)], {}),
        (
            [csv(MM | BOTH) + csv(MM | {name: 2 * column for name, column in BOTH.items()}, "# frequency_hz = 1e9\n")],
            {},
        ),
        (
            [csv(MM | BOTH, ""), csv(MM | {name: 2 * column for name, column in BOTH.items()}, "")],
            {"frequency": [FREQUENCY, 1e9]},
        ),
    ):
        scan = read(*texts, **options)
        assert_same(scan)
        assert scan.frequency[1] == 1e9
        np.testing.assert_allclose(scan.value[1], 2 * scan.value[0])


def test_rows_with_missing_readings_are_dropped_and_counted_aloud(command, tmp_path):
    rows = pd.DataFrame(MM | BOTH).astype(object)
    for row, cell in ((20, ""), (40, "NaN"), (41, "#N/A"), (90, "---")):
        rows.loc[row, "ex_im"] = cell
    (tmp_path / "scan.csv").write_text(csv(rows).rstrip().rpartition(",")[0])
    with pytest.warns(nfff.TrustWarning, match="5 of the 195 rows had missing readings.*line 23"):
        assert nfff.read_scan(tmp_path / "scan.csv").sizes["point"] == 190
    status, _, printed = command("transform", tmp_path / "scan.csv", "-o", tmp_path / "out.csv", "--step", 10)
    assert status == 0 and "5 of the 195" in printed and "5 of the 195" in (tmp_path / "out.csv").read_text()


def test_a_workbook_with_a_title_and_a_sheet_of_notes():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes, nothing else"])
    sheet = book.create_sheet("Scan")
    for row in (
        ["Range 2"],
        ["Frequency (Hz)", FREQUENCY],
        [],
        [*MM, *BOTH],
        *pd.DataFrame(MM | BOTH).values.tolist(),
        ["End"],
    ):
        sheet.append([None, *row])
    book.save(file)
    assert_same(read(file.getvalue()))


def test_matlab_files_of_grids_vectors_matrices_and_version_7_3(tmp_path):
    def saved(content):
        savemat(file := io.BytesIO(), content)
        return file.getvalue()

    ex, ey = (values.reshape(15, 13).T for values in (EX, EY))
    vectors = {"x": np.unique(X), "y": np.unique(Y), "z": 3, "Ex": ex, "Ey": ey, "freq": FREQUENCY, "who": "me"}
    assert_same(read(saved({"scan": vectors}), length_unit="m"))
    assert_same(
        read(saved({"m": pd.DataFrame(MM | BOTH).values}), columns=["x_mm", "y_mm", "z_mm", *BOTH], frequency=FREQUENCY)
    )
    square = saved(vectors | {"x": np.unique(X)[:13], "Ex": ex[:, :13], "Ey": ey[:, :13]})
    with pytest.raises(nfff.InputError, match="--dimensions"):
        read(square, length_unit="m")
    assert read(square, length_unit="m", dimensions="y,x").value[0, 1, 0] == ex[0, 1]
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        for name, values in list(vectors.items())[:-1]:
            values = np.atleast_2d(values).T.copy()
            file[name] = values.view([("real", float), ("imag", float)]) if np.iscomplexobj(values) else values
    assert_same(read(b"MATLAB 7.3 MAT-file" + (tmp_path / "new.mat").read_bytes()[19:], length_unit="m"))


def test_a_mapping_is_saved_for_the_next_file(command, tmp_path):
    for name in ("monday", "tuesday"):
        (tmp_path / name).write_text(csv({"a": 1e2 * X, "b": 1e2 * Y} | BOTH))
    options = (
        "--columns",
        "x=a,y=b",
        "--length-unit",
        "cm",
        "--distance",
        "3m",
        "--save-mapping",
        tmp_path / "range.json",
    )
    assert command("transform", tmp_path / "monday", "-o", tmp_path / "out.nc", "--step", 10, *options)[0] == 0
    assert json.loads((tmp_path / "range.json").read_text())["format_version"] == 1
    assert command("convert", tmp_path / "tuesday", tmp_path / "scan.csv", "--mapping", tmp_path / "range.json")[0] == 0
    assert_same(nfff.read_scan(tmp_path / "scan.csv"))


def test_a_mapping_of_format_version_1_opens():
    assert_same(read(csv({"a": 1e2 * X, "b": 1e2 * Y} | BOTH), mapping=ROOT / "tests/files/v1-mapping.json"))


def test_a_spherical_listing_with_a_polarisation_angle_signed_theta_and_bare_angles():
    antenna, (theta, phi) = cloud(), (a.ravel() for a in np.meshgrid(np.arange(-180, 181, 10), np.arange(0, 181, 10)))
    frame = sim.spherical_grid(3, 90).surface.frame(np.radians(theta), np.radians(phi))
    values = np.einsum("nca,na->cn", frame[:, :2], antenna.near_field(3 * frame[:, 2]))
    rows = pd.concat(
        pd.DataFrame({"Theta": theta, "Phi": phi, "Chi": chi} | polar(readings))
        for chi, readings in zip((0, 90), values)
    )
    assert worst(nfff.transform(read(csv(rows), distance=3)), antenna) < -85


def test_work_that_would_not_fit_in_memory_is_refused_with_what_would(monkeypatch, command, tmp_path):
    solution = nfff.transform(sim.measure(cloud(), sim.spherical_grid(3, 10)))
    (tmp_path / "scan.csv").write_text(csv(MM | BOTH))
    for memory, work in (
        (1e5, lambda: nfff.transform(SCAN)),
        (1e7, solution.far_field),
        (1e3, lambda: nfff.read_scan(tmp_path / "scan.csv")),
    ):
        monkeypatch.setattr(limits, "machine_memory", lambda memory=memory: memory)
        with pytest.raises(nfff.InputError, match=r"would need about .* would fit"):
            work()
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(5 * 10**9)
    assert "the limit is 4 GB" in command("transform", tmp_path / "huge.csv", "-o", tmp_path / "out.csv")[2]
