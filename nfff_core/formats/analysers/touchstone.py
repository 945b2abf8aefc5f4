"""Touchstone files (.s2p and the like), read through scikit-rf.

Each refusal continues a sentence that begins with the file's name.
"""

import io
import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from nfff_core.formats.analysers.sweep import AnalyserSweep, ports_of
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_SUFFIX = re.compile(r"\.(s\d{1,2}p|ts)$", re.IGNORECASE)
_HASH_LINE = re.compile(r"#([^\n!]*)")
_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "h", "g"), ("ma", "db", "ri"))
"""The unit, the parameter and the form of an option line, each with its default first (Touchstone 2.1, "Option Line")."""
_RESISTANCE = re.compile(r"(?<![a-z])r\s*=?((?:\s*\+?\d+\.?\d*(?:e[-+]?\d+)?)+)(?:\s*ohms?)?")
_NOISE_COLUMNS = 5
"""A row of noise data has the frequency, the least noise figure, the best source reflection's two parts, and a resistance."""


def is_named(name: str) -> bool:
    """Whether a name has a Touchstone file's suffix."""
    return bool(_SUFFIX.search(name))


def read(name: str, text: str, parameters: list[str]) -> AnalyserSweep:
    """The sweep of the `parameters`, such as s21, in the file with that `name`, whose suffix tells the number of ports."""
    network = _network(name, text)
    values = np.array([network.s[:, *_indices(parameter, network.rank)] for parameter in parameters])
    return AnalyserSweep.of(np.asarray(network.f, float), values, text)


def read_network(name: str, text: str) -> tuple[Array, Array, Array]:
    """The frequencies, S on (frequency, port, port), and the reference impedances on (frequency, port).

    A simulator's port that was not renormalised refers to its own mode, as a waveguide does, which 1 ohm stands for.
    """
    network = _network(name, text)
    is_modal = getattr(network, "has_hfss_port_impedances", False) and np.ptp(network.z0, axis=0).any()
    return np.asarray(network.f, float), network.s, np.ones(network.z0.shape) if is_modal else network.z0


def _network(name: str, text: str) -> Any:
    """A file as scikit-rf's `Touchstone`, once its numbers and its option line are in the standard form.

    A truncated file is refused.
    """
    normalised = _with_full_option_line(_with_plain_numbers(text))
    network = _parsed(name, normalised)
    if network.noise is not None and network.noise.shape[1] != _NOISE_COLUMNS:
        # In version 1, noise data begin where the frequency falls. These are rows of a falling or a segmented sweep.
        network = _parsed(name, f"[Version] 2.0\n{normalised}")
    frequencies = np.asarray(network.f, float)
    if (
        not frequencies.size
        or network.frequency_nb not in (None, frequencies.size)
        or network.s_flat.shape[1] < network.rank
    ):
        raise InputError(f"is truncated: it holds {frequencies.size} frequencies. Save or copy it again.")
    return network


def _parsed(name: str, text: str) -> Any:
    """The text as scikit-rf's `Touchstone` parses it. `Network` is not used, since it would first try to unpickle the file."""
    from skrf.io.touchstone import Touchstone

    file = io.StringIO(text)
    file.name = name
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return Touchstone(file)
    except Exception as error:  # The reader raises whatever its parsing meets.
        is_short = isinstance(error, ValueError) and re.search("reshape|broadcast|view|inhomogeneous", str(error))
        rows = f"its numbers do not fill whole rows of a {name[name.rfind('.') :]} file"
        cause = rows if is_short else " ".join(str(error).split())[:80]
        raise InputError(f"is truncated or damaged: {cause}. Save or copy it again.") from None


def _with_plain_numbers(text: str) -> str:
    """The text without the decimal commas of an analyser set to another language, or a spreadsheet's separators and quotes."""
    body = re.sub(r"!.*", "", text) if "," in text or ";" in text or '"' in text else ""
    if "," not in body and ";" not in body and '"' not in body:
        return text
    has_points = re.search(r"^[^#\[\n]*\d\.\d", body, re.MULTILINE)
    return body.replace('"', "").replace(";", " ").replace(",", " " if has_points else ".")


def _with_full_option_line(text: str) -> str:
    """The text with its option line in the one order that scikit-rf reads. Other lines with # are comments."""
    candidates = []
    for match in _HASH_LINE.finditer(text):
        before_hash = text[text.rfind("\n", 0, match.start()) + 1 : match.start()]
        if not before_hash.strip():
            candidates.append(match[1].strip())
            if candidates[-1] and (options := _full_options(candidates[-1])):
                return f"{_HASH_LINE.sub('', text[: match.start()])}{options}{text[match.end() :]}"
    if candidates and not any(candidates):
        # A bare # is an option line with every default.
        return text
    fault = (
        f"Its option line '# {max(candidates, key=bool)[:40]}' cannot be read"
        if candidates
        else "It has no option line"
    )
    raise InputError(
        f"is no Touchstone file. {fault}. That line gives the unit and the form (RI, MA or DB), as in '# GHz S RI R 50'."
    )


@lru_cache(16)
def _full_options(given: str) -> str | None:
    """An option line with all its parts in order; None if the `given` words are not one."""
    resistance = _RESISTANCE.search(given.lower())
    words = _RESISTANCE.sub(" ", given.lower()).split()
    chosen = [[word for word in words if word in choices] for choices in _OPTIONS]
    if sum(map(len, chosen)) < len(words) or any(len(group) > 1 for group in chosen):
        return None
    full = " ".join((group or choices)[0] for group, choices in zip(chosen, _OPTIONS))
    return f"\n# {full} r {resistance[1] if resistance else 50} "


def _indices(parameter: str, count: int) -> tuple[int, int]:
    """The row and the column of a parameter among `count` ports."""
    first, second = ports_of(parameter)
    if not (1 <= first <= count and 1 <= second <= count):
        advice = f"{count} ports. Pick the readings with --parameter"
        if count == 1:
            advice = "one port. If its one trace is the probe's, give --parameter S11"
        raise InputError(f"has no {parameter.upper()}: it has {advice}.")
    return first - 1, second - 1
