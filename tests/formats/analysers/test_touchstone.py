"""Scans that are a Touchstone file for each position."""

import io
import pickle
import zipfile

import numpy as np
import pytest
import skrf

import nfff_core as nfff
from helpers import complex_normal
from nfff_core.formats.files import named_file

FREQUENCIES = np.linspace(9e9, 11e9, 5)
POINTS = np.array([(x, y, 50) for x in range(-24, 25, 12) for y in range(-24, 25, 12)])
S = complex_normal(0, len(POINTS), 5, 3, 3)


def sweep(values, form="ri"):
    network = skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCIES, unit="hz"), s=values, name="a")
    return network.write_touchstone(return_string=True, form=form).encode()


def files(name="x{x}mm_y{y}mm.s2p", ports=2):
    return {
        name.format(x=x, y=y, n=n): sweep(S[n, :, :ports, :ports], ("ri", "db", "ma")[n % 3])
        for n, (x, y, _) in enumerate(POINTS)
    }


def table(names):
    rows = "".join(f"{x},{y},{z},x,{name}\n" for (x, y, z), name in zip(POINTS, names))
    return f"x_mm,y_mm,z_mm,pol,file\n{rows}".encode()


def saved(folder, contents):
    for name, data in contents.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_bytes(data)
    return folder


def zipped(contents):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return named_file("scan.zip", data.getvalue())


def uploads(contents):
    return [named_file(name, data) for name, data in contents.items()]


def assert_holds(scan, *ports):
    order = np.lexsort(scan.position.values.round(6).T[::-1])
    np.testing.assert_allclose(scan.position[order], POINTS / 1000, atol=1e-12)
    np.testing.assert_allclose(scan.frequency, FREQUENCIES)
    np.testing.assert_allclose(scan.value[:, order], np.stack([S[:, :, *pair].T for pair in ports], -1), rtol=1e-9)


def test_a_table_lists_the_files_on_disk_in_a_zip_or_among_uploads(tmp_path):
    contents = files("sweeps/p {n}.s2p")
    contents["index.csv"] = table(name.replace("/", "\\") for name in contents)
    flat = {name.rpartition("/")[2]: data for name, data in contents.items()}
    packed = {f"run/{name}": data for name, data in contents.items()} | {
        "__MACOSX/._p.s2p": b"x",
        "readme.txt": b"Hello",
    }
    apart = [named_file("index.csv", flat["index.csv"]), zipped(files("p {n}.s2p"))]
    for source in (saved(tmp_path, contents) / "index.csv", tmp_path, zipped(packed), uploads(flat), apart):
        assert_holds(nfff.read_scan(source), (1, 0))
    assert_holds(nfff.read_scan(tmp_path, parameter="S12"), (0, 1))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("scan3_x{x}mm_y{y}mm.S2P", {}),
        ("X={x} Y={y}.s2p", {"length_unit": "mm"}),
        ("{n}_{y}_{x}.s2p", {"names": "*_{y_mm}_{x_mm}"}),
        ("point{n}.s2p", {"steps": "y=5*12mm,x=12mm"}),
    ],
)
def test_the_names_place_the_files(name, options):
    assert_holds(nfff.read_scan(zipped(files(name)), polarization="x", distance=0.05, **options), (1, 0))


def test_two_polarisations_from_two_ports_or_two_folders(tmp_path, command):
    both = nfff.read_scan(
        uploads(files("x{x}mm_y{y}mm.s3p", 3)), parameter="S21,S31", polarization="x,y", distance=0.05
    )
    assert_holds(both, (1, 0), (2, 0))
    folders = [saved(tmp_path / name, files()) for name in "hv"]
    assert command("convert", *folders, tmp_path / "a.nc", "--polarization", "x,y", "--distance", "50mm")[0] == 0
    assert_holds(nfff.read_scan(tmp_path / "a.nc"), (1, 0), (1, 0))


@pytest.mark.parametrize("name", ["p0.s2p", "p7.s2p"])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: None, "is not among"),
        (lambda data: b"", "no Touchstone"),
        (lambda data: data[:-60], "truncated"),
        (lambda data: data[:-4], "truncated"),
        (lambda data: data[: data.rstrip().rindex(b"\n") + 1], "4 frequencies"),
        (lambda data: data.replace(b"11000000000", b"11500000000"), "11.5 GHz"),
        (lambda data: pickle.dumps(pytest.fail), "no Touchstone"),
    ],
)
def test_a_missing_truncated_or_mismatched_file_is_named(name, spoil, words):
    contents = files("p{n}.s2p")
    contents |= {"index.csv": table(contents), name: spoil(contents[name])}
    with pytest.raises(nfff.InputError, match=f"'{name}'.*{words}"):
        nfff.read_scan(uploads({name: data for name, data in contents.items() if data is not None}))


def test_a_file_that_the_grid_lacks_is_named():
    contents = {name: data for name, data in files().items() if name != "x-12mm_y24mm.s2p"}
    with pytest.warns(nfff.TrustWarning, match="'x-12mm_y24mm.s2p'"):
        nfff.read_scan(zipped(contents), polarization="x", distance=0.05)


def test_decimal_commas_and_other_encodings():
    contents = {
        name: data.decode().replace(".", ",").replace("\n", "\r\n").encode("utf-16") for name, data in files().items()
    }
    assert_holds(nfff.read_scan(uploads(contents), polarization="x", distance=0.05), (1, 0))


def test_an_upload_never_reaches_the_disk_and_a_zip_is_limited(tmp_path, monkeypatch):
    monkeypatch.chdir(saved(tmp_path, contents := files()))
    for names in (contents, [tmp_path / name for name in contents]):
        with pytest.raises(nfff.InputError, match="not among the files that came with it"):
            nfff.read_scan(named_file(str(tmp_path / "index.csv"), table(names)))
    with pytest.raises(nfff.InputError, match="Unpacked, it holds 60 MB"):
        nfff.read_scan(zipped({"a.s2p": bytes(60_000_000)}))


def test_no_output_replaces_a_folders_table(tmp_path, command):
    saved(tmp_path, files() | {"index.csv": table(files())})
    assert "destroy" in command("convert", tmp_path, tmp_path / "index.csv")[2]
