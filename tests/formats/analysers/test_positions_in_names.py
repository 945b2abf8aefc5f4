"""An analyser's files are placed by the positions or the numbers in their names. Each refusal's advice is followed."""

import numpy as np
import pytest

import nfff_core as nfff
from analyser_files import GRID, PLANE, STEPS, advice, assert_right, comma, field, on_grid, rows, s2p, uploads, zipped


@pytest.mark.parametrize(
    "name",
    [
        lambda x, y: comma(f"x{x}mm_y{y}mm") + ".s2p",
        lambda x, y: f"X{x:+}mmY{y:+}mm".replace(".", "p").replace("-", "m").replace("+", "p") + ".s2p",
        lambda x, y: f"scan x={x / 10} cm, y={y / 10} cm.s2p".replace("-", "n"),
        lambda x, y: f"run2/y{y / 1000}m/x{x / 1000:.4e}m.s2p",
        lambda x, y: f"x-{x}mm_y-{y}mm.s2p",
    ],
)
def test_numbers_in_names_keep_their_decimals_signs_and_units(name):
    assert_right(nfff.read_scan(zipped(on_grid(name)), **PLANE))


@pytest.mark.parametrize(("mark", "options"), [("-", {}), ("_m", {"names": "*{x_mm}mm_y{y_mm}mm"})])
def test_a_minus_in_every_name_is_asked_about(mark, options):
    files = on_grid(lambda x, y: f"a_x{mark}{x + 20}mm_y{y}mm.s2p")
    as_minus, as_separator = (
        nfff.read_scan(zipped(files), names=pattern, **PLANE) for pattern in advice(files, "names", **options, **PLANE)
    )
    assert_right(as_separator.assign(position=as_separator.position - [0.02, 0, 0]))
    assert_right(as_minus.assign(position=as_minus.position * [-1, 1, 1] - [0.02, 0, 0]))


def test_an_underscore_that_may_be_a_point_is_asked_about():
    files = on_grid(lambda x, y: f"x{x:.1f}mm_y{y:.1f}mm".replace(".", "_") + ".s2p")
    assert_right(nfff.read_scan(zipped(files), names=advice(files, "names", **PLANE)[0], **PLANE))


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        (lambda x, y: f"x{abs(x)}{'mp'[x >= 0]}_y{y}.s2p", None),
        (lambda x, y: f"x{x}mil_y{y}mil.s2p", None),
        (lambda x, y: f"x{x:.1f}_y{y:.1f}".replace(".", "m") + ".s2p", None),
        (lambda x, y: f"{x:g},{y:g}".replace(".", ",").replace("-", "1") + ".s2p", "{x_mm},{y_mm}"),
        (lambda x, y: f"a_1_{x}_{y}_b.s2p", "*_{x_mm}_{y_mm}_*"),
    ],
)
def test_a_name_with_two_readings_is_refused(name, pattern):
    with pytest.raises(nfff.InputError, match=r"--names|file column"):
        nfff.read_scan(zipped(on_grid(name)), names=pattern, length_unit="mm", **PLANE)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("run/?/x{x}mm_y{y}mm.s2p", {}),
        ("{n}_x{x}mm_y{y}mm_?.s2p", {}),
        ("?/{x}_{y}.s2p", {"names": "{x_mm}_{y_mm}"}),
        ("?/m{n}.s2p", {"steps": STEPS}),
        ("m{n}_?.s2p", {"steps": "x=3*12.5mm,y=7.5mm"}),
    ],
)
@pytest.mark.parametrize("labels", [("H", "V"), ("Horizontal probe", "Vertical probe")])
def test_two_sets_at_the_same_positions_are_two_polarisations(name, options, labels):
    files = on_grid(name.replace("?", labels[1]), 1) | on_grid(name.replace("?", labels[0]))
    for turns in ("x,y", advice(files, "polarization", **PLANE, **options)[0]):
        assert_right(nfff.read_scan(zipped(files), distance=0.05, polarization=turns, **options), 2)


@pytest.mark.parametrize(("name", "options"), [("x{x}mm_y{y}mm.s2p", {}), ("{n}.s2p", {"steps": STEPS})])
@pytest.mark.parametrize("folders", [("Ex", "Ey"), ("pol0", "pol90")])
def test_folders_that_name_their_polarisation_need_no_option(name, options, folders):
    files = on_grid(f"{folders[0]}/{name}") | on_grid(f"{folders[1]}/{name}", 1)
    assert_right(nfff.read_scan(zipped(files), distance=0.05, **options), 2)


def test_a_count_that_runs_on_from_one_polarisations_folder_to_the_next():
    files = on_grid("H/m{n}.s2p") | on_grid(lambda x, y: f"V/m{10 + GRID.index((x, y))}.s2p", 1)
    options = {"steps": "x=3*12.5mm,y=7.5mm", "distance": 0.05}
    turns = advice(files, "polarization", polarization="x", **options)[0]
    assert_right(nfff.read_scan(zipped(files), polarization=turns, **options), 2)


def test_a_point_that_was_measured_again_is_asked_about():
    files = on_grid("x{x}mm_y{y}mm.s2p") | {"again/x0mm_y0mm.s2p": s2p(field(0, 0))}
    scan = nfff.read_scan(zipped(files), distance=0.05, polarization=advice(files, "polarization", **PLANE)[0])
    assert scan.sizes["point"] == 10
    assert_right(scan.isel(point=np.unique(scan.position, axis=0, return_index=True)[1]))


def test_uploads_of_one_name_are_told_to_come_in_a_zip():
    with pytest.raises(nfff.InputError, match=r"named 'x-12.5mm_y-7.5mm.s2p'.*zip"):
        nfff.read_scan([*uploads(on_grid("x{x}mm_y{y}mm.s2p")), *uploads(on_grid("x{x}mm_y{y}mm.s2p", 1))], **PLANE)


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("m{n:03}.s2p", STEPS),
        ("row{j}/{i}.s2p", STEPS),
        ("point{n}/trace.s2p", STEPS),
        ("r{j}_c{i}.s2p", "x=3*12.5mm,y=7.5mm"),
        ("x{i}_y{j}.s2p", STEPS),
        ("x-{i}_y-{j}.s2p", "y=3*7.5mm,x=3*12.5mm"),
        (lambda x, y: f"20240101_{120000 + int(7 * x + 100 * y) + 900}.s2p", STEPS),
    ],
)
def test_numbered_files_keep_their_places_beside_a_stray(name, steps):
    with pytest.warns(nfff.TrustWarning, match=r"'thru.s2p'"):
        scan = nfff.read_scan(zipped(on_grid(name) | {"thru.s2p": s2p(field(9, 9))}), steps=steps, **PLANE)
    assert_right(scan)


@pytest.mark.parametrize(("name", "lost"), [("m{n:02}.s2p", "m05.s2p"), ("row{j}/{i}.s2p", "row0/0.s2p")])
def test_a_gap_among_numbered_files_moves_no_other(name, lost):
    files = {name: text for name, text in on_grid(name).items() if name != lost}
    with pytest.warns(nfff.TrustWarning, match=f"'{lost}' is missing"):
        assert_right(nfff.read_scan(zipped(files), steps=STEPS, **PLANE), points=8)


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ([1, 2, 3, 4, 6, 7, 8, 9, 10], "'m5.s2p' is missing"),
        ([1, 2, 3, 4, 5, 6, 7, 8, 999], "skip 9"),
        ([1, 2, 3, 4, 5, "05", 6, 7, 8], "number of another"),
        (range(18), "several times"),
        (range(8), "counts"),
    ],
)
def test_numbers_that_do_not_settle_the_places_are_refused(numbers, words):
    with pytest.raises(nfff.InputError, match=words):
        nfff.read_scan(zipped({f"m{n}.s2p": s2p(field(0, 0)) for n in numbers}), steps=STEPS, **PLANE)


def test_one_port_files_and_numbers_that_are_positions_or_polarisations_are_told_their_option():
    files = on_grid("x{x}mm_y{y}mm.s1p", write=lambda values: "# Hz RI\n" + rows("{f} {re} {im}", values))
    assert_right(nfff.read_scan(zipped(files), parameter=advice(files, "parameter", **PLANE)[0], **PLANE))
    files = on_grid("scan_{x}_{y}.s2p")
    assert_right(nfff.read_scan(zipped(files), names=advice(files, "names", steps=STEPS, **PLANE)[0], **PLANE))
    files = on_grid("m{n}_0.s2p") | on_grid("m{n}_90.s2p", 1)
    with pytest.raises(nfff.InputError, match=r"\{pol\}.*--names"):
        nfff.read_scan(zipped(files), steps=STEPS, distance=0.05)
    assert_right(nfff.read_scan(zipped(files), steps=STEPS, names="m*_{pol}", distance=0.05), 2)
