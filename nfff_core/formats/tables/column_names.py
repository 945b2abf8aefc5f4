"""What a column's name means, however it is spelt."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from nfff_core.formats.tables.units import DECIBELS, LENGTHS, LEVELS, UNITS, Unit, squashed, unit_of
from nfff_core.model.scan import RESERVED_NAMES
from nfff_core.model.units import ANGLE, FREQUENCY

_PARTS = {
    **dict.fromkeys(("re", "real", "realpart"), "re"),
    **dict.fromkeys(("im", "imag", "imaginary", "imaginarypart"), "im"),
    **dict.fromkeys(("mag", "magnitude", "amp", "ampl", "amplitude", "abs", "level", "db", "db20", "logmag"), "mag"),
    **dict.fromkeys(("phase", "ph", "pha", "phs", "arg", "ang", "angle", "deg", "rad", "angdeg", "angrad"), "phase"),
}
"""The part of a complex reading that each word names."""
_PART = "|".join(sorted(_PARTS, key=len, reverse=True))
_AXIS = "x|y|z|theta|phi|rho|radius|r"
_POSITION = re.compile(rf"(nominal)?(?:pos|position|probe)?({_AXIS})(?:pos|position|cor|coord|coordinate|axis)?")
_OTHER_ROLES = {
    "frequency": re.compile("f|freq|frequency"),
    "polarization": re.compile("(?:probe)?(?:pol|polari[sz]ation|chi|component)(?:angle)?"),
    "beam": re.compile("beam(?:name|label|id|index|number|no|nr|state)?"),
    "azimuth": re.compile("(?:azimuth|az)(?:angle)?"),
    "elevation": re.compile("(?:elevation|el)(?:angle)?"),
    **{f"sine_{axis}": re.compile(axis) for axis in "uv"},
    **{
        role: re.compile(role.replace("_", ""))
        for role in ("valid", "sigma", "band_low", "band_high", "surface", "group")
    },
    **{f"{vector}_{axis}": re.compile(vector + axis) for vector in ("pol", "aim") for axis in "xyz"},
}
"""The spellings of each role that is neither a position nor a reading."""
_FIELD = rf"(?:near|far|r)?(?P<field>[eh])(?P<axis>{_AXIS}|th|ph)|(?P<other>[pm][xyz])|(?P<bare>theta|phi)|v|e|s21|s12|field|signal"
_PATTERN_COMPONENTS = ("co", "cross", "rhcp", "lhcp")
_FIELD += rf"|(?:r?e)?(?P<of_pattern>{'|'.join(_PATTERN_COMPONENTS)})(?:pol|polar)?"
_COMPLEX_READING = re.compile(_FIELD)
_READINGS = [re.compile(rf"(?:{_FIELD})?(?P<part>{_PART})"), re.compile(rf"(?P<part>{_PART})(?:{_FIELD})")]
_ENDS_IN_A_UNIT = re.compile(rf"(?:theta|phi)(?:deg|rad)|(?:{_PART})v")
"""An angle in degrees and a magnitude in volts, which could also be read as a part of the channel theta or v."""
_FILE = re.compile(
    rf"(?:e?(?P<before>{_AXIS}))?(?:file|filename|filepath|path|touchstone|s\dp|s\dpfile)(?:e?(?P<after>{_AXIS}))?"
)
_GAIN = re.compile(
    r"(?P<scale>db10|db|mag|abs)?(?P<first>total|theta|phi)?(?P<kind>reali[sz]edgain|grlz|gain|directivity|dir)"
    r"(?P<last>total|tot|abs|theta|phi)?"
)
GAINS = ("realizedgain", "gain", "directivity")
"""The roles of a table of powers. Each may end in theta or phi."""
_FREQUENCY = re.compile(r"(?<!\d)(\d{1,30}+(?:[.p]\d{1,30}+)?(?:e\+?\d{1,4})?)[\s_]{0,30}+([kmgt]?hz)")
_AT = re.compile(r"(?:\b|_)(?:at|f)(?=[\s_=]*@)")
"""The word that leads to a frequency in a name, as in "Ex at 10 GHz", once @ stands for that frequency."""
_LONGEST_NAME = 80
"""A title with more letters and digits than this is prose."""
_ALIASES = {"radius": "r", "th": "theta", "ph": "phi"}


@dataclass(frozen=True)
class Meaning:
    """What a column holds, as `parse_name` reads it from a name such as "Ex re (mV/m) 10 GHz"."""

    role: str
    """The quantity: an axis, a channel such as ex or v, or another role such as frequency, polarization, beam or pol_x."""
    part: str = ""
    """The part of a channel: re, im, mag, phase or complex; or file, for the names of the files that hold its readings."""
    unit: str | None = None
    frequency: float | None = None
    """The frequency in hertz, if the column holds readings at one frequency alone."""
    scale: float | None = None
    """The scale of the `Unit` whose kind is `unit`."""

    @property
    def is_of_scans(self) -> bool:
        """Whether a scan is built from such a column. One that it only carries along, such as a gain, is not."""
        return self.part != "file" and not self.role.startswith(
            (*GAINS, *_PATTERN_COMPONENTS, "azimuth", "elevation", "sine")
        )

    @property
    def is_reading(self) -> bool:
        return self.part not in ("", "file")

    @property
    def key(self) -> tuple[str, str, float | None]:
        """What the column holds, in whatever unit. A table has one column for each key."""
        return self.role, self.part, self.frequency

    @property
    def stated_unit(self) -> Unit | None:
        return Unit(self.unit, self.scale) if self.unit else None

    def takes(self, unit: Unit) -> bool:
        """Whether such a column can have that unit."""
        if self.role.startswith(GAINS):
            return unit in (Unit("db"), Unit("db", 1.0), Unit("dbd"), Unit("linear"))
        if self.part:
            return unit.kind in {"mag": LEVELS, "phase": tuple(ANGLE), "file": ()}.get(self.part, ("linear",))
        if self.role.endswith(("theta", "phi", "azimuth", "elevation", "polarization")):
            return unit.kind in ANGLE
        if self.role == "frequency":
            return unit.kind in FREQUENCY
        return unit.kind in LENGTHS and self.role not in _OTHER_ROLES

    def in_unit(self, unit: Unit) -> "Meaning":
        return replace(self, unit=unit.kind, scale=unit.scale)

    def __str__(self) -> str:
        at = "" if self.frequency is None else f" at {self.frequency / 1e9:.6g} GHz"
        scale = "" if self.scale in (None, 1) else f" × {self.scale:.3g}"
        return f"{self.role} {self.part}".strip() + (f" ({self.unit}{scale})" if self.unit else "") + at


def unit_named(text: str) -> str | None:
    """The kind of a unit that needs no scale, such as "mm" for millimetres."""
    unit = unit_of(text)
    return unit.kind if unit and unit.scale in (None, 1) else None


def frequency_in(text: str) -> float | None:
    """The first frequency with a unit in a text, such as 2.4 GHz or 2p4GHz, in hertz; None if there is none."""
    match = _FREQUENCY.search(text.lower())
    return float(match[1].replace("p", ".")) * FREQUENCY[match[2]] if match else None


def parse_name(text: str, is_complex: bool = False) -> Meaning | None:
    """The meaning of a column's name; None if it means nothing to nfff. `is_complex` says that its cells are complex numbers."""
    # In lower case, megavolts would read as millivolts.
    text = text[:200].replace("MV/m", "megaV/m").lower()
    if "hz" not in text:
        letters = squashed(text)
        return _with_unit(letters, is_complex) if len(letters) <= _LONGEST_NAME else None
    letters = squashed(_AT.sub("", _FREQUENCY.sub("@", text)))
    meaning = _with_unit(letters, is_complex) if len(letters) <= _LONGEST_NAME else None
    if meaning is None or (frequency := frequency_in(text)) is None:
        return meaning
    return replace(meaning, frequency=frequency) if meaning.is_reading else None


@lru_cache(4096)
def _with_unit(letters: str, is_complex: bool) -> Meaning | None:
    """The meaning of a squashed name that may end in a unit, as in exreinmvm. The shortest unit that makes sense is taken."""
    if not _ENDS_IN_A_UNIT.fullmatch(letters) and (meaning := _without_unit(letters, is_complex)):
        return meaning
    for start in range(len(letters) - 1, -1, -1):
        if (unit := UNITS.get(letters[start:])) is None:
            continue
        for stem in (letters[:start], letters[:start].removesuffix("in")):
            meaning = _without_unit(stem, is_complex)
            if (meaning is None or not meaning.part) and unit.kind in DECIBELS:
                meaning = _without_unit(f"{stem}db", is_complex)
            if meaning and meaning.unit == "db" and meaning.is_of_scans and unit.kind in ("linear", "power"):
                return meaning.in_unit(Unit("db", unit.scale))
            if meaning and meaning.takes(unit):
                return meaning.in_unit(unit)
            # Some tools give a phase its field's unit.
            if meaning and meaning.part == "phase" and unit.kind == "linear":
                return meaning
    return None


def _without_unit(letters: str, is_complex: bool) -> Meaning | None:
    """The meaning of a squashed name. It has a unit only where its part implies one, as in exdb."""
    if is_complex:
        match = _COMPLEX_READING.fullmatch(letters)
        return match and Meaning(_channel(match), "complex")
    if match := _POSITION.fullmatch(letters):
        return Meaning(("nominal_" if match[1] else "") + _ALIASES.get(match[2], match[2]))
    if match := _FILE.fullmatch(letters):
        axis = match["before"] or match["after"]
        return Meaning(f"e{_ALIASES.get(axis, axis)}" if axis else "v", "file")
    if role := next((role for role, pattern in _OTHER_ROLES.items() if pattern.fullmatch(letters)), None):
        return Meaning(role)
    if match := _GAIN.fullmatch(letters):
        return _gain(match)
    for pattern in _READINGS:
        if match := pattern.fullmatch(letters):
            implied = next((unit for unit in ("db", "deg", "rad") if unit in match["part"]), None)
            return Meaning(_channel(match), _PARTS[match["part"]], "db" if match["part"] == "logmag" else implied)
    return None


def _gain(match: re.Match[str]) -> Meaning:
    """The meaning of a name that matches `_GAIN`."""
    kind = {"gain": "gain", "dir": "directivity", "directivity": "directivity"}.get(match["kind"], "realizedgain")
    component = next((word for word in (match["first"], match["last"]) if word in ("theta", "phi")), "")
    return Meaning(kind + component, "mag", {"db": "db", "db10": "db", "mag": "linear"}.get(match["scale"]))


def part_in(title: str) -> str | None:
    """The part of a reading that a word of any title names, as "re" in "Background Re" or "mag" in "amp2"."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", title[:200].replace("dB", " db "))
    # An angle, or a unit of one, is more often a positioner's than a phase.
    parts = (_PARTS.get(word) for word in map(str.lower, words) if word not in ("ang", "angle", "deg", "rad"))
    return next(filter(None, parts), "phase" if title.lower().endswith(("_deg", "_rad")) else None)


def variable_name(title: str, taken: Collection[str]) -> str:
    """The name under which a scan keeps a further column, as time_s for "Time (s)"; empty if the title has no letter.

    A name that is `taken`, or that nfff would read as one of its own, gets the ending _column.
    """
    name = re.sub(r"[\W_]+", "_", title[:60].lower()).strip("_")
    if not re.search(r"[^\W\d_]", name):
        return ""
    while (
        name in taken
        or name in RESERVED_NAMES
        or any(meaning and meaning.is_of_scans for meaning in (parse_name(name), parse_name(name, is_complex=True)))
    ):
        name += "_column"
    return name


def _channel(match: re.Match[str]) -> str:
    """The role of a name that matches `_FIELD`, such as ex or co; v if it names no component."""
    axis = match["axis"] or match["bare"]
    field_component = (match["field"] or "e") + _ALIASES.get(axis, axis) if axis else "v"
    return match["other"] or match["of_pattern"] or field_component
