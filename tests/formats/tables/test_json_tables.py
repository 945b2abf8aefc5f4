"""Tables in JSON, in each form that pandas and scanners write."""

import json

import numpy as np
import pandas as pd
import pytest

import nfff_core as nfff
from gridded_readings import KNOWN, E, X, Y, assert_holds, file_of

COLUMNS = {"x_mm": X.ravel(), "y_mm": Y.ravel(), "s21_re": E[..., 0].real.ravel(), "s21_im": E[..., 0].imag.ravel()}


@pytest.mark.parametrize("form", ["records", "split", "columns", "table", "lines", "lists", "header"])
def test_json_tables(form):
    frame = pd.DataFrame(COLUMNS)
    if form in ("lists", "header"):
        table = frame.to_dict("list") if form == "lists" else [list(frame), *frame.values.tolist()]
        text = json.dumps({"setup": {"frequency_ghz": 10, "operator": "A"}, "scan": table}, indent=1)
    else:
        text = frame.to_json(orient=form.replace("lines", "records"), lines=form == "lines", double_precision=15)
    assert_holds(nfff.read_scan(file_of(text), **KNOWN | ({"frequency": None} if "setup" in text else {})))


def test_a_printer_scanners_json_gives_its_first_reading(reference_data):
    files = reference_data / "files"
    printer = nfff.read_scan(next(files.glob("printer-scanner/*.json")), polarization="x")
    assert printer.value[0, 0, 0].item() == pytest.approx(0.00016077964 * np.exp(1j * np.radians(98.8116556)))
