"""Text listings in the style of NSI2000. The layout is second-hand: no file from a real range was at hand."""

import re
from dataclasses import replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.names import frequency_in, unit_named
from nfff_core.formats.tables.sheet import Sheet, joined, sheet_of, stacked
from nfff_core.formats.tables.text import Lines, numbers_in
from nfff_core.model.errors import InputError
from nfff_core.model.units import LENGTH

_MARK = "data starts on next line"
_AXIS = re.compile(r"\b(x|y|z|theta|phi|azimuth|elevation|az|el)\b\s*(?:\(([a-z]+)\.?\))?")
_DISTANCE = re.compile(r"(?:measurement radius|probe.to.aut (?:spacing|distance))\s*[:=]\s*([\d.]+)\s*([a-z]+)")


def matches(head: str) -> bool:
    return _MARK in head.lower()


def read(text: str, mapping: Mapping) -> Sheet:
    """Each block is one polarisation, in dB and degrees. Those at one frequency are numbered from 1."""
    lines, header, frequency = Lines(text), "", None
    blocks: dict[float | None, list[Sheet]] = {}
    while lines:
        line = lines.text("the data").lower()
        if _MARK not in line:
            header += line[:500] + "\n"
            is_beam = re.match(r"\d+\s", line) or re.match(r"\W*frequency", line)
            frequency = (is_beam and frequency_in(line)) or frequency
            continue
        length = lines.until(lambda row: not re.match(r"\s*[-+.\d]", row))
        rows, numbers = lines.rows(lines.count(length, "the rows"), 4)
        same = blocks.setdefault(frequency, [])
        columns = dict(zip(_axes(line, header), rows.T)) | {"v_db": rows[:, 2], "v_deg": rows[:, 3]}
        same.append(sheet_of(columns | {"polarization": len(same) + 1.0}, numbers, "scan"))
    if header.lstrip().startswith("far-field"):
        raise InputError(
            "This listing is of the far field, in components that it does not define. List the near field in NSI2000."
        )
    return _with_distance(stacked([joined(same) for same in blocks.values()], list(blocks), mapping), header, mapping)


def _axes(line: str, header: str) -> list[str]:
    found = _AXIS.findall(line.partition("amp")[0])[:2]
    if len(found) < 2:
        return ["axis 1", "axis 2"]
    names = []
    for name, unit in found:
        stated = re.search(rf"^\s*{name}\s*\(([a-z]+)\)", header.partition("measured data")[2] or header, re.MULTILINE)
        name = "phi" if name.startswith("az") and "cylindrical" in header else name
        name = "z" if name == "y" and "cylindrical" in header else name
        names.append(f"{name} ({unit or (stated[1] if stated else '')})")
    return names


def _with_distance(sheet: Sheet, header: str, mapping: Mapping) -> Sheet:
    """The sheet with the probe's distance as a column, if the header states it."""
    found = _DISTANCE.search(header)
    value, unit = (numbers_in(found[1]), unit_named(found[2])) if found else (None, None)
    if not value or unit not in LENGTH or mapping.distance is not None:
        return sheet
    name = (
        "r_m"
        if sheet.names[0].startswith("theta") or sheet.names[1].startswith("theta")
        else "rho_m"
        if "cylindrical" in header
        else "z_m"
    )
    return replace(
        sheet, names=[*sheet.names, name], columns=[*sheet.columns, np.full(len(sheet), value[0] * LENGTH[unit])]
    )
