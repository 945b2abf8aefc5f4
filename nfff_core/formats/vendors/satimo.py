"""The .trx files of Satimo's (MVG's) multi-probe arches. The layout is read from samples, with no specification."""

import re
from dataclasses import replace
from math import prod

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.sheet import Sheet, sheet_of
from nfff_core.formats.text import Lines, numbers_in
from nfff_core.model.errors import InputError

_AXES = {
    "frequency": "frequency_hz",
    "azimuth": "phi_rad",
    "elevation": "theta_rad",
    "phi": "phi_rad",
    "theta": "theta_rad",
}
_CHANNELS = {"h": "ephi", "v": "etheta", "phi": "ephi", "theta": "etheta"}
_LAYER = re.compile(r".*\b(h|v|phi|theta)\b.*\b(real|imag).*")


def matches(head: str) -> bool:
    """Whether the start of a file has the version line of a .trx."""
    return bool(re.match(r"\s*TRXV\d", head))


def read(text: str, mapping: Mapping) -> Sheet:
    """The columns of a .trx file. Its elevation is theta and runs through the pole. With the arch's radius it is a scan."""
    lines = Lines(text)
    lines.text("the version")
    axes, stored, derived, properties = (
        lines.count(lines.values(1, f"the number of {what}")[0], f"the {what}", 0)
        for what in ("axes", "stored layers", "derived layers", "properties")
    )
    lines.require(properties + 2 * (axes + stored + derived))
    property_text = "\n".join(lines.text("the properties") for _ in range(properties))
    ranges = dict(_axis(lines) for _ in range(axes))
    names = []
    for _ in range(stored + derived):
        names.append(lines.text("the layers"))
        lines.text("the layers")  # Each layer has a second line, which is not needed.
    layers = [_LAYER.fullmatch(name.lower()) for name in names[:stored]]
    if not stored or not all(layers) or len(ranges) < 2:
        raise InputError(
            f"It holds {', '.join(names[:stored])[:200]} against {', '.join(ranges)}. Export the real and imaginary parts of H and V."
        )
    rows, numbers = lines.rows(prod(count for count, _, _ in ranges.values()), stored)
    lines.finish()
    grids = np.meshgrid(*(np.linspace(first, last, count) for count, first, last in ranges.values()), indexing="ij")
    columns = {name: grid.ravel() for name, grid in zip(ranges, grids)}
    columns |= {f"{_CHANNELS[layer[1]]}_{layer[2]}": column for layer, column in zip(layers, rows.T) if layer}
    radius = re.search(r"ArchRadius\s*=\s*(\S+)", property_text)
    if not radius or not (metres := numbers_in(radius[1].replace(",", "."))):
        return sheet_of(columns, numbers, None)
    note = (
        "These are the arch's readings as stored. If its calibration was not applied to them, the pattern lacks it too."
    )
    return replace(sheet_of(columns | {"r_m": metres[0]}, numbers, "scan"), notes=(note,))


def _axis(lines: Lines) -> tuple[str, tuple[int, float, float]]:
    """The column's name, and the axis's count, first value and last."""
    name = lines.text("an axis").lower()
    number = lines.line
    words = lines.text("an axis").split()
    values = numbers_in(" ".join(words[:4])) or []
    if name not in _AXES or len(values) != 4 or words[4:] != ["LIN"] or not np.isfinite(values).all():
        raise InputError(
            f"Line {number} should give the {name[:30]} axis as a type, a count, a start, a stop and LIN. "
            "Export the frequency, the azimuth and the elevation in equal steps."
        )
    return _AXES[name], (lines.count(values[1], f"the {name} axis"), values[2], values[3])
