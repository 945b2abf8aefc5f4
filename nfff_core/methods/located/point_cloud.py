"""The default fit for samples of no simple shape, with nothing known of the antenna."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.dipoles import Antenna
from nfff_core.fields.expansions.radiation import waves_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.geometry.sight import cloud_weights, seen_region
from nfff_core.methods.base import Prepared, Solve
from nfff_core.methods.located.antenna import CompactAntenna
from nfff_core.methods.located.cells import CLEARANCE
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.located.learning import Inference
from nfff_core.methods.located.posterior import Posterior
from nfff_core.methods.located.search import prior_from_cells
from nfff_core.methods.located.sharing import SharedAntenna, shared_solves
from nfff_core.methods.located.sharpening import MOST_MOMENTS, AntennaPrior
from nfff_core.model.basics import IMPEDANCE, Array, Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import HOLE, TRUNCATION
from nfff_core.model.options import Settings
from nfff_core.model.report import Report

_WIDEST_SCAN = 80
"""The widest scan that is searched, in wavelengths. The first image of a wider scan would take a minute, and it is more likely
in the wrong unit."""
_LARGEST_ANTENNA = 14
"""An antenna that reaches more than this many wavelengths from its centre has too many cells for a direct solve."""
_LOCATED_DB = -12.0
"""Sources that miss held-out samples by more than this have not located the antenna."""
_UNEXPLAINED = "no small antenna among them explains the readings"
_ADVICE = (
    "Give the antenna's shape with --box or --mesh. If the scan is a plane, a cylinder or a sphere, give --center if it is "
    "off the origin, or --axis if the antenna looks along x or y. Check the frequency and the length unit too."
)


@dataclass(frozen=True)
class PointCloudScan(Prepared):
    """Sources in the region that the readings come from, which is looked for round the centre of the `layout`."""

    readings: Readings
    layout: Layout
    settings: Settings

    def __post_init__(self) -> None:
        span = np.ptp(self.readings.points, axis=0).max() / self.readings.wavelength
        if span > _WIDEST_SCAN:
            raise InputError(_refusal(f"at {span:.3g} wavelengths across they are too wide to search for the antenna"))

    def solve(self, values: Array, progress: Progress, located: SharedAntenna | None = None) -> FittedField:
        """The posterior for `values`. The search is skipped for an antenna that several beams have `located` together."""
        if located is None:
            prior, scan = self.searched_together(values[None], values[None], part_of(progress, 0, 0.5))
        else:
            prior, scan = located.prior, self._with_values(values)
        if prior is None:
            raise TooFewSamplesError(_refusal(_UNEXPLAINED))
        return scan.field(scan.posterior(prior, progress, located.antenna if located else None), progress)

    def shared(self, beams: Array, progress: Progress) -> list[Solve]:
        return shared_solves(self, beams, progress)

    def searched_together(self, beams: Array, mixtures: Array, progress: Progress) -> tuple[AntennaPrior | None, Self]:
        """The prior of the `beams` (beams, readings), from an image of some `mixtures` of them; and the first mixture's scan."""
        readings = self.readings
        rough_fields = [self._huygens_field(values) for values in mixtures]
        progress(0, "locating the antenna")
        largest = min(np.ptp(readings.points, axis=0).max() / 2, _LARGEST_ANTENNA * readings.wavelength)
        image = Image.of(rough_fields, rough_fields[0].report.antenna_radius, largest)
        tree = KDTree(readings.points)

        def is_inside(places: Array) -> Array:
            gaps, nearest = tree.query(places)
            behind = ((readings.points[nearest] - places) * self._outward[nearest]).sum(axis=1) > 0
            return behind & (gaps > CLEARANCE * readings.wavelength)

        cells = image.cube(np.eye(3), is_inside).above(0, most=MOST_MOMENTS)
        prior = prior_from_cells(cells, readings, beams, part_of(progress, 0.2, 1)) if cells.count else None
        return prior, self._with_values(mixtures[0])

    def posterior(self, prior: AntennaPrior, progress: Progress, known: CompactAntenna | None = None) -> Posterior:
        """The model learned from the `prior`. `known` is the antenna's term, if other beams have built it already."""
        step = part_of(progress, 0.5, 0.9)
        inference = Inference.of(prior, self.readings, self.layout, None, self.settings, step, known)
        return Posterior(inference, self.readings, self.layout, self.settings)

    def field(self, posterior: Posterior, progress: Progress) -> FittedField:
        """The `posterior` as a fitted field, or a refusal if its antenna does not explain the readings."""
        inference = posterior.inference
        if not (inference.prior and inference.learned.misfits_db[1] < _LOCATED_DB):
            raise TooFewSamplesError(_refusal(_UNEXPLAINED))
        rays = seen_region(self.readings.points, inference.prior.cells.core)
        report = Report(self.readings.frequency, geometry="sources")
        return posterior.field(report, rays, TRUNCATION if len(rays.caps) else HOLE, part_of(progress, 0.9, 1))

    def _with_values(self, values: Array) -> Self:
        return replace(self, readings=replace(self.readings, values=values))

    @property
    def _outward(self) -> Array:
        """At each point, about the way that the antenna's waves travel: against the probe's aim, or else from the centre."""
        readings = self.readings
        outward = readings.points - self.layout.surface.center
        if readings.aim is not None:
            outward[readings.point_of] = -readings.aim
        return outward / np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-300)

    def _huygens_field(self, values: Array) -> FittedField:
        """A rough far field by Huygens' principle, with each sample as an outgoing wave. Its rays are the antenna's."""
        readings = self.readings
        field = np.zeros(readings.points.shape, complex)
        np.add.at(field, readings.point_of, (values * readings.shares)[:, None] * readings.pol)
        field *= cloud_weights(readings.points)[:, None]
        currents = Antenna(readings.frequency, readings.points, -field / IMPEDANCE, np.cross(field, self._outward))
        radius = np.linalg.norm(np.ptp(readings.points, axis=0)) / 2
        return FittedField.of_waves(*waves_of(currents), Report(readings.frequency, antenna_radius=radius))


def _refusal(reason: str) -> str:
    return f"The samples lie on no plane of constant z, no cylinder round z and no sphere, and {reason}. {_ADVICE}"
