"""Why sources miss a scan: the other time convention, or a shape that is too small."""

from dataclasses import replace

import numpy as np

from nfff_core.inverse.estimate import Estimate
from nfff_core.methods.common.convention import CONJUGATE_FITS, other_convention
from nfff_core.methods.sources.echoes import MisfitSearch
from nfff_core.methods.sources.shape import Shape
from nfff_core.methods.sources.solving import SourceModel, SourceProblem
from nfff_core.model.basics import power_db
from nfff_core.model.findings import BAD_FIT_DB, Finding

_MOST_EXCESS, _MOST_EXCESS_OF_ONE_KIND = 10, 100
"""The currents over what the field needs. Sound shapes take 1 to 3; one kind alone takes more near a resonance of its surface."""
_CLEARLY_BETTER = 0.5
"""Conjugated readings that leave this share of the misfit's amplitude, 6 dB less, show the other time convention."""
_BRIEF_ITERATIONS = 30
"""The most iterations of a fit that only has to tell whether it does far better than another."""
_TELLING_MISFIT = 1e-5
"""A misfit below -50 dB does the pattern no harm, wherever it comes from."""
_TELLING_SHARE = 0.4
"""The share of the misfit that sources just outside the shape have to explain, beyond what they explain of noise."""


def causes_of_misfit(model: SourceModel, shape: Shape, problem: SourceProblem, estimate: Estimate) -> list[Finding]:
    """At most one warning, for the likeliest cause."""
    residual = problem.share(estimate.misfit)
    if power_db(residual) > BAD_FIT_DB:
        brief = replace(estimate, ridge=min(estimate.ridge, 1e-3), residuals=estimate.residuals[:_BRIEF_ITERATIONS])
        conjugate_fit = model.strategy.rough_fit(problem, problem.b.conj(), brief)
        if np.linalg.norm(conjugate_fit.misfit) < _CLEARLY_BETTER * np.linalg.norm(estimate.misfit):
            return [other_convention(CONJUGATE_FITS, model.settings)]
    # Sources can mimic a field from elsewhere, but only with strong currents that nearly cancel.
    excess = model.excess(problem, estimate)
    if excess > (_MOST_EXCESS_OF_ONE_KIND if shape.kind in ("electric", "magnetic") else _MOST_EXCESS):
        text = (
            f"The shape is too small to explain the data, or in the wrong place: it takes currents {excess:,.0f} times stronger "
            "than such a field needs. They mean nothing, and the pattern may be wrong. Enlarge the shape, and check its place "
            "and length unit, and the time convention."
        )
        return [Finding("shape-too-small", text)]
    telling = model.is_at_floor(problem, estimate) and residual > _TELLING_MISFIT
    if telling and MisfitSearch(model, shape, estimate.misfit).beside_the_shape() > _TELLING_SHARE:
        text = (
            f"The shape is too small to explain the data: {power_db(residual):.0f} dB of the scan is left, and a "
            "larger one would explain much of that. Enlarge it, and check its place and length unit; if something else "
            "scatters close by, name that with --echo."
        )
        return [Finding("shape-too-small", text)]
    return []
