"""The search for the antenna behind a scan of one simple shape, and the posterior that comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.lead import Lead
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.methods.located.antenna import CompactAntenna
from nfff_core.methods.located.cells import CLEARANCE
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.located.learning import Inference
from nfff_core.methods.located.posterior import Posterior
from nfff_core.methods.located.search import behind_a_surface
from nfff_core.methods.located.sharpening import AntennaPrior
from nfff_core.methods.modal.fitting import edge_db
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.findings import NOT_LOCATED, Finding
from nfff_core.model.options import Settings

_SEARCHED, _LEARNED = 0.3, 0.8
"""About the shares of the time that have gone after each step, for the progress bar."""
_NOT_FOUND = Finding(
    NOT_LOCATED,
    "Not located: it is too large for this scan, or no compact source explains the readings. Gaps are filled from the spectrum alone.",
    "note",
)


@dataclass(frozen=True)
class Locating:
    """`look` is the first fit of modes to the `readings`, and `unseen` the code of the largest cause of its error but noise."""

    readings: Readings
    layout: Layout
    settings: Settings
    look: FittedField
    unseen: str

    def searched(self, progress: Progress) -> FittedField:
        """The posterior, with the antenna where the rays of the first look come from."""
        prior = self.prior([self.look], self.readings.values[None], part_of(progress, 0, _SEARCHED))
        return self.field(self.posterior(prior, progress), progress)

    def following(self, lead: Lead, progress: Progress) -> FittedField | None:
        """The same in the cells that a neighbouring frequency found; None unless they explain as much here."""
        posterior = self.posterior(lead.antenna, progress)
        return self.field(posterior, progress) if lead.is_matched_by(posterior.inference.antenna_misfit_db) else None

    def prior(self, looks: Sequence[FittedField], beams: Array, progress: Progress) -> AntennaPrior | None:
        """Where the antenna of the `beams` (beams, readings) is, from the rays of some first `looks` at them."""
        progress(0, "locating the antenna")
        image = Image.of(looks, self.look.report.antenna_radius, np.ptp(self.readings.points, axis=0).max() / 2)
        prior = behind_a_surface(image, self._facing(beams), self._is_inside, self.readings, beams, progress)
        # A sheet has as many unknowns as the modes, so it cannot unfold what too long a step has folded.
        is_folded = self.look.report.modes_supported < self.look.report.modes_needed
        return None if prior and prior.is_sheet and is_folded else prior

    def posterior(
        self, prior: AntennaPrior | None, progress: Progress, known: CompactAntenna | None = None
    ) -> Posterior:
        step = part_of(progress, _SEARCHED, _LEARNED)
        inference = Inference.of(prior, self.readings, self.layout, self.look, self.settings, step, known)
        return Posterior(inference, self.readings, self.layout, self.settings)

    def field(self, posterior: Posterior, progress: Progress) -> FittedField:
        """The first look still tells what the scan is like, and whether it has the other time convention."""
        look, plain, prior = self.look, self.look.response, posterior.inference.prior
        assert plain is not None and plain.on_edge is not None
        settled = ("antenna-place-assumed",) if prior else ()
        findings = tuple(finding for finding in look.report.findings if finding.code not in settled)
        findings += () if prior else (_NOT_FOUND,)
        report = replace(look.report, findings=findings, edge_db=edge_db(posterior.readings.values, plain.on_edge))
        field = posterior.field(report, look.region, self.unseen, part_of(progress, _LEARNED, 1))
        if any(finding.code == "probe-blind" for finding in findings):
            # The posterior takes the probe's pattern as known in every direction.
            field = field.valid_in(field.region & look.region)
        assert field.response is not None

        def unweighted(spikes: Array) -> Array:
            return look.envelope(plain.solve(spikes)[0])

        return replace(field, response=replace(field.response, diagnose=plain.diagnose, unweighted=unweighted))

    def _facing(self, beams: Array) -> Array:
        """Three axes (3, 3), of which the first is the scan's normal where the field is strong."""
        layout, power = self.layout, np.bincount(self.readings.point_of, (np.abs(beams) ** 2).sum(axis=0))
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
