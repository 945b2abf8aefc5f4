"""Non-redundant sampling on a sphere, after D'Agostino and others: as few samples as the antenna's shape needs.

Read `sampling` (where the samples belong), `interpolation`, `recovery` and `choice` (the planned samples from displaced ones),
and `fitting` (the steps in order). Equation numbers are those of their paper, which docs/papers.md cites.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.modal import PERIOD, verdict
from nfff_core.methods.nonredundant.options import NONREDUNDANT_OPTIONS, body_option
from nfff_core.methods.options import (
    ACCURACY,
    CENTER,
    ECHO,
    IMBALANCE,
    MAX_ITERATIONS,
    MODES,
    ORIGIN,
    POSITIONS,
    PROBE,
    RADIUS,
    SOLVER,
    THIN,
    TOLERANCE,
    TRIM,
)
from nfff_core.methods.sources.options import SOURCE_OPTIONS
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings

if TYPE_CHECKING:
    from nfff_core.fields.readings import Readings
    from nfff_core.geometry.layout import Layout
    from nfff_core.geometry.surfaces import Surface
    from nfff_core.model.basics import Progress
    from nfff_core.model.report import Lines, Report


class NonRedundant(Method):
    """The planned samples are recovered from the measured ones, and interpolated to the grid of a classical transformation."""

    name = "nonredundant"
    options = (
        CENTER,
        MODES,
        PROBE,
        IMBALANCE,
        POSITIONS,
        *NONREDUNDANT_OPTIONS,
        SOLVER,
        ACCURACY,
        TOLERANCE,
        MAX_ITERATIONS,
    )

    def check(self, settings: Settings, wanted: str) -> None:
        """Refuse this method's options beside another method's name or options, or without the antenna's body."""
        given = settings.changed(NONREDUNDANT_OPTIONS)
        body = body_option(settings)
        if given and wanted not in ("auto", self.name):
            raise InputError(f"{given[0].flag} is for --method nonredundant, not the {wanted} method. Leave one out.")
        if body is None and (given or wanted == self.name):
            raise InputError(
                "Non-redundant sampling needs the body that the scan was planned for. "
                "Give --rounded-cylinder H,A, --ellipsoid H,A or --double-bowl A,C1,C2."
            )
        if given and (foreign := settings.changed((RADIUS, PERIOD, THIN, TRIM, *SOURCE_OPTIONS, ECHO))):
            raise InputError(
                f"{foreign[0].flag} is not for the non-redundant method. Leave it out, or leave out {given[0].flag}."
            )

    def suits(self, readings: Readings, settings: Settings) -> bool:
        return body_option(settings) is not None

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        from nfff_core.geometry.surfaces import Sphere

        return Sphere(settings[CENTER] or ORIGIN)

    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        from nfff_core.methods.nonredundant.fitting import NonRedundantFit

        return NonRedundantFit(readings, layout, settings)

    def judge(self, report: Report) -> Iterable[Finding]:
        return [*verdict.misfit(report), *verdict.sampling(report)]

    def describe(self, report: Report) -> Lines:
        """The sampling and its recovery, and the modes of the interpolated grid."""
        from nfff_core.model.summary import convergence, decibels, gigahertz, probe_line

        return [
            (
                "Scan",
                f"non-redundant, {report.points:,} points at {gigahertz(report.frequency)}, {report.distance:.4g} m away",
            ),
            probe_line(report),
            ("Sampling", report.shape),
            ("Recovery", f"{report.operator}; {convergence(report)}" if report.iterations else report.operator),
            ("Modes", f"{report.modes} ({report.unknowns:,} unknowns), from a regular grid that was interpolated"),
            (
                "Checks",
                f"power beyond the band {decibels(report.top_modes_db)}, residual on that grid {decibels(report.residual_db)}",
            ),
        ]
