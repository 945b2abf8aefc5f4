"""The files of a job's unit, opened as the job says. Each step is kept until its input changes."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import xarray as xr

from nfff_core import formats
from nfff_core.formats.opening import at_frequencies
from nfff_core.jobs import options
from nfff_core.jobs.job import Job, Scan, file_names_text
from nfff_core.methods.options import TIME_CONVENTION
from nfff_core.model.basics import Progress, no_progress
from nfff_core.model.beams import beam_names
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.model.options import Option
from nfff_core.model.scan import frequency_indices

Value = TypeVar("Value")
Steps = dict[str, tuple[Hashable, Any]]
"""By a step's name, what its latest value depends on, and that value."""


@dataclass
class OpenedUnit:
    """The `files` of one scan, or of a pattern or solution in its place, under a `job`'s options.

    Attributes:
        steps: the cache of results. Units may share it, so that a change of options repeats only the steps that it affects.
        band: the frequencies to work on, in place of all that the job asks for.
        purpose: the name under which its steps are kept apart from those for other frequencies or options.
    """

    job: Job
    files: Scan
    steps: Steps = field(default_factory=dict)
    progress: Progress = no_progress
    band: tuple[float, ...] = ()
    purpose: str = ""

    @property
    def name(self) -> str:
        """The names of the unit's files, as a message gives them."""
        return file_names_text(self.files)

    @cached_property
    def opened(self) -> Any:
        """The scan, pattern or solution that the files hold, at every frequency."""
        return self._opened(self.files, "opened", self.job.mapping)

    @property
    def is_scan(self) -> bool:
        return formats.content_of(self.opened) == "scan"

    @property
    def beams(self) -> list[str]:
        """The names of all beams that the file has."""
        return beam_names(self.opened)

    @cached_property
    def frequencies(self) -> list[float]:
        """All frequencies that the file has, in hertz."""
        return list(formats.frequencies_of(self.opened))

    @cached_property
    def asked(self) -> tuple[float, ...]:
        """The file's frequencies that the job asks for."""
        wanted = self.job[options.FREQUENCIES] or self.frequencies
        return tuple(self.frequencies[index] for index in frequency_indices(self.frequencies, wanted))

    @property
    def selected(self) -> tuple[float, ...]:
        """The frequencies that are worked on."""
        return self.band or self.asked

    def at_selected(self, data: Any) -> Any:
        """A scan, pattern or solution at the `selected` frequencies."""
        return at_frequencies(data, self.selected)

    def opened_option(self, option: Option[Any]) -> Any:
        """The data in the file that an `option` names, such as the standard horn's or the one to compare with."""
        if (mapping := self.mapping_for(option)) is not None:
            return self._opened((self.job[option],), option.name, mapping)
        return self._as_stated(option)

    def mapping_for(self, option: Option[Any]) -> formats.Mapping | None:
        """The job's mapping, if the file of that `option` is a scan from the same range; None if it is to be read as stated."""
        if option is options.AGAINST:
            return replace(self.job.mapping, holds="scan") if self.job[options.AGAINST_HOLDS] == "scan" else None
        mapping = replace(self.job.mapping, beams=None)
        with suppress(InputError):
            stated = self._as_stated(option)
            if formats.content_of(stated) != "scan" and not formats.is_assumed_far(stated):
                return None
            try:
                self._opened((self.job[option],), option.name, mapping)
            except InputError:
                return None
        return mapping

    def _as_stated(self, option: Option[Any]) -> Any:
        """A further file, read with none of the job's options. One with no frequency takes the selected ones."""
        mapping = formats.Mapping(holds=self.job[options.AGAINST_HOLDS] if option is options.AGAINST else None)
        files = (self.job[option],)
        _, data = self._read_or_supply(f"{option.name} as stated", files, mapping, self.selected, self.purpose)
        return data

    def _opened(self, files: Scan, step: str, mapping: formats.Mapping) -> Any:
        """What the `files` hold. The job's list of frequencies supplies each block's, and a single one does so if the file has none."""
        if isinstance(files[0].content, xr.Dataset):
            return files[0].content
        frequency = self.job[options.FREQUENCIES]
        if len(frequency or ()) > 1:
            mapping = replace(mapping, frequency=frequency)
        used, data = self._read_or_supply(step, files, mapping, frequency)
        if formats.content_of(data) == "scan":
            return data  # Its transformation applies the time convention.
        convention = self.job[TIME_CONVENTION]
        if convention == TIME_CONVENTION.default:
            return data
        conjugated = replace(used, time_convention=convention)
        return self._cached(f"{step} conjugated", (files, conjugated), lambda: _read(files, conjugated))

    def _read_or_supply(
        self, step: str, files: Scan, mapping: formats.Mapping, frequency: tuple[float, ...] | None, purpose: str = ""
    ) -> tuple[formats.Mapping, Any]:
        """The mapping that reads the `files`, and what they hold. If they state no `frequency` they get it, for that `purpose`."""

        def stated() -> Any:
            with suppress(MissingFrequencyError):
                return _read(files, mapping)

        if (data := self._cached(step, (files, mapping), stated)) is not None:
            return mapping, data
        supplied = replace(mapping, frequency=frequency)
        return supplied, self._cached(f"{purpose} {step} supplied", (files, supplied), lambda: _read(files, supplied))

    @property
    def _source_key(self) -> Hashable:
        """What the opened data at the selected frequencies depends on."""
        return self.files, self._reading_key, tuple(self.frequencies), self.selected

    @property
    def _reading_key(self) -> Hashable:
        """What the reading of any of the job's scans depends on."""
        return self.job.mapping, self.job[TIME_CONVENTION]

    def _step(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """A `_cached` value that is kept apart from those for another `purpose`."""
        return self._cached(f"{self.purpose} {name}", key, compute)

    def _cached(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The value of the step of that `name`, which is computed again only if its `key` has changed."""
        cached = self.steps.get(name)
        if cached is None or cached[0] != key:
            cached = self.steps[name] = key, compute()
        return cached[1]


def _read(files: Scan, mapping: formats.Mapping) -> Any:
    sources = [file.source for file in files]
    if len(sources) > 1:
        return formats.open_scan(sources, mapping, pick=False)
    return formats.open_file(sources[0], mapping, pick=False)
