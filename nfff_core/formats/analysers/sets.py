"""Files that cover the same positions twice, such as those in H/ and V/, and what in their names tells the sets apart."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.polarizations import COMPONENTS
from nfff_core.model.errors import InputError

MOST_SETS = 8
"""A part of the names with more values than this counts the files or tells the time."""
LABEL_COLUMN = "pol_deg"


def labels_of(remainders: Sequence[str], most_values: int = MOST_SETS, numbers: bool = True) -> list[str]:
    """For each of the names, without their positions: the words, and maybe `numbers`, in which they differ."""
    distinct = list(dict.fromkeys(remainders))
    tokens = [re.findall(r"[^\W\d_]+|\d{1,15}", text.lower()) for text in distinct]
    telling = [
        [str(int(token)) if token.isdecimal() else token for token in slot]
        for slot in zip_longest(*tokens, fillvalue="")
        if 1 < len(set(slot)) <= most_values and (numbers or not all(map(str.isdecimal, slot)))
    ]
    label = {text: "-".join(slot[at] for slot in telling if slot[at]) or "plain" for at, text in enumerate(distinct)}
    return [label[text] for text in remainders]


def notes_on_sets(example_of: dict[str, str], mapping: Mapping) -> list[str]:
    """Say which polarisation each set of files is, or ask. `example_of` has a file's name for each set's label."""
    labels, given = sorted(example_of), (mapping.polarization or "").split(",") if mapping.polarization else []
    has_ports = "," in (mapping.parameter or "")
    if not labels[1:]:
        if given[1:] and not has_ports:
            raise InputError(
                f"--polarization names {len(given)} polarisations, and the files' names show one set of readings. Name one; "
                "or put each polarisation's files in a folder of their own, or pick two ports with --parameter S21,S31."
            )
        return []
    named = [label.removeprefix("e") for label in labels]
    speak = set(named) <= set(COMPONENTS) or labels == ["0", "90"]
    if not has_ports and given and all("=" in turn for turn in given):
        return []
    is_in_order = len(given) == len(labels) and not (speak and sorted(given) == sorted(named) != given)
    if not has_ports and (is_in_order or (speak and not given)):
        pairs = (f"'{example_of[label]}' is {turn}" for label, turn in zip(labels, given or named))
        return [f"The files are {len(labels)} sets, one for each polarisation: {', '.join(pairs)}."]
    first, second = (example_of[label] for label in labels[:2])
    turns = ",".join(f"{label}={'xy'[index % 2]}" for index, label in enumerate(labels))
    advice = (
        "Name one set's files, or each folder by itself."
        if has_ports
        else f"Say how the probe was turned for each, as in --polarization {turns}; repeats have the same. "
        "If one file replaces another, remove that."
    )
    raise InputError(
        f"The files are {len(labels)} sets that share positions, such as '{first}' and '{second}'. {advice}"
    )
