"""A user's solution or pattern as the antenna of a simulated experiment. It enters no registry, so no other user sees it."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from nfff_core import formats
from nfff_core.jobs.job import JobFile
from nfff_core.model.basics import Progress
from nfff_core.model.beams import beam_names
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.results.solution import Solution
from nfff_core.simulation.equivalent import Result, doubt_about, open_result, quietly_as_antenna
from nfff_core.studies.registry import AntennaModel, PrivateName


class Part(NamedTuple):
    """One frequency and beam of a result. The frequency is None unless the result is a sweep, and the beam unless it has beams."""

    frequency: float | None
    beam: str | None

    @property
    def label(self) -> str:
        words = [f"{self.frequency / 1e9:.9g} GHz" if self.frequency else "", f"beam {self.beam}" if self.beam else ""]
        return ", ".join(filter(None, words))

    @property
    def selection(self) -> str:
        """The Python that picks this part of a result."""
        keywords = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items() if value)
        return f".sel({keywords})" if keywords else ""


@dataclass(frozen=True, eq=False)
class AntennaSource:
    """A solution or a pattern under its `name`. After any `lines` of Python, the `expression` gives the same."""

    name: str
    result: Result
    expression: str
    lines: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_upload(cls, name: str, content: bytes, advice: str) -> Self:
        """The result in a file, with warnings on what its reader left out. `advice` says what to do with one that needs options."""
        warnings: list[str] = []
        try:
            result = formats.open_file(JobFile(name, content).source, formats.Mapping(), warn=warnings.append)
        except MissingFrequencyError:
            raise InputError(f"{name} does not state its frequency. {advice}") from None
        if formats.content_of(result) == "scan":
            raise InputError(f"{name} is a scan, and an antenna is a solution or a pattern. {advice}")
        reader = "read_solution" if isinstance(result, Solution) else "read_pattern"
        return cls(name, open_result(result), f"nfff.{reader}({name!r})", warnings=tuple(warnings))

    @property
    def parts(self) -> list[Part]:
        """Each beam at each frequency."""
        frequencies = list(formats.frequencies_of(self.result))
        beams: list[Any] = beam_names(self.result) or [None]
        return [Part(frequency if len(frequencies) > 1 else None, beam) for frequency in frequencies for beam in beams]


class OpenAntenna(NamedTuple):
    """A `part` of a `source` as the `name` that experiments take, with the `warnings` about it."""

    source: AntennaSource
    part: Part
    name: PrivateName
    warnings: tuple[str, ...]


def open_antenna(source: AntennaSource, part: Part, progress: Progress) -> OpenAntenna:
    """Find the equivalent dipoles of one `part` of a `source`."""
    label = ", ".join(filter(None, (source.name, part.label)))
    try:
        antenna = quietly_as_antenna(source.result, *part, progress=progress)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    registering = f"nfff.studies.register_antenna({label!r}, {label!r}, {source.expression}{part.selection})"
    name = PrivateName(AntennaModel.fixed(label, antenna), f"{source.lines}\n{registering}\n".lstrip())
    doubt = doubt_about(antenna)
    return OpenAntenna(source, part, name, (*source.warnings, doubt) if doubt else source.warnings)
