"""What a column's name means, however it is spelt."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from nfff_core.model.scan import OWN_NAMES
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH

_UNITS = {unit: unit for unit in (*LENGTH, *ANGLE, *FREQUENCY, "db")} | {
    **dict.fromkeys(("meter", "meters", "metre", "metres"), "m"),
    **dict.fromkeys(("millimeter", "millimeters", "millimetre", "millimetres"), "mm"),
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("degree", "degrees", "degs"), "deg"),
    **dict.fromkeys(("radian", "radians"), "rad"),
    **dict.fromkeys(("dbm", "dbi", "dbv", "dbvm", "dbam"), "db"),
    **dict.fromkeys(("v", "vm", "vperm", "am", "lin", "linear"), "linear"),
    **dict.fromkeys(("mv", "mvm"), "milli"),
}
_PARTS = {
    **dict.fromkeys(("re", "real", "realpart"), "re"),
    **dict.fromkeys(("im", "imag", "imaginary", "imaginarypart"), "im"),
    **dict.fromkeys(("mag", "magnitude", "amp", "ampl", "amplitude", "abs", "level", "db", "db20", "logmag"), "mag"),
    **dict.fromkeys(("phase", "ph", "pha", "phs", "arg", "ang", "angle", "deg", "rad", "angdeg", "angrad"), "phase"),
}
_UNIT, _PART = (f"(?:{'|'.join(sorted(words, key=len, reverse=True))})" for words in (_UNITS, _PARTS))
_READING_UNIT = f"(?:{'|'.join(word for word, unit in _UNITS.items() if unit not in (*LENGTH, *FREQUENCY))})"
_AXIS = "x|y|z|theta|phi|rho|radius|r"
_POSITION = re.compile(
    rf"(nominal)?(?:pos|position|probe)?({_AXIS})(?:pos|position|cor|coord|coordinate|axis)?({_UNIT})?"
)
_OTHERS = {
    "frequency": re.compile(r"(?:f|freq|frequency)(.?hz)?"),
    "polarization": re.compile(r"(?:probe)?(?:pol|polari[sz]ation|chi|component)(?:angle)?(deg|degrees|rad)?"),
    **{
        role: re.compile(f"{role.replace('_', '')}()")
        for role in ("valid", "sigma", "band_low", "band_high", "surface", "group")
    },
}
_FIELD = rf"(?:near|far|r)?(?P<field>[eh])(?P<axis>{_AXIS}|th|ph)|(?P<other>[pm][xyz])|(?P<bare>theta|phi)|v|e|s21|s12|field|signal"
_WHOLE = re.compile(rf"(?:{_FIELD})(?P<unit>{_READING_UNIT})?")
_READINGS = [
    re.compile(rf"(?:{_FIELD})?(?P<part>{_PART})(?P<unit>{_READING_UNIT})?"),
    re.compile(rf"(?P<part>{_PART})(?:{_FIELD})(?P<unit>{_READING_UNIT})?"),
]
_FILE = re.compile(
    rf"(?:e?(?P<before>{_AXIS}))?(?:file|filename|filepath|path|touchstone|s\dp|s\dpfile)(?:e?(?P<after>{_AXIS}))?"
)
_GAIN = re.compile(
    r"(?P<scale>db10|db|mag|abs)?(?P<first>total|theta|phi)?(?P<kind>reali[sz]edgain|grlz|gain|directivity|dir)"
    r"(?P<last>total|tot|abs|theta|phi)?(?P<unit>dbi|dbd|dbic|db|linear|lin)?"
)
_BEARING = re.compile(r"(azimuth|az|elevation|el)(?:angle)?(deg|degrees?|rad)?")
GAINS = ("realizedgain", "gain", "directivity")
"""The roles of a table of powers. Each may end in theta or phi."""
_FREQUENCY = re.compile(r"(\d+(?:[.p]\d+)?(?:e\+?\d+)?)[\s_]*([kmgt]?hz)")
_ALIASES = {"radius": "r", "th": "theta", "ph": "phi"}


@dataclass(frozen=True)
class Name:
    role: str
    """An axis, a channel such as ex or v, or frequency, polarization, valid, pol_x, aim_x."""
    part: str = ""
    """Of a channel: re, im, mag, phase or complex; or file, for the names of the files that hold its readings."""
    unit: str | None = None
    frequency: float | None = None

    @property
    def is_of_scans(self) -> bool:
        """False for a column that a scan only carries along, such as a gain."""
        return self.part != "file" and not self.role.startswith((*GAINS, "azimuth", "elevation"))

    def __str__(self) -> str:
        at = "" if self.frequency is None else f" at {self.frequency / 1e9:.6g} GHz"
        return f"{self.role} {self.part}".strip() + (f" ({self.unit})" if self.unit else "") + at


def unit_named(text: str) -> str | None:
    return _UNITS.get(squashed(text))


def frequency_in(text: str) -> float | None:
    found = _FREQUENCY.search(text.lower())
    return float(found[1].replace("p", ".")) * FREQUENCY[found[2]] if found else None


def parse_name(text: str, is_complex: bool = False) -> Name | None:
    """None for a column that means nothing to nfff."""
    frequency = frequency_in(text)
    plain = squashed(re.sub(r"(?:\b|_)(?:at|f)(?=[\s_=]*@)", "", _FREQUENCY.sub("@", text.lower()[:200])))
    if is_complex:
        found = _WHOLE.fullmatch(plain)
        return found and Name(_channel(found), "complex", _UNITS.get(found["unit"]), frequency)
    if frequency is None:
        if found := _POSITION.fullmatch(plain):
            unit = _UNITS.get(found[3])
            if unit not in ("db", "linear", "milli"):
                return Name(("nominal_" if found[1] else "") + _ALIASES.get(found[2], found[2]), unit=unit)
        if found := re.fullmatch("(pol|aim)([xyz])", plain):
            return Name(f"{found[1]}_{found[2]}")
        if found := _BEARING.fullmatch(plain):
            return Name("azimuth" if found[1][0] == "a" else "elevation", unit=_UNITS.get(found[2]))
        if found := _FILE.fullmatch(plain):
            axis = found["before"] or found["after"]
            return Name(f"e{_ALIASES.get(axis, axis)}" if axis else "v", "file")
        for role, pattern in _OTHERS.items():
            if found := pattern.fullmatch(plain):
                return Name(role, unit=_UNITS.get(found[1]))
    if found := _GAIN.fullmatch(plain):
        return _gain(found, frequency)
    for pattern in _READINGS:
        if found := pattern.fullmatch(plain):
            implied = next((unit for unit in ("db", "deg", "rad") if unit in found["part"]), None)
            unit = _UNITS.get(found["unit"]) or ("db" if found["part"] == "logmag" else implied)
            return Name(_channel(found), _PARTS[found["part"]], unit, frequency)
    return None


def _gain(found: re.Match[str], frequency: float | None) -> Name:
    kind = GAINS[2 if found["kind"][0] == "d" else int(found["kind"] == "gain")]
    component = next((word for word in (found["first"], found["last"]) if word in ("theta", "phi")), "")
    unit = found["unit"] or {"db": "db", "db10": "db", "mag": "linear"}.get(found["scale"])
    return Name(
        kind + component, "mag", {"dbd": "dbd", "dbic": "db"}.get(unit or "") or _UNITS.get(unit or ""), frequency
    )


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
    return found["other"] or ((found["field"] or "e") + _ALIASES.get(axis, axis) if axis else "v")


def squashed(text: str) -> str:
    """A name in lower-case letters and digits alone, with Greek letters spelt out."""
    text = re.sub(r"^\s*\|(.*)\|", r"\1 mag ", text.lower())
    for sign, word in (
        ("θ", "theta"),
        ("ϑ", "theta"),
        ("φ", "phi"),
        ("ϕ", "phi"),
        ("ρ", "rho"),
        ("°", "deg"),
        ("º", "deg"),
    ):
        text = text.replace(sign, word)
    return re.sub(r"[^a-z0-9]", "", re.sub("[µμ]", "u", text))
