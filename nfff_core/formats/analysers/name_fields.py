"""The numbers and words in the names of a scan's files: by a pattern, or where they spell out their axes, as x-10mm_y20mm does.

Where a name can be read in two ways, the refusal offers a pattern for each.
"""

import posixpath
import re
from collections import Counter
from dataclasses import dataclass
from typing import NoReturn

from nfff_core.formats.tables.column_names import parse_name
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.model.errors import InputError

EXAMPLE = 'as in --names "scan_{x_mm}_{y_mm}"'
_SIGN = r"(?:minus|neg|plus|pos|[-+−–mnp])"
_MINUS = r"minus|neg|[-−–mn]"
_EXPONENT = r"(?:e[-+]\d{1,3})?"
_AXIS = "theta|phi|rho|x|y|z|r"
_UNIT = "mm|cm|um|µm|inch|in|m|degrees|deg|°|rad"
_UNIT_NAMES = {"µm": "um", "inch": "in", "degrees": "deg", "°": "deg"}
_SPELT = re.compile(
    rf"(?P<axis>{_AXIS})(?P<gap>[=_ ]?|\s=\s)(?P<number>{_SIGN}?\d+(?:[.,p]\d+)?{_EXPONENT})"
    rf"(?:[_ ]?(?P<unit>{_UNIT})(?=$|[\W_]|(?:{_AXIS})[\W\d_mnp]))?"
)
"""A position that spells out its axis, as x-10mm, theta_30 or y=2p5."""
_FIELD = re.compile(r"\{([^{}:]*)(?::([-_]))?\}")
"""A field of a pattern, as {x_mm}; or as {x_mm:_}, with the sign that stands for its decimal point."""
_MOST_WILDCARDS, _MOST_FIELDS, _LONGEST_NAME = 3, 8, 250
"""These keep the search for a pattern short, whatever the names are."""


@dataclass(frozen=True)
class NameFields:
    """The fields in the names of a scan's files, each of which becomes a column.

    Attributes:
        titles: the column of each field, such as x_mm.
        spans: for each name that fits, the start and the end of each field in it.
        source: the pattern of --names; empty if the names spell out their axes.
    """

    titles: list[str]
    spans: dict[str, list[tuple[int, int]]]
    source: str

    def cells(self, name: str) -> list[str]:
        """The text of each field in a name."""
        return [name[start:end] for start, end in self.spans[name]]

    def filled(self, name: str, cells: list[str]) -> str:
        """The name with other text in its fields."""
        for (start, end), cell in sorted(zip(self.spans[name], cells), reverse=True):
            name = name[:start] + cell + name[end:]
        return name


def is_axis(title: str) -> bool:
    """Whether a field's title names a coordinate."""
    meaning = parse_name(title)
    return meaning is not None and meaning.role in COMPONENTS and not meaning.part


def number_in(cell: str) -> float:
    """The number in a field. Names often spell a minus as m or n, and a plus or a decimal point as p."""
    digits = re.sub(r"(?<=\d)[,p_-](?=\d)", ".", re.sub(rf"^{_SIGN}", "", cell.lower()))
    return -float(digits) if _is_negative(cell) else float(digits)


def _is_negative(cell: str) -> bool:
    return bool(re.match(_MINUS, cell.lower()))


def spelt_fields(names: list[str]) -> NameFields | None:
    """The positions in names that give each number its axis; None unless most names have two or more."""
    start = len(posixpath.commonprefix(names).rpartition("/")[0])
    # Where some name has x--10, the first hyphen is a separator in all.
    hyphenated = set(re.findall(rf"({_AXIS})-{_SIGN}\d", "/".join(names).lower()))
    fields = {name: _spelt_positions(_normalised(name, hyphenated), start) for name in names}
    axes_of = {name: tuple(sorted(match["axis"] for match in matches)) for name, matches in fields.items()}
    axes, count = Counter(axes_of.values()).most_common(1)[0]
    has_distinct_axes = len(axes) >= 2 and len(set(axes)) == len(axes)
    if not has_distinct_axes or count <= len(names) / 2:
        return None
    fields = {name: sorted(fields[name], key=lambda match: match["axis"]) for name in names if axes_of[name] == axes}
    example = next(iter(fields))
    units = [match["unit"] for match in fields[example]]
    for name, matches in fields.items():
        _require_unambiguous(name, matches)
        if [match["unit"] for match in matches] != units:
            raise InputError(
                f"'{example}' and '{name}' differ in the letters after their numbers, which may be units or signs. Name all "
                "files alike, with any sign before the number, or list them in a table with a file column."
            )
    _require_unambiguous_signs(fields)
    return NameFields(
        titles=[_title(match) for match in fields[example]],
        spans={name: [match.span("number") for match in matches] for name, matches in fields.items()},
        source="",
    )


def _spelt_positions(text: str, start: int) -> list[re.Match[str]]:
    """The positions that a name spells out from `start` on.

    An axis counts where no letter comes before it but another position's. One in a folder's name counts if the file's
    name needs it.
    """
    matches: list[re.Match[str]] = []
    at = max(start, len(text) - _LONGEST_NAME)
    while match := _SPELT.search(text, at):
        follows_a_field = bool(matches) and matches[-1].end() == match.start()
        is_field = follows_a_field or not text[match.start() - 1 : match.start()].isalpha()
        if is_field:
            matches.append(match)
        at = match.end() if is_field else match.start() + 1
    # The x of "array4x4" is no position beside another x.
    counts = Counter(match["axis"] for match in matches)
    matches = [match for match in matches if counts[match["axis"]] == 1 or not text[: match.start()][-1:].isdigit()]
    of_file = [match for match in matches if match.start() > text.rfind("/")]
    file_axes = {match["axis"] for match in of_file}
    of_folders = [
        match for match in matches if match["axis"] not in file_axes and (match["unit"] or len(file_axes) < 2)
    ]
    return of_folders + of_file


def _normalised(name: str, hyphenated: set[str]) -> str:
    """A name in lower case, without its suffix, and with _ after the `hyphenated` axes. Each letter keeps its index."""
    # İ is replaced first because its lower case has two characters, which would shift the indices.
    text = name.rpartition(".")[0].replace("İ", "i").lower()
    for axis in hyphenated:
        text = text.replace(f"{axis}-", f"{axis}_")
    return text


def _title(match: re.Match[str]) -> str:
    """The column of a spelt position, such as x_mm."""
    return match["axis"] + (f"_{_UNIT_NAMES.get(match['unit'], match['unit'])}" if match["unit"] else "")


def _require_unambiguous(name: str, matches: list[re.Match[str]]) -> None:
    """Refuse a name with something beside a number that may be its decimals, its unit or its sign."""
    starts = {match.start() for match in matches}
    for match in matches:
        after = "" if match.end() in starts else match.string[match.end() :]
        decimals = None if match["unit"] else re.match(rf"([-_])\d+({_UNIT})?", after)
        if decimals and (decimals[2] or any(start > match.end() and "/" not in after for start in starts)):
            mark, unit = decimals[1], decimals[2] or ""
            unit_suffix = f"_{unit}" if unit else ""
            fields = mark.join(
                f"{field['axis']}{field['gap']}{{{field['axis']}{unit_suffix}:{mark}}}{unit}" for field in matches
            )
            raise InputError(
                f"The {mark} in '{name}' may be a decimal point or a separator. Give the names' pattern, with :{mark} in each "
                f'field if it is a point, as in --names "*{fields}".'
            )
        is_before_its_axis = (
            match["gap"] and match.string[match.start() - 1 : match.start()].isdigit() and after[:1].isalpha()
        )
        if re.match(r"[^\W_]|[.,]\d", after) or is_before_its_axis:
            raise InputError(
                f"In '{name}', what follows {match[0]} may belong to the number. Give the names' pattern, with a unit in "
                f"each field, {EXAMPLE}."
            )


def _require_unambiguous_signs(fields: dict[str, list[re.Match[str]]]) -> None:
    """Refuse a hyphen or a letter that every name has straight after an axis, since it may be a separator."""
    example, matches = next(iter(fields.items()))
    doubtful = [
        (not match["gap"] or match["number"][0].isalpha())
        and all(_is_negative(positions[index]["number"]) for positions in fields.values())
        for index, match in enumerate(matches)
    ]
    if not any(doubtful):
        return
    _ask_for_sign(
        example,
        matches[doubtful.index(True)]["number"],
        as_sign=_suggested_pattern(example, matches, doubtful, is_sign=True),
        as_separator=_suggested_pattern(example, matches, doubtful, is_sign=False),
    )


def _suggested_pattern(example: str, matches: list[re.Match[str]], doubtful: list[bool], *, is_sign: bool) -> str:
    """The pattern for --names that reads each `doubtful` minus in the `example` as a sign, or else as a separator."""
    in_order = sorted(zip(matches, doubtful), key=lambda pair: pair[0].start())
    text = ""
    end = min(match.start() for match in matches)
    for match, in_doubt in in_order:
        sign = re.match(_MINUS, match["number"])
        separator = sign[0] if sign and in_doubt and not is_sign else ""
        text += re.sub(r"\d+", "*", example[end : match.start("number")]) + f"{separator}{{{_title(match)}}}"
        end = match.end("number")
    last, _ = in_order[-1]
    rest = "*" if last.end() < len(last.string) else ""
    return f"*{text}{example[end : last.end()]}{rest}"


def _ask_for_sign(name: str, cell: str, as_sign: str, as_separator: str) -> NoReturn:
    raise InputError(
        f"Every name has the {cell[0]} that '{name}' has in {cell}, so it may be a minus or a separator. "
        f'Give --names "{as_sign}" for a minus, or --names "{as_separator}" for a separator.'
    )


def pattern_fields(names: list[str], pattern: str) -> NameFields:
    """The fields of the names that end as the `pattern` does, with or without their suffix."""
    pattern = pattern.replace("\\", "/")
    titles = [match[1] for match in _FIELD.finditer(pattern)]
    has_distinct_titles = bool(titles) and len(set(titles)) == len(titles)
    if not has_distinct_titles or len(titles) > _MOST_FIELDS or pattern.count("*") > _MOST_WILDCARDS:
        raise InputError(f"--names needs each column once in braces, and at most {_MOST_WILDCARDS} of *, {EXAMPLE}.")
    interpretations = [
        _spans(names, regex) for regex in dict.fromkeys(_compiled(pattern, early) for early in (True, False))
    ]
    fields = NameFields(titles, interpretations[0], pattern)
    if not fields.spans:
        raise InputError(
            f"The name '{names[0]}' does not fit the pattern {pattern}. Give the one that does, {EXAMPLE}."
        )
    for name, spans in interpretations[-1].items():
        if (cells := [name[start:end] for start, end in spans]) != fields.cells(name):
            raise InputError(
                f"The pattern {pattern} reads '{name}' as {' and '.join(fields.cells(name))}, or as {' and '.join(cells)}. "
                "Spell out more of the name in place of *, or list the files in a table with a file column."
            )
    _require_unambiguous_wildcards(fields, pattern)
    return fields


def _require_unambiguous_wildcards(fields: NameFields, pattern: str) -> None:
    """Refuse a coordinate after a * that is negative in every name, since its minus may be a separator."""
    for index, field in enumerate(_FIELD.finditer(pattern)):
        follows_wildcard = pattern[: field.start()].endswith("*") and is_axis(field[1])
        if follows_wildcard and all(_is_negative(fields.cells(name)[index]) for name in fields.spans):
            name = next(iter(fields.spans))
            start = fields.spans[name][index][0]
            cell = fields.cells(name)[index]
            before, after = pattern[: field.start()], pattern[field.start() :]
            _ask_for_sign(
                name,
                cell,
                as_sign=f"{before}{name[start - 1 : start]}{after}",
                as_separator=f"{before}{cell[0]}{after}",
            )


def _spans(names: list[str], regex: re.Pattern[str]) -> dict[str, list[tuple[int, int]]]:
    """The start and the end of each field, in each name that fits the `regex`."""
    matches = ((name, regex.search(name, max(0, len(name) - _LONGEST_NAME))) for name in names)
    return {name: [match.span(group + 1) for group in range(regex.groups)] for name, match in matches if match}


def _compiled(pattern: str, early: bool) -> re.Pattern[str]:
    """The regular expression of a pattern, in which a field is a number for an axis and else a word.

    Where there is a choice, each part ends `early`, or else late. A name for which the two differ is ambiguous.
    """
    lazy = "?" if early else ""
    # The split repeats three parts: literal text, a field's title, and that field's decimal mark.
    parts = _FIELD.split(pattern)
    texts = parts[::3]
    pieces = []
    for index, text in enumerate(texts):
        literal = f"[^/]*{lazy}".join(map(re.escape, text.rstrip("*").split("*")))
        # A wildcard just before a field leaves it the whole number, with its sign.
        pieces.append(literal + ("[^/]*?" if text.endswith("*") else ""))
        if index == len(texts) - 1:
            break
        title, mark = parts[3 * index + 1], parts[3 * index + 2]
        after = texts[index + 1]
        if not is_axis(title):
            is_delimited = after[:1] in ("_", "-", ".", "/") or (not after and index == len(texts) - 2)
            pieces.append(r"(?>([^\W_]+(?:\.\d+)?))" if is_delimited else r"([^\W_]{1,20}?)")
        elif len(after) == 1 and after.lower() in (mark or ".,p"):
            # The separator that follows could also be this number's decimal mark.
            pieces.append(rf"({_SIGN}?\d++(?:[{mark or '.,p'}]\d++)?{lazy}{_EXPONENT})")
        else:
            # An atomic group, since Python before 3.11.5 matches a possessive group wrongly.
            pieces.append(rf"(?<!\d(?=\d))({_SIGN}?\d++(?>[{mark or '.,p'}]\d++|){_EXPONENT})")
    return re.compile(rf"(?:^|/){''.join(pieces)}(?:\.[a-z]\w*)?$", re.IGNORECASE)
