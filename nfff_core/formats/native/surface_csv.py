"""A reflector's map as a CSV in millimetres, with a row for each mapped pixel."""

from pathlib import Path

import xarray as xr

from nfff_core.formats.tables.csv_writing import write_table
from nfff_core.model.beams import BEAM, warnings_of

_LENGTHS = ("x", "y", "deviation", "deviation_plus_minus")
_MEANING = "The deviation is along the normal, and positive towards the focus. Its plus_minus is at 95 %."


def write(surface: xr.Dataset, path: Path) -> None:
    maps = surface[["deviation", "deviation_plus_minus", "illumination_db"]]
    rows = maps.to_dataframe(surface.deviation.dims).reset_index().dropna(subset="deviation")
    columns = {BEAM: rows[BEAM].to_numpy()} if BEAM in surface.dims else {}
    columns |= {"frequency_hz": rows.frequency.to_numpy()}
    columns |= {f"{name}_mm": (1e3 * rows[name].to_numpy()).round(5) for name in _LENGTHS}
    columns |= {"illumination_db": rows.illumination_db.to_numpy().round(2)}
    write_table(path, [_MEANING, *(f"WARNING: {line}" for line in warnings_of(surface))], columns)
