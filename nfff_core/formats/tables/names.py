"""What a column's name means, however it is spelt."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from nfff_core.formats.tables.units import DECIBELS, LENGTHS, LEVELS, UNITS, Unit, squashed, unit_of
from nfff_core.model.scan import OWN_NAMES
from nfff_core.model.units import ANGLE, FREQUENCY

_PARTS = {
    **dict.fromkeys(("re", "real", "realpart"), "re"),
    **dict.fromkeys(("im", "imag", "imaginary", "imaginarypart"), "im"),
    **dict.fromkeys(("mag", "magnitude", "amp", "ampl", "amplitude", "abs", "level", "db", "db20", "logmag"), "mag"),
    **dict.fromkeys(("phase", "ph", "pha", "phs", "arg", "ang", "angle", "deg", "rad", "angdeg", "angrad"), "phase"),
}
_PART = "|".join(sorted(_PARTS, key=len, reverse=True))
_AXIS = "x|y|z|theta|phi|rho|radius|r"
_POSITION = re.compile(rf"(nominal)?(?:pos|position|probe)?({_AXIS})(?:pos|position|cor|coord|coordinate|axis)?")
_OTHERS = {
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
_FIELD = rf"(?:near|far|r)?(?P<field>[eh])(?P<axis>{_AXIS}|th|ph)|(?P<other>[pm][xyz])|(?P<bare>theta|phi)|v|e|s21|s12|field|signal"
_OF_PATTERNS = ("co", "cross", "rhcp", "lhcp")
_FIELD += rf"|(?:r?e)?(?P<of_pattern>{'|'.join(_OF_PATTERNS)})(?:pol|polar)?"
_WHOLE = re.compile(_FIELD)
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
_LONGEST_NAME = 80
"""In letters and digits. A longer title is prose."""
_ALIASES = {"radius": "r", "th": "theta", "ph": "phi"}


@dataclass(frozen=True)
class Name:
    role: str
    """An axis, a channel such as ex or v, or frequency, polarization, beam, valid, pol_x, aim_x."""
    part: str = ""
    """Of a channel: re, im, mag, phase or complex; or file, for the names of the files that hold its readings."""
    unit: str | None = None
    frequency: float | None = None
    scale: float | None = None
    """With `unit`, as the kind and scale of a `Unit`."""

    @property
    def is_of_scans(self) -> bool:
        """False for a column that a scan only carries along, such as a gain."""
        return self.part != "file" and not self.role.startswith((*GAINS, *_OF_PATTERNS, "azimuth", "elevation", "sine"))

    @property
    def is_reading(self) -> bool:
        return self.part not in ("", "file")

    @property
    def key(self) -> tuple[str, str, float | None]:
        """What it holds, in whatever unit. A table has one column for each."""
        return self.role, self.part, self.frequency

    @property
    def stated_unit(self) -> Unit | None:
        return Unit(self.unit, self.scale) if self.unit else None

    def takes(self, unit: Unit) -> bool:
        """Whether what it holds can have that unit."""
        if self.role.startswith(GAINS):
            return unit in (Unit("db"), Unit("db", 1.0), Unit("dbd"), Unit("linear"))
        if self.part:
            return unit.kind in {"mag": LEVELS, "phase": tuple(ANGLE), "file": ()}.get(self.part, ("linear",))
        if self.role.endswith(("theta", "phi", "azimuth", "elevation", "polarization")):
            return unit.kind in ANGLE
        if self.role == "frequency":
            return unit.kind in FREQUENCY
        return unit.kind in LENGTHS and self.role not in _OTHERS

    def in_unit(self, unit: Unit) -> "Name":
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
    found = _FREQUENCY.search(text.lower())
    return float(found[1].replace("p", ".")) * FREQUENCY[found[2]] if found else None


def parse_name(text: str, is_complex: bool = False) -> Name | None:
    """None for a column that means nothing to nfff."""
    text = text[:200].replace("MV/m", "megaV/m").lower()
    if "hz" not in text:
        return _with_unit(plain, is_complex) if len(plain := squashed(text)) <= _LONGEST_NAME else None
    plain = squashed(_AT.sub("", _FREQUENCY.sub("@", text)))
    name = _with_unit(plain, is_complex) if len(plain) <= _LONGEST_NAME else None
    if name is None or (frequency := frequency_in(text)) is None:
        return name
    return replace(name, frequency=frequency) if name.is_reading else None


@lru_cache(4096)
def _with_unit(plain: str, is_complex: bool) -> Name | None:
    """The meaning of a squashed name that may end in a unit, as in exreinmvm. The shortest unit that makes sense is taken."""
    if not _ENDS_IN_A_UNIT.fullmatch(plain) and (name := _without_unit(plain, is_complex)):
        return name
    for start in range(len(plain) - 1, -1, -1):
        if (unit := UNITS.get(plain[start:])) is None:
            continue
        for stem in (plain[:start], plain[:start].removesuffix("in")):
            name = _without_unit(stem, is_complex)
            if (name is None or not name.part) and unit.kind in DECIBELS:
                name = _without_unit(f"{stem}db", is_complex)
            if name and name.unit == "db" and name.is_of_scans and unit.kind in ("linear", "power"):
                return name.in_unit(Unit("db", unit.scale))
            if name and name.takes(unit):
                return name.in_unit(unit)
            if name and name.part == "phase" and unit.kind == "linear":  # Some tools give a phase its field's unit.
                return name
    return None


def _without_unit(plain: str, is_complex: bool) -> Name | None:
    """The meaning of a squashed name. It has a unit only where its part implies one, as in exdb."""
    if is_complex:
        found = _WHOLE.fullmatch(plain)
        return found and Name(_channel(found), "complex")
    if found := _POSITION.fullmatch(plain):
        return Name(("nominal_" if found[1] else "") + _ALIASES.get(found[2], found[2]))
    if found := _FILE.fullmatch(plain):
        axis = found["before"] or found["after"]
        return Name(f"e{_ALIASES.get(axis, axis)}" if axis else "v", "file")
    if role := next((role for role, pattern in _OTHERS.items() if pattern.fullmatch(plain)), None):
        return Name(role)
    if found := _GAIN.fullmatch(plain):
        return _gain(found)
    for pattern in _READINGS:
        if found := pattern.fullmatch(plain):
            implied = next((unit for unit in ("db", "deg", "rad") if unit in found["part"]), None)
            return Name(_channel(found), _PARTS[found["part"]], "db" if found["part"] == "logmag" else implied)
    return None


def _gain(found: re.Match[str]) -> Name:
    kind = GAINS[2 if found["kind"][0] == "d" else int(found["kind"] == "gain")]
    component = next((word for word in (found["first"], found["last"]) if word in ("theta", "phi")), "")
    return Name(kind + component, "mag", {"db": "db", "db10": "db", "mag": "linear"}.get(found["scale"]))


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
        or name in OWN_NAMES
        or any(one and one.is_of_scans for one in (parse_name(name), parse_name(name, True)))
    ):
        name += "_column"
    return name


def _channel(found: re.Match[str]) -> str:
    axis = found["axis"] or found["bare"]
    return (
        found["other"] or found["of_pattern"] or ((found["field"] or "e") + _ALIASES.get(axis, axis) if axis else "v")
    )
