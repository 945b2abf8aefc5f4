"""The first rows of an uploaded table, with a list over each column to choose what it holds."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

_PARTS = {"re": "real part", "im": "imaginary part", "db": "level (dB)", "mag_linear": "magnitude", "phase": "phase"}
_CHANNELS = {"v": "Reading", "ex": "Ex", "ey": "Ey", "ez": "Ez", "etheta": "Eθ", "ephi": "Eφ"}
ROLES = {
    "Position": {"x": "x", "y": "y", "z": "z", "theta": "θ", "phi": "φ", "rho": "ρ", "r": "r"},
    **{
        channel: {f"{name}_{part}": f"{channel}, {words}" for part, words in _PARTS.items()}
        for name, channel in _CHANNELS.items()
    },
    "Other": {f"frequency_{unit.lower()}": f"Frequency ({unit})" for unit in ("Hz", "MHz", "GHz")}
    | {"polarization": "Polarisation", "": "Not used"},
}
"""What a column can be chosen to hold: by group, the names that --columns takes, with their labels."""


class Preview(JSComponent):
    """The table with its lists. `columns` is what `columns_of` gives, and `chosen` is called with a column's number and new role."""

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
      const place = make("div")
      const row = (tag, cell) => make("tr", {}, ...model.columns.map((column, at) => make(tag, {}, cell(column, at))))
      const draw = () => place.replaceChildren(make(
        "table", {}, row("th", (column, at) => `${at + 1}: ${column.name}`), row("td", list),
        ...(model.columns[0]?.cells ?? []).map((_, line) => row("td", column => column.cells[line]))))
      model.on("columns", draw)
      draw()
      return place
    }"""

    def __init__(self, chosen: Callable[[int, str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(4, 10))
        self._chosen = chosen

    def _handle_msg(self, data: Any) -> None:
        number, role = data
        if (
            isinstance(number, int)
            and 0 < number <= len(self.columns)
            and any(role in group for group in ROLES.values())
        ):
            self._chosen(number, role)
