"""A unit that a table states is used, or named as unused."""

import numpy as np
import pytest

from helpers import FREQUENCY
from nfff_core.model.basics import SPEED_OF_LIGHT
from tabulating import (
    EX,
    HEAD,
    PLACES,
    X,
    Y,
    advised,
    as_json,
    assert_holds,
    csv,
    decibels,
    degrees,
    heard,
    parts,
    read,
)

LEVELS = {
    "dBµV/m": decibels(EX) + 120,
    "dB(uV/m)": decibels(EX) + 120,
    "dBmV": decibels(EX) + 60,
    "dB V/m": decibels(EX),
    "dBm": decibels(EX),
    "dBW": decibels(EX) - 30,
    "mW": abs(EX) ** 2,
    "mV/m": 1e3 * abs(EX),
    "MV/m": 1e-6 * abs(EX),
    "V/cm": abs(EX) / 100,
    "V/m rms": abs(EX) / 2**0.5,
    "V": abs(EX),
    "V_per_meter": abs(EX),
    "microvolts per metre": 1e6 * abs(EX),
}


@pytest.mark.parametrize("unit", LEVELS)
def test_a_level_keeps_its_unit_wherever_that_stands(unit):
    phase, role = {"ex_deg": degrees(EX)}, "ex_db" if "dB" in unit else "ex_mag_linear"
    below = csv(PLACES | {"Ex amp": LEVELS[unit]} | phase).replace("_deg\n", f"_deg\nm,m,m,{unit},degrees\n")
    assert_holds(read(csv(PLACES | {f"Ex [{unit}]": LEVELS[unit]} | phase)), ex=EX)
    assert_holds(read(csv(PLACES | {f"Channel 1 [{unit}]": LEVELS[unit]} | phase), columns=f"{role}=4"), ex=EX)
    assert_holds(read(below), ex=EX)
    assert_holds(read(csv(PLACES | {"Ex amp": LEVELS[unit]} | phase, f"{HEAD}# Amplitude unit: {unit}\n")), ex=EX)
    assert_holds(read(csv(PLACES | {"Ex amp": [f"{level} {unit}" for level in LEVELS[unit]]} | phase)), ex=EX)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("millimetres", 1e-3), ("Centimeters", 1e-2), ("ft", 0.3048), ("mil", 25.4e-6), ("λ", SPEED_OF_LIGHT / FREQUENCY)],
)
def test_lengths_in_words(unit, metres):
    text = csv({f"X ({unit})": X / metres, f"Stage 2 in {unit}": Y / metres} | parts(1e3 * EX, "ex_"))
    text = text.replace("ex_re,ex_im", "re(NearEX) [mV_per_meter],im(NearEX) [mV_per_meter]")
    assert_holds(read(text, columns="y=2", distance=3), ex=EX)


def test_units_beside_the_values_of_json():
    content = {
        "frequency": {"value": FREQUENCY / 1e6, "unit": "MHz"},
        "x": {"values": 100 * X, "unit": "cm"},
        "units": {"y": "millimetres", "amp": "dBuV/m", "phase": "radians"},
    }
    content |= {"y": 1e3 * Y, "z_m": 3, "polarization": "x", "amp": decibels(EX) + 120, "phase": np.angle(EX)}
    assert_holds(scan := read(as_json(content)), ex=EX)
    assert scan.frequency.item() == pytest.approx(FREQUENCY)


@pytest.mark.parametrize(
    ("columns", "role"),
    [
        ({"Stage (mm)": 1e3 * X, "y_m": Y} | parts(EX), "x_m=1"),
        ({"x_m": X, "y_m": Y, "ex_db": decibels(EX), "Winkel [rad]": np.angle(EX)}, "ex_deg=4"),
        ({"x_m": X, "y_m": Y, "Pegel (mV/m)": 1e3 * abs(EX), "ex_deg": degrees(EX)}, "ex_mag_v=3"),
    ],
)
def test_a_role_that_conflicts_with_a_title_is_named_with_the_way_to_follow_the_file(columns, role):
    _, message = heard(csv(columns), columns=role, distance=3)
    assert "conflicts" in message
    assert_holds(read(csv(columns), distance=3, **advised(message, "--columns")), ex=EX)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (
            csv(PLACES | {"Amp (dB)": decibels(EX), "Phase (deg)": degrees(EX)}),
            {"columns": "ex_re=4,ex_im=5"},
            "another kind",
        ),
        (csv(PLACES | {"Level (dBsm)": decibels(EX), "ex_deg": degrees(EX)}), {"columns": "ex_db=4"}, "unit dBsm"),
        (csv(PLACES | parts(EX)).replace("_im\n", "_im\nmm,m,m,V,V\n"), {}, "unit mm below x_m"),
        (
            csv({"x": X, "y": Y, "z": 3} | parts(EX), f"Units: mm\n{HEAD}"),
            {"length_unit": "m"},
            "conflicts with --length-unit",
        ),
        (csv(PLACES | parts(EX)), {"polarization": "y"}, "Not used: --polarization y"),
    ],
)
def test_what_is_overruled_is_named(text, options, words):
    assert words in heard(text, **options)[1]


def test_a_bare_magnitude_in_volts():
    assert_holds(read(csv(PLACES | {"Amp (V)": abs(EX), "Phase (deg)": degrees(EX)}), polarization="x"), ex=EX)


def test_a_title_that_only_ends_like_a_unit_is_none():
    assert_holds(read(csv(PLACES | {"Amp V": decibels(EX), "Data in": degrees(EX)}), columns="ex_db=4,ex_deg=5"), ex=EX)
