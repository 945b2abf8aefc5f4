"""A job's file. It is TOML, so it is data alone: reading it runs nothing."""

import datetime
import re
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import tomli_w

from nfff_core.analysis.compliance import Specification
from nfff_core.fields.probes import PROBE_NAMES, named_probe
from nfff_core.formats.text import decode
from nfff_core.jobs.diagnoses import DIAGNOSES, describing_files
from nfff_core.jobs.finders import Finder
from nfff_core.jobs.grouping import scans_of
from nfff_core.jobs.job import Job, JobFile, with_names_of_files
from nfff_core.jobs.options import COVER, READ, sections, transforming
from nfff_core.jobs.toml_limits import LIMITED, LIMITS, MASKS, specification_in, specification_text
from nfff_core.jobs.toml_source import JobSource, in_job_words, nearest, typed
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import ByFrequency, Number, Probes, Words
from nfff_core.model.options import Option
from nfff_core.run.options import settings_from

__all__ = ["in_job_words", "job_text", "read_job", "read_specification", "specification_text"]
SCANS = "scans"
_MOST_BYTES = 1_000_000
"""A file of more bytes than this is no job, and most likely a scan that was given in its place."""


def read_job(name: str, data: bytes, finder: Finder) -> Job:
    """The job in the `data` of the file of that `name`, or an `InputError` with the line and the nearest right word."""
    if len(data) > _MOST_BYTES:
        raise InputError(f"{name} is too long for a job. Give the .toml file that names the scans.")
    return _JobReader(JobSource(name, decode(data), finder)).job()


def read_specification(text: str, finder: Finder, job: Job | None = None) -> Specification:
    """The limits and masks in a `text` that holds nothing else. With the `job`, a limit that it has no figure for is refused."""
    source = JobSource("Limits", text, finder)
    for title in source.content:
        with source.at(title):
            if title not in (LIMITS, MASKS):
                hint = f" Write [{LIMITS}] on a line above it." if title in LIMITED else nearest(title, (LIMITS, MASKS))
                raise InputError(f"Only [{LIMITS}] and [[{MASKS}]] belong here, not '{title}'.{hint}")
    return specification_in(source, job)


def job_text(job: Job) -> str:
    """The TOML that `read_job` takes. Files stand under their names."""
    scans = [files[0].name if len(files) == 1 else [file.name for file in files] for files in job.scans]
    content: dict[str, Any] = {SCANS: scans[0] if len(scans) == 1 and isinstance(scans[0], str) else scans}
    for title, options in sections().items():
        given = {option.name: _stored(option, job.given[option.name]) for option in options if option.name in job.given}
        if given:
            content[title] = given
    return "\n".join(filter(None, (tomli_w.dumps(content), specification_text(job.specification))))


def _stored(option: Option[Any], value: Any) -> Any:
    """A bare number as a number, and any other text as it was typed."""
    if isinstance(option.kind, Number) and re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", value):
        return float(value) if "." in value else int(value)
    return with_names_of_files(value)


class _JobReader:
    """Checks a job's parsed file key by key, so that each refusal names its line."""

    def __init__(self, source: JobSource) -> None:
        self._source, self._sections = source, sections()

    def job(self) -> Job:
        """The whole job, once each key and their combination have proved usable."""
        given: dict[str, Any] = {}
        for title, table in self._source.content.items():
            if title not in (SCANS, LIMITS, MASKS):
                with self._source.at(title):
                    self._require_table(title, table)
                for key, value in table.items():
                    with self._source.at(title, key):
                        given[key] = self._given(self._option(title, key), value)
        if SCANS not in self._source.content:
            raise InputError(f'{self._source.name} names no scan. Begin it with a line such as {SCANS} = "lot/*.csv".')
        with self._source.at(SCANS):
            job = Job(scans_of(self._source.content[SCANS], self._source, describing_files(given))).updated(given)
        for diagnosis in DIAGNOSES:
            with self._source.at(diagnosis.name):
                diagnosis.require_complete(job)
        with self._source.at("transform"):
            settings_from(job.keywords(transforming()))
        return replace(job, specification=specification_in(self._source, job))

    def _require_table(self, title: str, table: Any) -> None:
        if title not in self._sections:
            tables = ", ".join(f"[{known}]" for known in (*self._sections, LIMITS, f"[{MASKS}]"))
            hint = self._where_it_belongs(title) or nearest(title, [SCANS, *self._sections, LIMITS, MASKS])
            raise InputError(f"There is no '{title}' at the top of a job, which has {SCANS}, {tables}.{hint}")
        if not isinstance(table, dict):
            raise InputError(f"{title} has to be a table. Write [{title}] on a line of its own, with its keys below.")

    def _option(self, title: str, key: str) -> Option[Any]:
        """The option that a `key` of the table `title` names, or an `InputError` with the nearest right word."""
        options = {option.name: option for option in self._sections[title]}
        if key not in options:
            hint = self._where_it_belongs(key) or nearest(key, options)
            if not hint:
                of_all_tables = [option.name for known in self._sections.values() for option in known]
                if alike := get_close_matches(key, of_all_tables, n=1):
                    hint = f" Did you mean '{alike[0]}'?{self._where_it_belongs(alike[0])}"
                else:
                    hint = f" Its keys are {', '.join(options)}."
            raise InputError(f"[{title}] has no key '{key}'.{hint}")
        return options[key]

    def _where_it_belongs(self, key: str) -> str:
        """A sentence on where a misplaced `key` belongs; empty if no table has it."""
        if key == SCANS:
            return " It belongs at the top, above every table."
        if key in LIMITED:
            return f" It belongs under [{LIMITS}]."
        homes = (title for title, options in self._sections.items() if any(option.name == key for option in options))
        return "".join(f" It belongs under [{title}]." for title in homes)

    def _given(self, option: Option[Any], value: Any) -> Any:
        """The value as a job holds it, once it has proved usable."""
        if isinstance(option.kind, Probes):
            is_by_channel = isinstance(value, dict)
            return {key: self._probe(part) for key, part in value.items()} if is_by_channel else self._probe(value)
        if option.kind.is_file:
            return self._source.files(value) if option.kind.repeated else self._source.file(value)
        if (
            isinstance(option.kind, ByFrequency)
            and isinstance(value, str)
            and (option.kind.names_file(value) or self._source.finder.matching(value))
        ):
            return self._source.file(value)
        return self._checked_text(option, value)

    def _checked_text(self, option: Option[Any], value: Any) -> str:
        """The text that a user would type for a TOML `value`, or an `InputError` if the `option` cannot take it."""
        allowed: Any = object
        if option in COVER:
            allowed = str, datetime.date
        elif isinstance(option.kind, Words):
            allowed = str, list, dict
        if isinstance(value, bool) or not isinstance(value, allowed):
            wanted = "text between quotes" if isinstance(option.kind, Words) else option.kind.placeholder
            raise InputError(f"{option.flag} takes {wanted}, not {typed(value).lower()}.")
        text = typed(value)
        if option.kind.choices and text not in option.kind.choices:
            choices = ", ".join(option.kind.choices)
            raise InputError(
                f"{option.flag} must be one of {choices}, not '{text}'.{nearest(text, option.kind.choices)}"
            )
        # A job with this option alone raises if the text is unusable, as a value or as part of a mapping.
        trial = Job((), {option.name: text})
        _ = trial[option]
        if option in READ:
            _ = trial.mapping
        return text

    def _probe(self, value: Any) -> str | JobFile:
        """A probe's name, or its file. A file of that name comes first."""
        if isinstance(value, str) and not self._source.finder.matching(value):
            if named_probe(value):
                return value
            hint = nearest(value, ["dipole", "huygens", "WR90", *self._source.finder.near(value)])
            raise InputError(f"The probe '{value}' is neither a file nor a name.{hint} The names are {PROBE_NAMES}.")
        return self._source.file(value)
