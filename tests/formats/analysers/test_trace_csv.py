"""The CSV that analysers export, in each maker's layout. Each refusal's advice is followed."""

import pytest

import nfff_core as nfff
from analyser_files import (
    GRID,
    HERTZ,
    PLANE,
    STEPS,
    assert_right,
    comma,
    field,
    listing,
    on_grid,
    rows,
    uploads,
    zipped,
)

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


def test_no_output_replaces_an_analysers_csv(tmp_path, command):
    files = on_grid("p{n}.csv", write=LAYOUTS["keysight"])
    for name, text in (files | {"list.csv": listing(file_x=files)}).items():
        (tmp_path / name).write_text(text)
    for source in (tmp_path, tmp_path / "list.csv"):
        assert "destroy" in command("convert", source, tmp_path / "p3.csv")[2]
        assert command("convert", source, tmp_path / "whole.csv")[0] == 0
    assert_right(nfff.read_scan(tmp_path / "whole.csv"))
