"""The default fit: it locates the antenna from the scan, and gives the posterior of the antenna, its surroundings and the noise.

On a plane, a cylinder or a sphere it starts from a fit of `methods.modal`. Samples of any other shape have it as their method.
Read it in this order:

- `surface`, `point_cloud`: the ways in, for a canonical surface and for samples of no simple shape.
- `locating`, `imaging`, `search`, `sharpening`, `cells`: from a rough far field to an `AntennaPrior`.
- `antenna`, `spectrum`, `model`: the terms, and the `ScanModel` that holds them.
- `learning`: the order in which their variances are learned, which gives an `Inference`.
- `posterior`, `representation`, `region`: the inference as a `FittedField`, with its draws and its valid directions.
- `sharing`: the work that several beams have in common.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.located.options import LOCATE, may_locate, modal_only_option
from nfff_core.methods.options import ACCURACY, CENTER, MAX_ITERATIONS, ORIGIN, PREPARING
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

    name, options = "located", (CENTER, LOCATE, *PREPARING, ACCURACY, MAX_ITERATIONS)

    def suits(self, readings: Readings, settings: Settings) -> bool:
        """Whether the modal methods would refuse the scan's shape, and it is more than a line or a ring."""
        from nfff_core.geometry.recognise import ShapeError

        try:
            readings.electric.surface(settings[CENTER] or ORIGIN)
        except InputError as refusal:
            return isinstance(refusal, ShapeError) and may_locate(settings) and not modal_only_option(settings)
        return False

    def surface(self, readings: Readings, settings: Settings) -> Surface:
        from nfff_core.geometry.surfaces import Sphere

        return Sphere(settings[CENTER] or ORIGIN)

    def prepare(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> Prepared:
        from nfff_core.methods.located.point_cloud import PointCloudScan

        return PointCloudScan(readings, layout, settings)

    def judge(self, report: Report) -> Iterable[Finding]:
        return EquivalentSources().judge(report)

    def describe(self, report: Report) -> Lines:
        return EquivalentSources().describe(report)
