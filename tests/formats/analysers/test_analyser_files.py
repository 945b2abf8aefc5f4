"""An analyser's file for each position: the layouts of one file, and the names that place them. Each refusal's advice is followed."""

import io
import re
import shlex
import zipfile

import numpy as np
import pytest

import nfff_core as nfff
from nfff_core.formats.files import named_file

HERTZ = np.array([9e9, 10e9, 11e9])
GRID = [(x, y) for y in (-7.5, 0, 7.5) for x in (-12.5, 0, 12.5)]
"""In millimetres, with x fastest."""
PLANE = {"distance": 0.05, "polarization": "x"}
STEPS = "x=3*12.5mm,y=3*7.5mm"


def field(x, y, channel=0):
    """On (frequency,), with no symmetry that could hide a swap."""
    return (0.5 + 0.01 * x + 0.003 * y) / (1 + 9 * channel) * np.exp(1j * (0.1 * x - 0.27 * y + HERTZ / 1e9))


def rows(template, values, hertz=HERTZ):
    return "".join(
        template.format(
            f=f, g=f / 1e9, re=v.real, im=v.imag, mag=abs(v), db=20 * np.log10(abs(v)), deg=np.angle(v, True)
        )
        + "\n"
        for f, v in zip(hertz, values)
    )


def s2p(values, hertz=HERTZ):
    return "# Hz S RI R 50\n" + rows("{f} 0.1 0 {re} {im} 0.2 0 0.3 0", values, hertz)


def on_grid(name, channel=0, write=s2p):
    """`name` is a template of x, y, the count n and the indices i and j, or a function of x and y."""
    return {
        name(x, y) if callable(name) else name.format(x=x, y=y, n=n + 1, i=n % 3, j=n // 3): write(field(x, y, channel))
        for n, (x, y) in enumerate(GRID)
    }


def zipped(files, name="scan.zip"):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for member, text in files.items():
            archive.writestr(member, text)
    return named_file(name, data.getvalue())


def uploads(files):
    return [named_file(name, text.encode()) for name, text in files.items()]


def listing(**columns):
    lines = (f"{x},{y},50,{','.join(names)}\n" for (x, y), *names in zip(GRID, *columns.values()))
    return f"x_mm,y_mm,z_mm,{','.join(columns)}\n{''.join(lines)}"


def assert_right(scan, channels=1, points=9, frequencies=slice(None)):
    places = scan.position.values[:, :2] * 1000
    assert len(set(map(tuple, places.round(6))) & set(GRID)) == len(places) == points
    right = np.array([[field(x, y, channel) for channel in range(channels)] for x, y in places])
    np.testing.assert_allclose(scan.value, right.transpose(2, 0, 1)[frequencies], rtol=1e-9)
    np.testing.assert_allclose(scan.frequency, HERTZ[frequencies])
    assert scan.channel.values.tolist() == ["ex", "ey"][:channels]


def advice(files, flag, **options):
    """The values that the refusal offers for a flag."""
    with pytest.raises(nfff.InputError) as refusal:
        nfff.read_scan(zipped(files), **options)
    offered = re.findall(rf'--{flag} ("[^"]*"|\S+)', str(refusal.value))
    assert offered, refusal.value
    return [shlex.split(value)[0] if value[0] == '"' else value.rstrip(".,;") for value in offered]


def comma(text):
    return text.replace(".", ",")


LAYOUTS = {
    "keysight": lambda v: (
        "!CSV A.01.01\n!Maker,N1,0,A.1\n\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)\n"
        + rows("{f},-14,20,{db},{deg}", v)
        + "END\n\n"
    ),
    "keysight, a channel for each trace": lambda v: (
        "BEGIN CH1_DATA\nFreq(Hz),S11(REAL),S11(IMAG)\n1e9,1,2\nEND\n"
        + f"BEGIN CH2_DATA\nFreq(GHz),S21 Log Mag(dB)\n{rows('{g},{db}', v)}END\n"
        + f"BEGIN CH3_DATA\nFreq(GHz),S21 Phase(°)\n{rows('{g},{deg}', v)}END\n"
    ),
    "fieldfox": lambda v: (
        "! FILETYPE CSV\n! DATA Freq,S21,S21\n! FREQ UNIT Hz\n! DATA UNIT dB,Degrees\nBEGIN\n"
        + f"{rows('{f},{db},{deg}', v)}END\n"
    ),
    "rohde & schwarz with a memory": lambda v: (
        "# Version 1.00\n#\n"
        + "freq[Hz];re:Mem2[Trc1]_S21;im:Mem2[Trc1]_S21;re:Trc1_S21;im:Trc1_S21;\n"
        + rows("{f:E};1;2;{re};{im};", v)
    ),
    "rohde & schwarz, decimal commas": lambda v: "freq;magTrc1_S21;angTrc1_S21;\n" + comma(rows("{f};{mag};{deg};", v)),
    "copper mountain": lambda v: (
        "! COPPER MOUNTAIN TECHNOLOGIES, S1, 0, 1.2\n! Date: 01.02.2024 10:00:00\n"
        + "! Stimulus(Hz), S12(Real), S12(Imag)\n"
        + rows("{f:+E}, {re}, {im}", v)
    ),
    "copper mountain, as displayed": lambda v: (
        "! Stimulus(Hz), S21(dB), S21(deg)\n" + rows("{f}, {db}, 0, {deg}, 0", v)
    ),
    "nanovna": lambda v: '"Frequency","S11 Re","S11 Im","S21 Re","S21 Im"\n' + rows('"{f}","0","1","{re}","{im}"', v),
    "a script's": lambda v: "Run 7\nindex\tf (GHz)\tReal\tImaginary\n" + rows("1\t{g}\t{re}\t{im}", v),
    "falling": lambda v: "freq_hz s21_re s21_im\n" + rows("{f} {re} {im}", v[::-1], HERTZ[::-1]),
}


@pytest.mark.parametrize("write", LAYOUTS.values(), ids=LAYOUTS)
def test_an_analysers_csv_is_placed_by_a_table_its_name_or_its_number(write):
    numbered = on_grid("p{n}.csv", write=write)
    assert_right(nfff.read_scan(uploads(numbered | {"list.csv": listing(file_x=numbered)})))
    assert_right(nfff.read_scan(zipped(numbered | {"notes.txt": "Horn"}), steps=STEPS, **PLANE))
    assert_right(nfff.read_scan(uploads(on_grid("x{x}mm_y{y}mm.csv", write=write)), **PLANE))


@pytest.mark.parametrize(
    ("header", "row", "flag", "choice"),
    [
        ("", "{f},0.1,0.2,{re},{im}", "pairs", "re,im"),
        (
            '"# Channel 1"\n"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n',
            "{f}, {re}, {im}",
            "pairs",
            "re,im",
        ),
        ("Freq(Hz),S21 Magnitude,S21 Phase\n", "{f},{mag},{deg}", "pairs", "mag,deg"),
        ("Freq(Hz),S11(DB),S11(DEG),S31(DB),S31(DEG)\n", "{f},1,2,{db},{deg}", "parameter", "S31"),
    ],
)
def test_a_csv_that_does_not_say_enough_is_asked_about(header, row, flag, choice):
    files = on_grid("x{x}mm_y{y}mm.csv", write=lambda values: header + rows(row, values))
    with pytest.raises(nfff.InputError, match=f"--{flag}") as refusal:
        nfff.read_scan(zipped(files), **PLANE)
    assert choice in str(refusal.value)
    assert_right(nfff.read_scan(zipped(files), **PLANE, **{flag: choice}))
    assert_right(nfff.read_scan(zipped(files | {"list.csv": listing(file_x=files)}), **{flag: choice}))


@pytest.mark.parametrize(
    "write",
    [
        lambda v: "Freq,re,im\n" + rows("{g},{re},{im}", v),
        lambda v: "time[s];re:Trc1_S21;im:Trc1_S21\n" + rows("{g};{re};{im}", v[[0, 0, 0]]),
    ],
    ids=["no unit", "a sweep in time"],
)
def test_the_frequency_supplies_what_a_csv_lacks(write):
    files = on_grid("x{x}mm_y{y}mm.csv", write=write)
    with pytest.raises(nfff.InputError, match="--frequency"):
        nfff.read_scan(zipped(files), **PLANE)
    assert_right(nfff.read_scan(zipped(files), frequency=9e9, **PLANE), frequencies=[0])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: "", "no rows"),
        (lambda text: text[:-30], "truncated"),
        (lambda text: text.replace(",-14,", ",", 1), "line 6"),
        (lambda text: text.replace("10000000000.0", "overload"), "line 7"),
        (lambda text: text.replace("\n10000", "\npaused\n10000"), "among its rows"),
    ],
)
def test_a_damaged_csv_is_named(spoil, words):
    files = on_grid("p{n}.csv", write=LAYOUTS["keysight"])
    with pytest.raises(nfff.InputError, match=f"'p1.csv'.*{words}"):
        nfff.read_scan(uploads(files | {"p1.csv": spoil(files["p1.csv"])}), steps=STEPS, **PLANE)


def test_a_whole_scan_for_each_frequency_is_no_sweep():
    def table(hertz):
        return "frequency_hz,s21_re,s21_im\n" + rows("{f},{re},{im}", [field(*at)[0] for at in GRID], [hertz] * 9)

    scan = nfff.read_scan(uploads({f"f{n}.csv": table(9e9 + n * 1e8) for n in range(4)}), steps=STEPS, **PLANE)
    assert_right(scan.isel(frequency=[0]), frequencies=[0])


@pytest.mark.parametrize(
    ("options", "row"),
    [
        ("# GHz RI", "{g} 0 0 {re} {im} 0 0 0 0"),
        ("# saved by hand\n#\n#r 75 db Hz ! remark", "{f} 0 0 {db} {deg} 0 0 0 0"),
        ("#", "{g} 0 0 {mag} {deg} 0 0 0 0"),
        ("  # S R50.0 HZ", "{f} 0 0 {mag} {deg} 0 0 0 0"),
    ],
)
def test_an_option_line_in_any_order_or_with_defaults(options, row):
    files = on_grid("x{x}mm_y{y}mm.s2p", write=lambda values: f"! #1\n{options}\n{rows(row, values)}")
    assert_right(nfff.read_scan(zipped(files), **PLANE))


@pytest.mark.parametrize(
    ("order", "ripple"), [([2, 1, 0], 0), ([0, 1, 1, 2], 0), ([1, 1, 1], np.array([0.01, 0, -0.01]))]
)
def test_a_falling_a_segmented_and_a_zero_span_sweep(order, ripple):
    files = on_grid("x{x}mm_y{y}mm.s2p", write=lambda values: s2p(values[order] + ripple, HERTZ[order]))
    assert_right(nfff.read_scan(zipped(files), **PLANE), frequencies=sorted(set(order)))


def test_a_zero_span_sweep_that_is_not_one_reading_is_warned_of():
    with pytest.warns(nfff.TrustWarning, match="probe moved"):
        nfff.read_scan(zipped(on_grid("x{x}mm_y{y}mm.s2p", write=lambda values: s2p(values, [1e10] * 3))), **PLANE)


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


def test_a_missing_file_is_never_taken_from_another_folder(tmp_path):
    h, v = on_grid("h/p{n}.s2p"), on_grid("v/p{n}.s2p", 1)
    bare = [name[2:] for name in h]
    both = {"list.csv": listing(file_x=h, file_y=[f"C:\\range\\{name}" for name in v])}
    apart = {"h/list.csv": listing(file_x=bare), "v/list.csv": listing(file_y=bare)}
    for tables in (both, apart):
        assert_right(nfff.read_scan(zipped(h | v | tables)), 2)
        for kept in (dict(list(v.items())[1:]), {}):
            with pytest.raises(nfff.InputError, match=r"p1.s2p', on line 2, is not"):
                nfff.read_scan(zipped(h | kept | tables))
    packed = [zipped(dict(zip(bare, files.values())), name) for files, name in ((v, "v.zip"), (h, "h.zip"))]
    assert_right(nfff.read_scan([*uploads(both), *packed]), 2)
    for name, text in (both | dict(zip(bare, h.values()))).items():
        (tmp_path / name).write_text(text)
    with pytest.raises(nfff.InputError, match="only one file of that name"):
        nfff.read_scan(tmp_path / "list.csv")


def test_a_table_with_two_file_columns_or_one_file_twice_is_told():
    h, v = on_grid("h{n}.s2p"), on_grid("v{n}.s2p", 1)
    files = h | v | {"list.csv": listing(file=h, path=v)}
    both, first = advice(files, "columns")
    assert_right(nfff.read_scan(zipped(files), columns=both), 2)
    assert_right(nfff.read_scan(zipped(files), columns=first, polarization="x"))
    with pytest.warns(nfff.TrustWarning, match=r"'h1.s2p' is listed twice, on lines 2 and 3"):
        nfff.read_scan(zipped(h | {"list.csv": listing(file_x=h).replace("h2", "h1")}))


def test_a_file_of_another_sweep_may_be_left_out_as_advised():
    files = on_grid("m{n}.s2p") | {"m4.s2p": s2p(field(0, 0), HERTZ + 1e8)}
    with pytest.raises(nfff.InputError, match=r"'m4.s2p'.*leave it out"):
        nfff.read_scan(zipped(files), steps=STEPS, **PLANE)
    del files["m4.s2p"]
    with pytest.warns(nfff.TrustWarning, match=r"'m4.s2p' is missing"):
        assert_right(nfff.read_scan(zipped(files), steps=STEPS, **PLANE), points=8)


def test_one_port_files_and_numbers_that_are_positions_or_polarisations_are_told_their_option():
    files = on_grid("x{x}mm_y{y}mm.s1p", write=lambda values: "# Hz RI\n" + rows("{f} {re} {im}", values))
    assert_right(nfff.read_scan(zipped(files), parameter=advice(files, "parameter", **PLANE)[0], **PLANE))
    files = on_grid("scan_{x}_{y}.s2p")
    assert_right(nfff.read_scan(zipped(files), names=advice(files, "names", steps=STEPS, **PLANE)[0], **PLANE))
    files = on_grid("m{n}_0.s2p") | on_grid("m{n}_90.s2p", 1)
    with pytest.raises(nfff.InputError, match=r"\{pol\}.*--names"):
        nfff.read_scan(zipped(files), steps=STEPS, distance=0.05)
    assert_right(nfff.read_scan(zipped(files), steps=STEPS, names="m*_{pol}", distance=0.05), 2)


def test_no_output_replaces_an_analysers_csv(tmp_path, command):
    files = on_grid("p{n}.csv", write=LAYOUTS["keysight"])
    for name, text in (files | {"list.csv": listing(file_x=files)}).items():
        (tmp_path / name).write_text(text)
    for source in (tmp_path, tmp_path / "list.csv"):
        assert "destroy" in command("convert", source, tmp_path / "p3.csv")[2]
        assert command("convert", source, tmp_path / "whole.csv")[0] == 0
    assert_right(nfff.read_scan(tmp_path / "whole.csv"))
