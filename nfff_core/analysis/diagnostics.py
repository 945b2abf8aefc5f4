"""Reasons to doubt a fit, each with what to do about it."""

from collections.abc import Iterator

import numpy as np

from nfff_core.report import Report

BAD_FIT_DB = -20.0
HIGH_EDGE_DB = -30.0
FULL_SPECTRUM_DB = -25.0
ONE_POLARIZATION = "Only one polarisation was measured"
_THIN_REDUNDANCY = 1.15


def doubts(r: Report) -> Iterator[str]:
    if not r.converged:
        yield (
            f"The solve did not converge: its residual is {r.residual_history[-1]:.1e} after {r.iterations} iterations. "
            "Allow more iterations, use fewer modes, or regularise."
        )
    yield from () if r.retrieval else _misfit(r)
    yield from _sampling(r)
    if r.edge_db > HIGH_EDGE_DB:
        yield (
            f"The field at the edge of the scan is only {abs(r.edge_db):.0f} dB below its peak, so truncation ripples the "
            f"pattern, also inside the valid region. Scan further, until the edge is {-HIGH_EDGE_DB:.0f} dB down."
        )
    if r.polarizations < 2:
        yield (
            f"{ONE_POLARIZATION}. The pattern cannot contain what the antenna radiates in the other, "
            "so its cross-polar level and axial ratio mean nothing and its directivity may be too high."
        )
    if r.valid_fraction == 0 and r.retrieval != "failed":
        yield (
            "No direction is valid: the scan does not reach past the antenna on every side. "
            "Check the antenna's centre and radius, or scan a larger area."
        )


def _misfit(r: Report) -> Iterator[str]:
    if r.geometry == "sources":
        if r.held_out_db > max(BAD_FIT_DB, r.residual_db + 6):
            yield (
                f"There are too few samples to check the sources: held-out ones are missed by {r.held_out_db:.0f} dB, and "
                f"fitted ones by {r.residual_db:.0f} dB. Between the samples the pattern rests on the shape alone, so its "
                "weaker parts may be wrong. Measure more points, or give a tighter shape."
            )
        if (level := r.residual_db) > BAD_FIT_DB:
            yield (
                f"The sources fit the scan badly: they miss samples by {round(level)} dB. Unless the scan is that noisy, do not "
                "trust this pattern. The shape may be too small to explain the data. "
                "Check its size, place and length unit, the frequency and the probe."
            )
    elif r.residual_db > BAD_FIT_DB or (r.held_out_db > BAD_FIT_DB and r.redundancy > _THIN_REDUNDANCY):
        which, level = ("held-out", r.held_out_db) if np.isfinite(r.held_out_db) else ("fitted", r.residual_db)
        yield (
            f"The modes fit the scan badly: the {which} samples are missed by {level:.0f} dB "
            f"({100 * 10 ** (level / 20):.0f} % in amplitude). Unless the scan is that noisy, do not trust this pattern. "
            "Check the frequency, the length unit, the time convention, the positions, the step and the mode count; "
            "for a simulator's file, also --field-axes."
        )
    elif r.held_out_db > BAD_FIT_DB:
        yield (
            f"The fit cannot be checked: there are hardly more samples than modes, and held-out samples are missed by "
            f"{r.held_out_db:.0f} dB. A finer step would tell whether the pattern is right."
        )


def _sampling(r: Report) -> Iterator[str]:
    if r.modes_supported < r.modes_needed:
        yield (
            f"The samples are too far apart: they resolve {r.modes_supported} modes where {r.modes_needed} can radiate. "
            "Whatever lies in the rest is folded into the pattern. Use a finer step."
        )
    elif r.modes < r.modes_needed:
        yield f"{r.modes} modes leave out part of the field, since {r.modes_needed} can radiate. Use more modes."
    elif r.top_modes_db > FULL_SPECTRUM_DB and r.geometry != "nonredundant":
        yield (
            f"The highest modes hold {100 * 10 ** (r.top_modes_db / 10):.2g} % of the power, so the spectrum is cut off "
            "or is noise. Use more modes or a finer step, or put the centre on the antenna."
        )
