"""The search for the antenna behind a scan of one simple shape, and the posterior that comes of it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import Lead
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.sight import seen_region
from nfff_core.methods.located.antenna import CompactAntenna
from nfff_core.methods.located.cells import CLEARANCE
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.located.learning import Inference
from nfff_core.methods.located.point_cloud import PointCloudScan
from nfff_core.methods.located.posterior import Posterior
from nfff_core.methods.located.search import prior_behind_surface
from nfff_core.methods.located.sharpening import AntennaPrior
from nfff_core.methods.modal.fitting import edge_db
from nfff_core.model.basics import Array, Progress, part_of, power_db
from nfff_core.model.errors import InputError
from nfff_core.model.findings import BAD_FIT_DB, NOT_LOCATED, Finding
from nfff_core.model.options import Settings

_SEARCHED, _LEARNED = 0.3, 0.8
"""About the shares of the time that have gone after each step, for the progress bar."""
_CLEARLY_BETTER_DB = 10.0
"""Modes that fit badly may give a false image. Sources from another image count if they miss the readings by this much less."""
_NOT_LOCATED_NOTE = Finding(
    NOT_LOCATED,
    "Not located: it is too large for this scan, or no compact source explains the readings. Gaps are filled from the spectrum alone.",
    "note",
)


@dataclass(frozen=True)
class AntennaSearch:
    """The steps from a first fit of modes to the posterior, for one set of readings.

    Attributes:
        modal_fit: the first fit of modes to the `readings`.
        unseen: the code of the largest cause of that fit's error, other than noise.
    """

    readings: Readings
    layout: Layout
    settings: Settings
    modal_fit: FittedField
    unseen: str

    def searched(self, progress: Progress) -> FittedField:
        """The posterior field, with the antenna where the rays of the modal fit come from."""
        prior = self.prior([self.modal_fit], self.readings.values[None], part_of(progress, 0, _SEARCHED))
        return self.field(self.posterior(prior, progress), progress)

    def following(self, lead: Lead, progress: Progress) -> FittedField | None:
        """The posterior field in the cells of a neighbouring frequency; None unless they explain as much at this one."""
        posterior = self.posterior(lead.antenna, progress)
        return self.field(posterior, progress) if lead.is_matched_by(posterior.inference.antenna_misfit_db) else None

    def prior(self, modal_fits: Sequence[FittedField], beams: Array, progress: Progress) -> AntennaPrior | None:
        """Where the antenna of the `beams` (beams, readings) is, from the rays of some `modal_fits` to them."""
        progress(0, "locating the antenna")
        half_span = np.ptp(self.readings.points, axis=0).max() / 2
        image = Image.of(modal_fits, self.modal_fit.report.antenna_radius, largest=half_span)
        prior = prior_behind_surface(
            image, self._scan_axes(beams), self._is_behind_the_scan, self.readings, beams, progress
        )
        # A sheet has as many unknowns as the modes, so it cannot unfold what too long a step has folded. Scattered points
        # fold no wave onto one other, so there its outline may be enough to tell them apart.
        is_folded = self._is_undersampled and self.layout.grid is not None
        if prior and prior.is_sheet and is_folded:
            prior = None
        if self._may_be_misled:
            return self._searched_without_modes(prior, beams, len(modal_fits), part_of(progress, 1, 1))
        return prior

    def _searched_without_modes(
        self, prior: AntennaPrior | None, beams: Array, images: int, progress: Progress
    ) -> AntennaPrior | None:
        """The better of a `prior` and a second prior, imaged straight from the first `images` of the `beams`.

        Scattered points have no grating lobes, so they can fix an antenna with far fewer readings than the scan has modes.
        """
        to_beat_db = self.modal_fit.report.held_out_db - _CLEARLY_BETTER_DB
        sure_db = BAD_FIT_DB - _CLEARLY_BETTER_DB
        if prior and prior.is_sheet:
            to_beat_db = sure_db  # A sheet's misfit is not known yet, and a large antenna's many cells flatter theirs.
        elif prior:
            to_beat_db = float(power_db(prior.misfit))
            if to_beat_db < sure_db:
                return prior
        with suppress(InputError):
            search = PointCloudScan(self.readings, self.layout, self.settings)
            from_readings = search.searched_together(beams, beams[:images], progress)[0]
            if from_readings and power_db(from_readings.misfit) < to_beat_db:
                return from_readings
        return prior

    def posterior(
        self, prior: AntennaPrior | None, progress: Progress, known: CompactAntenna | None = None
    ) -> Posterior:
        """The model learned from the `prior`. `known` is the antenna's term, if other beams have built it already."""
        step = part_of(progress, _SEARCHED, _LEARNED)
        inference = Inference.of(prior, self.readings, self.layout, self.modal_fit, self.settings, step, known)
        is_sheet = inference.prior and inference.prior.is_sheet
        _, held_out_db = inference.learned.misfits_db
        if is_sheet and self._is_undersampled and held_out_db > BAD_FIT_DB:
            # The points are too few for the sheet as well, and it is then further off than the modes are.
            return self.posterior(None, part_of(progress, _LEARNED, _LEARNED))
        return Posterior(inference, self.readings, self.layout, self.settings)

    def field(self, posterior: Posterior, progress: Progress) -> FittedField:
        """The `posterior` as a fitted field. The modal fit still gives the scan's figures and the test of its time convention."""
        modal_fit = self.modal_fit
        modal_response = modal_fit.linear_map
        prior = posterior.inference.prior
        settled = ("antenna-place-assumed",) if prior else ()
        findings = tuple(finding for finding in modal_fit.report.findings if finding.code not in settled)
        if not prior:
            findings += (_NOT_LOCATED_NOTE,)
        report = replace(
            modal_fit.report, findings=findings, edge_db=edge_db(posterior.readings.values, modal_response.on_edge)
        )
        rays = modal_fit.region
        if prior and self._is_undersampled and self.layout.grid is None:
            # The modes' region ends where their step would fold the pattern, and sources have no such limit.
            rays = seen_region(self.readings.points, prior.cells.core)
        field = posterior.field(report, rays, self.unseen, part_of(progress, _LEARNED, 1))
        if any(finding.code == "probe-blind" for finding in findings):
            # The posterior takes the probe's pattern as known in every direction.
            field = field.valid_in(field.region & modal_fit.region)

        def unweighted(spikes: Array) -> Array:
            return modal_fit.envelope(modal_response.solve(spikes)[0])

        # Sources behind the scan that explain what the modes could not have shown that its waves are outgoing.
        is_explained = self._may_be_misled and prior and field.report.held_out_db < BAD_FIT_DB
        diagnose = tuple if is_explained else modal_response.diagnose  # `tuple()` gives no findings.
        return field.with_response(diagnose=diagnose, unweighted=unweighted)

    @property
    def _is_undersampled(self) -> bool:
        return self.modal_fit.report.modes_supported < self.modal_fit.report.modes_needed

    @property
    def _may_be_misled(self) -> bool:
        """Whether the modes fit scattered points so badly that they show little of the antenna."""
        return self.layout.grid is None and self.modal_fit.report.held_out_db > BAD_FIT_DB

    def _scan_axes(self, beams: Array) -> Array:
        """Three axes (3, 3), of which the first is the scan's normal where the field is strong."""
        layout = self.layout
        power = np.bincount(self.readings.point_of, (np.abs(beams) ** 2).sum(axis=0))
        normals = layout.surface.frame(layout.u, layout.v)[:, 2]
        # The small diagonal term breaks ties, such as that between a plane's two tangents.
        _, eigenvectors = np.linalg.eigh((power * normals.T) @ normals + 1e-9 * power.sum() * np.diag([1, 2, 3]))
        return eigenvectors.T[::-1]

    def _is_behind_the_scan(self, places: Array) -> Array:
        """True for the `places` (n, 3) on the antenna's side of the scan, and clear of its samples."""
        layout, clearance = self.layout, CLEARANCE * self.readings.wavelength
        distance = layout.surface.coordinates(places)[2]
        inside = distance < layout.distance.min() - clearance
        doubtful = np.flatnonzero(~inside & (distance < layout.distance.max() - clearance))
        if doubtful.size:
            gaps, nearest = KDTree(layout.points).query(places[doubtful])
            inside[doubtful] = (gaps > clearance) & (distance[doubtful] < layout.distance[nearest])
        return inside
