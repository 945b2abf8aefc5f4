"""How a message refers to an option.

Every refusal and finding names an option by its flag, as in "Give --distance". A flag is the one piece of markup that a message has.
A reader with other names for the options, such as a page with labels or a job file with keys, shows each under its own.
"""

import re
from collections.abc import Mapping

_FLAG = re.compile(r"(?<![^\s(])--[a-z]+(?:-[a-z]+)*")


def flags_in(message: str) -> list[str]:
    """The flags that a message refers to, each once and in order."""
    return list(dict.fromkeys(_FLAG.findall(message)))


def with_names(message: str, names: Mapping[str, str]) -> str:
    """The message with each flag under its name in `names`. A flag that has none stays."""
    return _FLAG.sub(lambda flag: names.get(flag[0], flag[0]), message)
