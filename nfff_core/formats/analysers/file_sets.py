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
"""The column of each file's set, which is read as a polarisation column."""
_TOKEN = re.compile(r"[^\W\d_]+|\d{1,15}")


def labels_of(remainders: Sequence[str], most_values: int = MOST_SETS, numbers: bool = True) -> list[str]:
    """A label for each of the `remainders`, which are the files' names without their positions.

    It joins the words in which they differ, and the numbers too if `numbers` is set. A word or a number that takes more than
    `most_values` values is passed over.
    """
    distinct = list(dict.fromkeys(remainders))
    folders, files = zip(*(text.lower().rpartition("/")[::2] for text in distinct))
    slots = [slot for texts in (folders, files) for slot in zip_longest(*map(_TOKEN.findall, texts), fillvalue="")]
    telling = [
        [str(int(token)) if token.isdecimal() else token for token in slot]
        for slot in slots
        if 1 < len(set(slot)) <= most_values and (numbers or not all(map(str.isdecimal, slot)))
    ]
    label = {
        text: "-".join(slot[index] for slot in telling if slot[index]) or "plain" for index, text in enumerate(distinct)
    }
    return [label[text] for text in remainders]


def grouped(names: Sequence[str], labels: Sequence[str]) -> dict[str, list[str]]:
    """The names by their labels."""
    sets: dict[str, list[str]] = {}
    for name, label in zip(names, labels):
        sets.setdefault(label, []).append(name)
    return sets


def notes_on_sets(sets: dict[str, list[str]], mapping: Mapping) -> list[str]:
    """A note on which polarisation each set of files is, or a refusal that asks.

    A list in --polarization without labels goes to the sets in alphabetical order.
    """
    labels = sorted(sets)
    given = mapping.polarization.split(",") if mapping.polarization else []
    has_ports = "," in (mapping.parameter or "")
    if len(labels) <= 1:
        if len(given) > 1 and not has_ports:
            raise InputError(
                f"--polarization names {len(given)} polarisations, and the files' names show one set of readings. Name one; "
                "or put each polarisation's files in a folder of their own, or pick two ports with --parameter S21,S31."
            )
        return []
    stated = [label.removeprefix("e") for label in labels]
    are_stated = set(stated) <= set(COMPONENTS) or labels == ["0", "90"]
    if not has_ports and given and all("=" in polarization for polarization in given):
        return []
    is_swapped = are_stated and sorted(given) == sorted(stated) and given != stated
    if not has_ports and ((len(given) == len(labels) and not is_swapped) or (are_stated and not given)):
        pairs = (f"'{sets[label][0]}' is {polarization}" for label, polarization in zip(labels, given or stated))
        return [f"The files are {len(labels)} sets, one for each polarisation: {', '.join(pairs)}."]
    smallest, *_, largest = sorted(sets.values(), key=len)
    if has_ports:
        advice = "Name one set's files, or each folder by itself."
    elif are_stated:
        advice = "Their names tell their polarisations, so leave out --polarization."
    elif 2 * len(smallest) < len(largest):
        alike = ",".join(f"{label}={given[0] if given else 'x'}" for label in labels)
        advice = (
            f"If a point was measured again, remove the file that is wrong. To use both, give --polarization {alike}."
        )
    else:
        crossed = ",".join(f"{label}={'xy'[index % 2]}" for index, label in enumerate(labels))
        advice = (
            f"Say how the probe was turned for each, as in --polarization {crossed}; repeated scans have the same. "
            "If they are at different distances, put those in their folders' names, as z50mm."
        )
    raise InputError(f"Files such as '{smallest[0]}' and '{largest[0]}' cover the same positions. {advice}")
