"""The library's messages in a page's own terms."""

import re
from collections.abc import Mapping

from nfff_core.model.messages import flags_in, with_names

_AFTER_A_CLAUSE = re.compile(r"(?<=[.;]) ")


def with_labels(message: str, labels: Mapping[str, str]) -> str:
    """The message with each flag under the label of its control, and without the advice that the page has no control for.

    A clause that refers to such an option is left out. The first says what is wrong, and always stays. An empty label
    marks a value that the control lacks, as in `{"--snr": "SNR", "--snr auto": ""}`.
    """
    cause, *advice = _AFTER_A_CLAUSE.split(message)
    lacking = [option for option, label in labels.items() if not label]
    usable = [
        clause
        for clause in advice
        if labels.keys() >= set(flags_in(clause)) and not any(option in clause for option in lacking)
    ]
    if usable != advice:
        message = " ".join([cause, *usable]).rstrip(".;") + "."
    names = {flag: f"“{labels[flag]}”" if flag in labels else flag[2:].replace("-", " ") for flag in flags_in(message)}
    return with_names(message, names)
