"""A job's file. It is TOML, so it is data alone: reading it runs nothing."""

import datetime
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from typing import Any

import tomli_w

from nfff_core.fields.probes import PROBE_NAMES, named_probe
from nfff_core.formats.tables.text import decode
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import Number, Probes, Words
from nfff_core.model.messages import with_names
from nfff_core.model.options import Option
from nfff_core.run.jobs.finding import Finder
from nfff_core.run.jobs.job import Job, JobFile, Scan, unit_name, with_names_of_files
from nfff_core.run.jobs.options import COVER, READ, sections, transforming
from nfff_core.run.options import settings_from

SCANS = "scans"
_LONGEST = 1_000_000
"""In bytes. A longer file is no job, and most likely a scan that was given in its place."""


def read_job(name: str, data: bytes, finder: Finder) -> Job:
    """The job in the `data` of the file of that `name`, or an `InputError` with the line and the nearest right word."""
    return _JobText(name, data, finder).job()


def job_text(job: Job) -> str:
    """The TOML that `read_job` takes. Files stand under their names."""
    scans = [files[0].name if len(files) == 1 else [file.name for file in files] for files in job.scans]
    content: dict[str, Any] = {SCANS: scans[0] if len(scans) == 1 and isinstance(scans[0], str) else scans}
    for title, options in sections().items():
        given = {option.name: _stored(option, job.given[option.name]) for option in options if option.name in job.given}
        content |= {title: given} if given else {}
    return tomli_w.dumps(content)


def in_job_words(message: str) -> str:
    """A message with each option under its table and key in a job's file."""
    keys = {option.flag: f"[{title}] {option.name}" for title, options in sections().items() for option in options}
    return with_names(message, keys)


def _stored(option: Option[Any], value: Any) -> Any:
    """A bare number as a number, and any other text as it was typed."""
    if isinstance(option.kind, Number) and re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", value):
        return float(value) if "." in value else int(value)
    return with_names_of_files(value)


def _typed(value: Any) -> str:
    """The text that a user would type for a TOML value."""
    if isinstance(value, dict):
        return ",".join(f"{key}={_typed(part)}" for key, part in value.items())
    if isinstance(value, list):
        is_nested = any(isinstance(part, list) or "," in str(part) for part in value)
        return ("; " if is_nested else ",").join(map(_typed, value))
    return str(value)


class _JobText:
    def __init__(self, name: str, data: bytes, finder: Finder) -> None:
        self._name, self._finder, self._sections = name, finder, sections()
        if len(data) > _LONGEST:
            raise InputError(f"{name} is too long for a job. Give the .toml file that names the scans.")
        self._text = decode(data)
        try:
            self._content = tomllib.loads(self._text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f'{name} is not a job in TOML: {error}. Put text between quotes, as in distance = "240mm", and write / in paths.'
            ) from None

    def job(self) -> Job:
        given: dict[str, Any] = {}
        for title, table in self._content.items():
            if title != SCANS:
                with self._at(title):
                    self._require_table(title, table)
                for key, value in table.items():
                    with self._at(title, key):
                        given[key] = self._given(self._option(title, key), value)
        if SCANS not in self._content:
            raise InputError(f'{self._name} names no scan. Begin it with a line such as {SCANS} = "lot/*.csv".')
        with self._at(SCANS):
            job = Job(self._scans(self._content[SCANS])).updated(given)
        with self._at("transform"):
            settings_from(job.keywords(transforming()))
        return job

    def _require_table(self, title: str, table: Any) -> None:
        if title not in self._sections:
            tables = ", ".join(f"[{known}]" for known in self._sections)
            hint = self._elsewhere(title) or _nearest(title, [SCANS, *self._sections])
            raise InputError(f"There is no '{title}' at the top of a job, which has {SCANS}, {tables}.{hint}")
        if not isinstance(table, dict):
            raise InputError(f"{title} has to be a table. Write [{title}] on a line of its own, with its keys below.")

    def _option(self, title: str, key: str) -> Option[Any]:
        options = {option.name: option for option in self._sections[title]}
        if key not in options:
            hint = self._elsewhere(key) or _nearest(key, options)
            everywhere = [option.name for known in self._sections.values() for option in known]
            hint = hint or "".join(
                f" Did you mean '{name}'?{self._elsewhere(name)}" for name in get_close_matches(key, everywhere, 1)
            )
            raise InputError(f"[{title}] has no key '{key}'.{hint or ' Its keys are ' + ', '.join(options) + '.'}")
        return options[key]

    def _elsewhere(self, key: str) -> str:
        if key == SCANS:
            return " It belongs at the top, above every table."
        homes = (title for title, options in self._sections.items() if any(option.name == key for option in options))
        return "".join(f" It belongs under [{title}]." for title in homes)

    def _given(self, option: Option[Any], value: Any) -> Any:
        """The value as a job holds it, once it has proved usable."""
        if isinstance(option.kind, Probes):
            is_by_channel = isinstance(value, dict)
            return {key: self._probe(part) for key, part in value.items()} if is_by_channel else self._probe(value)
        if option.kind.is_file:
            return self._files(value) if option.kind.repeated else self._file(value)
        allowed = (
            (str, datetime.date) if option in COVER else (str, list, dict) if isinstance(option.kind, Words) else object
        )
        if isinstance(value, bool) or not isinstance(value, allowed):
            wanted = "text between quotes" if isinstance(option.kind, Words) else option.kind.placeholder
            raise InputError(f"{option.flag} takes {wanted}, not {_typed(value).lower()}.")
        alone = Job((), {option.name: (text := _typed(value))})
        if option.kind.choices and text not in option.kind.choices:
            choices = ", ".join(option.kind.choices)
            raise InputError(
                f"{option.flag} must be one of {choices}, not '{text}'.{_nearest(text, option.kind.choices)}"
            )
        _ = alone[option], option in READ and alone.mapping
        return text

    def _scans(self, value: Any) -> tuple[Scan, ...]:
        """Each file that a name matches is a unit, and each inner list is one unit of several files."""
        scans: list[Scan] = []
        for entry in (value or [""]) if isinstance(value, list) else [value]:
            scans += [self._files(entry)] if isinstance(entry, list) else [(file,) for file in self._files(entry)]
        first: dict[str, Scan] = {}
        for scan in scans:
            if (other := first.setdefault(unit_name(scan).lower(), scan)) is not scan:
                raise InputError(
                    f"'{other[0].name}' and '{scan[0].name}' would both be the unit '{unit_name(scan)}'. Rename one, or leave it out."
                )
        return tuple(scans)

    def _files(self, value: Any) -> tuple[JobFile, ...]:
        files: list[JobFile] = []
        for pattern in (value or [""]) if isinstance(value, list) else [value]:
            if not isinstance(pattern, str) or not pattern:
                raise InputError(f"A file's name between quotes belongs here, not {pattern!r}.")
            if not (matches := self._finder.matching(pattern)):
                hint = _nearest(pattern, self._finder.near(pattern))
                raise InputError(f"No file matches '{pattern}'.{hint} {self._finder.missing}")
            files += matches
        return tuple(files)

    def _file(self, value: Any) -> JobFile:
        first, *more = self._files(value)
        if more:
            raise InputError(f"'{_typed(value)}' matches {len(more) + 1} files, and this takes one. Name it in full.")
        return first

    def _probe(self, value: Any) -> str | JobFile:
        if isinstance(value, str) and not self._finder.matching(value):
            if named_probe(value):
                return value
            hint = _nearest(value, ["dipole", "huygens", "WR90", *self._finder.near(value)])
            raise InputError(f"The probe '{value}' is neither a file nor a name.{hint} The names are {PROBE_NAMES}.")
        return self._file(value)

    @contextmanager
    def _at(self, *keys: str) -> Iterator[None]:
        """An `InputError` from the block gains the line that sets those nested `keys`."""
        try:
            yield
        except InputError as error:
            line = _line_of(self._text.splitlines(), keys[-1], lambda content: _holds(content, keys))
            raise InputError(f"{self._name}, line {line}: {in_job_words(str(error))}") from None


def _holds(content: Any, keys: Sequence[str]) -> bool:
    return not keys or (isinstance(content, dict) and keys[0] in content and _holds(content[keys[0]], keys[1:]))


def _line_of(lines: Sequence[str], word: str, is_set: Callable[[dict[str, Any]], bool]) -> int:
    """The last of the lines with that `word` before which a key is not set yet. The parser itself keeps no lines."""
    latest = 1
    for index in (index for index, line in enumerate(lines) if word in line.partition("#")[0]):
        with suppress(tomllib.TOMLDecodeError):
            if is_set(tomllib.loads("\n".join(lines[:index]))):
                break
            latest = index + 1
    return latest


def _nearest(word: str, known: Iterable[str]) -> str:
    """A sentence with the one of the `known` words that is most like it, if any is."""
    by_case = {name.lower(): name for name in known}
    return "".join(f" Did you mean '{by_case[name]}'?" for name in get_close_matches(word.lower(), by_case, 1))
