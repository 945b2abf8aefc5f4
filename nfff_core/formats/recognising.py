"""Telling a file's format from its content, and reading it with that format's reader."""

from collections.abc import Callable

import xarray as xr

from nfff_core.fields.solution import Solution
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.own import netcdf
from nfff_core.formats.tables import delimited, json_table, matlab, spreadsheet
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import as_utf8
from nfff_core.formats.vendors import cst, feko, hfss, nec, nsi, planet, satimo, ticra_fields, ticra_waves
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import check_scan

Opened = xr.Dataset | Solution

TEXT_FORMATS: list[tuple[Callable[[str], bool], Callable[[str, Mapping], Sheet | Solution]]] = [
    (json_table.matches, json_table.read),
    (satimo.matches, satimo.read),
    (nec.matches, nec.read),
    (planet.matches, planet.read),
    (feko.matches, feko.read),
    (nsi.matches, nsi.read),
    (cst.is_source, cst.read_source),
    (cst.is_plot, cst.read_plot),
    (hfss.is_near_field, hfss.read_near_field),
    (hfss.is_grid, hfss.read_grid),
    (hfss.is_far_field, hfss.read_far_field),
    (ticra_fields.is_grid, ticra_fields.read_grid),
    (ticra_waves.matches, ticra_waves.read),
    (ticra_fields.is_cut, ticra_fields.read_cut),
]
"""A test on the start of a file, and its reader. Any other text is read as a table."""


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
    data = as_utf8(data)
    # Text that was pasted from a page has no-break spaces. Only a table uses them, to set thousands apart.
    head = data[:60_000].decode(errors="replace").replace("\xa0", " ")
    reader = next((reader for matches, reader in TEXT_FORMATS if matches(head)), None)
    return delimited.read(data) if reader is None else reader(data.decode().replace("\xa0", " "), mapping)
