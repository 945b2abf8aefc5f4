"""The reasons to doubt a fit of modes, each with what to do about it."""

from __future__ import annotations

from collections.abc import Iterator
from math import isfinite
from typing import TYPE_CHECKING

from nfff_core.model.findings import BAD_FIT, BAD_FIT_DB, TRUNCATION, UNCHECKED, Finding

if TYPE_CHECKING:
    from nfff_core.model.report import Report

_HIGH_EDGE_DB = -30.0
"""The usual rule of planar ranges is to scan until the field is 30 to 40 dB down."""
_FULL_SPECTRUM_DB = -25.0
"""The most power that the last 3 % of the orders may hold, in dB of the total. A flat spectrum has about -12 dB there, and one
that has ended far less."""
THIN_REDUNDANCY = 1.15
"""With fewer points than this for each mode, the others cannot predict a held-out point even if all are right."""


def misfit(report: Report) -> Iterator[Finding]:
    """A warning if the modes miss the samples, or if too few samples are spare to tell."""
    if report.residual_db > BAD_FIT_DB or (report.held_out_db > BAD_FIT_DB and report.redundancy > THIN_REDUNDANCY):
        if isfinite(report.held_out_db):
            which, level = "cross-validation", report.held_out_db
        else:
            which, level = "fitted", report.residual_db
        yield Finding(
            BAD_FIT,
            f"The modes fit the scan badly: the {which} samples are missed by {level:.0f} dB "
            f"({100 * 10 ** (level / 20):.0f} % in amplitude). Unless the scan is that noisy, do not trust this pattern. "
            "Check the frequency, the length unit, the time convention, the positions, the step and the mode count; "
            "for a simulator's file, also --field-axes.",
        )
    elif report.held_out_db > BAD_FIT_DB:
        yield Finding(
            UNCHECKED,
            f"The fit cannot be checked: there are hardly more samples than modes, and those left out of the fit are missed by "
            f"{report.held_out_db:.0f} dB. A finer step would tell whether the pattern is right.",
        )


def sampling(report: Report) -> Iterator[Finding]:
    """A warning if the steps or the mode count leave out orders that the antenna can radiate."""
    if report.modes_supported < report.modes_needed:
        yield Finding(
            "undersampled",
            f"The samples are too far apart: they resolve {report.modes_supported} modes where {report.modes_needed} can radiate. "
            "Whatever lies in the rest is folded into the pattern. Use a finer step.",
            "note" if report.located else "warning",
        )
    elif report.modes < report.modes_needed:
        text = (
            f"{report.modes} modes leave out part of the field, since {report.modes_needed} can radiate. "
            "Use more, or leave out --modes."
        )
        yield Finding("too-few-modes", text, mend={"modes": None})


def spectrum(report: Report) -> Iterator[Finding]:
    """A warning if the spectrum has not ended at the last order, although there should be orders enough."""
    if report.top_modes_db > _FULL_SPECTRUM_DB and min(report.modes, report.modes_supported) >= report.modes_needed:
        yield Finding(
            "full-spectrum",
            f"The highest modes hold {100 * 10 ** (report.top_modes_db / 10):.2g} % of the power, so the spectrum is cut off "
            "or is noise. Use more modes or a finer step, or put the centre on the antenna.",
        )


def edge(report: Report) -> Iterator[Finding]:
    """A warning if the field is still strong where an open scan ends."""
    if report.edge_db > _HIGH_EDGE_DB:
        yield Finding(
            TRUNCATION,
            f"The field at the edge of the scan is only {abs(report.edge_db):.0f} dB below its peak, where ranges aim for "
            f"{-_HIGH_EDGE_DB:.0f} dB or more. Scan further, or closer to the antenna.",
        )
