"""Following a message's own advice gives the right scan, and no line above a table stands in its way."""

import numpy as np
import pandas as pd
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, cloud
from nfff_core import simulation as sim
from tabulating import (
    EX,
    EY,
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

POLAR = {"ex_db": decibels(EX), "ex_deg": degrees(EX)}
LINEAR = {"ex_mag": abs(EX), "ex_deg": degrees(EX), "ey_mag": abs(EY), "ey_deg": degrees(EY)}
LABELLED = pd.concat(
    pd.DataFrame(PLACES | {"pol": f"Probe port number {n}"} | parts(e, "")) for n, e in ((1, EX), (2, EY))
)
ADVICE = {
    "no names": (csv({"x": 1e3 * X, "y": 1e3 * Y, "z": 3e3} | POLAR, header=False), {}, "--columns", 0),
    "linear magnitudes": (csv(PLACES | LINEAR), {}, "--columns", 1),
    "linear, beside named columns": (
        csv({"Stage A": X, "y_m": Y, "z_m": 3} | LINEAR),
        {"columns": "x_m=Stage A"},
        "--columns",
        1,
    ),
    "half a reading": (csv(PLACES | {"ex_re": EX.real, "Q": EX.imag}), {}, "--columns", 0),
    "a phase alone": (csv(PLACES | {"Pegel (dB)": decibels(EX), "ex_deg": degrees(EX)}), {}, "--columns", 0),
    "an unknown phase": (csv(PLACES | {"ex_db": decibels(EX), "Winkel (rad)": np.angle(EX)}), {}, "--columns", 0),
    "megahertz": (csv(PLACES | POLAR | {"freq": 2400}, ""), {}, "--columns", 0),
    "two columns for x": (csv(PLACES | POLAR | {"x_mm": 1e3 * X}), {}, "--columns", 0),
    "a wrong unit": (csv({"x_m": 1e3 * X, "y_m": 1e3 * Y, "z_m": 3e3} | POLAR), {"length_unit": "mm"}, "--columns", 0),
    "a wrong unit of angle": (csv(PLACES | POLAR | {"ex_deg": np.angle(EX)}), {"angle_unit": "rad"}, "--columns", 0),
    "long labels": (csv(LABELLED), {}, "--polarization", 0),
    "another parameter": (csv(PLACES | parts(EX, "S43 ")), {"polarization": "x"}, "--parameter", 0),
    "the time convention": (
        csv(PLACES | parts(EX.conj()), f"# Fields vary as exp(-iωt)\n{HEAD}"),
        {},
        "--time-convention",
        0,
    ),
    "an upright plane": (csv({"x_m": X, "z_m": -Y} | POLAR), {"distance": 3}, "--axis", 0),
}


@pytest.mark.parametrize("case", ADVICE)
def test_the_option_in_a_message_gives_the_right_scan(case):
    text, options, flag, which = ADVICE[case]
    scan = read(text, **options | advised(heard(text, **options)[1], flag, which))
    assert_holds(scan, **{"ex": EX} | ({"ey": EY} if "linear" in case or "labels" in case else {}))
    assert scan.frequency.item() == (2.4e9 if case == "megahertz" else FREQUENCY)


def test_a_unit_given_at_one_frequency_holds_at_all():
    columns = {f"{name} {n} GHz": values for n in (1, 2) for name, values in LINEAR.items()}
    scan = read(text := csv(PLACES | columns, ""), **advised(heard(text)[1], "--columns", 1))
    assert_holds(scan, 1, ex=EX, ey=EY)


@pytest.mark.parametrize("cells", [EX.reshape(5, 4), np.resize(decibels(EX), (3, 10))], ids=["complex", "real"])
def test_a_matrix_is_told_of_its_steps(cells):
    text, options = csv(cells, header=False), {"distance": 3}
    options |= advised(heard(text)[1], "--steps")
    options |= {"polarization": "x"} if np.iscomplexobj(cells) else advised(heard(text, **options)[1], "--columns")
    scan = read(text, **options)
    np.testing.assert_allclose(scan.value[0, :, 0], (cells if np.iscomplexobj(cells) else 10 ** (cells / 20)).ravel())
    np.testing.assert_allclose(scan.position[1] - scan.position[0], (0.012, 0, 0), atol=1e-12)


def test_the_order_of_axes_that_is_offered_fits_the_array():
    field = np.stack([EX[:16].reshape(4, 4), EY[:16].reshape(4, 4)], axis=-1)
    text = as_json({"freq": [1e9, 2e9], "x_m": np.unique(X)[:4], "y_m": np.unique(Y), "z_m": 3} | parts(field))
    scan = read(text, **advised(heard(text)[1], "--dimensions"))
    np.testing.assert_allclose(scan.value[1, :, 0], EY[:16])
    np.testing.assert_allclose(scan.position[:, :2], np.c_[X, Y][:16])


def test_horizontal_and_vertical_on_a_sphere_are_offered_as_phi_and_theta():
    frame = sim.spherical_grid(3, 90).surface.frame(X + 1, Y)
    vertical, horizontal = np.einsum("nca,na->cn", frame[:, :2], cloud().near_field(3 * frame[:, 2]))
    places = {"theta_rad": X + 1, "phi_rad": Y, "r_m": 3}
    text = csv(
        pd.concat(pd.DataFrame(places | {"pol": p} | parts(e, "")) for p, e in (("V", vertical), ("H", horizontal)))
    )
    scan = read(text, **advised(heard(text)[1], "--polarization"))
    np.testing.assert_allclose(scan.value.sel(channel=["etheta", "ephi"])[0], np.c_[vertical, horizontal])


def test_a_given_frequency_settles_titles_and_a_bare_column():
    text = csv(PLACES | POLAR, "Frequency: 2 GHz\nf = 1 kHz\n")
    assert "--frequency" in heard(text)[1]
    assert read(text, frequency=2e9).frequency.item() == 2e9
    assert read(csv(PLACES | POLAR | {"freq": 900}, ""), frequency=9e8).frequency.item() == 9e8


@pytest.mark.parametrize("separator", [" ", ","])
@pytest.mark.parametrize(
    "preamble",
    [
        "Probe: open waveguide, WR90 band\nDevice: horn\nXs: -0.6 0.6 5\nRemarks: \n299792458 Hz\n",
        "# x, y and z, and then the level and the phase, for each point: a, b\n",
        "The scan runs in x and y at a constant level\n",
        "one two three four five\nmeasured on Monday\n",
        "% x y z\n",
        "5 4 1\n",
        "5,4,1,0.3,0.4,3,0\n",
        "! a remark\n" * 1500,
        f"# {'1' * 5000}{' ' * 5000}x\n",
    ],
    ids=range(9),
)
def test_lines_above_a_table_without_names(preamble, separator):
    text = csv(PLACES | POLAR, preamble, header=False, sep=separator)
    assert "--columns" in heard(text, frequency=FREQUENCY)[1]
    assert_holds(read(text, frequency=FREQUENCY, columns=[*PLACES, *POLAR]), ex=EX)


def test_names_between_single_spaces_and_a_remark_below_them():
    head = f"{HEAD}x m y m z m Ex real Ex imag\nMeasured on Monday\n"
    assert_holds(read(csv(PLACES | parts(EX), head, header=False, sep=" ")), ex=EX)


def test_a_table_on_its_side_is_refused():
    with pytest.raises(nfff.InputError, match=r"70,000 columns.*transposed"):
        read("1," * 69_999 + "1\n")
