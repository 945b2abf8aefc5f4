"""The reasons for doubt that every method shares, each with what to do about it."""

from collections.abc import Iterator
from math import isfinite, isnan

from nfff_core.model.findings import ONE_POLARIZATION, Finding
from nfff_core.model.report import Report


def common_findings(r: Report) -> Iterator[Finding]:
    """Warnings for a solve that did not converge, a single polarisation, and a scan that supports few directions or none."""
    if not r.converged:
        yield Finding(
            "not-converged",
            f"The solve did not converge: its residual is {r.residual_history[-1]:.1e} after {r.iterations} iterations. "
            "Allow more iterations, use fewer modes, or regularise.",
            mend={"max_iterations": 4 * max(r.iterations, 100)},
        )
    if r.polarizations < 2:
        yield Finding(
            ONE_POLARIZATION,
            "Only one polarisation was measured. The pattern cannot contain what the antenna radiates in the other, "
            "so its cross-polar level and axial ratio mean nothing and its directivity may be too high.",
        )
    if isfinite(r.peak_field) and isnan(r.directivity_dbi):
        yield Finding(
            "beam-not-covered",
            f"The valid directions are {100 * r.valid_fraction:.2g} % of the sphere, and the field is still strong where they end. "
            "Much of the power may lie outside them, so the directivity is undefined. Scan further, or closer to the antenna.",
        )
    if r.valid_fraction == 0 and r.retrieval != "failed":
        yield Finding(
            "nothing-valid",
            "No direction is valid: the scan does not reach past the antenna on every side. "
            "Check the antenna's centre and radius, or scan a larger area.",
        )
