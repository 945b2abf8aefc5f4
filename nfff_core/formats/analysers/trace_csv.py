"""The traces that an analyser exports as CSV. Its refusals continue a sentence that begins with the file's name.

Keysight puts each channel's rows between BEGIN and END, Rohde & Schwarz ends each row with a semicolon, Copper Mountain has
its titles in a comment, and NanoVNA programs may have none. All have a column for the frequency and two for each trace.
Memory traces are left out.
"""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from nfff_core.formats.analysers.sweep import AnalyserSweep, ports_of
from nfff_core.formats.analysers.trace_titles import Title, titles_of
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import OVERLOAD, parse_numbers
from nfff_core.formats.tables.column_names import unit_named
from nfff_core.formats.tables.title_lines import SURELY_HERTZ
from nfff_core.formats.text import REAL, numbers_in
from nfff_core.geometry.placeholders import is_marker
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import FREQUENCY

_ROW = re.compile(rf"\s*\"?\s*{REAL}\"?(?:\s*[,;\t]\s*|\s+)\"?\s*(?:[-+−.,;\d]|nan|inf)", re.IGNORECASE)
_NUMBER_CELL = re.compile(rf"(?:^|[,;\t])[ \"]*{REAL}[ \"]*(?=$|[,;\t])")
_DECIMAL_COMMA = re.compile(r"(?m)\d,\d+(?:[eE][-+]?\d+)?$")
_DECIMAL_POINT = re.compile(r"\.\d*(?![.,\d])")
_COMMENT_MARKS = ' \t"!#%/'
_LOWEST_HERTZ = 9e3
"""The frequency at which analysers begin. Untitled rows are a sweep if they start with so large a number, which no position is."""
_TOUCHSTONE_ORDER = ((1, 1), (2, 1), (1, 2), (2, 2))
"""The ports of S11, S21, S12 and S22, in the order of a two-port Touchstone file."""
_PAIRS = {"re,im": ("re", "im"), "db,deg": ("db", "deg"), "mag,deg": ("linear", "deg")}
"""The parts of a trace's two columns, for each choice of --pairs."""
_SAME_FREQUENCY = 1e-4
"""The relative difference within which a row has the frequency that the user typed."""


@dataclass
class _Block:
    """Rows of numbers with their line numbers, and the text above them."""

    preamble: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @property
    def separator(self) -> str:
        row = re.sub(r'"[^"]*"', "0", self.rows[0].strip())
        for separator in ";\t":
            if separator in row:
                return separator
        return " " if re.search(r"\d +[-+−.\d]", row) else ","

    @property
    def first_cell(self) -> str:
        return self.cells(self.rows[:1])[0][0]

    def cells(self, lines: list[str]) -> list[list[str]]:
        """The cells of each line, without the empty ones at its end."""
        separator = self.separator
        ending = f" \t{separator}"
        trimmed = (line.strip(" ").rstrip(ending).removesuffix(f'{separator}""') for line in lines)
        return list(csv.reader(trimmed, delimiter=separator, skipinitialspace=True))

    def titles(self) -> list[Title] | None:
        """The columns' titles, from the last line above the rows that names a stimulus and more, with any units under it."""
        for index in reversed(range(len(self.preamble))):
            line = re.sub(r"(?i)s\((\d),(\d)\)", r"S\1\2", self.preamble[index].lstrip(" \t!#%/"))
            texts = self.cells([re.sub(r" +(?=[(\[])", "", line)])[0]
            if len(texts) <= 1:
                texts = re.split(r"[,;\t]", line.rstrip(",;\t "))
            # A line whose second cell is a number states a setting, and is no header.
            if (
                len(texts) > 1
                and any(title.is_stimulus for title in titles_of(tuple(texts)))
                and not _ROW.match(f"0,{texts[1]}")
            ):
                titles = titles_of(tuple(self._with_units(texts, self.preamble[index + 1 :])))
                return titles if any(title.is_stimulus for title in titles) else titles_of(tuple(texts))
        return None

    def _with_units(self, texts: list[str], lines: list[str]) -> list[str]:
        """The titles' `texts` with their units, from a row of units or from a FieldFox's lines FREQ UNIT and DATA UNIT."""
        for line in lines:
            kind, _, listed = line.lstrip(_COMMENT_MARKS).rpartition(" UNIT ")
            units = self.cells([listed if kind else line])[0]
            if kind == "DATA":
                units.insert(0, "")  # The stimulus comes before the data.
            if kind or (len(units) == len(texts) and all(unit_named(unit) for unit in units if unit)):
                texts = [f"{text} {unit}".strip() for text, unit in zip(texts, [*units, *[""] * len(texts)])]
        return texts

    def numbers(self, titles: list[Title] | None) -> Array:
        """The rows' numbers as (column, row). A column whose title means nothing, such as a remark, may hold text."""
        separator = self.separator
        body = "\n".join(row.rstrip(f" \t{separator}") for row in self.rows)
        # Quotes go unless they protect a decimal comma.
        if '"' in body and not re.search(r'"[^",]*\d,\d[^",]*"', body):
            body = body.replace('"', "")
        if separator != "," and "." not in body:
            body = body.replace(",", ".")
        with suppress(ValueError):
            return np.loadtxt(body.split("\n"), delimiter=separator.strip(" ") or None, comments=None, ndmin=2).T
        return self._numbers_by_cell(titles)

    def _numbers_by_cell(self, titles: list[Title] | None) -> Array:
        """The result of `numbers` for rows that `np.loadtxt` cannot read. Text where a number is needed is refused."""
        rows = self.cells(self.rows)
        width = max(map(len, rows))
        text = "\n".join(cell for row in rows for cell in row)
        decimal = "," if _DECIMAL_COMMA.search(text) and not _DECIMAL_POINT.search(text) else "."
        is_needed = [bool(title.part or title.ports) for title in titles or []]
        if len(is_needed) != width:
            is_needed = [True] * width
        cells = np.array([row + ["absent"] * (width - len(row)) for row in rows], object)
        numbers, is_text = map(
            np.array, zip(*(parse_numbers(column, is_complex=False, decimal=decimal) for column in cells.T))
        )
        damaged = is_text[is_needed].any(axis=0)
        if not damaged.any():
            return numbers
        raise InputError(
            f"is truncated or damaged: line {self.lines[damaged.argmax()]} should hold {sum(is_needed)} numbers, and has "
            f"'{self.rows[damaged.argmax()].strip()[:60]}'. Save or copy it again."
        )


@dataclass(frozen=True)
class _Column:
    """One part of a trace, with the title and the values of the stimulus (frequency or time) that it was swept against."""

    title: Title
    values: Array
    stimulus: Title
    stimuli: Array


def first_stimulus(head: str, mapping: Mapping) -> str | None:
    """The first frequency or time, as text, of a file that starts with `head`; None unless it is one position's sweep."""
    try:
        blocks = _blocks(head)
        titles, block = next(((titles, block) for block in blocks if (titles := block.titles())), (None, blocks[0]))
        cells = block.cells(block.rows[:1])[0]
        stimulus = cells[[title.is_stimulus for title in titles].index(True) if titles else 0]
    except (IndexError, csv.Error):
        return None
    if titles is None:
        is_high = (numbers_in(stimulus.replace(",", ".")) or [0])[0] >= _LOWEST_HERTZ
        has_column_pairs = len(cells) % 2 == 1
        is_sweep = has_column_pairs and not mapping.columns and (is_high or (mapping.pairs and not block.preamble))
    else:
        # A column of times alone marks a sweep only under an analyser's own header.
        has_stimulus = any(title.part == "frequency" for title in titles) or re.search(r"(?m)^BEGIN|Trc\d|^!", head)
        has_trace = any(
            title.ports or title.part or "data" in title.text.lower() for title in titles if not title.is_stimulus
        )
        is_sweep = has_stimulus and has_trace and not any(title.is_of_a_scan for title in titles)
    return stimulus if is_sweep else None


def read(text: str, parameters: list[str], mapping: Mapping) -> AnalyserSweep:
    """The sweep of the `parameters`, such as s21. With no --parameter, S12 or a lone unnamed trace serves too."""
    if len(re.findall(r'(?m)^[ "]*BEGIN\b', text)) > len(re.findall(r'(?m)^[ "]*END\b', text)):
        raise InputError("is truncated: its rows have a BEGIN and no END. Save or copy it again.")
    try:
        columns = _columns(_blocks(text))
    except csv.Error as error:
        raise InputError(f"is damaged: {error}. Save or copy it again.") from None
    traces = [_trace(columns, parameter, mapping, is_alone=len(parameters) <= 1) for parameter in parameters]
    first, *later = [column for trace in traces for column in trace]
    if not all(np.array_equal(column.stimuli, first.stimuli, equal_nan=True) for column in later):
        raise InputError("has the wanted traces at different frequencies. Export them from one channel.")
    parts = [_parts(trace, mapping) for trace in traces]
    note = "" if all(len(pair) > 1 for pair in parts) else f"The files hold {first.title.text} and no phase."
    return AnalyserSweep.of(_hertz(first, mapping), np.array([_complex(pair) for pair in parts]), text, note)


def _is_mostly_numbers(line: str) -> bool:
    """Whether a line is a row although its first cells may be damaged, so that it is not passed over as a title."""
    if line.lstrip(' "').startswith(("!", "%", "# ")):
        return False
    return len(_NUMBER_CELL.findall(line[:1000])) >= max(2, sum(map(line.count, ",;\t")) / 2)


def _blocks(text: str) -> list[_Block]:
    """The text's runs of rows, each with the lines above it."""
    blocks = [_Block()]
    for number, line in enumerate(text.split("\n"), 1):
        if _ROW.match(line) or _is_mostly_numbers(line):
            blocks[-1].rows.append(line)
            blocks[-1].lines.append(number)
        elif line.strip(' \t,;"'):
            if blocks[-1].rows:
                blocks.append(_Block())
            blocks[-1].preamble.append(line[:10_000])
    return [block for block in blocks if block.rows]


def _columns(blocks: list[_Block]) -> list[_Column]:
    """The readings of all blocks. Rows that only a comment parts from those above continue them."""
    if not blocks:
        raise InputError(
            "has no rows of a frequency and readings, and is not named as a Touchstone file. Save it again."
        )
    titled = [(block.titles(), block) for block in blocks]
    start = next((index for index, (titles, _) in enumerate(titled) if titles), 0)
    tables = titled[start : start + 1]
    for titles, block in titled[start + 1 :]:
        last_titles, last_block = tables[-1]
        # The same titles again start another trace if its frequencies do too, and else a new page.
        if titles and (titles != last_titles or block.first_cell == last_block.first_cell):
            tables.append((titles, block))
        elif titles or all(line.lstrip(' "')[:1] in "!#%" for line in block.preamble):
            last_block.rows += block.rows
            last_block.lines += block.lines
        elif not block.preamble[0].lstrip(' "').startswith("END"):
            raise InputError(
                f"is damaged: '{block.preamble[-1][:60]}' stands among its rows, above line {block.lines[0]}. Save or copy it again."
            )
    return [column for titles, block in tables for column in _titled_columns(titles, block.numbers(titles))]


def _titled_columns(titles: list[Title] | None, numbers: Array) -> list[_Column]:
    """Each column of readings, with the stimulus to its left. Pairs that name no parameter are in Touchstone's order."""
    if titles is None:
        titles = [Title("the first column", "frequency"), *[Title("")] * (len(numbers) - 1)]
    elif len(numbers) == 2 * len(titles) - 1:
        titles, numbers = _with_a_title_for_each_column(titles, numbers)
    if len(titles) != len(numbers):
        raise InputError(
            f"has {len(titles)} titles over {len(numbers)} columns of numbers. Export it again, with decimal points."
        )
    stimuli = [index for index, title in enumerate(titles) if title.is_stimulus]
    stimuli = [index for index in stimuli if titles[index].part == "frequency"] or stimuli
    columns = []
    for index, title in enumerate(titles):
        stimulus_index = max((at for at in stimuli if at < index), default=stimuli[0])
        if not title.is_stimulus and not title.is_memory and (index > stimuli[0] or title.part):
            columns.append(_Column(title, numbers[index], titles[stimulus_index], numbers[stimulus_index]))
    # Two to four untitled pairs of columns are the S-parameters of a two-port.
    if len(columns) in (4, 6, 8) and not any(column.title.text for column in columns):
        return [replace(column, title=Title("", ports=_TOUCHSTONE_ORDER[at // 2])) for at, column in enumerate(columns)]
    return columns


def _with_a_title_for_each_column(titles: list[Title], numbers: Array) -> tuple[list[Title], Array]:
    """The titles and the columns of a file in which each title after the stimulus heads two columns.

    In a rectangular format the second column is zero, and is dropped. Otherwise both get the title, without its part.
    """
    is_pair = [False, *(bool(column.any()) for column in numbers[2::2])]
    kept = [index for index in range(len(numbers)) if index == 0 or index % 2 == 1 or is_pair[index // 2]]
    column_titles: list[Title] = []
    for title, heads_pair in zip(titles, is_pair):
        column_titles += [replace(title, part="")] * 2 if heads_pair else [title]
    return column_titles, numbers[kept]


def _trace(columns: list[_Column], parameter: str, mapping: Mapping, is_alone: bool) -> list[_Column]:
    """The columns of one parameter."""
    present = list(dict.fromkeys(column.title.ports for column in columns))
    wanted = [ports_of(parameter), *([] if mapping.parameter else [(1, 2)])]
    if is_alone and present == [None]:
        return columns
    for ports in wanted:
        if ports in present:
            return [column for column in columns if column.title.ports == ports]
    named = ", ".join(_parameter_name(*ports) for ports in present if ports)
    advice = f", but {named}. Pick the readings with --parameter" if named else ". Export that trace"
    raise InputError(f"has no {parameter.upper()}{advice}.")


def _parameter_name(receiving: int, driven: int) -> str:
    """An S-parameter as --parameter takes it: S21, or S10_2 where a port has two digits."""
    digits = f"{receiving}{driven}"
    return f"S{digits}" if len(digits) == 2 else f"S{receiving}_{driven}"


def _parts(trace: list[_Column], mapping: Mapping) -> dict[str, Array]:
    """A trace's numbers by their part: re and im; or db or linear, with deg or rad if it has a phase."""
    parts: dict[str, Array] = {}
    for column in trace:
        part = _part_of(column, mapping)
        if part and not np.array_equal(parts.setdefault(part, column.values), column.values, equal_nan=True):
            raise InputError(f"has two different traces for {column.title.text}. Export the probe's alone.")
    for pair in (("re", "im"), ("db", "deg"), ("db", "rad"), ("linear", "deg"), ("linear", "rad")):
        if set(pair) <= set(parts):
            return {part: parts[part] for part in pair}
    if len(parts) == len(trace) == 1 and set(parts) <= {"db", "linear"}:
        return parts
    if len(trace) == 2 and len(parts) < 2 and not {"re", "im"} & set(parts) and mapping.pairs:
        if not trace[1].values.any() and mapping.pairs != "re,im":
            return {_PAIRS[mapping.pairs][0]: trace[0].values}
        return dict(zip(_PAIRS[mapping.pairs], (column.values for column in trace)))
    titles = " and ".join(dict.fromkeys(column.title.text for column in trace[:4]))
    if len(trace) != 2 or len(parts) == 2 or {"re", "im"} & set(parts):
        raise InputError(
            f"has {titles or f'{len(trace)} columns of readings'}, and so no whole complex trace. "
            "Export its real and imaginary parts, or its dB and degrees."
        )
    order = " Several pairs are taken as S11, S21, S12 and S22, of which --parameter picks one."
    raise InputError(
        f"does not say what its columns of readings{f' ({titles})' if titles else ''} hold. Give --pairs re,im or db,deg "
        f"or mag,deg{', or --angle-unit for the phase' if trace[1].title.part == 'phase' else ''}."
        f"{order if trace[0].title.ports and not titles else ''}"
    )


def _part_of(column: _Column, mapping: Mapping) -> str:
    """A column's part. A level or a phase with no unit has the one that is given, or the only one that its values fit."""
    if column.title.part == "level":
        given = _PAIRS[mapping.pairs][0] if mapping.pairs in ("db,deg", "mag,deg") else ""
        return given or ("db" if (column.values < 0).any() else "")
    if column.title.part == "phase":
        return mapping.angle_unit or ("deg" if mapping.pairs else "")
    return "db" if column.title.part == "linear" and (column.values < 0).any() else column.title.part


def _complex(parts: dict[str, Array]) -> Array:
    """A trace's complex readings from its `parts`, with NaN where the analyser wrote a code for no reading."""
    first, *others = parts.values()
    second = others[0] if others else np.zeros(1)
    is_missing = (is_marker(first) & is_marker(second)) | (first > OVERLOAD)
    first = np.where(is_missing, np.nan, first)
    with np.errstate(all="ignore"):
        if "re" in parts:
            return first + 1j * second
        level = 10 ** (first / 20) if "db" in parts else first
        return level * np.exp(1j * (second if "rad" in parts else np.radians(second)))


def _hertz(column: _Column, mapping: Mapping) -> Array:
    """Each row's frequency. That of a sweep in time, or the unit of a column with none, follows from `mapping.frequency`."""
    title, values = column.stimulus, column.stimuli
    given = mapping.frequency or ()
    if title.part == "time":
        if len(given) != 1:
            raise InputError("is a sweep in time, which does not state its frequency. Give that with --frequency.")
        return np.full(values.size, given[0])
    if title.unit or values.max() >= SURELY_HERTZ:
        return values * FREQUENCY[title.unit or "hz"]
    for factor in FREQUENCY.values():
        if given and np.isclose(values * factor, given[0], rtol=_SAME_FREQUENCY, atol=0).any():
            return values * factor
    raise InputError(
        f"has frequencies from {values[0]:g} on with no unit. Give those that you want with theirs, as in "
        f"--frequency {values[0]:g}{'GHz' if values.max() < 1e3 else 'MHz'}."
    )
