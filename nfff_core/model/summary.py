"""A report in words: the lines that every method shares, round the method's own."""

from collections.abc import Sequence
from math import isfinite, isnan, log10

from nfff_core.model.report import Lines, Report

ARBITRARY_PHASE = "The overall phase is arbitrary."
SIDE_LOBE_DB = -30.0
"""The level at which ranges usually quote the effect of an error."""


def describe(reports: Sequence[Report]) -> str:
    """A few lines for one frequency, or a table for several."""
    if len(reports) == 1:
        return "\n".join(f"{label:9} {text}" for label, text in report_lines(reports[0]))
    lines = [
        f"{reports[0].geometry} scan, {len(reports)} frequencies; probe: {reports[0].probe}",
        f"{'GHz':>10} {'modes':>6} {'route':>7} {'held-out':>9} {'edge':>9} {'peak theta, phi':>16} {'directivity':>12}",
        *map(_table_row, reports),
    ]
    if any(report.valid_fraction < 1 for report in reports):
        lines.append("* partial: from the valid region alone")
    if any(report.retrieval for report in reports):
        lines.append(f"{ARBITRARY_PHASE[:-1]} at each frequency.")
    return "\n".join(lines)


def report_lines(report: Report) -> Lines:
    """A label and a sentence for each part of one frequency's report."""
    lines = list(report.details)
    if not report.points:
        return lines  # Coefficients from another tool's file had no scan.
    if report.echoes:
        lines.append(("Left out", report.echoes))
    lines += [("Valid", _valid(report)), ("Peak", _peak(report))]
    if report.error_bars:
        lines.append(("Errors", report.error_bars))
    return lines


def probe_line(report: Report) -> tuple[str, str]:
    """The line that says which probe and imbalance were corrected for."""
    text = "an ideal dipole, so no correction" if report.probe == "dipole" else report.probe
    if isfinite(report.imbalance_db):
        text += f"; channel imbalance of {report.imbalance_db:.2f} dB, {report.imbalance_deg:.1f} deg removed"
    return "Probe", text


def convergence(report: Report) -> str:
    """Whether the iteration converged, and after how many steps."""
    return f"{'converged in' if report.converged else 'NOT CONVERGED after'} {report.iterations} iterations"


def least_squares_text(report: Report) -> str:
    """The solver of an iterative fit, with its steps, regularisation and condition number."""
    condition = f", condition {report.condition:.3g}" if isfinite(report.condition) else ""
    how = "direct, by singular values" if report.route == "svd" else f"{report.route}, {convergence(report)}"
    return f"{how}, ridge {report.regularization:.1g}{condition}"


def error_text(level: float) -> str:
    """An error of `level` dB below the peak, with what it does to a side lobe at `SIDE_LOBE_DB`."""
    ripple = 20 * log10(1 + 10 ** ((level - SIDE_LOBE_DB) / 20))
    effect = f"+-{ripple:.{1 if ripple >= 0.95 else 2}f} dB on" if level < SIDE_LOBE_DB else "more than"
    return f"{level:z.0f} dB of the peak ({effect} a {SIDE_LOBE_DB:.0f} dB side lobe)"


def decibels(value: float) -> str:
    return f"{value:.0f} dB" if isfinite(value) else "n/a"


def gigahertz(frequency: float) -> str:
    return f"{frequency / 1e9:.9g} GHz"


def _table_row(r: Report) -> str:
    row = (
        f"{r.frequency / 1e9:10.6g} {r.modes:6d} {r.route:>7} {decibels(r.held_out_db):>9} {decibels(r.edge_db):>9} "
        f"{r.peak_theta:9.1f},{r.peak_phi:6.1f} {r.directivity_dbi:7.2f} dBi{'*' if r.valid_fraction < 1 else ' '}"
    )
    return f"{row} retrieval {r.retrieval}" if r.retrieval else row


def _peak(report: Report) -> str:
    if isnan(report.peak_field):
        return "undefined"
    partial = " (partial: from the valid region alone)" if report.valid_fraction < 1 else ""
    return (
        f"{report.peak_field:.4g} V at theta {report.peak_theta:.1f}, phi {report.peak_phi:.1f} deg; "
        f"directivity {report.directivity_dbi:.2f} dBi{partial}"
    )


def _valid(report: Report) -> str:
    if report.valid_fraction == 1:
        return "the whole sphere"
    share = f"{100 * report.valid_fraction:.0f} % of the sphere"
    if isnan(report.valid_theta_min):
        return share
    return f"theta {report.valid_theta_min:.1f} to {report.valid_theta_max:.1f} deg at every phi; {share} in all"
