"""The first rows of an uploaded table, with a list over each column to choose what it holds."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from nfff_core.formats import Mapping
from nfff_core.formats.recognising import contents
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.jobs.job import JobFile
from nfff_core.model.errors import InputError

_ROWS, _COLUMNS = 3, 40
_HEAD_BYTES = 400_000
_PARTS = {"re": "real part", "im": "imaginary part", "db": "level (dB)", "mag_linear": "magnitude", "phase": "phase"}
_CHANNELS = {"v": "Reading", "ex": "Ex", "ey": "Ey", "ez": "Ez", "etheta": "Eθ", "ephi": "Eφ"}
ROLES = {
    "Position": {"x": "x", "y": "y", "z": "z", "theta": "θ", "phi": "φ", "rho": "ρ", "r": "r"},
    **{own: {f"{name}_{part}": f"{own}, {words}" for part, words in _PARTS.items()} for name, own in _CHANNELS.items()},
    "Other": {f"frequency_{unit.lower()}": f"Frequency ({unit})" for unit in ("Hz", "MHz", "GHz")}
    | {"polarization": "Polarisation", "": "Not used"},
}
"""What a column can be chosen to hold: by group, the names that --columns takes, with their labels."""


class Preview(JSComponent):
    """`columns` is what `columns_of` gives. `chosen` is called with a column's number and its new role."""

    columns = param.List()
    roles = param.Dict(ROLES)

    _stylesheets = [  # noqa: RUF012
        """div { overflow-x: auto; } table { border-collapse: collapse; font: inherit; font-size: 13.5px; }
        td, th { padding: 2px 12px 2px 0; white-space: nowrap; text-align: left; border-bottom: 1px solid #8883; }
        select { font: inherit; color: inherit; background: none; border: 1px solid #888; border-radius: 4px; max-width: 150px; }
        option, optgroup { color: #000; background: #fff; }"""
    ]
    _esm = """
    export function render({model}) {
      const make = (tag, properties, ...children) => {
        const element = Object.assign(document.createElement(tag), properties)
        element.append(...children)
        return element
      }
      const list = (column, index) => make(
        "select",
        {ariaLabel: `Column ${index + 1} holds`, onchange: event => model.send_msg([index + 1, event.target.value])},
        make("option", {disabled: true, selected: true}, column.meaning),
        ...Object.entries(model.roles).map(([label, roles]) =>
          make("optgroup", {label}, ...Object.entries(roles).map(([value, words]) => make("option", {value}, words)))))
      const place = make("div"), row = (tag, cell) => make("tr", {}, ...model.columns.map((one, at) => make(tag, {}, cell(one, at))))
      const draw = () => place.replaceChildren(make(
        "table", {}, row("th", (one, at) => `${at + 1}: ${one.name}`), row("td", list),
        ...(model.columns[0]?.cells ?? []).map((_, line) => row("td", one => one.cells[line]))))
      model.on("columns", draw)
      draw()
      return place
    }"""

    def __init__(self, chosen: Callable[[int, str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(4, 10))
        self._chosen = chosen

    def _handle_msg(self, data: Any) -> None:
        number, role = data
        if isinstance(number, int) and 0 < number <= len(self.columns) and any(role in own for own in ROLES.values()):
            self._chosen(number, role)


def columns_of(upload: JobFile, mapping: Mapping) -> list[dict[str, Any]]:
    """For each column its name, its first cells, and what it is taken for; none for a file that is no table."""
    if not isinstance(upload.content, bytes) or not isinstance(sheet := _start_of(upload.content, mapping), Sheet):
        return []
    try:
        meanings = Columns(sheet, mapping).meanings
    except InputError:
        meanings = [None] * len(sheet.names)
    return [
        {
            "name": name[:24],
            "cells": [_cell(value) for value in column[:_ROWS]],
            "meaning": str(meaning or "Choose…"),
            "role": f"{meaning.role}_{meaning.part}".strip("_") if meaning else "",
        }
        for name, column, meaning in zip(sheet.names[:_COLUMNS], sheet.columns, meanings)
    ]


def with_column(columns: str, number: int, role: str, taken_as: str) -> str:
    """The text of the option `columns` once the column of that `number`, so far `taken_as` something, has a `role`, or none."""
    before = Mapping.of(columns=columns).columns or ()
    pairs = [(other, source) for other, source in before if source != str(number) and other != role]
    pairs += [(role, str(number))] if role else [(taken_as, "")] if taken_as else []
    # A role that is taken away has to come first, or it would also leave the column that it was given to since.
    return ",".join(f"{other}={source}" for other, source in sorted(pairs, key=lambda pair: bool(pair[1])))


def _start_of(content: bytes, mapping: Mapping) -> Any:
    """A large text file is shown from its start."""
    for data in (content[:_HEAD_BYTES], content):
        try:
            return contents(data, mapping)
        except InputError:
            continue
    return None


def _cell(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float | complex) else str(value)[:24]
