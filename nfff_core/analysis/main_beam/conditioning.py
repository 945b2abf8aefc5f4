"""One frequency of a pattern, made ready for its figures: ended at a ground, smoothed if noisy, and mirrored if halved."""

from dataclasses import dataclass
from typing import Self

import xarray as xr

from nfff_core.analysis.interpolation import Sampler, centred_sampler, without_noise
from nfff_core.analysis.interpolation.ground import above_the_horizon, ends_at_the_horizon
from nfff_core.analysis.interpolation.noise import Noise
from nfff_core.analysis.main_beam.symmetry import Symmetry
from nfff_core.fields.samples import Samples
from nfff_core.model.assessment import has_finding
from nfff_core.model.findings import OVER_GROUND


@dataclass(frozen=True)
class ConditionedPattern:
    """The samplers that the figures are read from.

    Attributes:
        completed: the pattern with any mirror images, which are magnitudes alone.
        measured: the pattern in the directions that it came with.
        samples: the samples of `completed`.
        noise: what was smoothed away, if anything.
        images_count: whether the power of the mirror images can be relied on.
    """

    completed: Sampler
    measured: Sampler
    samples: Samples
    noise: Noise | None = None
    images_count: bool = False

    @classmethod
    def of(cls, pattern: xr.Dataset) -> Self:
        """Condition the first frequency of the `pattern`."""
        samples = Samples.of(pattern)
        over_ground = has_finding(pattern, OVER_GROUND) or ends_at_the_horizon(samples)
        samples = above_the_horizon(samples) if over_ground else samples
        smooth, measured, noise = _smoothed(samples, over_ground)
        peak_noise = float(noise.residual_at(0)) if noise else 0.0
        if (symmetry := Symmetry.of(smooth, measured, peak_noise)) is None:
            return cls(completed=measured, measured=measured, samples=smooth, noise=noise)
        mirrored_samples, mirrored, image_noise = _smoothed(symmetry.completed(samples), over_ground)
        if noise and not image_noise:
            mirrored_samples, mirrored, _ = _smoothed(symmetry.completed(smooth), over_ground)
        return cls(
            completed=mirrored,
            measured=measured,
            samples=mirrored_samples,
            noise=image_noise or noise,
            images_count=symmetry.is_level_throughout,
        )

    @property
    def is_mirrored(self) -> bool:
        """Whether mirror images were added."""
        return self.completed is not self.measured

    @property
    def doubts(self) -> list[str]:
        """What the figures rest on besides the samples as they are."""
        notes = self.completed.doubts
        if self.noise:
            notes.append(
                f"The pattern scatters by {self.noise.size_db:.2f} dB RMS from sample to sample, from noise or from a "
                "ripple that its step misses, so the figures are those of the smoothed pattern."
            )
        if self.is_mirrored:
            notes.append(
                "The directions end at a plane through the peak, so the pattern was taken as symmetric about it, and "
                + ("its phase centre is" if self.images_count else "its power and its phase centre are")
                + " not known. Give both sides if it is not symmetric, or zeros below the horizon if a ground is there."
            )
        return notes


def _smoothed(samples: Samples, over_ground: bool) -> tuple[Samples, Sampler, Noise | None]:
    """The samples without any noise, their sampler, and that noise."""
    sampler = centred_sampler(samples)
    samples, sampler, noise = without_noise(samples, sampler) or (samples, sampler, None)
    return samples, sampler.on_ground() if over_ground else sampler, noise
