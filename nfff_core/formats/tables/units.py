"""The units that a column may state, as signs or in words."""

import re
from dataclasses import dataclass

from nfff_core.model.basics import IMPEDANCE
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH

LENGTHS = (*LENGTH, "wavelength")
"""The kinds of unit that a length may have."""
DECIBELS = ("db", "dbd")
"""The kinds of unit that a logarithmic magnitude may have."""
LEVELS = (*DECIBELS, "linear", "power")
"""The kinds of unit that any magnitude may have."""


@dataclass(frozen=True)
class Unit:
    """A unit of length, level, angle or frequency, whose `kind` is one of `LENGTHS`, `LEVELS`, `ANGLE` or `FREQUENCY`.

    `scale` takes a value to that kind: 0.3048 from feet to "m". For a level it is the amplitude of the reference in volts or
    amperes, per metre: 1e-6 for both µV/m and dBµV/m. That of a power is in root milliwatts, as a receiver's dBm have it.
    It is None where no reference is named, as in a bare dB.
    """

    kind: str
    scale: float | None = None

    def agrees_with(self, other: "Unit") -> bool:
        """Whether both units can be true of one column, because they are the same or this one says less."""
        is_vague = self.scale is None and (self.kind, other.kind) in (("db", "dbd"), ("linear", "power"))
        is_same_kind = self.kind == other.kind and self.kind in LEVELS
        return self == other or is_vague or (is_same_kind and None in (self.scale, other.scale))


def squashed(text: str) -> str:
    """A name in lower-case letters and digits alone, with Greek letters spelt out."""
    text = text.replace("MV/m", "megaV/m").lower()
    if "|" in text:
        text = re.sub(r"^\s*\|(.*)\|", r"\1 mag ", text)
    return _NO_LETTER.sub("", text if text.isascii() else text.translate(_SPELT_OUT))


_NO_LETTER = re.compile("[^a-z0-9]+")
_SPELT_OUT = str.maketrans(
    {"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "ρ": "rho", "λ": "lambda"}
    | {"°": "deg", "º": "deg", "˚": "deg", "µ": "u", "μ": "u", "²": "2"}
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_PREFIXES |= {"mega": 1e6, "kilo": 1e3, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
_METRES = ("meter", "meters", "metre", "metres")


def _geometry_units() -> dict[str, Unit]:
    """Lengths, angles and frequencies, by their squashed spellings."""
    spellings = {
        Unit(unit): [prefix + word for word in _METRES]
        for prefix, unit in (("", "m"), ("centi", "cm"), ("milli", "mm"), ("micro", "um"))
    }
    spellings |= {
        Unit(unit): [f"{prefix}hertz"] for prefix, unit in zip(("", "kilo", "mega", "giga", "tera"), FREQUENCY)
    }
    spellings[Unit("um")] += ["micron", "microns"]
    spellings |= {
        Unit("in"): ["inch", "inches"],
        Unit("m", 0.3048): ["ft", "foot", "feet"],
        Unit("m", 25.4e-6): ["mil", "mils"],
        Unit("m", 1e-9): ["nm", *(f"nano{word}" for word in _METRES)],
        Unit("wavelength"): ["wavelength", "wavelengths", "lambda", "lambda0", "wl"],
        Unit("deg"): ["degree", "degrees", "degs"],
        Unit("deg", 1 / 60): ["arcmin", "arcminutes"],
        Unit("deg", 1 / 3600): ["arcsec", "arcseconds"],
        Unit("rad"): ["radian", "radians", "rads"],
        Unit("rad", 1e-3): ["mrad", "milliradian", "milliradians"],
    }
    signs = {unit: Unit(unit) for unit in (*LENGTH, *ANGLE, *FREQUENCY)}
    return signs | {word: unit for unit, words in spellings.items() for word in words}


def _level_units() -> dict[str, Unit]:
    """Field strengths, voltages and powers, linear and in decibels, by their squashed spellings."""
    per_length = {"m": 1.0, "m1": 1.0, "cm": 1e2, "mm": 1e3} | dict.fromkeys(_METRES[::2], 1.0)
    per_length |= {f"per{word}": factor for word, factor in per_length.items()}
    sizes = {volt: 1.0 for volt in ("v", "volt", "volts")}
    sizes |= {
        base + length: factor
        for base in (*sizes, "a", "ampere", "amperes", "amps")
        for length, factor in per_length.items()
    }
    sizes = {prefix + word: size * factor for word, size in sizes.items() for prefix, factor in _PREFIXES.items()}
    crest_factors = {"": 1.0, "peak": 1.0, "pk": 1.0, "rms": 2**0.5}
    sizes = {word + crest: size * factor for word, size in sizes.items() for crest, factor in crest_factors.items()}
    # A power density is that of a plane wave, E² / 2 Z0.
    watts = dict.fromkeys(("w", "watt", "watts"), 1e3) | {"wm2": 2 * IMPEDANCE, "wcm2": 2e4 * IMPEDANCE}
    root_milliwatts = {
        prefix + word: (size * factor) ** 0.5 for word, size in watts.items() for prefix, factor in _PREFIXES.items()
    }
    return {
        **{word: Unit("linear", size) for word, size in sizes.items()},
        **{word: Unit("power", amplitude) for word, amplitude in root_milliwatts.items()},
        **{
            decibel + word: Unit("db", size)
            for word, size in (sizes | root_milliwatts).items()
            for decibel in ("db", "dbre1")
        },
        **dict.fromkeys(("db", "decibel", "decibels", "dbc", "dbr", "dbfs"), Unit("db")),
        **dict.fromkeys(("dbm", "dbi", "dbic"), Unit("db", 1.0)),
        **dict.fromkeys(("lin", "linear"), Unit("linear")),
        "dbd": Unit("dbd"),
    }


UNITS = _level_units() | _geometry_units()
"""Every known unit, by its `squashed` spelling."""
_LONGEST_UNIT = 60
"""A text of this many characters or more is no unit, and is spared the search."""
_NO_UNITS_ALONE = ("v", "w", "in", "am")
"""At the end of a title these are more often a port or a word, as in "Amp V", unless they stand in brackets."""


def unit_of(text: str) -> Unit | None:
    """The unit that a text spells, such as "mm" or "dBµV/m"; None if it is no unit."""
    return UNITS.get(squashed(text)) if len(text) < _LONGEST_UNIT else None


def bracketed(title: str) -> list[str]:
    """The texts in a title's brackets, from the last to the first."""
    return re.findall(r"[(\[{<]([^(\[{<)\]}>]{1,40})[)\]}>]", title[:200])[::-1]


def unit_in(title: str) -> Unit | None:
    """The unit in any title, whether or not its name is known: "Ch 2 (dBµV/m)", "stage_mm", "level in dB" or "dB(Ez)"."""
    words = re.split(r"[\s_]+", title[:200].strip(" ."))
    endings = [" ".join(words[start:]) for start in range(max(1, len(words) - 4), len(words))]
    endings = [text for text in endings if squashed(text) not in _NO_UNITS_ALONE or title.endswith("_in")]
    unit = next(filter(None, map(unit_of, [*bracketed(title), *endings, title.partition("/")[2]])), None)
    if re.search(r"(?<![a-z])db(?:20)?\s?[(\[]", title[:200].lower()) and (unit is None or unit.kind == "linear"):
        return Unit("db", unit.scale if unit else None)
    return unit
