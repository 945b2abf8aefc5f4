"""Equivalent sources on the antenna's shape, and echoes beside it.

Read `options`, `shape` (the unknowns), `solving` (the least-squares problem, with `preconditioning`), `radiating` (its far field
and errors) and `fitting` (the steps in order). `echoes` and `causes` explain a misfit.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.options import CENTER, ECHO, LEAST_SQUARES, MODES, PREPARING, RADIUS, SOLVER
from nfff_core.methods.sources.options import SOURCE_OPTIONS, has_shape
from nfff_core.model.errors import InputError
from nfff_core.model.findings import BAD_FIT, BAD_FIT_DB, UNCHECKED, Finding
from nfff_core.model.options import Option, Settings

if TYPE_CHECKING:
    from nfff_core.fields.readings import Readings
    from nfff_core.geometry.layout import Layout
    from nfff_core.geometry.surfaces import Surface
    from nfff_core.model.basics import Progress
    from nfff_core.model.report import Lines, Report

_OVERFITTED_DB = 6
"""Held-out samples that are missed by this much more than fitted ones show that the samples do not fix the sources."""


class EquivalentSources(Method):
    """Currents or harmonics on a shape round the antenna, after Eibert and others (2015). The samples may lie anywhere."""

    name = "sources"
    options = (RADIUS, CENTER, MODES, *PREPARING, *SOURCE_OPTIONS, ECHO, *LEAST_SQUARES)

    def check(self, settings: Settings, wanted: str) -> None:
        """Refuse this method's options beside another method's name, or without a shape."""
        if settings[ECHO] == "filter" and has_shape(settings):
            raise InputError(
                "--echo filter is for the modal methods: give the antenna's --radius and --center, and no shape."
            )
        if (wanted in ("auto", self.name) and has_shape(settings)) or (wanted == self.name and settings[RADIUS]):
            if settings[SOLVER] == "direct":
                raise InputError("Equivalent sources have no direct solution. Leave the solver on auto.")
            return
        given = settings.changed(SOURCE_OPTIONS if settings[ECHO] == "filter" else (*SOURCE_OPTIONS, ECHO))
        if wanted == self.name or (given and wanted == "auto"):
            raise InputError(
                "Equivalent sources need the antenna's shape. Give it with --box, --cylinder, --sphere or --mesh."
            )
        if given:
            raise InputError(
                f"{given[0].flag} is for equivalent sources, not the {wanted} method. Use --method sources."
            )

    def suits(self, readings: Readings, settings: Settings) -> bool:
        return has_shape(settings)

    def heeds(self, readings: Readings, settings: Settings) -> Iterable[Option[Any]]:
        """The options with an effect. The radius and the centre stand for a sphere only where no shape is given."""
        unused = [RADIUS, CENTER] if has_shape(settings) else []
        unused += [ECHO] if settings[ECHO] == "filter" else []
        return [option for option in self.options if option not in unused]

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        """The scan's surface, or a sphere round the shape if it has none."""
        from nfff_core.geometry.surfaces import Sphere
        from nfff_core.methods.sources.shape import middle_of, parts_of

        return readings.surface_or(Sphere(middle_of(parts_of(settings))))

    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        from nfff_core.methods.sources.fitting import ShapeFit

        return ShapeFit(readings, layout, settings, progress)

    def judge(self, report: Report) -> Iterator[Finding]:
        """Warnings if the sources miss the samples, or fit them without predicting others."""
        if report.held_out_db > max(BAD_FIT_DB, report.residual_db + _OVERFITTED_DB):
            yield Finding(
                UNCHECKED,
                f"There are too few samples to check the sources: those left out of the fit are missed by {report.held_out_db:.0f} dB, "
                f"and fitted ones by {report.residual_db:.0f} dB. Between the samples the pattern rests on the shape alone, "
                "so its weaker parts may be wrong. Measure more points, or give a tighter shape.",
            )
        if report.residual_db > BAD_FIT_DB:
            yield Finding(
                BAD_FIT,
                f"The sources fit the scan badly: they miss samples by {round(report.residual_db)} dB. Unless the scan is that "
                "noisy, do not trust this pattern. The shape may be too small to explain the data. "
                "Check its size, place and length unit, the frequency and the probe.",
            )

    def describe(self, report: Report) -> Lines:
        from nfff_core.model.summary import decibels, gigahertz, least_squares_text, probe_line

        return [
            ("Scan", f"{report.points:,} points, {report.readings:,} readings at {gigahertz(report.frequency)}"),
            probe_line(report),
            ("Sources", f"{report.shape} ({report.unknowns:,} unknowns)"),
            ("Solve", f"{least_squares_text(report)}; {report.operator}"),
            (
                "Checks",
                f"cross-validation residual {decibels(report.held_out_db)}, fitted residual {decibels(report.residual_db)}",
            ),
        ]
