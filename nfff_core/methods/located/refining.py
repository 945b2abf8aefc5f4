"""A fit of modes, followed by the search for the antenna where that can improve on it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.error_map import bound_of, worst_in
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.methods.base import Prepared
from nfff_core.methods.located.cells import CLEARANCE
from nfff_core.methods.located.combining import Combination
from nfff_core.methods.located.finding import near_a_surface
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.modal.fitting import Modes
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ALIASING, NOISE, TRUNCATION
from nfff_core.model.options import Settings

_NOTHING_TO_GAIN, _WORTH_ITERATING = 10 ** (-70 / 20), 10 ** (-60 / 20)
"""Errors of the plain fit, over the peak: one that no range would notice, and one that is worth a large antenna's slow fit."""
_WORTH_GAINING = 0.5
"""On a closed scan, its gaps have to reach this share of the noise's effect. Below that, the most to gain is 1 dB."""
_SPARE_SAMPLES = 1.5
"""Points for each mode. A whole regular sphere with this many has nothing folded into its modes that sources could unfold."""


@dataclass(frozen=True)
class Refined(Prepared):
    """The plain `modes` of a scan, and then the located fit where that can do better."""

    modes: Modes
    readings: Readings
    layout: Layout
    settings: Settings

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """The plain fit, unless the antenna's place is worth finding, is found, and gives a better one."""
        plain = with_peak(self.modes.solve(values, part_of(progress, 0, 0.3)))
        cause, size = _to_mend(plain)
        if size <= _NOTHING_TO_GAIN:
            return plain
        progress(0.3, "locating the antenna")
        readings, step = replace(self.readings, values=values), part_of(progress, 0.3, 0.85)
        image = Image.of(plain, plain.report.antenna_radius, np.ptp(readings.points, axis=0).max() / 2)
        # A sheet has as many unknowns as the modes, so it cannot unfold what too long a step has folded.
        resolved = plain.report.modes_supported >= plain.report.modes_needed
        axes, worth_iterating = self._facing(values), resolved and size > _WORTH_ITERATING
        try:
            found = near_a_surface(image, axes, self._is_inside, readings, self.settings, worth_iterating, step)
            progress(0.85, "comparing the located fit with the modes")
            if found is None:
                return plain
            better = Combination(self.modes, plain, found, cause).better()
            assert better.response is not None
            return replace(
                better, response=replace(better.response, closest=found.fit.response(self.layout.surface, values))
            )
        except InputError:
            return plain  # The sources would not fit in memory, and the modes did.

    def _facing(self, values: Array) -> Array:
        """Three axes (3, 3), of which the first is the scan's normal where the field is strong."""
        layout, power = self.layout, np.bincount(self.readings.point_of, np.abs(values) ** 2)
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


def _to_mend(plain: FittedField) -> tuple[str, float]:
    """The largest cause of error that knowing the antenna's place would lessen, and its size over the peak."""
    assert plain.response is not None and plain.response.errors is not None
    report, causes = plain.report, plain.response.errors()
    if not plain.coefficients.any():
        return NOISE, 0.0
    if report.modes_supported < report.modes_needed or np.isnan(report.peak_field):
        return ALIASING if report.valid_fraction else TRUNCATION, 1.0
    sizes = {
        code: worst.size for code, one in causes.items() if (worst := worst_in(bound_of({code: one}), plain.region))
    }
    noise, closed = sizes.pop(NOISE, 0.0), report.valid_fraction == 1
    if closed and report.route == "direct" and report.redundancy > _SPARE_SAMPLES:
        sizes.clear()
    cause = max(sizes, key=sizes.__getitem__, default=NOISE)
    size = sizes.get(cause, 0.0)
    return cause, size / report.peak_field if size > _WORTH_GAINING * noise * closed else 0.0
