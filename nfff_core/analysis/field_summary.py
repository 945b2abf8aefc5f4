"""The result of `field` in words, for the command and for a page."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.beams import beams_of
from nfff_core.model.budget import aligned
from nfff_core.model.summary import gigahertz
from nfff_core.model.units import POWER, parse_quantity, place
from nfff_core.results.near_values import DENSITY, ELECTRIC, MAGNETIC, PLUS_MINUS

_HEADINGS = {DENSITY: "Power density (W/m²)", ELECTRIC: "Peak |E| (V/m)", MAGNETIC: "Peak |H| (A/m)"}
_LEVELS = {"dbm": 1e-3, "dbw": 1.0}
"""The watts that 0 dBm and 0 dBW stand for."""
_HIGHEST_LEVEL = 300.0
"""A level is capped at this many dB, so that its power does not overflow."""


def watts_in(text: str | None, option: str) -> float | None:
    """The watts in a `text` such as 2, 500mW or 30dBm."""
    if text is None:
        return None
    if match := re.fullmatch(r"(.*?)\s*(dbm|dbw)\s*", text.lower()):
        return _LEVELS[match[2]] * 10 ** (min(parse_quantity(match[1], {}, option), _HIGHEST_LEVEL) / 10)
    # In lower case, megawatts would be taken for milliwatts.
    return parse_quantity(text.replace("MW", "e6"), POWER, option)


def field_lines(values: xr.Dataset, most_points: int) -> Iterator[str]:
    """For each beam and frequency a table of its points, or of the largest values if they are more than `most_points`."""
    for name, beam in beams_of(values).items():
        for index, hertz in enumerate(beam.frequency.values):
            at_frequency = beam.isel(frequency=index)
            yield ", ".join(filter(None, [name and f"Beam {name}", gigahertz(hertz), at_frequency.attrs.get("plane")]))
            if at_frequency.valid.size <= most_points:
                yield from aligned([("Point", *_HEADINGS.values(), "Valid"), *_point_rows(at_frequency)])
            else:
                yield f"{int(at_frequency.valid.sum()):,} of {at_frequency.valid.size:,} points are valid."
                if rows := largest_rows(at_frequency):
                    yield from aligned([LARGEST_HEADER, *rows])
            yield ""
    yield from ["Each ± is at 95 %.", *values.attrs.get("notes", "").splitlines()]


LARGEST_HEADER = ("Largest of the valid points", "Value", "At")


def largest_rows(values: xr.Dataset) -> list[tuple[str, str, str]]:
    """For one beam and frequency: each quantity's largest valid value, and its place. Nearer the antenna it may be larger."""
    valid = values.valid.values.ravel()
    points = _points(values)
    if not valid.any():
        return []
    rows = []
    for name, heading in _HEADINGS.items():
        sizes, margins = _flat(values, name)
        index = np.where(valid, sizes, -1).argmax()
        rows.append((heading, _with_margin(sizes[index], margins[index]), place(points[index])))
    return rows


def _point_rows(values: xr.Dataset) -> Iterator[tuple[str, ...]]:
    columns = [_flat(values, name) for name in _HEADINGS]
    for index, (point, is_valid) in enumerate(zip(_points(values), values.valid.values.ravel())):
        cells = [_with_margin(sizes[index], margins[index] if is_valid else np.nan) for sizes, margins in columns]
        yield place(point), *cells, "yes" if is_valid else "NO"


def _points(values: xr.Dataset) -> Array:
    return np.stack([values[axis].variable.set_dims(dict(values.valid.sizes)).values.ravel() for axis in "xyz"], axis=1)


def _flat(values: xr.Dataset, name: str) -> tuple[Array, Array]:
    """A quantity's sizes and their uncertainties."""
    sizes = values[name].values if name == DENSITY else np.linalg.norm(values[name].values, axis=-1)
    return sizes.ravel(), values[name + PLUS_MINUS].values.ravel()


def _with_margin(size: float, margin: float) -> str:
    """A size with its ±, or in brackets if that is not known."""
    if np.isnan(size):
        return "-"
    return f"({size:.2g})" if np.isnan(margin) else f"{size:.4g} ± {margin:.2g}"
