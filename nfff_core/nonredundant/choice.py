"""Choosing the recovery from where the samples lie."""

from dataclasses import dataclass

import numpy as np

from nfff_core.basics import Array, Progress
from nfff_core.errors import InputError
from nfff_core.nonredundant import recovery as ways
from nfff_core.nonredundant.interpolation import BeyondBand, Interpolation
from nfff_core.nonredundant.sampling import Sampling
from nfff_core.solvers import Stop

_SAME_PLAN = "Measure them, or give the body, --bandwidth and --oversampling that the scan was planned with."
_FEWEST = 0.97
"""Of the uniform samples. The band limit makes up for a few that are lost."""


@dataclass(frozen=True)
class Choice:
    recovery: ways.Recovery
    found: ways.Recovered
    reason: str


def recover(
    interpolation: Interpolation, xi: Array, phi: Array, columns: Array, wanted: str, stop: Stop, progress: Progress
) -> Choice:
    """`wanted` is "auto" or the name of a recovery."""
    sampling = interpolation.sampling
    _check_coverage(sampling, xi)

    def tried(recovery: ways.Recovery, reason: str) -> Choice:
        return Choice(recovery, recovery.recover(columns, stop, progress), reason)

    if wanted == "auto" and ways.is_in_place(interpolation, xi, phi):
        return tried(ways.InPlace(sampling.nearest(xi, phi), phi), "none is needed: the samples are where they belong")
    if wanted in ("auto", "svd") and ways.is_on_parallels(interpolation, xi):
        return tried(ways.ByParallels(interpolation, xi, phi), "by the SVD approach: the samples lie on parallels")
    if wanted == "svd":
        raise InputError(
            "The SVD approach needs a sample on the pole, and the others on parallels that are within half a step of the "
            "planned ones. Leave --recovery on auto."
        )
    matrix, why = interpolation.at(xi, phi), "as asked"
    if wanted != "least-squares" and ways.is_one_to_one(interpolation, xi, phi):
        iteration = ways.ByIteration(matrix, sampling.nearest(xi, phi))
        choice = tried(iteration, "by the iterative approach: each sample is near its own planned point")
        if wanted == "iterative" or not ways.has_diverged(choice.found.history):
            return choice
        why = "since the iteration diverged"
    elif wanted == "iterative":
        raise InputError(
            "The iterative approach needs exactly one sample within half a step of each planned point. "
            "Leave --recovery on auto."
        )
    elif wanted == "auto":
        why = "since the samples are neither on parallels nor one to one with the planned points"
    return tried(ways.ByLeastSquares(matrix, BeyondBand(interpolation)), f"by least squares, {why}")


def _check_coverage(sampling: Sampling, xi: Array) -> None:
    counts = np.bincount(sampling.nearest_parallel(xi), minlength=sampling.half + 1)
    empty = np.flatnonzero(counts[1:] == 0) + 1
    if empty.size:
        angles = ", ".join(f"{angle:.1f}" for angle in np.degrees(sampling.theta[empty[:4]]))
        raise InputError(
            f"{empty.size} of the {sampling.half} parallels {'is' if empty.size == 1 else 'are'} missing, at theta "
            f"{angles}{' and more' * (empty.size > 4)} deg. {_SAME_PLAN}"
        )
    if xi.size < _FEWEST * sampling.size:
        raise InputError(
            f"Samples are missing: the scan has {xi.size:,} points, and the {sampling.body} needs {sampling.size:,} on "
            f"{sampling.half} parallels. {_SAME_PLAN}"
        )
