"""The search for the antenna inside a scan of one simple shape, and the fit that comes of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import Lead
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.methods.located.cells import CLEARANCE
from nfff_core.methods.located.combining import Combination
from nfff_core.methods.located.finding import Found, in_cells, near_a_surface
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.modal.fitting import Modes
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.options import Settings

_WORTH_ITERATING = 10 ** (-60 / 20)
"""The error of the plain fit, over the peak, that is worth a large antenna's slow fit."""
_FINDING = 0.8
"""About the share of the time that goes before the two fits are compared, for the progress bar."""


@dataclass(frozen=True)
class Locating:
    """The `plain` fit of the `modes` to the `readings`, whose largest error has that `cause`, and that `size` over the peak."""

    modes: Modes
    readings: Readings
    layout: Layout
    settings: Settings
    plain: FittedField
    cause: str
    size: float

    def searched(self, progress: Progress) -> FittedField:
        """The located fit; or the plain one, if the antenna is not found or that is no worse."""
        report, points = self.plain.report, self.readings.points
        image = Image.of(self.plain, report.antenna_radius, np.ptp(points, axis=0).max() / 2)
        # A sheet has as many unknowns as the modes, so it cannot unfold what too long a step has folded.
        worth_iterating = report.modes_supported >= report.modes_needed and self.size > _WORTH_ITERATING
        step = part_of(progress, 0, _FINDING)
        found = near_a_surface(
            image, self._facing(), self._is_inside, self.readings, self.settings, worth_iterating, step
        )
        return self._combined(found, progress)

    def following(self, lead: Lead, progress: Progress) -> FittedField | None:
        """The fit in the cells that a neighbouring frequency found; None unless it too leaves only noise, and as little."""
        field = self._combined(
            in_cells(lead.antenna, self.readings, self.settings, part_of(progress, 0, _FINDING)), progress
        )
        own = field.lead
        return field if own and own.antenna is not None and lead.is_matched_by(own.misfit_db) else None

    def _combined(self, found: Found | None, progress: Progress) -> FittedField:
        progress(_FINDING, "comparing the located fit with the modes")
        if found is None:
            return self.plain
        better = Combination(self.modes, self.plain, found, self.cause).better()
        assert better.response is not None
        closest = found.fit.response(self.layout.surface, self.readings.values)
        return replace(better, response=replace(better.response, closest=closest))

    def _facing(self) -> Array:
        """Three axes (3, 3), of which the first is the scan's normal where the field is strong."""
        layout, power = self.layout, np.bincount(self.readings.point_of, np.abs(self.readings.values) ** 2)
        normals = layout.surface.frame(layout.u, layout.v)[:, 2]
        return np.linalg.eigh((power * normals.T) @ normals + 1e-9 * power.sum() * np.diag([1, 2, 3]))[1].T[::-1]

    def _is_inside(self, places: Array) -> Array:
        """True for the `places` (n, 3) on the antenna's side of the scan, and clear of its samples."""
        layout, clearance = self.layout, CLEARANCE * self.readings.wavelength
        distance = layout.surface.coordinates(places)[2]
        inside = distance < layout.distance.min() - clearance
        doubtful = np.flatnonzero(~inside & (distance < layout.distance.max() - clearance))
        if doubtful.size:
            gaps, nearest = KDTree(layout.points).query(places[doubtful])
            inside[doubtful] = (gaps > clearance) & (distance[doubtful] < layout.distance[nearest])
        return inside
