"""A visitor's own antenna, from an upload or from Measure. It lives in that visitor's experiment and nowhere else."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import param

from nfff_core import formats
from nfff_core.formats.opening import frequencies_of
from nfff_core.jobs.job import JobFile
from nfff_core.model.beams import beam_names
from nfff_core.model.errors import InputError, MissingFrequencyError
from nfff_core.results.solution import Solution
from nfff_core.simulation.equivalent import Result, doubt_about, open_result, quietly_as_antenna
from nfff_core.studies.registry import AntennaModel, PrivateName
from nfff_dashboards.jobs import Run, Runner


class Part(NamedTuple):
    """One frequency and beam of a result. Each is None where there is no other."""

    frequency: float | None
    beam: str | None

    @property
    def label(self) -> str:
        words = [f"{self.frequency / 1e9:.9g} GHz" if self.frequency else "", f"beam {self.beam}" if self.beam else ""]
        return ", ".join(filter(None, words))

    @property
    def selection(self) -> str:
        """The Python that picks it."""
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
    def of_upload(cls, name: str, content: bytes) -> Self:
        """With whatever reading it left out among the `warnings`."""
        warnings: list[str] = []
        try:
            result = formats.open_file(JobFile(name, content).source, formats.Mapping(), None, warnings.append)
        except MissingFrequencyError:
            raise InputError(f"{name} does not state its frequency. {_BY_WAY_OF_MEASURE}") from None
        if formats.content_of(result) == "scan":
            raise InputError(f"{name} is a scan, and an antenna is a solution or a pattern. {_BY_WAY_OF_MEASURE}")
        reader = "read_solution" if isinstance(result, Solution) else "read_pattern"
        return cls(name, open_result(result), f"nfff.{reader}({name!r})", warnings=tuple(warnings))

    @property
    def parts(self) -> list[Part]:
        frequencies = list(frequencies_of(self.result))
        beams: list[Any] = beam_names(self.result) or [None]
        return [Part(frequency if frequencies[1:] else None, beam) for frequency in frequencies for beam in beams]


_BY_WAY_OF_MEASURE = "Open it on Measure, and press “Study this antenna” there."


class OpenAntenna(NamedTuple):
    """A `part` of a `source` as the `name` that experiments take, with the `warnings` about it."""

    source: AntennaSource
    part: Part
    name: PrivateName
    warnings: tuple[str, ...]


class OwnAntenna(param.Parameterized):
    """Finds the antenna of a result, off the page's thread. A result that is refused leaves the last one `open`."""

    open: Any = param.Parameter(doc="The `OpenAntenna`, or None.")

    def __init__(self) -> None:
        super().__init__()
        self.runner = Runner()

    def upload(self, name: str, content: bytes) -> None:
        self._start(lambda: AntennaSource.of_upload(name, content))

    def take(self, source: AntennaSource, part: Part | None = None) -> None:
        """By default its first frequency and beam."""
        self._start(lambda: source, part)

    def _start(self, read: Callable[[], AntennaSource], part: Part | None = None) -> None:
        def work(run: Run) -> OpenAntenna:
            source = read()
            return _opened(source, part or source.parts[0], run)

        self.runner.cancel()
        self.runner.start(work, lambda opened: setattr(self, "open", opened))


def _opened(source: AntennaSource, part: Part, run: Run) -> OpenAntenna:
    label = ", ".join(filter(None, (source.name, part.label)))
    try:
        antenna = quietly_as_antenna(source.result, *part, progress=run.progress)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    registering = f"nfff.studies.register_antenna({label!r}, {label!r}, {source.expression}{part.selection})"
    name = PrivateName(AntennaModel.fixed(label, antenna), f"{source.lines}\n{registering}\n".lstrip())
    return OpenAntenna(source, part, name, (*source.warnings, *filter(None, [doubt_about(antenna)])))
