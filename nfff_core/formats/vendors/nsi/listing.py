"""The text of a listing: blocks of rows, and what the header above each says."""

import re
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from math import prod

import numpy as np

from nfff_core.formats.tables.column_names import frequency_in
from nfff_core.formats.text import REAL, Lines, numbers_in
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

MARK = "data starts on next line"
STAMP = "nsi2000 v"
"""Each complete header has this text, before the program's version."""
_COLUMN_LINE = re.compile(rf"{MARK}|^\W*(?:x|y|theta|phi|az|el|kx|ky|u|v)\w*\b.*\bamp\b\W+phase\b", re.MULTILINE)
_AXIS = re.compile(r"\b(x|y|z|theta|phi|azimuth|elevation|az|el|kx|ky|u|v)\b\s*(?:\(([a-z]+)\.?\))?")
_ROW = re.compile(r"\s*[-+−]?[.\d][-+−.,;\de\s]*(?:$|[.\d])")


@dataclass(frozen=True)
class Block:
    """One polarisation's rows: two coordinates, dB and degrees. The texts are `normalised`."""

    header: str
    """The text above the rows since the last complete header began. Where it states a key twice, the later value holds."""
    column_line: str
    rows: Array
    lines: Array

    def text(self, pattern: str) -> str:
        """What the group in a `pattern` last matches in the header; empty if nothing."""
        matches = re.findall(pattern, self.header, re.MULTILINE)
        return str(matches[-1]) if matches else ""

    def number(self, key: str) -> float | None:
        """The number that the header gives after a `key`, which is a regular expression; None if it gives none."""
        value = self.text(rf"(?:{key})\s*[:=]\s*({REAL})")
        return _number(value) if value else None

    @property
    def title(self) -> str:
        return self.text(r"^\W*((?:near|far).field (?:amp|phase).*)") or self.header.lstrip().partition("\n")[0]

    @property
    def beams(self) -> list[str]:
        """The rows of the table of selected beams; without that, the last line that states a frequency."""
        upwards = self.header.split("\n")[::-1]
        return list(takewhile(_is_beam, dropwhile(lambda line: not _is_beam(line), upwards)))

    @property
    def frequency(self) -> float | None:
        """The frequency in hertz; None unless all selected beams have the same."""
        return frequency_in(self.beams[0]) if self.beams and not self.has_several_frequencies else None

    @property
    def has_several_frequencies(self) -> bool:
        return len({frequency_in(beam) for beam in self.beams}) > 1

    @property
    def pol_axis(self) -> float | None:
        """The Pol axis in degrees, if the table of beams ends in that column, and gives one angle or a dual-port probe; else None."""
        if not re.search(r"^beam\b.*\bpol axis\W*$", self.header, re.MULTILINE):
            return None
        cells = [re.search(rf"(?:(?<!\S)({REAL}) ?deg|dual.pol)\W*$", beam) for beam in self.beams]
        angles = {round(_number(cell[1] or "0"), 3) if cell else None for cell in cells}
        return angles.pop() if len(angles) == 1 else None

    @property
    def axes(self) -> list[tuple[str, str]]:
        """The name and the unit of each coordinate."""
        measured = self.header.partition("measured data")[2] or self.header
        return [
            (name, unit or "".join(re.findall(rf"^\s*{name}\s*\(([a-z]+)\)", measured, re.MULTILINE)[:1]))
            for name, unit in _AXIS.findall(self.column_line.partition("amp")[0])[:2]
        ]

    @property
    def is_far_field(self) -> bool:
        return bool(re.match(r"\W*far", self.title))

    @property
    def warnings(self) -> tuple[str, ...]:
        """A warning if the block has fewer rows than its display setup's grid. A grid of Kx and Ky may leave out its corners."""
        _, heading, setup = self.header.rpartition(f"{'far' if self.is_far_field else 'near'}-field display setup")
        counts = [int(count) for count in re.findall(r"#pts ?= ?(\d{1,9})", setup)[:2]] if heading else []
        if len(counts) < 2 or len(self.rows) >= prod(counts) or any(name == "kx" for name, _ in self.axes):
            return ()
        return (
            f"The block from line {self.lines[0]} has {len(self.rows):,} rows, and its header states {counts[0]} by "
            f"{counts[1]} points. The file may be incomplete; list or copy it again.",
        )

    @property
    def values(self) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return 10 ** (self.rows[:, 2] / 20) * np.exp(1j * np.radians(self.rows[:, 3]))


def normalised(text: str) -> str:
    """The text in lower case, with one space for any run of what may separate words or a spreadsheet's cells."""
    return re.sub(r"[ \t,;]+", " ", text.lower())


def blocks_of(text: str) -> list[Block]:
    """The blocks of a listing, each with the header that applies to it."""
    lines = Lines(text)
    blocks: list[Block] = []
    header = ""
    above = ""  # The text since the last block's rows.
    while lines:
        if blocks and len(numbers_in(lines.peek()) or ()) == 4:
            raise InputError(
                f"The rows are interrupted before line {lines.line}. Remove the text there, or list it again."
            )
        line = normalised(lines.text("the data")[:500])
        if not _COLUMN_LINE.search(line):
            above += line + "\n"
        elif _ROW.match(lines.peek()) or MARK in line:
            if len(numbers_in(lines.peek()) or ()) != 4:
                raise InputError(
                    f"Line {lines.line} should hold two coordinates, an amplitude and a phase, and has '{lines.peek()[:60]}'. "
                    "List one polarisation at a time against both axes, with its phase."
                )
            header = above if STAMP in above else header + above
            above = ""
            count = lines.until(lambda row: not _ROW.match(row))
            blocks.append(Block(header, line, *lines.rows(count, 4)))
    if not blocks:
        raise InputError("It has no line of column names that ends in 'Data starts on next line:'. List it again.")
    return blocks


def _is_beam(line: str) -> bool:
    return bool(re.match(r"\d+ |\W*frequency", line) and frequency_in(line))


def _number(text: str) -> float:
    return (numbers_in(text) or [0.0])[0]
