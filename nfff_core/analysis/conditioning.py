"""One frequency of a pattern, made ready for its figures: ended at a ground, smoothed if noisy, and mirrored if halved."""

from dataclasses import dataclass
from typing import Self

import xarray as xr

from nfff_core.analysis.interpolation import Sampler, centred_sampler, without_noise
from nfff_core.analysis.interpolation.ground import above_the_horizon, ends_at_the_horizon
from nfff_core.analysis.interpolation.noise import Noise
from nfff_core.analysis.symmetry import mirrored
from nfff_core.fields.samples import Samples
from nfff_core.model.assessment import has_finding
from nfff_core.model.findings import OVER_GROUND


@dataclass(frozen=True)
class Conditioned:
    """The samplers that the figures are read from.

    Attributes:
        whole: the pattern with any mirror images, which are magnitudes alone.
        measured: the pattern in its own directions.
        noise: what was smoothed away, if anything.
        images_count: whether the power of the mirror images can be relied on.
    """

    whole: Sampler
    measured: Sampler
    noise: Noise | None = None
    images_count: bool = False

    @classmethod
    def of(cls, pattern: xr.Dataset) -> Self:
        """From the first frequency of the `pattern`."""
        samples = Samples.of(pattern)
        over_ground = has_finding(pattern, OVER_GROUND) or ends_at_the_horizon(samples)
        samples = above_the_horizon(samples) if over_ground else samples
        measured, noise = centred_sampler(samples), None
        if denoised := without_noise(samples, measured):
            samples, measured, noise = denoised
        measured = measured.on_ground() if over_ground else measured
        if (images := mirrored(samples, measured)) is None:
            return cls(measured, measured, noise)
        whole = centred_sampler(images.samples)
        return cls(whole.on_ground() if over_ground else whole, measured, noise, images.is_level_throughout)

    @property
    def is_mirrored(self) -> bool:
        return self.whole is not self.measured

    @property
    def doubts(self) -> list[str]:
        """What the figures rest on besides the samples as they are."""
        notes = self.whole.doubts
        if self.noise:
            notes.append(
                f"The pattern scatters by {self.noise.size_db:.2f} dB RMS from sample to sample, from noise or from a "
                "ripple that its step misses, so the figures are those of the smoothed pattern."
            )
        if self.is_mirrored:
            notes.append(
                "The directions end at a plane through the peak, so the pattern was taken as symmetric about it, and "
                + ("its phase centre is" if self.images_count else "its power and its phase centre are")
                + " not known. Give both sides if it is not symmetric."
            )
        return notes
