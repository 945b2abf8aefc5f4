"""Tables of gains and reflections as laboratories write them, and their values between the rows."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import nfff_core as nfff
from nfff_core.analysis.gains.frequency_table import FrequencyTable
from nfff_core.formats.calibration import read_gains, read_reflections
from nfff_core.formats.files import named_file
from nfff_core.model.kinds import Reflections

BAND = np.array([8.5e9, 9e9])


def file(text, name="table.csv"):
    return named_file(name, text.encode())


@pytest.mark.parametrize(
    ("text", "plus_minus"),
    [
        ("frequency_hz,gain_dbi\n8e9,15\n9e9,16", None),
        ("8000 15.0\n9000 16.0\n10000 16.2\n", None),
        ("9,0;16,0;0,25\n8,0;15,0;0,25\n", 0.25),
        ("8,0 15,0\n9,0 16,0\n", None),
        ("# Horn 3, gain against frequency\n# f/GHz  G/dBi\n8 15 # first\n9 16\n", None),
        (
            "Certificate 17\nTemperature;23;45\nRange: 8 GHz to 9 GHz\n\n"
            "Frequenz;Gewinn;Unsicherheit\nMHz;dBi;dB\n8000;15,0;0,3\n9000;16,0;0,2\nEnd",
            0.3,
        ),
        ("Frequency (GHz),AF (dB/m),Gain (dBi),Gain (numeric),U (k=1)\n8,33,15,31.6,0.1\n9,33.3,16,39.8,0.1\n", 0.2),
        ("Freq GHz Gain dBd Uncertainty dB\n8 12.85 ±0.4\n9 13.85 ± 0.4\n", 0.4),
        (
            "Frequency\tGain (linear)\tUncertainty (95 %) [dB]\n8000 MHz\t31.6228\t0.5\n8.7 GHz\t\t0.5\n9 GHz\t39.8107\t0.5\n",
            0.5,
        ),
        ('"No.","Frequency [kHz]","Gain"\n1,"8000000","15,0"\n2,"9000000","16,0"\n', None),
    ],
)
def test_gain_tables(text, plus_minus):
    sampled = read_gains(file(text)).at(BAND, False)
    assert sampled.values == pytest.approx([15.5, 16], abs=1e-4) and not sampled.is_realized
    assert (sampled.plus_minus if plus_minus is None else sampled.plus_minus[0]) == pytest.approx(plus_minus)


def test_a_workbook_with_a_cover_sheet_and_a_realised_gain():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Certificate", "of horn 3"])
    sheet = book.create_sheet("Data")
    for row in (["Frequency in GHz", "Gain", "Realized gain"], [8, 15.2, 15], [9, 16.2, 16]):
        sheet.append(row)
    book.save(content)
    sampled = read_gains(content).at(BAND, False)
    assert sampled.values == pytest.approx([15.5, 16]) and sampled.is_realized


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("# MHz S DB R 50\n8000 -20 90\n9000 -20 90\n", "a.s1p", 0.1j),
        ("# GHz S RI R 75\n8 0 0\n9 0 0\n", "a.s1p", 0.2 + 0j),
        ("# GHz S RI R 1\n8 0 0.1\n9 0 0.1\n", "a.txt", 0.1j),
        ("# GHz S RI R 50\n8 0 .1 .5 0 0 0 0 0\n9 0 .1 .5 0 0 0 0 0\n", "a.s2p", 0.1j),
        ("# GHz S MA R 50\n1 1.01 90\n8 0.1 90\n9 0.1 90\n", "a.s1p", None),
        ("freq_ghz,s11_re,s11_im\n8,0,0.1\n9,0,0.1\n", "a.csv", 0.1j),
        ("Freq(Hz),S11(dB),S11(deg)\n8e9,-20,90\n9e9,-20,90\n", "a.csv", 0.1j),
        ("f,gamma\n8,0.1j\n9,0+0.1j\n", "a.csv", 0.1j),
        ("Frequency;VSWR\n8;1,5\n9;1,5\n", "a.csv", 0.2),
        ("Frequency,Return loss (dB)\n8,20\n9,20\n", "a.csv", 0.1),
    ],
)
def test_reflection_tables(text, name, value):
    sampled = read_reflections(file(text, name)).of_port("", []).at(BAND[1:] if value is None else BAND, True)
    assert sampled.values == pytest.approx(value or 0.1j) and sampled.has_phase == (not isinstance(value, float))


def test_a_column_of_beams_gives_each_its_table():
    tables = read_reflections(file("beam,frequency_ghz,magnitude\nleft,8,0.1\nleft,9,0.1\nright,8,0.2\nright,9,0.4\n"))
    assert {name: table.at(BAND, True).values[0] for name, table in tables.items()} == pytest.approx(
        {"left": 0.1, "right": 0.3}
    )


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (
            read_gains,
            "f_ghz,gain\n8,15\n8.9,16\n",
            "table.csv covers 8 GHz to 8.9 GHz, and the result needs 8.5 GHz to 9 GHz",
        ),
        (read_gains, "f_mhz,gain\n8,15\n9,16\n", "covers 0.008 GHz to 0.009 GHz"),
        (read_gains, "f,gain\n8,15*\n8.5,15\n9,16\n", "Line 2 has '15"),
        (read_gains, "f,gain\n8,15\n8.5,1b\n9,16\n", "Line 3 has '1b'"),
        (read_gains, "f,gain\n8,15\n9,16\n8,14\n9,15\n", "different values at the frequency 8"),
        (read_gains, "f,gain 1 m,gain 3 m\n8,15,15\n9,16,16\n", "one column of gains"),
        (read_gains, "f,antenna factor\n8,35\n9,36\n", "one column of gains"),
        (read_gains, "frequency,gain\n8,0,15,1\n9,0,16,1\n", "do not line up"),
        (read_gains, "8 33 15\n9 34 16\n", "no titles"),
        (read_gains, "nothing", "no rows of numbers"),
        (read_reflections, "# GHz S MA R 50\n8 0.5 0\n9 1.02 0\n", r"table.csv has \|Γ\| = 1.02 at 9 GHz"),
        (read_reflections, "8 0.1 30\n9 0.1 40\n", "do not say what its columns hold"),
        (read_reflections, "f,s11\n8,-20\n9,-21\n", "as in s11_db"),
    ],
)
def test_bad_tables_are_named(read, text, words):
    with pytest.raises(nfff.InputError, match=words):
        read(file(text)).of_port("", []).at(BAND, read is read_reflections)


@pytest.mark.parametrize("degrees", [30, 100, 160, 220])
def test_a_reflection_that_winds_between_rows_is_followed_or_loses_its_phase(degrees):
    def exact(gigahertz):
        return (0.3 + 0.1 * np.sin(gigahertz / 2)) * np.exp(-1j * np.radians(degrees) * gigahertz) + 0.01

    rows, band = np.arange(1.0, 20), np.linspace(2.2, 17.7, 50)
    sampled = FrequencyTable("a.s1p", 1e9 * rows, exact(rows)).at(1e9 * band, True)
    assert sampled.values == pytest.approx(exact(band) if degrees < 180 else abs(exact(band)), abs=0.021)
    assert bool(sampled.warnings) == (degrees > 180)


def test_the_budget_covers_the_error_of_a_straight_line_between_rows():
    rows, band = np.arange(8.0, 13), np.linspace(8, 12, 33)
    sampled = FrequencyTable("horn", 1e9 * rows, 20 * np.log10(rows) + 0.3 * np.sin(rows)).at(1e9 * band, False)
    errors = abs(sampled.values - 20 * np.log10(band) - 0.3 * np.sin(band))
    assert np.mean(errors <= sampled.interpolation + 1e-9) > 0.9 and sampled.interpolation.max() < 3 * errors.max()


def test_typed_reflections_and_names_of_files():
    kind = Reflections()
    typed = kind.parsed("0.2, -20dB, 0.1+0.2j, 0.1 - j0.2, 0.2i, 0.5@90, -20 dB ∠ 180°, 1.e-1", "--reflection")
    assert typed == pytest.approx((0.2, 0.1, 0.1 + 0.2j, 0.1 - 0.2j, 0.2j, 0.5j, -0.1, 0.1))
    assert kind.parsed("0.5.s1p", "--reflection") == Path("0.5.s1p")
    with pytest.raises(nfff.InputError, match="open that table as a file"):
        kind.checked("--reflection", kind.parsed("data/a.s1p", "--reflection"))
    with pytest.raises(nfff.InputError, match="cannot read 'half'"):
        kind.parsed("half", "--reflection")
