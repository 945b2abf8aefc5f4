"""The types that an option can have. Each checks a Python value, and reads the text that a user types for it."""

import re
from cmath import rect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from math import inf, radians
from numbers import Real
from pathlib import Path
from typing import Any

from nfff_core.model import units
from nfff_core.model.checks import as_builtin, checked_number, checked_numbers
from nfff_core.model.errors import InputError

_UNITS = {"m": units.LENGTH, "Hz": units.FREQUENCY, "°": units.ANGLE, "dB": units.DECIBEL, "s": units.TIME, "": {}}
"""For each unit of an option, the factors of the units that may be typed."""
_UNITS |= {"dBi": {"dbi": 1.0, "db": 1.0}, "W": units.POWER}
_PLACEHOLDERS = {"m": "L", "Hz": "F", "°": "DEG", "dB": "DB", "s": "T", "": "X"}
"""For each unit of an option, what stands for its value in the command's help."""
_FURTHEST = 1e9
"""The longest length in metres. A longer one is a mistake, and its square would lose all precision."""


class Kind:
    """The base of all kinds, which takes any value as it is."""

    unit = ""
    """The unit of a bare number."""
    repeated = False
    """Whether the flag may be given several times. `parsed` then takes a list of texts."""
    is_file = False
    """Whether its value names files, which the dashboard takes as uploads and never as text."""
    takes_table = False
    """Whether the file of a table by frequency may stand in the place of its numbers."""
    example = ""
    """A text to show in an empty field."""

    @property
    def placeholder(self) -> str:
        """What stands for the value in the command's help."""
        return "X"

    @property
    def choices(self) -> Sequence[str]:
        """Every value that is allowed, where those are a few words."""
        return ()

    def label_of(self, word: str) -> str:
        """What a list on a page calls one of the `choices`."""
        return word

    def checked(self, name: str, value: Any) -> Any:
        """`value` in a built-in and hashable form, or an `InputError` about the option `name`."""
        return value

    def parsed(self, text: Any, label: str) -> Any:
        """The value that `text` stands for, or an `InputError` about the flag or control `label`."""
        return text

    def typed(self, value: Any) -> str:
        """The text that a user would type for `value`."""
        if isinstance(value, tuple | list):
            return ",".join(map(self.typed, value))
        return f"{value:.6g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Choice(Kind):
    """One of a few words. They may be the keys of a registry that still grows."""

    words: Collection[str]
    labels: tuple[str, ...] = ()
    """A label for each word, where the words would say too little in a list."""

    def label_of(self, word: str) -> str:
        return dict(zip(self.words, self.labels)).get(word, word)

    @property
    def placeholder(self) -> str:
        return "|".join(self.words)

    @property
    def choices(self) -> Sequence[str]:
        return tuple(self.words)

    def checked(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in self.words:
            raise InputError(f"{name} must be one of {', '.join(self.words)}, not {value!r}.")
        return value


@dataclass(frozen=True)
class Number(Kind):
    """One number from `low` to `high`. It may be typed with a unit, as 120mm or 2.4GHz."""

    low: float
    high: float = inf
    unit: str = ""

    @property
    def placeholder(self) -> str:
        return _PLACEHOLDERS[self.unit]

    def checked(self, name: str, value: Any) -> Any:
        return checked_number(name, value, self.low, self.high)

    def parsed(self, text: str, label: str) -> Any:
        return units.parse_quantity(text, _UNITS[self.unit], label)


class Count(Number):
    """An integer from `low` to `high`. Typing "auto" leaves it to nfff."""

    @property
    def placeholder(self) -> str:
        return "N"

    def checked(self, name: str, value: Any) -> int:
        return checked_number(name, value, self.low, self.high, whole=True)

    def parsed(self, text: str, label: str) -> Any:
        if text.lower() == "auto":
            return None
        return int(text) if re.fullmatch(r"[0-9]{1,20}", text) else super().parsed(text, label)


@dataclass(frozen=True)
class Numbers(Kind):
    """A few numbers, typed with commas between them.

    Attributes:
        names: what stands for them in the help, as "X,Y,Z".
        counts: how many there may be.
        wanted: how a refusal describes them.
        holds: a further test, which takes them as its arguments.
    """

    names: str
    counts: tuple[int, ...]
    wanted: str
    holds: Callable[..., bool] | None = None
    unit: str = "m"

    @property
    def placeholder(self) -> str:
        return self.names

    def checked(self, name: str, value: Any) -> Any:
        numbers = checked_numbers(name, value, self.counts, self.wanted, above=-_FURTHEST, below=_FURTHEST)
        if self.holds and not self.holds(*numbers):
            raise InputError(f"{name} must be {self.wanted}, not {numbers!r}.")
        return numbers

    def parsed(self, text: str, label: str) -> Any:
        return units.lengths(text, label) if self.unit == "m" else units.numbers(text, label, _UNITS.get(self.unit))


@dataclass(frozen=True)
class Series(Kind):
    """One number, or one for each frequency, typed with commas between them. `name` stands for one in the help."""

    name: str
    unit: str = ""

    @property
    def placeholder(self) -> str:
        return f"{self.name}[,...]"

    def parsed(self, text: str, label: str) -> Any:
        return units.numbers(text, label, _UNITS[self.unit])


class ByFrequency(Series):
    """A `Series`, or the file of a table by frequency.

    A command's text may name that file. A job holds the file itself, so `checked` lets no text of a form become a path.
    """

    takes_table = True

    @property
    def placeholder(self) -> str:
        return f"{super().placeholder}|FILE"

    def names_file(self, text: str) -> bool:
        """Whether the `text` ends in a file's suffix or has a folder, as no number does."""
        # The lookahead passes over endings that belong to a number, as in "3.dB", "1.j" or "1.e3".
        return bool(re.search(r"[/\\]|\.(?!dbi?$|deg$|j$|e\d+$)[a-z][a-z0-9]*$", text.strip(), re.IGNORECASE))

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, Path):
            raise InputError(f"{name}: cannot read '{value}'. Type numbers here, or open that table as a file.")
        return value

    def parsed(self, text: str, label: str) -> Any:
        return Path(text) if self.names_file(text) else self._numbers(text, label)

    def _numbers(self, text: str, label: str) -> Any:
        return super().parsed(text, label)


class Reflections(ByFrequency):
    """Reflection coefficients. A real one is a magnitude, as 0.2 or -14dB, and a complex one is typed as 0.1+0.2j or 0.2@30."""

    def __init__(self) -> None:
        super().__init__("X")

    def _numbers(self, text: str, label: str) -> Any:
        return tuple(self._number(piece, label) for piece in text.split(","))

    @staticmethod
    def _number(text: str, label: str) -> float | complex:
        size, *angle = re.split("[@∠<]", "".join(text.lower().replace("−", "-").split()), maxsplit=1)
        try:
            if not angle and re.search("[ij]", size):
                return complex(re.sub(r"j([\d.]+)", r"\1j", size.replace("i", "j")))
            magnitude = 10 ** (float(size[:-2]) / 20) if size.endswith("db") else float(size)
            degrees = [units.parse_quantity(piece.removesuffix("°"), units.ANGLE, label) for piece in angle]
            return rect(magnitude, radians(degrees[0])) if degrees else magnitude
        except (ValueError, OverflowError):
            raise InputError(
                f"{label}: cannot read '{text}'. Give a magnitude as 0.2 or -14dB, a complex number as 0.1+0.2j or, with "
                "its angle in degrees, as 0.2@30, or a Touchstone file."
            ) from None


@dataclass(frozen=True)
class Words(Kind):
    """Text that the code which uses it reads and checks. `names` stand for it in the help."""

    names: str
    example: str = ""

    @property
    def placeholder(self) -> str:
        return self.names


class Turns(Kind):
    """Axes with an angle each, typed as z:30,y:90. The value is the axes' letters and the degrees."""

    unit = "°"
    example = "z:30,y:90"

    @property
    def placeholder(self) -> str:
        return "AXIS:DEG,..."

    def parsed(self, text: str, label: str) -> Any:
        axes, degrees = units.turns(text, label)
        return axes, tuple(degrees)


class Parts(Kind):
    """Parts of an antenna by their names, and boxes. The value is the names and the boxes."""

    repeated = True
    example = "mast, or a box's six lengths"

    @property
    def placeholder(self) -> str:
        return "PART|X0,Y0,Z0,X1,Y1,Z1"

    def parsed(self, text: Any, label: str) -> Any:
        names, boxes = units.parts_and_boxes(text, label)
        return tuple(names), tuple(boxes)


class Bodies(Numbers):
    """One body or a list of them, each described by a few lengths. The value is always a tuple of bodies."""

    repeated = True

    def checked(self, name: str, value: Any) -> Any:
        given = as_builtin(value)
        if isinstance(given, list | tuple) and not given:
            return None
        is_list = isinstance(given, list | tuple) and not isinstance(given[0], Real)
        return tuple(Numbers.checked(self, name, body) for body in (given if is_list else [value]))

    def parsed(self, text: Any, label: str) -> Any:
        return [units.lengths(lengths, label) for lengths in text]


class OrWord(Kind):
    """A value of the `other` kind, or one of some `words` such as "auto"."""

    def __init__(self, other: Kind, *words: str) -> None:
        self._other, self._words = other, words
        self.unit, self.repeated = other.unit, other.repeated

    @property
    def placeholder(self) -> str:
        return "|".join([self._other.placeholder, *self._words])

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and value in self._words:
            return value
        return self._other.checked(f"{name}, unless it is {' or '.join(self._words)},", value)

    def parsed(self, text: Any, label: str) -> Any:
        word = (";".join(text) if self.repeated else text).strip().lower()
        return word if word in self._words else self._other.parsed(text, label)


@dataclass(frozen=True)
class Files(Kind):
    """A file, or an object that stands for one. `run` opens it before any method sees it."""

    repeated: bool = False
    is_file = True

    @property
    def placeholder(self) -> str:
        return "FILE"

    def checked(self, name: str, value: Any) -> Any:
        if not self.repeated:
            return value
        # A pair of arrays is one mesh, and not a list of two.
        is_list = isinstance(value, list | tuple) and not any(hasattr(member, "dtype") for member in value)
        return (tuple(value) or None) if is_list else (value,)

    def parsed(self, text: Any, label: str) -> Any:
        return [Path(name) for name in text] if self.repeated else Path(text)


class Probes(Kind):
    """A probe's name, file or object; or a dictionary of those by channel, typed as CHANNEL=NAME for each."""

    repeated = is_file = True

    @property
    def placeholder(self) -> str:
        return "[CHANNEL=]NAME|FILE"

    def parsed(self, text: Any, label: str) -> Any:
        matches = [None if Path(probe).is_file() else re.fullmatch(r"(\w+)=(.+)", probe) for probe in text]
        if len(text) > 1 and not all(matches):
            raise InputError(
                "With several probes, name each one's channel, as in --probe etheta=a.csv --probe ephi=b.csv."
            )
        return {match[1].lower(): match[2] for match in matches if match} or text[0]
