"""Telling a file's format from its content, and reading it with that format's reader.

`contents` tests for the binary formats, and then for each of `TEXT_FORMATS` in order. Any other text is a table. A new text
format is one more entry in that list, and a new binary format one more test in `contents`.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.native import netcdf
from nfff_core.formats.tables import delimited, json_table, matlab, spreadsheet
from nfff_core.formats.tables.column_names import parse_name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.text import as_utf8, numbers_in
from nfff_core.formats.vendors import cst, cst_plot, feko, hfss, nec, nsi, planet, satimo, ticra_fields, ticra_waves
from nfff_core.formats.vendors.resaved import HEAD, as_written
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import check_scan
from nfff_core.results.solution import Solution

Opened = xr.Dataset | Solution


class TextFormat(NamedTuple):
    """Another tool's text format.

    Attributes:
        name: as a message gives it, after "It was read as".
        matches: whether the start of a file has the format's unmistakable marks.
        read: gives the named columns of a file's text, or a solution if it holds coefficients.
        resembles: whether the start of a file has what damage leaves of those marks, so that a refusal can name the format.
        is_marked_at_top: whether `matches` looks at the first line, so that a title above that has to be set aside.
    """

    name: str
    matches: Callable[[str], bool]
    read: Callable[[str, Mapping], Sheet | Solution]
    resembles: Callable[[str], bool] = lambda head: False
    is_marked_at_top: bool = False


TEXT_FORMATS = [
    TextFormat("a Satimo .trx file", satimo.matches, satimo.read, is_marked_at_top=True),
    TextFormat("a NEC-2 listing", nec.matches, nec.read),
    TextFormat("a Planet .msi file", planet.matches, planet.read, planet.resembles),
    TextFormat("a FEKO field file", feko.matches, feko.read),
    TextFormat("an NSI2000 listing", nsi.matches, nsi.read, nsi.resembles),
    TextFormat("a CST .ffs file", cst.is_source, cst.read_source, is_marked_at_top=True),
    TextFormat("a CST far-field export", cst_plot.matches, cst_plot.read, is_marked_at_top=True),
    TextFormat("an HFSS .nfd file", hfss.is_near_field, hfss.read_near_field, is_marked_at_top=True),
    TextFormat("an HFSS .fld file", hfss.is_grid, hfss.read_grid),
    TextFormat(
        "an HFSS .ffd file", hfss.is_far_field, hfss.read_far_field, hfss.resembles_far_field, is_marked_at_top=True
    ),
    TextFormat("a TICRA .grd file", ticra_fields.is_grid, ticra_fields.read_grid, ticra_fields.resembles_grid),
    TextFormat("a TICRA .sph file", ticra_waves.matches, ticra_waves.read, ticra_waves.resembles),
    TextFormat("a TICRA .cut file", ticra_fields.is_cut, ticra_fields.read_cut, ticra_fields.resembles_cut),
]
"""In the order in which they are tried, with the least distinctive marks last. Any other text is read as a table."""
_TOP, _MOST_TITLE_LINES = 6000, 10
"""The characters and the lines in which a near miss has to show itself. Every table pays for that search."""
_ADDED_FREQUENCY = re.compile(r"^# ?frequency_hz ?=.*", re.MULTILINE)
"""The line that a user is told to add to a file that states no frequency."""


def contents(data: bytes, mapping: Mapping) -> Sheet | Opened:
    """The columns of a file, or the finished object if it holds one."""
    if matlab.matches(data):
        return matlab.read(data, mapping)
    if matlab.is_numpy(data):
        return matlab.read_numpy(data, mapping)
    if netcdf.is_netcdf(data):
        kind = netcdf.content_of(data)
        if kind == "solution":
            return netcdf.read_solution(data)
        if kind in ("pattern", "table"):
            return check_pattern(netcdf.read(data, kind))
        return check_scan(netcdf.read(data, "scan"))
    if spreadsheet.matches(data):
        return spreadsheet.read(data, mapping)
    return _text_contents(as_utf8(data), mapping)


def _text_contents(data: bytes, mapping: Mapping) -> Sheet | Solution:
    """The `contents` of a text file. One that only resembles a format is read as that, unless it or the mapping names columns."""
    head = data[:HEAD].decode(errors="replace")
    if json_table.matches(head.replace("\xa0", " ")):
        return json_table.read(data.decode().replace("\xa0", " "), mapping)
    head = _ADDED_FREQUENCY.sub("", as_written(head))
    text_format = next((candidate for candidate in TEXT_FORMATS if candidate.matches(head)), None)
    title_lines = 0
    advice = ""
    if text_format is None and not (mapping.columns or mapping.steps):
        text_format, title_lines = _format_under_a_title(head[:_TOP]) or (_resembled_format(head[:_TOP], data), 0)
        advice = " If it is a table, give --columns."
    if text_format is None:
        return delimited.read(data, mapping)
    text = as_written(data.decode())
    added = [(0, line) for line in _ADDED_FREQUENCY.findall(text, 0, HEAD)]
    text = _ADDED_FREQUENCY.sub("", text) if added else text
    # The title's lines are blanked and not removed, so that messages give the file's line numbers.
    untitled = "\n" * title_lines + text.split("\n", title_lines)[-1]
    try:
        content = text_format.read(untitled, mapping)
    except MissingFrequencyError:
        raise
    except InputError as error:
        raise type(error)(f"{error} It was read as {text_format.name}.{advice}") from None
    return replace(content, remarks=added) if added and isinstance(content, Sheet) else content


def _format_under_a_title(head: str) -> tuple[TextFormat, int] | None:
    """The format that begins after some lines of text, and how many those are."""
    for count, title in enumerate(head.split("\n", _MOST_TITLE_LINES)[:-1], 1):
        if numbers_in(title):
            break
        head = head.partition("\n")[2]
        for text_format in TEXT_FORMATS:
            if text_format.is_marked_at_top and text_format.matches(head):
                return text_format, count
    return None


def _resembled_format(head: str, data: bytes) -> TextFormat | None:
    """The format that a file resembles; None also if it is a table with at least a coordinate and a reading by name."""
    text_format = next((text_format for text_format in TEXT_FORMATS if text_format.resembles(head)), None)
    with suppress(InputError):
        if text_format and sum(parse_name(name) is not None for name in delimited.read(data).names) > 1:
            return None
    return text_format
