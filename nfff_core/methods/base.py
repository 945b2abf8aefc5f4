"""The interface of a method: `Method` declares it, and `Prepared` solves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from nfff_core.methods.options import PREPARING
from nfff_core.model.findings import Finding
from nfff_core.model.options import Option, Settings

if TYPE_CHECKING:
    from nfff_core.fields.fitted import FittedField
    from nfff_core.fields.readings import Readings
    from nfff_core.geometry.layout import Layout
    from nfff_core.geometry.surfaces import Surface
    from nfff_core.model.basics import Array, Progress
    from nfff_core.model.report import Lines, Report

Solve = Callable[["Progress"], "FittedField"]
"""What is left to do for one beam, once the work that it shares with others is done."""


class Prepared(ABC):
    """A method's work on one set of points at one frequency. It serves any number of sets of readings."""

    @abstractmethod
    def solve(self, values: Array, progress: Progress) -> FittedField:
        """The field that gives these complex `values`, one for each of the readings that were prepared.

        A field without a `response` is given a response that calls this again, which is right if the solve is linear.
        """

    def shared(self, beams: Array, progress: Progress) -> list[Solve]:
        """Do the work that the values of several `beams` (beams, readings) have in common, and give the rest for each."""
        return [partial(self.solve, values) for values in beams]


class Method(ABC):
    """One way from readings to a field.

    Attributes:
        name: what `--method` calls it.
        options: the options that it reads. Any other that is given draws a warning.
        takes_magnetic: whether it gets a scan's magnetic channels too.
        by_name: False for a method that a scan calls for whatever `--method` says. Such methods are asked first.
        can_follow: whether it gives and takes a `Lead`, so that some frequencies of a sweep are worth solving first.
    """

    name: str
    options: tuple[Option[Any], ...] = PREPARING
    takes_magnetic = False
    by_name = True
    can_follow = False

    def check(self, settings: Settings, wanted: str) -> None:  # noqa: B027
        """Refuse settings that contradict each other, before any work. `wanted` is the method that was asked for."""

    def suits(self, readings: Readings, settings: Settings) -> bool:
        """Whether `--method auto` should take this method for these readings, which include any magnetic channels."""
        return False

    def heeds(self, readings: Readings, settings: Settings) -> Iterable[Option[Any]]:
        """The method's options that have an effect with these readings and settings."""
        return self.options

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        """The surface that the probe looks at, and on which the points are trimmed and thinned."""
        from nfff_core.geometry.surfaces import Sphere

        return readings.surface_or(Sphere())

    @abstractmethod
    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        """Do all that depends on the points and the frequency alone. The readings are aimed and selected already."""

    def judge(self, report: Report) -> Iterable[Finding]:
        """The reasons for doubt that the figures of its report give."""
        return ()

    def describe(self, report: Report) -> Lines:
        """The method's lines of the summary, each with a short label."""
        return [("Scan", f"{report.points:,} points at {report.frequency / 1e9:.9g} GHz, by the {self.name} method")]
