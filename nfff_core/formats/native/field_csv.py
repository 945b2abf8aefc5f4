"""The result of `field` as a CSV with a row for each beam, frequency and point."""

from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.formats.tables.csv_writing import write_table
from nfff_core.model.basics import Array
from nfff_core.model.beams import BEAM
from nfff_core.results.near_values import DENSITY, ELECTRIC, MAGNETIC, PLUS_MINUS

_ABOUT = "Each plus_minus is an expanded uncertainty (95 %), which holds where valid is 1. There are no values inside the antenna."


def write(data: xr.Dataset, path: Path) -> None:
    """Save E, H and the power density with their uncertainties, followed by the complex components."""

    def flat(values: xr.DataArray) -> Array:
        return values.variable.set_dims(dict(data.valid.sizes)).values.ravel()

    columns = {BEAM: flat(data[BEAM])} if BEAM in data.coords else {}
    columns |= {"frequency_hz": flat(data.frequency)} | {f"{axis}_m": flat(data[axis]) for axis in "xyz"}
    columns["valid"] = flat(data.valid).astype(int)
    columns |= {f"{DENSITY}_w_per_m2": flat(data[DENSITY]), DENSITY + PLUS_MINUS: flat(data[DENSITY + PLUS_MINUS])}
    components: dict[str, Array] = {}
    for name, letter, unit in ((ELECTRIC, "e", "v_per_m"), (MAGNETIC, "h", "a_per_m")):
        vector = {axis: flat(data[name].sel(axis=axis)) for axis in "xyz"}
        columns[f"{letter}_peak_{unit}"] = np.linalg.norm(list(vector.values()), axis=0)
        columns[f"{letter}_peak{PLUS_MINUS}"] = flat(data[name + PLUS_MINUS])
        for axis, values in vector.items():
            components |= {f"{letter}{axis}_re": values.real, f"{letter}{axis}_im": values.imag}
    notes, warnings = (data.attrs.get(kind, "").splitlines() for kind in ("notes", "warnings"))
    write_table(path, [*notes, _ABOUT, *(f"WARNING: {line}" for line in warnings)], columns | components)
