"""What a file does not say about itself. It can be saved for the next file from the same range."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from nfff_core.formats.files import Target, check_target, load, replacing
from nfff_core.formats.text import decode
from nfff_core.methods.options import TIME_CONVENTION
from nfff_core.model.basics import Array
from nfff_core.model.checks import checked_number
from nfff_core.model.choices import READING_CHOICES
from nfff_core.model.errors import InputError

FORMAT_VERSION = 1
OPTION_CHOICES = READING_CHOICES | {"time_convention": tuple(TIME_CONVENTION.kind.choices)}
_NEW_AXES = {"z": "x,y,z", "-z": "x,-y,-z", "x": "y,z,x", "-x": "-y,z,-x", "y": "x,-z,y", "-y": "x,z,-y"}
"""For each axis that the antenna may look along, the file's axes that become x, y and z."""


@dataclass(frozen=True)
class Mapping:
    """The options for reading a file, which `read_scan` describes. None leaves an option to the file."""

    frequency: tuple[float, ...] | None = None
    columns: tuple[tuple[str, str], ...] | None = None
    """Pairs of a role and the name or number of the column that has it."""
    length_unit: str | None = None
    angle_unit: str | None = None
    distance: float | None = None
    surface: str | None = None
    polarization: str | None = None
    pairs: str | None = None
    dimensions: str | None = None
    block: int | None = None
    axis: str | None = None
    field_axes: str | None = None
    time_convention: str | None = None
    parameter: str | None = None
    names: str | None = None
    steps: str | None = None
    holds: str | None = None
    beams: tuple[str, ...] | None = None
    """The beam of each file, or of each S-parameter."""
    beam: str | None = None

    def __post_init__(self) -> None:
        """Check each option, and normalise its spelling."""

        def normalise(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        for name in (*OPTION_CHOICES, "polarization", "dimensions", "field_axes", "parameter", "steps"):
            if (value := getattr(self, name)) is not None:
                normalise(name, re.sub(r"^\+(?=[xyz]$)|\s", "", _comma_separated(value).lower()))
                if name in OPTION_CHOICES and getattr(self, name) not in OPTION_CHOICES[name]:
                    raise InputError(f"{name} must be one of {' or '.join(OPTION_CHOICES[name])}, not {value!r}.")
        if self.frequency is not None:
            given: Any = self.frequency
            listed = list(given) if isinstance(given, list | tuple) or np.ndim(given) == 1 else [given]
            normalise(
                "frequency", tuple(checked_number("frequency", hertz, 1e-300, np.inf) for hertz in listed) or None
            )
        if self.distance is not None:
            normalise("distance", checked_number("distance", self.distance, 1e-300, 1e12))
        if self.block is not None:
            normalise("block", checked_number("block", self.block, 1, 1e9, whole=True))
        if self.columns is not None:
            normalise("columns", _column_pairs(self.columns))
        if self.parameter is not None and not re.fullmatch(r"s\d+_?\d+(,s\d+_?\d+)*", self.parameter):
            raise InputError(
                f"--parameter must name an S-parameter such as S21, or several between commas; not '{self.parameter}'."
            )
        if self.names is not None:
            normalise("names", str(self.names))
        if self.beams is not None:
            normalise("beams", _beam_names(self.beams))
        if self.beam is not None:
            normalise("beam", str(self.beam))
        axes_of(self.field_axes or "x,y,z")  # This refuses axes that are misspelt.

    @classmethod
    def of(cls, saved: Any = None, **options: Any) -> Self:
        """A mapping from its saved file, or a dictionary, and `options` that override it."""
        if saved is not None and not isinstance(saved, dict):
            with load(saved) as data:
                saved = _saved_options(data)
        options = (saved or {}) | {name: value for name, value in options.items() if value is not None}
        known = [option.name for option in fields(cls)]
        if unknown := set(options) - set(known):
            name = next(iter(unknown))
            raise InputError(f"There is no option '{name}' for reading a file. The options are {', '.join(known)}.")
        return cls(**options)

    def given(self) -> dict[str, Any]:
        """The options that are set, in the form in which they are saved."""
        values = {option.name: getattr(self, option.name) for option in fields(self)}
        values["columns"] = self.columns and dict(self.columns)
        values["beams"] = self.beams and list(self.beams)
        values["frequency"] = self.frequency and (
            self.frequency[0] if len(self.frequency) == 1 else list(self.frequency)
        )
        return {name: value for name, value in values.items() if value is not None}

    def naming(self, sources: dict[str, str], aliases: Iterable[str] = ()) -> str:
        """The text of the option --columns with the roles in `sources` added. Their columns and `aliases` lose any other role."""
        taken = {*sources.values(), *aliases}
        pairs = {role: source for role, source in self.columns or () if source not in taken} | sources
        text = ",".join(f"{role}={source}" for role, source in pairs.items())
        return f'--columns "{text}"' if re.search(r"[^\w,=.]", text) else f"--columns {text}"

    @property
    def turn(self) -> Array:
        """The rotation matrix from the file's axes to those in which the antenna's axis is +z."""
        return axes_of(_NEW_AXES[self.axis or "z"])

    @property
    def new_axes(self) -> str:
        return _NEW_AXES[self.axis or "z"]


def write_mapping(path: Target, **options: Any) -> None:
    """Save options of `read_scan` as .json, to be given as `mapping` with the next file."""
    check_target(path, [".json"])
    content = {"content": "mapping", "format_version": FORMAT_VERSION} | Mapping.of(**options).given()
    with replacing(Path(os.fspath(path))) as scratch:
        scratch.write_text(json.dumps(content, indent=1) + "\n")


def axes_of(text: str) -> Array:
    """The matrix whose rows are the unit vectors of the axes that a text such as x,-z,y names."""
    matches = [re.fullmatch(r"([-+]?)([xyz])", part) for part in text.split(",")]
    if not all(matches) or sorted(match[2] for match in matches if match) != ["x", "y", "z"]:
        raise InputError(f"--field-axes must name x, y and z once each, with signs, as in x,-z,y; not '{text}'.")
    return np.array([np.eye(3)["xyz".index(match[2])] * (-1 if match[1] == "-" else 1) for match in matches if match])


def _comma_separated(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}={label}" for key, label in value.items())
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _beam_names(given: Any) -> tuple[str, ...]:
    """The names of beams from a list, or from a text with commas between them."""
    names = tuple(str(name).strip() for name in (given if np.ndim(given) else str(given).split(",")))
    if not names or not all(names):
        raise InputError("A name in --beams is empty. Give one for each file, as in --beams left,centre,right.")
    return names


def _column_pairs(given: Any) -> tuple[tuple[str, str], ...]:
    """Pairs of a role and a column, from a dictionary, a list, or a text such as x_mm=2,ex_db=Amp."""
    if isinstance(given, dict):
        given = list(given.items())
    assignments = given if isinstance(given, list | tuple) else str(given).split(",")
    pairs = []
    for number, assignment in enumerate(assignments, 1):
        if isinstance(assignment, tuple) and len(assignment) == 2:
            pairs.append((str(assignment[0]).strip(), "" if assignment[1] is None else str(assignment[1]).strip()))
        else:
            role, equals_sign, column = str(assignment).partition("=")
            # Without "=", a role's place in the list is its column's number, and "-" passes over a column.
            if role.strip() not in ("", "-"):
                pairs.append((role.strip(), column.strip() if equals_sign else str(number)))
    return tuple(pairs)


def _saved_options(data: bytes) -> dict[str, Any]:
    try:
        content = json.loads(decode(data))
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.pop("content", "mapping") != "mapping":
        raise InputError("This is not a saved mapping. --save-mapping writes one.")
    if content.pop("format_version", 1) not in range(1, FORMAT_VERSION + 1):
        raise InputError("This mapping has a later format version. Upgrade nfff.")
    return content
