"""Any dataset as a CSV with a row for each combination of its coordinates."""

import re
from pathlib import Path
from typing import Any

import xarray as xr

from nfff_core.formats.tables.csv_writing import write_table
from nfff_core.model.assessment import ASSESSMENT
from nfff_core.model.beams import BEAM, BEAM_ATTRIBUTES, warnings_of

_SUFFIXES = {"Hz": "_hz", "degree": "_deg", "m": "_m"}


def write(data: xr.Dataset, path: Path) -> None:
    """Save a dataset as a table. A complex variable takes two columns, and a coordinate's unit joins its name."""
    warnings = warnings_of(data)
    data = data.drop_vars([ASSESSMENT, BEAM_ATTRIBUTES], errors="ignore")
    frame = data.to_dataframe(next(iter(data.values())).dims).reset_index()
    columns: dict[str, Any] = {}
    for name in (*sorted(data.coords, key=lambda name: name != BEAM), *data.data_vars):
        values = frame[name].to_numpy()
        stem = re.sub("^e_", "e", str(name))
        if values.dtype.kind == "c":
            columns |= {f"{stem}_re": values.real, f"{stem}_im": values.imag}
        else:
            suffix = _SUFFIXES.get(data[name].attrs.get("units", ""), "") if name in data.coords else ""
            columns[stem + suffix] = values.astype(int) if values.dtype == bool else values
    notes = [f"{name} is {data[name].long_name}" for name in ("co", "cross") if name in data]
    write_table(path, [*notes, *(f"WARNING: {line}" for line in warnings)], columns)
