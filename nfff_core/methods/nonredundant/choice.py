"""Choosing the recovery from where the samples lie."""

import numpy as np

from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.inverse.estimate import Estimate, Stop
from nfff_core.methods.nonredundant import recovery as ways
from nfff_core.methods.nonredundant.interpolation import BeyondBand, Interpolation
from nfff_core.methods.nonredundant.sampling import Sampling
from nfff_core.model.basics import Array, Progress

_SAME_PLAN = "Measure them, or give the body, --bandwidth and --oversampling that the scan was planned with."
_LEAST_SHARE = 0.97
"""The least share of the uniform samples that a scan must have. The band limit makes up for a few that are lost."""
_MOST_NAMED = 4
"""The most missing parallels that a refusal lists."""

Candidate = tuple[ways.Recovery, str]
"""A recovery, and the words that say why it was taken."""


def candidates(interpolation: Interpolation, xi: Array, phi: Array, wanted: str) -> list[Candidate]:
    """The recoveries that points at `xi`, `phi` allow, the cheapest first. `wanted` is "auto" or the name of one."""
    sampling = interpolation.sampling
    _check_coverage(sampling, xi)
    if wanted == "auto" and ways.is_in_place(interpolation, xi, phi):
        return [(ways.NoRecovery(sampling.nearest(xi, phi), phi), "none is needed: the samples are where they belong")]
    if wanted in ("auto", "svd") and ways.is_on_parallels(interpolation, xi):
        return [(ways.SvdRecovery(interpolation, xi, phi), "by the SVD approach: the samples lie on parallels")]
    if wanted == "svd":
        raise TooFewSamplesError(
            "The SVD approach needs a sample on the pole, and the others on parallels that are within half a step of the "
            "planned ones. Leave --recovery on auto."
        )
    matrix = interpolation.at(xi, phi)
    least_squares = ways.LeastSquaresRecovery(matrix, BeyondBand(interpolation))
    if wanted == "least-squares":
        return [(least_squares, "by least squares, as asked")]
    if ways.is_one_to_one(interpolation, xi, phi):
        reason = "by the iterative approach: each sample is near its own planned point"
        jacobi: Candidate = ways.JacobiRecovery(matrix, sampling.nearest(xi, phi)), reason
        if wanted == "iterative":
            return [jacobi]
        return [jacobi, (least_squares, "by least squares, since the iteration diverged")]
    if wanted == "iterative":
        raise TooFewSamplesError(
            "The iterative approach needs exactly one sample within half a step of each planned point. "
            "Leave --recovery on auto."
        )
    why = "since the samples are neither on parallels nor one to one with the planned points"
    return [(least_squares, f"by least squares, {why}")]


def first_that_converges(
    recoveries: list[Candidate], columns: Array, stop: Stop, progress: Progress
) -> tuple[ways.Recovery, Estimate, str]:
    """The first of the `recoveries` that does not diverge on these `columns`, or the last; with its samples and its reason."""
    for recovery, reason in recoveries:  # noqa: B007  (the last one is returned)
        estimate = recovery.recover(columns, stop, progress)
        if not ways.has_diverged(estimate.residuals):
            break
    return recovery, estimate, reason


def _check_coverage(sampling: Sampling, xi: Array) -> None:
    """Refuse a scan that lacks a whole parallel, or more samples than the band limit makes up for."""
    counts = np.bincount(sampling.nearest_parallel(xi), minlength=sampling.half + 1)
    empty = np.flatnonzero(counts[1:] == 0) + 1
    if empty.size:
        angles = ", ".join(f"{angle:.1f}" for angle in np.degrees(sampling.theta[empty[:_MOST_NAMED]]))
        raise TooFewSamplesError(
            f"{empty.size} of the {sampling.half} parallels {'is' if empty.size == 1 else 'are'} missing, at theta "
            f"{angles}{' and more' if empty.size > _MOST_NAMED else ''} deg. {_SAME_PLAN}"
        )
    if xi.size < _LEAST_SHARE * sampling.size:
        raise TooFewSamplesError(
            f"Samples are missing: the scan has {xi.size:,} points, and the {sampling.body} needs {sampling.size:,} on "
            f"{sampling.half} parallels. {_SAME_PLAN}"
        )
