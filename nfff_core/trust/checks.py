"""The reasons for doubt that every method shares, each with what to do about it."""

from collections.abc import Iterator
from math import isfinite, isnan

from nfff_core.model.findings import ONE_POLARIZATION, Finding
from nfff_core.model.report import Report


def common_findings(report: Report) -> Iterator[Finding]:
    """Warnings for a solve that did not converge, a single polarisation, and a scan that supports few directions or none."""
    if not report.converged:
        yield Finding(
            "not-converged",
            f"The solve did not converge: its residual is {report.residual_history[-1]:.1e} after {report.iterations} iterations. "
            "Allow more iterations, use fewer modes, or regularise.",
            mend={"max_iterations": 4 * max(report.iterations, 100)},
        )
    if report.polarizations < 2:
        yield Finding(
            ONE_POLARIZATION,
            "Only one polarisation was measured. The pattern cannot contain what the antenna radiates in the other, "
            "so its cross-polar level and axial ratio mean nothing and its directivity may be too high.",
        )
    coarseness, advice, mend = _coarseness(report)
    if isfinite(report.peak_field) and isnan(report.directivity_dbi):
        yield Finding(
            "beam-not-covered",
            f"The valid directions are {100 * report.valid_fraction:.2g} % of the sphere, and the field is still strong "
            "where they end. Much of the power may lie outside them, so the directivity is undefined. "
            + (advice or "Scan further, or closer to the antenna."),
            mend=mend,
        )
    if report.valid_fraction == 0 and report.retrieval != "failed":
        yield Finding(
            "nothing-valid",
            f"No direction is valid: {coarseness or 'the scan does not reach past the antenna on every side'}. "
            + (advice or "Check the antenna's centre and radius, or scan a larger area."),
            mend=mend,
        )


def _coarseness(report: Report) -> tuple[str, str, dict[str, None]]:
    """Why a fit lacks modes that can radiate, the advice, and the options that follow it. All are empty if it lacks none.

    The valid region is found from the modes, so such a fit has a small one however large the scan is.
    """
    if report.modes < min(report.modes_needed, report.modes_supported) and not report.located:
        reason = f"the antenna's outline cannot be found from {report.modes} of the {report.modes_needed} modes that can radiate"
        return reason, "Use more modes, or leave out --modes.", {"modes": None}
    if report.modes_supported < report.modes_needed and not report.located:
        return "the samples are too far apart to show the antenna's outline", "Use a finer step.", {}
    return "", "", {}
