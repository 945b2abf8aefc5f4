"""Whatever a file holds twice is joined where it complements the rest, and else named as unused."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from helpers import FREQUENCY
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
    matlab,
    matlab_73,
    parts,
    read,
)

SETUP = {"frequency_hz": FREQUENCY} | PLACES
VECTORS = {"x_m": np.unique(X), "y_m": np.unique(Y), "z_m": 3.0}
FIRST = csv(PLACES | parts(EX))


def records(columns):
    return pd.DataFrame(columns).to_dict("records")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes, nothing else"])
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        for row in ([HEAD.strip()], list(columns), *pd.DataFrame(columns).values.tolist()):
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def npz(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def recarray(columns):
    return pd.DataFrame(columns).to_records(index=False)


def polar(values):
    return {"amp_db": decibels(values), "phase_deg": degrees(values)}


RIVALS = {
    "objects": (lambda: as_json(SETUP | {"measured": parts(EX), "background": parts(EY)}), "--block"),
    "lists of records": (
        lambda: as_json(
            {"frequency_hz": FREQUENCY, "a": records(PLACES | parts(EX)), "b": records(PLACES | parts(EY))}
        ),
        "--block",
    ),
    "objects in records": (
        lambda: as_json([row | {"a": parts(ex), "b": parts(ey)} for row, ex, ey in zip(records(SETUP), EX, EY)]),
        "--block",
    ),
    "a list of scans": (lambda: as_json([SETUP | parts(EX), SETUP | parts(EY)]), "--block"),
    "nested structs": (lambda: matlab(SETUP | {"day": {"one": {"Ex": EX}, "two": {"Ex": EY}}}), "--block"),
    "records of numpy": (lambda: npz(a=recarray(SETUP | parts(EX)), b=recarray(SETUP | parts(EY))), "--block"),
    "pages": (lambda: npz(freq=FREQUENCY, Ex=np.stack([EX, EY], 1).reshape(5, 4, 2), **VECTORS), "--block"),
    "sheets": (lambda: workbook(a=PLACES | parts(EX), b=PLACES | parts(EY)), "--block"),
    "under a title": (lambda: FIRST + csv(PLACES | parts(EY), "\nBackground\n"), "--block"),
    "in another form": (lambda: FIRST + csv(PLACES | {"ex_db": decibels(EY), "ex_deg": degrees(EY)}, "\n"), "--block"),
    "a background that comes first": (lambda: as_json(SETUP | {"background": parts(EY), "aut": parts(EX)}), "--block"),
    "a second pair": (lambda: csv(PLACES | parts(EX) | {"Re 2": EY.real, "Im 2": EY.imag}), "--columns"),
    "a bare pair": (lambda: csv(PLACES | parts(EX) | parts(EY, "")), "--columns"),
    "a second form": (lambda: csv(PLACES | parts(EX) | {"ex_db": decibels(EY), "ex_deg": degrees(EY)}), "--columns"),
    "a complex array": (lambda: npz(Ex=EX, background=EY, **SETUP), "--columns"),
}


@pytest.mark.parametrize(("content", "flag"), RIVALS.values(), ids=RIVALS)
def test_a_rival_is_named_with_the_option_that_reads_it(content, flag):
    scan, message = heard(content())
    assert message.startswith("Not used")
    assert_holds(scan, ex=EX)
    assert_holds(read(content(), **advised(message, flag)), ex=EY)


COMPONENTS = {
    "structs": lambda: matlab(SETUP | {"Ex": polar(EX), "Ey": polar(EY)}),
    "objects with their own positions": lambda: as_json({"co": SETUP | parts(EX), "cross": SETUP | parts(EY, "ey_")}),
    "an array of structs": lambda: matlab_73(
        {"scan": [SETUP | {"pol": "x", "S21": EX}, SETUP | {"pol": "y", "S21": EY}]}
    ),
    "cells": lambda: matlab_73(
        VECTORS | {"freq": FREQUENCY, "pol": ["x", "y"], "E": [EX.reshape(5, 4), EY.reshape(5, 4)]}
    ),
    "a struct for each point": lambda: matlab({"p": recarray(SETUP | {"Ex": EX, "Ey": EY})}),
    "sheets": lambda: workbook(co=PLACES | parts(EX), cross=PLACES | parts(EY, "ey_")),
    "tables": lambda: FIRST + csv(PLACES | parts(EY, "ey_"), "\nCross-polar\n"),
    "commented headers": lambda: (FIRST + csv(PLACES | parts(EY, "ey_"), "")).replace("x_m,y", "# x_m,y"),
    "shared positions": lambda: as_json({"co": SETUP | parts(EX), "cross": parts(EY, "ey_")}),
    "titles": lambda: (
        csv(PLACES | polar(EY), f"{HEAD}Polarisation: Y\n") + csv(PLACES | polar(EX), "Polarisation: X\n")
    ),
    "comments": lambda: (
        csv(PLACES | polar(EX), f"{HEAD}# pol = x\n") + csv(PLACES | polar(EY), "# pol = y\n", header=False)
    ),
    "another spelling": lambda: FIRST + csv(PLACES | parts(EY, "ey_"), "").upper(),
    "rows in another order": lambda: FIRST + csv(pd.DataFrame(PLACES | parts(EY, "ey_"))[::-1], ""),
    "both forms of each": lambda: csv(
        PLACES
        | parts(EX)
        | parts(EY, "ey_")
        | {"ex_db": decibels(EX).round(1), "ex_deg": degrees(EX).round(), "|E|": X + 1}
    ),
}


@pytest.mark.parametrize("content", COMPONENTS.values(), ids=COMPONENTS)
def test_components_that_are_kept_apart_are_both_read(content):
    assert_holds(read(content()), ex=EX, ey=EY)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (as_json(PLACES | {"sweep": [{"frequency_ghz": 1} | parts(EX), {"frequency_ghz": 2} | parts(EY)]}), {}),
        (as_json(PLACES | {"1 GHz": {"Ex": parts(EX, "")}, "2 GHz": {"Ex": parts(EY, "")}}), {}),
        (as_json(PLACES | {"low": parts(EX), "high": parts(EY)}), {"frequency": [1e9, 2e9]}),
        (
            as_json(
                {
                    "freq": [1e9, 2e9],
                    "points": [row | parts(np.r_[ex, ey]) for row, ex, ey in zip(records(PLACES), EX, EY)],
                }
            ),
            {},
        ),
        (csv(PLACES | parts(EX), "f = 1 GHz\n") + csv(PLACES | parts(EY), "\nSecond run\nf = 2 GHz\n"), {}),
        (
            csv(PLACES | parts(EX), "# f = 1\n") + csv(PLACES | parts(EY), "# f = 2\n", header=False),
            {"frequency": [1e9, 2e9]},
        ),
    ],
    ids=["a list", "keys", "given", "a sweep for each point", "text", "comments without a unit"],
)
def test_frequencies_that_are_kept_apart_are_both_read(content, options):
    scan = read(content, **options)
    assert scan.frequency.values.tolist() == [1e9, 2e9]
    assert_holds(scan, 0, ex=EX)
    assert_holds(scan, 1, ex=EY)


def test_two_tables_of_unnamed_polarisations():
    text = csv(PLACES | polar(EX)) + csv(PLACES | polar(EY), "\n")
    assert_holds(read(text, **advised(heard(text, polarization="x")[1], "--polarization")), ex=EX, ey=EY)


@pytest.mark.parametrize(
    "content",
    [
        lambda first, second: npz(a=first, b=second),
        lambda first, second: as_json({"a": first, "b": second}),
        lambda first, second: csv(first, "", header=False) + csv(second, "\nAgain\n", header=False),
    ],
    ids=["arrays", "json", "text"],
)
def test_a_second_table_without_names(content):
    file = content(*(np.c_[X, Y, values.real, values.imag] for values in (EX, EY)))
    options = {"columns": "x_m,y_m,ex_re,ex_im", "distance": 3, "frequency": 1e9}
    scan, message = heard(file, **options)
    assert_holds(scan, ex=EX)
    assert_holds(read(file, **options, **advised(message, "--block")), ex=EY)


def test_every_point_of_a_list_of_sweeps_is_kept():
    points = [{"x_mm": x, "y_mm": 0, "z_mm": 9} | parts(EX[x] * np.ones(2)) for x in range(-3, 4)]
    np.testing.assert_allclose(read(as_json({"freq": [1e9, 2e9], "points": points})).value[1, :, 0], EX[range(-3, 4)])


def test_paths_name_the_fields_of_two_objects():
    text = as_json(SETUP | {"a": {"I": EX.real, "Q": EX.imag}, "b": {"I": EY.real, "Q": EY.imag}})
    assert "a.I, b.I" in heard(text)[1]
    assert_holds(read(text, columns="ex_re=a.I,ex_im=a.Q,ey_re=b.I,ey_im=b.Q"), ex=EX, ey=EY)
    text = as_json({"freq": 1e9, "actual": PLACES, "commanded": {"x_m": Y, "y_m": X, "z_m": X}} | parts(EX))
    assert_holds(read(text, **advised(heard(text)[1], "--columns")), ex=EX)


@pytest.mark.parametrize("header", [True, False])
def test_comments_place_each_plane(header):
    near, far = ({"x_m": X, "y_m": Y} | parts(values) for values in (EY, EX))
    scan = read(csv(near, f"{HEAD}# z = 250 cm\n") + csv(far, "# z = 3 m\n", header=header))
    assert_holds(scan.isel(point=slice(X.size, None)), ex=EX)
    assert scan.position[0, 2] == 2.5


def test_a_second_transmission_is_named_and_reflections_are_not():
    columns = PLACES | parts(EX, "S21 ") | parts(EX + EY, "S11 ") | parts(EX, "S12 ")
    assert_holds(read(csv(columns), polarization="x"), ex=EX)
    message = heard(text := csv(columns | parts(EY, "S31 ")), polarization="x")[1]
    assert_holds(read(text, polarization="y", **advised(message, "--parameter")), ey=EY)
    assert_holds(read(text, **advised(message, "--parameter", 1), **advised(message, "--polarization")), ex=EX, ey=EY)


def test_the_nearest_frequency_is_the_scans_and_another_is_named():
    scan, message = heard(text := as_json({"probe": {"frequency_hz": 2e9}} | SETUP | parts(EX)))
    assert scan.frequency.item() == FREQUENCY
    assert read(text, **advised(message, "--columns")).frequency.item() == 2e9
    scan, message = heard(text := as_json({"vna": {"freq": 1e9}, "probe": {"freq": 2e9}} | PLACES | parts(EX)))
    assert scan is None
    assert read(text, **advised(message, "--columns")).frequency.item() == 1e9
    assert read(text, frequency=2e9).frequency.item() == 2e9


def test_settings_that_share_a_name_with_a_column_are_no_rivals():
    about = {"centre": {"x_m": 0, "y_m": 0}, "source": {"level": -10, "phase": 0}, "name": "horn", "aut": {"name": "B"}}
    assert_holds(read(as_json(about | SETUP | parts(EX) | {"vna": {"frequency_ghz": FREQUENCY / 1e9}})), ex=EX)


def test_grids_in_json_and_a_larger_array_that_is_no_reading():
    grids = {"freq": FREQUENCY, "ex_db": decibels(EX).reshape(5, 4), "ex_deg": degrees(EX).reshape(5, 4)}
    assert_holds(read(as_json(VECTORS | grids)), ex=EX)
    assert_holds(read(npz(photo=np.ones((30, 40)), **VECTORS, **grids)), ex=EX)


def test_text_in_matlab_73_stays_text():
    content = PLACES | parts(EY, "") | {"pol": "y", "frequency": "2.5 GHz", "r": np.zeros((0, 0))}
    assert_holds(scan := read(matlab_73(content), angle_unit="deg"), ey=EY)
    assert scan.frequency.item() == 2.5e9


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (as_json(SETUP | parts(EX))[:-1] + ', "ex_re": [1, 2]}', {}, "'ex_re' stands twice"),
        (npz(Ex=EX, Ey=EY[:-1], **SETUP), {}, "'Ey' (19), which does not fit"),
        (csv(PLACES | parts(EX) | {"valid": (X > 0) * 1}), {}, "the column valid"),
        (csv(PLACES | parts(EX) | {"pol": 90 * (X > 0)}), {}, "the column pol"),
        (FIRST + csv({"a": X, "b": Y, "c": X, "d": Y}, "\n"), {}, "the table from line 25"),
        (csv({"a": X[:6], "b": Y[:6], "c": 1}, "", header=False) + FIRST, {}, "Not used: the table from line 1."),
        (csv(PLACES | parts(EX) | {"freq_ghz": 2}), {}, "GHz in its titles"),
        (csv(PLACES | polar(EX), f"{HEAD}# pol = y\n"), {"polarization": "x"}, "the polarisation y"),
        (FIRST, {"block": 2}, "Not used: --block 2"),
    ],
    ids=range(9),
)
def test_what_cannot_be_used_is_named(content, options, words):
    assert words in heard(content, **options)[1]
