"""A job as data: its files, and its options as they were typed."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from pathlib import Path, PurePath
from typing import Any, Self

from nfff_core import formats
from nfff_core.analysis.compliance import Specification
from nfff_core.fields.probes import ProbeModel
from nfff_core.formats.checksums import checksums
from nfff_core.formats.files import named_file
from nfff_core.formats.probes import open_probe
from nfff_core.jobs.options import FREQUENCIES, READ
from nfff_core.methods.options import TIME_CONVENTION
from nfff_core.model.errors import InputError
from nfff_core.model.options import Option, from_texts


@dataclass(frozen=True, eq=False)
class JobFile:
    """A file under the `name` that a job knows it by.

    Attributes:
        content: its path, the bytes of an upload, or a dataset that is open already.
        code: the Python that gives such a dataset.
        unit: the name of the unit whose first file it is, if that does not follow from the files' names.
    """

    name: str
    content: Any
    code: str = ""
    unit: str = ""

    @property
    def source(self) -> Any:
        """The file as a reader takes it: its path, or its bytes under its name."""
        return self.content if isinstance(self.content, Path) else named_file(self.name, self.content)

    @property
    def place(self) -> Path | str:
        """The file's identity, which is the same however a job spells its path."""
        return self.content.resolve() if isinstance(self.content, Path) else self.name

    @cached_property
    def probe(self) -> ProbeModel:
        """The probe that this file describes."""
        return open_probe(self.source)

    @cached_property
    def signature(self) -> list[tuple[str, str]]:
        """The file's name and checksum. The names in a folder count too, since they may give the positions."""
        signature = []
        with suppress(InputError):  # The unit's own reading will name the cause.
            signature += [(self.name, checksums([self.source])[0][1])]
        members = sorted(self.content.rglob("*")) if isinstance(self.content, Path) and self.content.is_dir() else ()
        return signature + [(str(path.relative_to(self.content)), str(path.lstat().st_size)) for path in members]


Scan = tuple[JobFile, ...]
"""The files that make one measurement."""


@dataclass(frozen=True)
class Job:
    """How to read, transform, judge and report some `scans`, each of which is a unit.

    Attributes:
        given: by its name, each option that is not left out. A value is the text that a user would type. An option for files has a
            `JobFile` or a tuple of them; a probe is a name or a file, or a dictionary of those by channel.
        specification: the limits and masks that each unit is judged by.
    """

    scans: tuple[Scan, ...]
    given: Mapping[str, Any] = field(default_factory=dict)
    specification: Specification = field(default_factory=Specification)

    def __getitem__(self, option: Option[Any]) -> Any:
        """The option's checked value, or an `InputError` that names its flag."""
        if option.kind.is_file or isinstance(self.given.get(option.name), JobFile):
            return self.given.get(option.name)
        typed = from_texts({option: self.given.get(option.name)}, lambda _: option.flag).get(option.name)
        return option.default if typed is None else option.kind.checked(option.flag, typed)

    def keywords(self, options: Iterable[Option[Any]]) -> dict[str, Any]:
        """The values of those `options` that differ from their defaults."""
        values = ((option, self[option]) for option in options)
        return {option.name: value for option, value in values if value != option.default}

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """This job with other texts for some options. An empty one is left out."""
        return replace(self, given={name: value for name, value in {**self.given, **changes}.items() if value})

    @cached_property
    def mapping(self) -> formats.Mapping:
        """How to read a file, without the frequency and the time convention, which a transformation applies itself."""
        return formats.Mapping(
            **self.keywords(option for option in READ if option not in (FREQUENCIES, TIME_CONVENTION))
        )

    @property
    def further_files(self) -> list[JobFile]:
        """The files that the options and the masks name, which are no units."""
        named = (*self.given.values(), *(mask.file for mask in self.specification.masks))
        return [file for value in named for file in files_in(value)]


def files_in(value: Any) -> Iterator[JobFile]:
    """The files in one option's value."""
    if isinstance(value, JobFile):
        yield value
    elif isinstance(value, tuple | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from files_in(part)


def with_files_as(convert: Callable[[JobFile], Any], value: Any) -> Any:
    """One option's value with what `convert` gives in each file's place."""
    if isinstance(value, dict):
        return {key: with_files_as(convert, part) for key, part in value.items()}
    if isinstance(value, tuple):
        return [with_files_as(convert, part) for part in value]
    return convert(value) if isinstance(value, JobFile) else value


def with_names_of_files(value: Any) -> Any:
    """One option's value with each file's name in its place."""
    return with_files_as(attrgetter("name"), value)


def file_names_text(files: Scan) -> str:
    """The names of up to three `files`, or of two with a count of the rest."""
    names = [file.name for file in files]
    if len(names) <= 3:
        return ", ".join(names)
    return f"{names[0]}, {names[1]} and {len(names) - 2:,} more"


def unit_name(scan: Scan) -> str:
    """A unit's name: the stem of its file; of several, the words that their stems share, else their folder, else the first stem."""
    if scan[0].unit:
        return scan[0].unit
    first = PurePath(scan[0].name)
    if len(scan) == 1:
        is_folder = isinstance(scan[0].content, Path) and scan[0].content.is_dir()
        return first.name if is_folder else first.stem
    # Each word keeps the separators before it, so that the shared words join as they were written.
    words = [re.findall(r"[-_. ]*[^-_. ]+", PurePath(file.name).stem) for file in scan]
    shared = "".join(column[0] for column in zip(*words) if len(set(column)) == 1).strip("-_. ")
    is_in_one_folder = all(PurePath(file.name).parent == first.parent for file in scan)
    folder = first.parent.name.strip(".") if is_in_one_folder else ""
    return shared or folder or first.stem
