"""VTK's legacy text format, for ParaView and its kin: currents on triangles, and images."""

from pathlib import Path
from typing import TextIO

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_TRIANGLE = 5


def write(data: xr.Dataset, path: Path) -> None:
    if "triangles" not in data and "image" not in data:
        raise InputError("A .vtk file holds currents or a volume image. Save anything else as .csv or .nc.")
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("# vtk DataFile Version 3.0\nnfff: SI units, exp(+jwt)\nASCII\n")
        (_currents if "triangles" in data else _image)(data, file)


def _currents(data: xr.Dataset, file: TextIO) -> None:
    count = data.sizes["triangle"]
    _block(file, f"DATASET UNSTRUCTURED_GRID\nPOINTS {data.sizes['vertex']} double", data.vertices.values)
    _block(file, f"CELLS {count} {4 * count}", np.c_[np.full(count, 3), data.triangles.values])
    _block(file, f"CELL_TYPES {count}", np.full(count, _TRIANGLE))
    file.write(f"CELL_DATA {count}\n")
    for name in ("j", "m"):
        values = data[name].values
        _block(file, f"SCALARS {name}_magnitude double\nLOOKUP_TABLE default", np.linalg.norm(values, axis=1))
        _block(file, f"VECTORS {name}_real double", values.real)
        _block(file, f"VECTORS {name}_imaginary double", values.imag)
    names = data.part_name.values
    _block(file, "SCALARS part int\nLOOKUP_TABLE default", np.cumsum(np.r_[0, names[1:] != names[:-1]]))


def _image(data: xr.Dataset, file: TextIO) -> None:
    lines = [data[name].values for name in "xyz"]
    print("DATASET STRUCTURED_POINTS\nDIMENSIONS", *map(len, lines), file=file)
    print("ORIGIN", *(one[0] for one in lines), file=file)
    print("SPACING", *(one[1] - one[0] for one in lines), file=file)
    heading = f"POINT_DATA {data.image.size}\nSCALARS image_db double\nLOOKUP_TABLE default"
    _block(file, heading, data.image.values.reshape(-1, lines[0].size))


def _block(file: TextIO, heading: str, values: Array) -> None:
    np.savetxt(file, values, "%.9g", header=heading, comments="")
