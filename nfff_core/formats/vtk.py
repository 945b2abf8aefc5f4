"""VTK's legacy text format, for ParaView and its kin: currents on triangles, images, and fields."""

from pathlib import Path
from typing import TextIO

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.results.near_values import DENSITY, ELECTRIC, MAGNETIC, PLUS_MINUS

_VERTEX, _TRIANGLE = 1, 5
"""VTK's numbers for these two types of cell."""
_NO_VALUE = -1
"""Written for a magnitude inside the antenna. Readers of this format refuse NaN, and zero would look harmless."""


def write(data: xr.Dataset, path: Path) -> None:
    """Save the result of `currents`, `volume_image` or `field`."""
    if "triangles" in data:
        writer = _currents
    elif "image" in data:
        writer = _image
    elif DENSITY in data:
        writer = _field
    else:
        raise InputError("A .vtk file holds a field, currents or a volume image. Save anything else as .csv or .nc.")
    with path.open("w", encoding="ascii", newline="\n") as file:
        about = f", peak amplitudes, sizes of {_NO_VALUE} inside the antenna" if writer is _field else ""
        file.write(f"# vtk DataFile Version 3.0\nnfff: SI units, exp(+jwt){about}\nASCII\n")
        writer(data, file)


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
    print("ORIGIN", *(line[0] for line in lines), file=file)
    print("SPACING", *(line[1] - line[0] for line in lines), file=file)
    heading = f"POINT_DATA {data.image.size}\nSCALARS image_db double\nLOOKUP_TABLE default"
    _block(file, heading, data.image.values.reshape(-1, lines[0].size))


def _field(data: xr.Dataset, file: TextIO) -> None:
    """Write the result of `field`. With several frequencies, each array's name ends in its frequency."""
    first, count = data.valid[0], data.valid[0].size
    points = np.stack([data[axis].variable.set_dims(dict(first.sizes)).values.ravel() for axis in "xyz"], axis=1)
    if "point" in first.dims:
        _block(file, f"DATASET UNSTRUCTURED_GRID\nPOINTS {count} double", points)
        _block(file, f"CELLS {count} {2 * count}", np.c_[np.ones(count), np.arange(count)])
        _block(file, f"CELL_TYPES {count}", np.full(count, _VERTEX))
    else:
        # VTK lists the fastest axis first, and always wants three.
        sides = " ".join(map(str, (*first.shape[::-1], 1, 1)[:3]))
        _block(file, f"DATASET STRUCTURED_GRID\nDIMENSIONS {sides}\nPOINTS {count} double", points)
    file.write(f"POINT_DATA {count}\n")
    for index, hertz in enumerate(data.frequency.values):
        at_frequency = data.isel(frequency=index)
        suffix = f"_{hertz:.0f}Hz" if data.frequency.size > 1 else ""
        vectors = {name: at_frequency[name].values.reshape(-1, 3) for name in (ELECTRIC, MAGNETIC)}
        scalars = {DENSITY: at_frequency[DENSITY].values, "valid": at_frequency.valid.values.astype(float)}
        scalars |= {f"{name}_peak": np.linalg.norm(values, axis=1) for name, values in vectors.items()}
        scalars |= {name + PLUS_MINUS: at_frequency[name + PLUS_MINUS].values for name in (DENSITY, *vectors)}
        for name, values in scalars.items():
            _block(
                file,
                f"SCALARS {name}{suffix} double\nLOOKUP_TABLE default",
                np.nan_to_num(values.ravel(), nan=_NO_VALUE),
            )
        for name, values in vectors.items():
            _block(file, f"VECTORS {name}_real{suffix} double", np.nan_to_num(values.real))
            _block(file, f"VECTORS {name}_imaginary{suffix} double", np.nan_to_num(values.imag))


def _block(file: TextIO, heading: str, values: Array) -> None:
    np.savetxt(file, values, "%.9g", header=heading, comments="")
