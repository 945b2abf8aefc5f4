"""The planar, cylindrical and spherical methods, for scans on a canonical surface.

Each fits that surface's modes (`methods.modal`), and by default goes on to locate the antenna (`methods.located`).
"""

from __future__ import annotations

from collections.abc import Iterable
from math import isnan
from typing import TYPE_CHECKING, Any

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.located.options import LOCATE, may_locate
from nfff_core.methods.modal import PERIOD, verdict
from nfff_core.methods.options import CENTER, ECHO, LEAST_SQUARES, MODES, ORIGIN, PREPARING, RADIUS
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Option, Settings

if TYPE_CHECKING:
    from nfff_core.fields.readings import Readings
    from nfff_core.geometry.layout import Layout
    from nfff_core.geometry.surfaces import Surface
    from nfff_core.model.basics import Progress, Vector
    from nfff_core.model.report import Lines, Report


class Modal(Method):
    """The method of one canonical surface, whose name it has."""

    can_follow = True

    def __init__(self, name: str, *options: Option[Any]) -> None:
        self.name = name
        self.options = (RADIUS, CENTER, LOCATE, MODES, *PREPARING, ECHO, *LEAST_SQUARES, *options)

    def check(self, settings: Settings, wanted: str) -> None:
        if settings[ECHO] == "filter" and settings[RADIUS] is None:
            raise InputError("--echo filter is for the modal methods: give the antenna's --radius and --center.")

    def suits(self, readings: Readings, settings: Settings) -> bool:
        """Whether the samples lie on this surface. These methods are asked last, so a scan of no simple shape is refused here."""
        return readings.electric.surface(_centre_of_modes(settings)).name == self.name

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        from nfff_core.geometry.recognise import require_area
        from nfff_core.geometry.surfaces import SURFACES
        from nfff_core.numerics.sweep_cache import cached_in_sweep

        surface = SURFACES[self.name](_centre_of_modes(settings))
        cached_in_sweep("area", (surface, readings.points), lambda: require_area(surface, readings.points))
        return surface

    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        from nfff_core.methods.located.surface import CanonicalScan
        from nfff_core.methods.modal.filtering import ModeFilter
        from nfff_core.methods.modal.fitting import Modes

        if settings[ECHO] != "filter":
            modes = Modes(readings, layout, settings)
            return CanonicalScan(modes, readings, layout, settings) if may_locate(settings) else modes
        # All the modes that the scan resolves take up the echo, which would otherwise fold into the antenna's.
        all_modes = Modes(readings, layout, settings.without((RADIUS, CENTER, MODES)))
        return ModeFilter(all_modes, settings[CENTER] or ORIGIN, settings[RADIUS] or 0.0, settings[MODES])

    def judge(self, report: Report) -> Iterable[Finding]:
        return [*verdict.misfit(report), *verdict.sampling(report), *verdict.spectrum(report), *verdict.edge(report)]

    def describe(self, report: Report) -> Lines:
        """The scan, the modes, the route and the checks."""
        from nfff_core.model.basics import SPEED_OF_LIGHT
        from nfff_core.model.summary import decibels, gigahertz, least_squares_text, probe_line

        scan = f"{report.geometry}, {report.points:,} points, {report.readings:,} readings at {gigahertz(report.frequency)}"
        checks = (
            f"cross-validation residual {decibels(report.held_out_db)}, highest modes {decibels(report.top_modes_db)}"
        )
        return [
            (
                "Scan",
                f"{scan}, {report.distance:.4g} m away, {report.depth * report.frequency / SPEED_OF_LIGHT:.2f} wavelengths deep",
            ),
            probe_line(report),
            ("Modes", f"{report.modes} ({report.unknowns:,} unknowns); the sampling resolves {report.modes_supported}"),
            *([("Sources", f"{report.shape}; {report.operator}")] if report.located else []),
            ("Solve", "direct, on a regular grid" if report.route == "direct" else least_squares_text(report)),
            ("Checks", checks if isnan(report.edge_db) else f"{checks}, edge {decibels(report.edge_db)}"),
        ]


def _centre_of_modes(settings: Settings) -> Vector:
    """The centre of the fitted modes. A filter moves to the antenna's centre only after the fit."""
    return ORIGIN if settings[ECHO] == "filter" else settings[CENTER] or ORIGIN


MODAL_METHODS = Modal("planar", PERIOD), Modal("cylindrical", PERIOD), Modal("spherical")
