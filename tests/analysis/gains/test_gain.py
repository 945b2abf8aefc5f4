"""Gain by comparison and its budget, against closed-form dipoles behind networks that scikit-rf cascades."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import skrf
import xarray as xr

import nfff_core as nfff
from dipole_sums import as_beams, end_fire
from nfff_core.analysis.figures import doubts_of, figure_rows
from nfff_core.analysis.gains.budget import gain_budget_rows
from nfff_core.analysis.gains.feed import flags_lacking_for

BAND = np.array([1.013e9, 1.088e9])
ROWS = np.linspace(0.9e9, 1.2e9, 13)
TESTED, HORN, UP = end_fire(2), end_fire(3), np.array([0, 0, 1.0])
EFFICIENCY = 0.7
GAIN, HORN_GAIN = 10 * np.log10([EFFICIENCY * TESTED.eirp(UP), HORN.eirp(UP)])
PORTS = {"reflection": (0.4, 11e-9), "standard_reflection": (0.2, 7e-9), "source_reflection": (0.3, 3e-9)}
"""Each reflection's magnitude and delay. The first turns by 99 degrees between two rows."""


def reflection(name, frequency=BAND):
    size, delay = PORTS[name]
    return size * np.exp(1j - 2j * np.pi * frequency * delay)


def network(scattering, frequency=BAND, ohms=50):
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=scattering, z0=ohms)


def through(first, second, transmission):
    return network(np.moveaxis([[first, transmission], [transmission, second]], -1, 0))


def drive(name):
    """The root of the watts that an antenna accepts from a source that gives 1 W to a matched load."""
    port, nothing = reflection(name), 0j * BAND
    source = through(nothing, reflection("source_reflection"), nothing + 1)
    return (source ** through(port, nothing, np.sqrt(1 - abs(port) ** 2))).s[:, 1, 0]


FACTORS = 0.03 * drive("reflection") * np.sqrt(EFFICIENCY), 0.03 * drive("standard_reflection")
"""Of the readings of the antenna and of the horn, behind a receiver of unknown gain."""
PATTERN, STANDARD = TESTED.pattern(BAND, FACTORS[0], 15), HORN.pattern(BAND, FACTORS[1], 15)
REALIZED = GAIN + 10 * np.log10(1 - 0.4**2)
COMPLEX = {name: reflection(name) for name in PORTS}


def compared(pattern=PATTERN, **options):
    return nfff.figures(pattern, **{"standard": STANDARD, "standard_gain": HORN_GAIN} | options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gain")
    for name in PORTS:
        network(reflection(name, ROWS), ROWS).write_touchstone(str(folder / name))
    (folder / "horn.csv").write_text(
        f"Frequency (MHz);Gain (dBi);U (k=2)\n900;{HORN_GAIN};0.3\n1200;{HORN_GAIN};0.3\n".replace(".", ",")
    )
    nfff.write_pattern(PATTERN, folder / "tested.nc")
    nfff.write_pattern(STANDARD, folder / "standard.nc")
    return folder


def test_gain_from_noisy_scans_with_three_complex_reflections(folder):
    tested = nfff.transform(TESTED.scan(BAND, FACTORS[0], 1e-3), locate="off", terms={"drift": 0.05})
    files = {name: folder / f"{name}.s1p" for name in PORTS}
    standard = HORN.scan(BAND, FACTORS[1], 1e-3, seed=1)
    figures = compared(tested, standard=standard, standard_gain=folder / "horn.csv", incident_power=2, **files)
    assert figures.gain_dbi.values == pytest.approx(GAIN, abs=0.03)
    assert figures.realized_gain_dbi.values == pytest.approx(REALIZED, abs=0.03)
    assert figures.trp_dbm.values == pytest.approx(
        10 * np.log10(2e3 * EFFICIENCY * abs(drive("reflection")) ** 2), abs=0.02
    )
    assert figures.radiation_efficiency.values == pytest.approx(EFFICIENCY, rel=0.005)
    assert figures.total_efficiency.values == pytest.approx(EFFICIENCY * (1 - 0.4**2), rel=0.005)
    assert "warnings" not in figures.attrs and figures.calibrated.all()
    terms = {name[12:-3]: sizes.values[0] for name, sizes in figures.items() if name.startswith("gain_budget")}
    assert list(terms) == ["certificate", "scan", "standard_scan", "mismatch", "interpolation", "entered"]
    assert (terms["certificate"], terms["mismatch"], terms["entered"]) == pytest.approx((0.3, 0, 0.05), abs=1e-3)
    assert 0 < min(terms["scan"], terms["standard_scan"]) < 0.05
    for name in ("gain_dbi", "realized_gain_dbi", "trp_dbm"):
        assert figures[f"{name}_plus_minus"].values[0] == pytest.approx(np.linalg.norm(list(terms.values())))


def test_the_command_takes_files_and_typed_reflections_and_prints_the_budget(folder, command):
    line = "figures", folder / "tested.nc", "--standard", folder / "standard.nc", "--standard-gain", folder / "horn.csv"
    source = ",".join(f"{abs(value)}@{np.angle(value, deg=True)}" for value in COMPLEX["source_reflection"])
    horn = ",".join(f"{value:.6f}" for value in COMPLEX["standard_reflection"])
    line += "--reflection", folder / "reflection.s1p", f"--standard-reflection={horn}", "--source-reflection", source
    status, out, error = command(*line, "--standard-gain-plus-minus", "0.25dB")
    assert (status, error) == (0, "") and f"{GAIN:.2f} ± 0.25 dBi" in out and "EIRP" not in out and "TRP" not in out
    assert "Standard's certificate" in out and "±0.250 dB" in out
    records = json.loads(command(*line, "--json")[1])
    assert [record["gain_dbi_plus_minus"] for record in records] == pytest.approx([0.3, 0.3])


@pytest.mark.parametrize("form", ["array", "series", "network", "75 ohm", "open file"])
def test_each_form_of_a_table_gives_the_gain(form, folder):
    def table(name):
        values = reflection(name, ROWS)
        impedance = 50 * (1 + values) / (1 - values)
        return {
            "array": lambda: xr.DataArray(values[::-1], {"frequency": ROWS[::-1]}),
            "series": lambda: pd.Series(values, ROWS / 1e9),
            "network": lambda: network(values, ROWS),
            "75 ohm": lambda: network((impedance - 75) / (impedance + 75), ROWS, 75),
            "open file": lambda: io.StringIO((folder / f"{name}.s1p").read_text()),
        }[form]()

    figures = compared(**{name: table(name) for name in PORTS})
    assert figures.realized_gain_dbi.values == pytest.approx(REALIZED, abs=1e-3) and "warnings" not in figures.attrs


def test_magnitudes_leave_the_mismatch_to_the_budget():
    figures = compared(**{name: size for name, (size, _) in PORTS.items()})
    unmatched = compared(reflection=0.4, standard_reflection=0.2)
    assert figures.gain_dbi.values == pytest.approx(unmatched.gain_dbi.values)
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 20000)))
    errors = 20 * np.log10(abs((1 - 0.12 * turns[0]) / (1 - 0.06 * turns[1])))
    assert figures.gain_dbi_plus_minus.values == pytest.approx(1.96 * errors.std(), rel=0.02)
    assert "leaves out the standard's certificate" in figures.note.values[0] and doubts_of(figures) == ["", ""]
    assert gain_budget_rows(figures)[0][1] == "left out: give --standard-gain-plus-minus"
    shared = compared(reflection=0.3j, standard_reflection=0.3j, source_reflection=0.3)
    assert shared.gain_budget_mismatch_db.values == pytest.approx(0)
    assert "Give it with --reflection" in compared(source_reflection=0.3j).warnings


def test_the_probes_gain_obeys_the_sources_mismatch_too():
    volts = TESTED.pattern(BAND, drive("reflection") * np.sqrt(EFFICIENCY), 15)
    figures = nfff.figures(
        volts, incident_power=1, reflection=COMPLEX["reflection"], source_reflection=COMPLEX["source_reflection"]
    )
    assert figures.gain_dbi.values == pytest.approx(GAIN, abs=1e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"efficiency": 0.5}, {"probe_gain": 6}, {"accepted_power": 1}, {"incident_power": 1, "reflection": 0.1}],
    ids=str,
)
def test_watts_are_shown_only_with_a_calibration(options):
    figures = nfff.figures(PATTERN.isel(frequency=[0]), **options)
    labels = {row[0] for row in figure_rows(figures)}
    assert np.isfinite([figures.eirp_w, figures.radiated_power_w, figures.trp_dbm]).all()
    assert (
        ({"EIRP", "TRP", "Radiated power"} <= labels)
        == bool(labels & {"EIRP", "TRP"})
        == (not flags_lacking_for("trp_dbm", options))
    )
    for name in ("gain_dbi", "realized_gain_dbi", "total_efficiency", "radiation_efficiency"):
        assert figures[name].isnull().item() == bool(flags_lacking_for(name, options))


def test_an_efficiency_over_one_is_warned_of_beyond_its_uncertainty():
    options = COMPLEX | {"standard_gain": HORN_GAIN + 2}
    assert "radiation efficiency is 1.11" in compared(**options, standard_gain_plus_minus=0.2).warnings
    assert "efficiency" not in compared(**options, standard_gain_plus_minus=0.6).warnings


def test_each_port_takes_its_own_reflection():
    ports = as_beams({"p2": PATTERN, "p1": PATTERN})
    scattering = np.tile([[0.1, 0.05], [0.05, 0j]], (ROWS.size, 1, 1))
    scattering[:, 1, 1] = reflection("reflection", ROWS)
    figures = compared(ports, **COMPLEX | {"reflection": network(scattering, ROWS)})
    assert figures.gain_dbi.sel(beam="p2").values == pytest.approx(GAIN, abs=1e-3)
    by_name = compared(ports, **COMPLEX | {"reflection": {"p1": 0.1 + 0j, "p2": COMPLEX["reflection"]}})
    assert by_name.gain_dbi.values == pytest.approx(figures.gain_dbi.values)
    with pytest.raises(nfff.InputError, match="has 2 ports, and the result has one"):
        compared(reflection=network(scattering, ROWS))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reflection": 0.8 + 0.8j}, "magnitude of --reflection must be"),
        ({"reflection": -20}, "For a level in dB give 0.1;"),
        (
            {"standard_gain": pd.Series([9, 9], [1.05e9, 2e9])},
            "covers 1.05 GHz to 2 GHz, and the result needs 1.013 GHz to 1.088",
        ),
        ({"source_reflection": "absent.s1p"}, "--source-reflection: Cannot read 'absent.s1p'"),
        ({"accepted_power": 1}, "add the antenna's --reflection"),
        ({"efficiency": 1}, "Give one of them"),
        ({"standard": as_beams({"a": STANDARD, "b": STANDARD})}, "The standard horn has the beams a, b"),
        ({"reflection": {"a": 0.1}}, "This result has no beams"),
    ],
)
def test_bad_calibrations_are_named(options, words):
    with pytest.raises(nfff.InputError, match=words):
        compared(**options)


def test_the_standards_scan_gets_the_antennas_probe_unless_told_otherwise():
    scan = HORN.scan(BAND[:1])
    tested = nfff.transform(scan, probe="huygens")
    same = compared(tested, standard=scan)
    assert same.realized_gain_dbi.item() == pytest.approx(HORN_GAIN, abs=1e-6) and "warnings" not in same.attrs
    assert "the standard horn for dipole" in compared(tested, standard=scan, standard_probe="dipole").warnings
