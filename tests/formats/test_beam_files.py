"""Beams in files: a table's column, a file or a port each, and what is written of them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY
from nfff_core import formats
from nfff_core import simulation as sim
from nfff_core.formats.files import file_stems
from nfff_core.model.assessment import Assessment, with_assessments
from nfff_core.model.beams import joined
from nfff_core.model.findings import Finding
from nfff_core.model.powers import Powers, powers_attribute, stated_powers

ANTENNAS = [sim.planar_array(FREQUENCY, (3, 3), steer=(angle, 0), pol=(1, 0.5j, 0)) for angle in (-20, 0, 30)]
POINTS = np.array([(x, y, 2.0) for y in np.arange(-2, 2.1, 0.5) for x in np.arange(-2, 2.1, 0.5)])
FIELDS = np.array([antenna.near_field(POINTS)[:, :2] for antenna in ANTENNAS])
AWKWARD = ["007", "=SUM(A1)", "-30,45", "../up", "a", "A", "1e3", "Beam #1 ü"]


def table(index, components="xy", **more):
    columns = {f"{axis}_m": values for axis, values in zip("xyz", POINTS.T)} | {"frequency_hz": FREQUENCY}
    for axis in components:
        field, stem = FIELDS[index, :, "xy".index(axis)], f"e{axis}_" if components[1:] else ""
        columns |= {f"{stem}re": field.real, f"{stem}im": field.imag}
    return pd.DataFrame(more | columns)


def saved(path, *tables):
    pd.concat(tables).to_csv(path, index=False)
    return path


def assert_holds(scan, names):
    """That each beam has its own antenna's field, at whichever points the scan lists."""
    assert sorted(scan.beam.values) == sorted(names) and scan.position.dims == ("point", "axis")
    for name, antenna in zip(names, ANTENNAS):
        exact = antenna.near_field(scan.position.values)[:, :2]
        np.testing.assert_allclose(scan.value.sel(beam=name)[0], exact, atol=1e-9 * np.abs(exact).max())


@pytest.mark.parametrize(
    ("title", "labels", "options"),
    [
        ("beam", ["left", "0", "30 deg"], {}),
        ("Beam ID", ["1.1", "1.10", "01"], {}),
        ("State", [1, 2, 3], {}),
        ("Steer (deg)", [-20, 0, 30], {"columns": {"beam": "Steer"}}),
    ],
)
def test_a_column_names_beams_whatever_the_order_of_the_rows(tmp_path, title, labels, options):
    rows = pd.concat([table(beam, **{title: label}) for beam, label in enumerate(labels)])
    scan = nfff.read_scan(saved(tmp_path / "scan.csv", rows.sample(frac=1, random_state=1)), **options)
    assert_holds(scan, list(map(str, labels)))
    assert "warnings" not in scan.attrs


def test_columns_that_name_no_beams_add_no_dimension(tmp_path):
    one_beam = saved(tmp_path / "one.csv", table(0, beam=1))
    probe_ports = saved(tmp_path / "ports.csv", table(0, "x", port=1, pol="x"), table(0, "y", port=2, pol="y"))
    halves = saved(tmp_path / "halves.csv", table(0, state="a")[:40], table(0, state="b")[40:])
    for path in (one_beam, probe_ports, halves):
        np.testing.assert_allclose(nfff.read_scan(path).value, FIELDS[:1], rtol=1e-12)


def test_files_are_beams_by_their_names_or_their_own_columns(tmp_path):
    paths = [saved(tmp_path / f"{beam}.csv", table(beam, beam=f"b{beam}")[:: (-1) ** beam]) for beam in range(3)]
    assert_holds(nfff.read_scan(paths), ["b0", "b1", "b2"])
    assert_holds(nfff.read_scan(paths, beams=["l", "c", "r"]), "lcr")
    halves = [saved(tmp_path / f"{beam}{axis}.csv", table(beam, axis)) for axis in "xy" for beam in range(3)]
    for turns in ("x,y", "x,x,x,y,y,y"):
        assert_holds(nfff.read_scan(halves, beams="l,c,r,l,c,r", polarization=turns), "lcr")
    with pytest.raises(nfff.InputError, match=r"3 names for 6 files.*a,a,b,b"):
        nfff.read_scan(halves, beams="l,c,r", polarization="x,y")
    assert "--beams" in nfff.read_scan(halves[:3], polarization="x").notes
    np.testing.assert_allclose(nfff.read_scan(paths, beam="b2").value, FIELDS[2:], rtol=1e-12)
    with pytest.raises(nfff.InputError, match=r"no beam 'b3'.*b0, b1, b2"):
        nfff.read_scan(paths, beam="b3")


@pytest.mark.parametrize("names", [["left", "centre", "right"], ["-15", "0", "15"]])
def test_files_that_bear_the_beams_names_take_those_in_any_order(tmp_path, names):
    files = [saved(tmp_path / f"sn10_{name}.csv", table(beam)) for beam, name in enumerate(names)]
    assert_holds(nfff.read_scan(files[::-1], beams=names), names)


def test_the_ports_of_touchstone_files_are_beams(tmp_path):
    for (x, y, _), (second, third) in zip(POINTS, FIELDS[:2, :, 0].T):
        rows = (f"{value.real:.15g} {value.imag:.15g} 0 0 0 0" for value in (0j, second, third))
        (tmp_path / f"x{1e3 * x:.0f}_y{1e3 * y:.0f}.s3p").write_text(
            f"# Hz S RI R 50\n{FREQUENCY} " + "\n".join(rows) + "\n"
        )
    options = {"length_unit": "mm", "distance": 2, "polarization": "x", "parameter": "S21,S31"}
    scan = nfff.read_scan(tmp_path, beams="h,v", **options)
    for name, antenna in zip("hv", ANTENNAS):
        np.testing.assert_allclose(scan.value.sel(beam=name)[0], antenna.near_field(scan.position.values)[:, :1], 1e-9)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (table(1).assign(z_m=2.05), "different points.* 50 mm"),
        (table(1)[:50], "different points: they share 50 of their 81 and 50"),
        (table(1).assign(frequency_hz=3.1e8), "different frequencies"),
        (table(1).drop(columns=["ey_re", "ey_im"]), "different polarisations"),
    ],
)
def test_beams_that_were_measured_otherwise_are_refused(tmp_path, other, words):
    paths = [saved(tmp_path / "first.csv", table(0)), saved(tmp_path / "second.csv", other)]
    with pytest.raises(nfff.InputError, match=rf"'a' \(.*first.csv\) and 'b' \(.*second.csv\) .*{words}"):
        nfff.read_scan(paths, beams="a,b")
    xr.testing.assert_equal(nfff.read_scan(paths, beams="a,b", beam="b"), nfff.read_scan(paths[1]))


def test_a_beam_column_that_counts_frequencies_is_refused_with_the_mend(tmp_path):
    path = saved(tmp_path / "scan.csv", table(0, beam=1), table(1, beam=2).assign(frequency_hz=4e8))
    with pytest.raises(nfff.InputError, match="--columns beam="):
        nfff.read_scan(path)
    np.testing.assert_allclose(nfff.read_scan(path, columns="beam=").value, FIELDS[:2], rtol=1e-12)
    with pytest.raises(nfff.InputError, match="Line 83 names no beam"):
        nfff.read_scan(saved(path, table(0, beam="a"), table(1, beam="")))


def test_a_lost_reading_costs_only_its_own_beam(tmp_path):
    path = saved(tmp_path / "scan.csv", table(0, beam="a")[1:], table(1, beam="b"))
    with pytest.warns(nfff.TrustWarning, match="Beam a: It lacks 1 of the 81"):
        scan = nfff.read_scan(path)
    assert scan.measured.sum("point").values.tolist() == [[80], [81]]
    np.testing.assert_allclose(scan.value.sel(beam="b")[0], ANTENNAS[1].near_field(scan.position.values)[:, :2], 1e-9)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_a_scan_keeps_its_beams_and_their_names(tmp_path, suffix):
    values = np.array([[FIELDS[at % 3] * (at + 1), FIELDS[at % 3] * 1j] for at in range(len(AWKWARD))])
    scan = nfff.make_scan(POINTS, values, np.eye(3)[:2], [1e8, 2e8], channels=["ex", "ey"], beams=AWKWARD)
    scan["time"] = ("beam", "point"), np.arange(values[:, 0, :, 0].size, dtype=float).reshape(len(AWKWARD), -1)
    nfff.write_scan(scan, path := tmp_path / f"scan{suffix}")
    xr.testing.assert_allclose(nfff.read_scan(path), scan, rtol=1e-14)
    assert suffix == ".nc" or ",=SUM" not in path.read_text(encoding="utf-8")


def patterns(names):
    """Each with its own estimate, warning and stated power."""
    beams = {}
    for index, name in enumerate(names):
        assessment = Assessment(-30.0 - index, (Finding("made-up", f"Doubt number {index}."),))
        pattern = with_assessments(ANTENNAS[index % 3].far_field(15), [assessment])
        beams[name] = pattern.assign_attrs(powers_attribute({FREQUENCY: Powers(accepted=index + 1.0)}))
    return joined(beams)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_a_pattern_keeps_what_each_beam_says_of_itself(tmp_path, suffix):
    nfff.write_pattern(all_beams := patterns(AWKWARD), path := tmp_path / f"pattern{suffix}")
    opened = nfff.read_pattern(path)
    xr.testing.assert_allclose(opened.reset_coords(drop=True), all_beams.reset_coords(drop=True), rtol=1e-14)
    for index, name in enumerate(AWKWARD):
        beam = nfff.move_origin(opened.sel(beam=name), (0, 0, 0))
        assert (float(beam.error_db), beam.warnings) == (-30 - index, f"Doubt number {index}.")
        assert stated_powers(beam)[0].accepted == index + 1


def test_a_format_of_one_pattern_gets_a_file_a_beam_and_all_or_none(tmp_path, command, monkeypatch):
    (folder := tmp_path / "out").mkdir()
    nfff.write_pattern(all_beams := patterns(["../up", "a", "A"]), source := tmp_path / "all.nc")
    _, printed, _ = command("convert", source, folder / "p.ffe")
    paths = [folder / name for name in ("p-_._up.ffe", "p-a.ffe", "p-A_2.ffe")]
    assert sorted(folder.iterdir()) == sorted(paths) and all(f"Wrote     {path}" in printed for path in paths)
    assert nfff.error_level(nfff.read_pattern(paths, beams=all_beams.beam.values), all_beams).max() < -100

    before = [path.read_bytes() for path in paths]
    assert "destroy data" in command("convert", *paths[1:], folder / "p.ffe", "--beams", "x,a")[2]

    def fail_on_the_last(pattern, path):
        path.write_text("half")
        if "2" in pattern.warnings:
            raise nfff.InputError("No room.")

    monkeypatch.setitem(formats.PATTERN_WRITERS, ".ffe", fail_on_the_last)
    with pytest.raises(nfff.InputError, match="No room"):
        nfff.write_pattern(all_beams, folder / "p.ffe")
    assert sorted(folder.iterdir()) == sorted(paths) and [path.read_bytes() for path in paths] == before


def test_file_stems_stay_in_their_folder_and_apart():
    names = ["..", "../x", "C:\\x", "con", "NUL.txt", "a", "A", "a_2", "é", "e\u0301", " ", "x" * 300, "x" * 301]
    stems = file_stems(names).values()
    assert len({stem.casefold() for stem in stems}) == len(names) and not {"con", "NUL.txt"} & set(stems)
    assert all(0 < len(stem) < 110 and not set(stem) & set("/\\: ") and stem.strip(".") == stem for stem in stems)
