"""Units that a column name or an option may carry, and numbers written with them."""

import math
import re
from collections.abc import Iterable

from nfff_core.model.errors import InputError

LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254}
FREQUENCY = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
ANGLE = {"deg": 1.0, "rad": 180 / math.pi}
DECIBEL = {"db": 1.0}
POWER = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "kw": 1e3}
TIME = {"s": 1.0, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
"""These tables hold each unit's factor to metres, hertz, degrees, decibels, watts or seconds."""

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?)\s*([a-z]*)\s*")


def parse_quantity(text: str, units: dict[str, float], what: str) -> float:
    """A number with an optional unit from `units`, such as 2.4GHz or 120 mm."""
    match = _QUANTITY.fullmatch(text.lower())
    if not match or (match[2] and match[2] not in units):
        names = ", ".join(map(_with_capitals, units))
        unit_hint = f", alone or followed by one of {names}" if names else ""
        raise InputError(f"{what}: cannot read '{text}'. Give a number{unit_hint}.")
    # Fortran writes the exponent with a D.
    value = float(match[1].replace("d", "e"))
    # Fifteen digits drop the rounding error of the product, so that a value with a unit equals the same value without.
    return float(f"{value * units[match[2]]:.15g}") if match[2] else value


def _with_capitals(unit: str) -> str:
    """A lower-case `unit` of level or frequency as it is printed, such as dB or GHz."""
    for lower, printed in (("db", "dB"), ("hz", "Hz"), ("mHz", "MHz"), ("gHz", "GHz"), ("tHz", "THz")):
        unit = unit.replace(lower, printed)
    return unit


def quantity(text: str | None, units: dict[str, float], option: str) -> float | None:
    """`parse_quantity` for an option that may be absent."""
    return None if text is None else parse_quantity(text, units, option)


def lengths(text: str | None, option: str) -> tuple[float, ...] | None:
    """Lengths between commas. A unit on the last alone would be ambiguous, so each has one or none has."""
    if text is None:
        return None
    pieces = text.split(",")
    values = tuple(parse_quantity(piece, LENGTH, option) for piece in pieces)
    # A zero needs no unit.
    has_unit = {piece.strip()[-1].isalpha() for piece, value in zip(pieces, values) if value}
    if len(has_unit) > 1:
        raise InputError(f"{option}: in '{text}' only some lengths have a unit. Give each its unit.")
    return values


def parts_and_boxes(texts: list[str], option: str) -> tuple[list[str], list[tuple[float, ...] | None]]:
    """The names of parts and the boxes among the `texts`. A text with commas is a box, and any other names a part."""
    return [text.strip() for text in texts if "," not in text], [lengths(text, option) for text in texts if "," in text]


def numbers(text: str | None, option: str, units: dict[str, float] | None = None) -> tuple[float, ...] | None:
    """Numbers between commas, each with an optional unit."""
    usual_units = {"db": 1.0, "dbi": 1.0, "deg": 1.0}
    if text is None:
        return None
    return tuple(parse_quantity(piece, usual_units if units is None else units, option) for piece in text.split(","))


def terms(texts: Iterable[str], option: str) -> dict[str, float]:
    """The dB of each term of a budget, from texts such as leakage=-60,drift=0.05."""
    pairs = [piece.partition("=") for text in texts for piece in re.split("[,;]", text) if piece.strip()]
    for name, sign, _ in pairs:
        if not sign:
            raise InputError(
                f"{option}: cannot read '{name}'. Give a term and its dB, as in leakage=-60 or drift=0.05."
            )
    return {name.strip().lower().replace("_", "-"): parse_quantity(value, DECIBEL, option) for name, _, value in pairs}


def turns(text: str, option: str) -> tuple[str, list[float]]:
    """The axes and the degrees of a text such as z:30,y:90."""
    pieces = [re.fullmatch(r"\s*([xyz])\s*[:=](.*)", piece.lower()) for piece in text.split(",")]
    if not all(pieces):
        raise InputError(f"{option}: cannot read '{text}'. Give an axis and an angle for each turn, as in z:30,y:90.")
    matches = [piece for piece in pieces if piece]
    return "".join(match[1] for match in matches), [parse_quantity(match[2], ANGLE, option) for match in matches]


def place(point: Iterable[float]) -> str:
    """A point as text for a message, to a tenth of a millimetre: (0.1, 0, 0.25) m."""
    # Adding 0.0 turns -0.0 into 0.0.
    return f"({', '.join(f'{round(value, 4) + 0.0:g}' for value in point)}) m"
