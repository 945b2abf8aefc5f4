"""The files that a visitor has opened. They stay in memory, and none is ever a path."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from nfff_core.fields.probes import ProbeModel
from nfff_core.formats.files import named_file
from nfff_core.formats.probes import open_probe
from nfff_core.studies.examples import EXAMPLES


@dataclass(frozen=True, eq=False)
class Upload:
    """`content` is bytes or a dataset, and `code` the Python that gives such a dataset."""

    name: str
    content: Any
    code: str = ""

    @property
    def file(self) -> Any:
        return named_file(self.name, self.content)

    @cached_property
    def probe(self) -> ProbeModel:
        return open_probe(self.file)


Files = dict[str, tuple[Upload, ...]]
"""By their role: "scan", or the name of one of the form's upload buttons."""


@cache
def example(name: str) -> Upload:
    return Upload(f"{EXAMPLES[name].label} (simulated)", EXAMPLES[name].build(), f"nfff.studies.example_scan({name!r})")


def named(uploads: tuple[Upload, ...]) -> str:
    """Up to three names, or two and a count."""
    more = f" and {len(uploads) - 2:,} more" if len(uploads) > 3 else ""
    return ", ".join(one.name for one in uploads[: 2 if more else 3]) + more
