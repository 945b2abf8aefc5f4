"""Touchstone files, one for each position, as a scanner built round a network analyser saves them."""

import io
import re
import statistics
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.cells import texts
from nfff_core.formats.tables.meanings import meanings_of
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.formats.tables.sheet import Sheet
from nfff_core.formats.tables.text import decode
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory

_SUFFIX = re.compile(r"\.(s\d{1,2}p|ts)$", re.IGNORECASE)
_SAME_FREQUENCY = 1e-7
"""Relative. It allows for one sweep being saved with fewer digits than another."""


@dataclass(frozen=True)
class _Sweep:
    """One file's frequencies in hertz, its wanted parameters (parameters, frequencies), and how its text ends."""

    frequencies: Array
    values: Array
    ends_its_line: bool
    ends_short: bool
    """Whether its last number has fewer decimals than those at the ends of the lines before."""


def is_named(name: str) -> bool:
    return bool(_SUFFIX.search(name))


def file_columns(sheet: Sheet, mapping: Mapping) -> dict[str, int]:
    """By channel, the column that names its files. A table with readings of its own has none."""
    meanings = [(index, name) for index, name in enumerate(meanings_of(sheet, mapping)) if name and name.part]
    if any(name.part != "file" and name.is_of_scans for _, name in meanings):
        return {}
    return {name.role: index for index, name in meanings if name.part == "file"}


def with_readings(sheet: Sheet, mapping: Mapping, read: Callable[[str], bytes]) -> Sheet:
    """The sheet with a column for each channel and frequency of the files that it lists. `read` gives a file by name."""
    parameters, added, reference = (mapping.parameter or "s21").split(","), dict[str, Array](), None
    for role, index in file_columns(sheet, mapping).items():
        channels = _channels(role, parameters, mapping)
        names, sweeps = texts(sheet.columns[index]).tolist(), list[_Sweep]()
        for row, name in enumerate(names):
            if not name:
                raise InputError(f"Line {sheet.lines()[row]} names no file. Name one, or remove the line.")
            try:
                sweeps.append(_read(name, read(name), parameters))
            except FileNotFoundError as error:
                raise InputError(
                    f"'{name}', on line {sheet.lines()[row]}, {error}. Add that file, or remove the line."
                ) from None
            if not row:
                needed = 80.0 * len(names) * sweeps[0].values.size
                require_memory(needed, "This scan", len(names), "files", "Save fewer frequencies in each.")
        reference = _common_frequencies(names, sweeps, reference)
        values = np.stack([sweep.values for sweep in sweeps], axis=-1)
        for channel, own in zip(channels, values):
            added |= {f"{channel} {hertz:.15g} Hz": column for hertz, column in zip(reference, own)}
    return sheet.with_columns(added)


def _channels(role: str, parameters: list[str], mapping: Mapping) -> list[str]:
    """The channel of each parameter. Several are the ports of a probe with two polarisations."""
    turns = (mapping.polarization or "").split(",")
    if len(parameters) == 1:
        return [role]
    if role != "v" or len(set(turns) & set(COMPONENTS)) != len(parameters):
        raise InputError(
            "Several parameters need one file column, and a polarisation for each, as in --polarization x,y."
        )
    return [f"e{turn}" for turn in turns]


def _read(name: str, data: bytes, parameters: list[str]) -> _Sweep:
    """One file. It goes to scikit-rf's Touchstone reader as text, since `Network` would first try to unpickle it."""
    from skrf.io.touchstone import Touchstone

    try:
        text = decode(data)
        if not is_named(name) or not re.search(r"^\s*#", text, re.MULTILINE):
            raise InputError(
                "It needs a name that ends in .s2p or the like, and an option line such as '# GHz S RI R 50'."
            )
        file = io.StringIO(_with_plain_numbers(text))
        file.name = name
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            found = Touchstone(file)
    except InputError as error:
        raise InputError(f"'{name}' is no Touchstone file. {error}") from None
    except Exception as error:  # The reader raises whatever its parsing meets.
        is_short = isinstance(error, ValueError) and re.search("reshape|broadcast|view", str(error))
        cause = "its numbers do not fill whole rows" if is_short else " ".join(str(error).split())[:80]
        raise InputError(f"'{name}' is truncated or damaged: {cause}. Save or copy it again.") from None
    frequencies = np.asarray(found.f, float)
    if not frequencies.size or found.frequency_nb not in (None, frequencies.size) or found.s_flat.shape[1] < found.rank:
        raise InputError(f"'{name}' is truncated: it holds {frequencies.size} frequencies. Save or copy it again.")
    if not (np.diff(frequencies, prepend=0) > 0).all() or not np.isfinite(frequencies).all():
        raise InputError(f"'{name}' is damaged: its frequencies do not rise. Save or copy it again.")
    values = np.stack([found.s[:, *_ports(one, name, found.rank)] for one in parameters])
    *before, last = [len(line.rpartition(".")[2]) for line in text[-3000:].strip().split("\n")[-6:]]
    return _Sweep(frequencies, values, text.rstrip(" \t").endswith("\n"), last < statistics.median_low(before or [0]))


def _with_plain_numbers(text: str) -> str:
    """An analyser that is set to another language writes decimal commas, and a spreadsheet puts its separator between cells."""
    body = re.sub(r"!.*", "", text) if "," in text or ";" in text else ""
    if "," not in body and ";" not in body:
        return text
    has_points = re.search(r"^[^#\[\n]*\d\.\d", body, re.MULTILINE)
    return body.replace(";", " ").replace(",", " " if has_points else ".")


def _ports(parameter: str, name: str, count: int) -> tuple[int, int]:
    """The row and the column of a parameter such as s21 or s10_2."""
    first, second = map(int, parameter[1:].split("_") if "_" in parameter else (parameter[1], parameter[2:]))
    if not (1 <= first <= count and 1 <= second <= count):
        held = "one port, and so S11 alone" if count == 1 else f"{count} ports"
        raise InputError(f"'{name}' has no {parameter.upper()}: it has {held}. Pick the readings with --parameter.")
    return first - 1, second - 1


def _common_frequencies(names: list[str], sweeps: list[_Sweep], reference: Array | None) -> Array:
    """Those of most files, or the `reference` from other files. A file that has others, or that stops short, is named."""
    if reference is None:
        usual = Counter(sweep.frequencies.tobytes() for sweep in sweeps)
        reference = np.frombuffer(max(usual, key=lambda key: (usual[key], len(key))))
    end_their_lines = sum(sweep.ends_its_line for sweep in sweeps) > len(sweeps) / 2

    def band(frequencies: Array) -> str:
        return f"{frequencies.size} frequencies from {frequencies[0] / 1e9:.9g} to {frequencies[-1] / 1e9:.9g} GHz"

    for name, sweep in zip(names, sweeps):
        own = sweep.frequencies
        if own.size != reference.size or np.abs(own / reference - 1).max() > _SAME_FREQUENCY:
            raise InputError(
                f"'{name}' has {band(own)}, and the other files have {band(reference)}. It is truncated or from another "
                "sweep; measure that point again, or leave it out."
            )
        if end_their_lines and sweep.ends_short and not sweep.ends_its_line:
            raise InputError(
                f"'{name}' is truncated: unlike the other files, it stops within a line. Save or copy it again."
            )
    return reference
