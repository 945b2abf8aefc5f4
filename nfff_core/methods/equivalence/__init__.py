"""A simulator's E and H on a closed surface, which radiate as equivalent currents with no solve."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.options import CENTER, ECHO, ORIGIN, PROBE
from nfff_core.methods.sources.options import has_shape
from nfff_core.model.options import Settings

if TYPE_CHECKING:
    from nfff_core.fields.readings import Readings
    from nfff_core.geometry.layout import Layout
    from nfff_core.geometry.surfaces import Surface
    from nfff_core.model.basics import Progress
    from nfff_core.model.report import Lines, Report


class Equivalence(Method):
    """Love's equivalence principle: J = n x H and M = E x n on a closed surface radiate the field outside it."""

    name = "equivalence"
    options = (CENTER,)
    takes_magnetic = True

    def suits(self, readings: Readings, settings: Settings) -> bool:
        if readings.electric is readings or settings[PROBE] is not None or settings[ECHO] or has_shape(settings):
            return False
        from nfff_core.methods.equivalence.currents import closes_a_surface

        return closes_a_surface(readings, settings[CENTER] or ORIGIN)

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        from nfff_core.geometry.surfaces import Sphere

        return Sphere(settings[CENTER] or ORIGIN)

    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        from nfff_core.methods.equivalence.currents import SurfaceCurrents

        return SurfaceCurrents(readings, layout, settings)

    def describe(self, report: Report) -> Lines:
        from nfff_core.model.summary import decibels, gigahertz

        return [
            ("Scan", f"E and H on a closed surface, {report.points:,} points at {gigahertz(report.frequency)}"),
            ("Solve", f"none: the equivalent currents radiate, as {report.modes} spherical modes"),
            ("Checks", f"field left inside the surface {decibels(report.residual_db)}"),
        ]
