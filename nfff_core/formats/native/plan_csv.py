"""Writing a plan, as a scan CSV that lacks only its readings."""

from pathlib import Path

import xarray as xr

from nfff_core.formats.tables.csv_writing import write_table


def write(plan: xr.Dataset, path: Path) -> None:
    comments = [
        f"frequency_hz = {float(plan.frequency_hz)!r}",
        f"nfff plan: add the readings as columns and run: nfff transform SCAN -o OUT {plan.transform}".strip(),
    ]
    write_table(path, comments, {str(name): column.values for name, column in plan.items()})
