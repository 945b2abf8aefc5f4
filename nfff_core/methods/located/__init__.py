"""Finding the antenna from the scan, and the posterior of the antenna, its surroundings and the noise.

On a plane, a cylinder or a sphere it is the modal methods' default (`surface`). Samples of any other shape have it as their method.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.located.options import LOCATE, asking_for_modes, may_locate
from nfff_core.methods.options import ACCURACY, CENTER, HOLDOUT, MAX_ITERATIONS, ORIGIN, PREPARING
from nfff_core.methods.sources import EquivalentSources
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings

if TYPE_CHECKING:
    from nfff_core.fields.readings import Readings
    from nfff_core.geometry.layout import Layout
    from nfff_core.geometry.surfaces import Surface
    from nfff_core.model.basics import Progress
    from nfff_core.model.report import Lines, Report


class LocatedSources(Method):
    """Equivalent sources with no shape given, for samples that lie on no plane, cylinder or sphere."""

    name, options = "located", (CENTER, LOCATE, *PREPARING, ACCURACY, HOLDOUT, MAX_ITERATIONS)

    def suits(self, readings: Readings, settings: Settings) -> bool:
        """Where the modes would refuse the scan's shape, unless it is a mere line or ring."""
        from nfff_core.geometry.recognise import ShapeError

        try:
            readings.electric.surface(settings[CENTER] or ORIGIN)
        except InputError as refusal:
            return isinstance(refusal, ShapeError) and may_locate(settings) and not asking_for_modes(settings)
        return False

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        from nfff_core.geometry.surfaces import Sphere

        return Sphere(settings[CENTER] or ORIGIN)

    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        from nfff_core.methods.located.anywhere import Anywhere

        return Anywhere(readings, layout, settings)

    def judge(self, report: Report) -> Iterable[Finding]:
        return EquivalentSources().judge(report)

    def describe(self, report: Report) -> Lines:
        return EquivalentSources().describe(report)
