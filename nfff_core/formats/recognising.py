"""Telling a file's format from its content, and reading it with that format's reader."""

from collections.abc import Callable
from typing import NamedTuple

import xarray as xr

from nfff_core.fields.solution import Solution
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.own import netcdf
from nfff_core.formats.tables import delimited, json_table, matlab, spreadsheet
from nfff_core.formats.tables.names import parse_name
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import as_utf8
from nfff_core.formats.vendors import cst, cst_plot, feko, hfss, nec, nsi, planet, satimo, ticra_fields, ticra_waves
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import check_scan

Opened = xr.Dataset | Solution


class TextFormat(NamedTuple):
    """`matches` and `resembles` test the start of a file: for the format's sure marks, and for what damage leaves of them."""

    name: str
    matches: Callable[[str], bool]
    read: Callable[[str, Mapping], Sheet | Solution]
    resembles: Callable[[str], bool] = lambda head: False


TEXT_FORMATS = [
    TextFormat("JSON", json_table.matches, json_table.read),
    TextFormat("a Satimo .trx file", satimo.matches, satimo.read),
    TextFormat("a NEC-2 listing", nec.matches, nec.read),
    TextFormat("a Planet .msi file", planet.matches, planet.read, planet.resembles),
    TextFormat("a FEKO field file", feko.matches, feko.read),
    TextFormat("an NSI2000 listing", nsi.matches, nsi.read, nsi.resembles),
    TextFormat("a CST .ffs file", cst.is_source, cst.read_source),
    TextFormat("a CST far-field export", cst_plot.matches, cst_plot.read),
    TextFormat("an HFSS .nfd file", hfss.is_near_field, hfss.read_near_field),
    TextFormat("an HFSS .fld file", hfss.is_grid, hfss.read_grid),
    TextFormat("an HFSS .ffd file", hfss.is_far_field, hfss.read_far_field, hfss.resembles_far_field),
    TextFormat("a TICRA .grd file", ticra_fields.is_grid, ticra_fields.read_grid, ticra_fields.resembles_grid),
    TextFormat("a TICRA .sph file", ticra_waves.matches, ticra_waves.read, ticra_waves.resembles),
    TextFormat("a TICRA .cut file", ticra_fields.is_cut, ticra_fields.read_cut, ticra_fields.resembles_cut),
]
"""Any other text is read as a table."""


def contents(data: bytes, mapping: Mapping) -> Sheet | Opened:
    """The columns of a file, or the finished object if it holds one."""
    if matlab.matches(data):
        return matlab.read(data, mapping)
    if matlab.is_numpy(data):
        return matlab.read_numpy(data, mapping)
    if netcdf.is_netcdf(data):
        held = netcdf.content_of(data)
        if held == "solution":
            return netcdf.read_solution(data)
        return (
            check_pattern(netcdf.read(data, held))
            if held in ("pattern", "table")
            else check_scan(netcdf.read(data, "scan"))
        )
    if spreadsheet.matches(data):
        return spreadsheet.read(data, mapping)
    return _text_contents(as_utf8(data), mapping)


def _text_contents(data: bytes, mapping: Mapping) -> Sheet | Solution:
    """A file that only resembles a format is read as that, unless it or the mapping names columns as a table's."""
    # Text that was pasted from a page has no-break spaces. Only a table uses them, to set thousands apart.
    head = data[:60_000].decode(errors="replace").replace("\xa0", " ")
    known, otherwise = next((form for form in TEXT_FORMATS if form.matches(head)), None), ""
    if known is None and not (mapping.columns or mapping.steps):
        known = next((form for form in TEXT_FORMATS if form.resembles(head)), None)
        known, otherwise = None if known and _names_its_columns(data) else known, " If it is a table, give --columns."
    if known is None:
        return delimited.read(data)
    try:
        return known.read(data.decode().replace("\xa0", " "), mapping)
    except MissingFrequencyError:
        raise
    except InputError as error:
        raise InputError(f"{error} It was read as {known.name}.{otherwise}") from None


def _names_its_columns(data: bytes) -> bool:
    """Whether it is a table with at least a coordinate and a reading by name."""
    try:
        return sum(parse_name(name) is not None for name in delimited.read(data).names) > 1
    except InputError:
        return False
