"""The options of a transformation as people type them, in a shell or in a form."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from nfff_core import units
from nfff_core.units import ANGLE, DECIBEL, LENGTH, lengths, numbers, quantity

Parser = Callable[[Any, str], Any]
"""From a text, or from a list of them for an option in `REPEATED`, and the name to use in a message."""


def _in(known: dict[str, float]) -> Parser:
    return lambda text, label: quantity(text, known, label)


def _or_auto(parse: Parser, meaning: str | None = "auto") -> Parser:
    return lambda text, label: meaning if text.lower() == "auto" else parse(text, label)


REPEATED: dict[str, Parser] = {
    **dict.fromkeys(("box", "cylinder", "sphere"), lambda texts, label: [lengths(one, label) for one in texts]),
    "echo": units.echoes,
    "terms": units.terms,
}
PARSERS: dict[str, Parser] = {
    **REPEATED,
    **dict.fromkeys(("radius", "thin", "trim", "position_error"), _in(LENGTH)),
    **dict.fromkeys(("center", "period", "rounded_cylinder", "ellipsoid", "double_bowl"), lengths),
    **dict.fromkeys(("phase_error", "alignment_error"), _in(ANGLE)),
    **dict.fromkeys(("amplitude_error", "probe_error", "polarization_error", "budget_level"), _in(DECIBEL)),
    **dict.fromkeys(("bandwidth", "oversampling"), _in({})),
    **dict.fromkeys(("modes", "starts"), lambda text, label: _or_auto(_in({}), None)(str(text), label)),
    "snr": _or_auto(_in(DECIBEL)),
    "imbalance": _or_auto(numbers),
    "retained": partial(numbers, units={}),
}


def from_texts(given: Mapping[str, Any], label: Callable[[str], str]) -> dict[str, Any]:
    """The keywords of `transform`, without those that are empty. A value that needs no parsing is passed on."""
    found = {}
    for name, value in given.items():
        if isinstance(value, str):
            value = [one.strip() for one in value.split(";") if one.strip()] if name in REPEATED else value.strip()
        if value is not None and not (isinstance(value, str | list) and not value):
            found[name] = PARSERS[name](value, label(name)) if name in PARSERS else value
    return found
