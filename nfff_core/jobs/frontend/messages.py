"""The library's messages in a front end's own terms: a control's label, or a job's key, in place of each flag."""

import re
from collections.abc import Mapping
from typing import Any

from nfff_core.jobs.options import job_options
from nfff_core.jobs.toml_source import in_job_words
from nfff_core.model.messages import flags_in, with_names
from nfff_core.model.options import Option

_AFTER_A_CLAUSE = re.compile(r"(?<=[.;]) ")


def with_labels(message: str, labels: Mapping[str, str]) -> str:
    """The message with each flag under the label of its control, and without the advice that has no control.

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


def options_in(message: str) -> list[Option[Any]]:
    """The options of a job that a `message` refers to, in its order."""
    by_flag = {option.flag: option for option in job_options()}
    return [by_flag[flag] for flag in flags_in(message) if flag in by_flag]


def with_flags(message: str) -> str:
    """A `message` that names options by their keys in a job's file, with their flags again."""
    flags = {in_job_words(option.flag): option.flag for option in job_options()}
    return re.sub(r"\[\w+\] \w+", lambda key: flags.get(key[0], key[0]), message)
