"""A report in words: the lines that every method shares, round the method's own."""

from collections.abc import Sequence
from math import isfinite, isnan, log10

from nfff_core.model.findings import ALL_FAULTS, CORRECTED, NOT_FOUND, NOT_LOCATED, NOT_SHOWN, SLOW_DRIFT, Finding
from nfff_core.model.report import Lines, Report, findings_of

ARBITRARY_PHASE = "The overall phase is arbitrary."
SIDE_LOBE_DB = -30.0
"""The level at which ranges usually quote the effect of an error."""
_SOLVER_LABELS = ("Modes", "Sources", "Recovery", "Solve", "Checks")
"""The labels of the lines that a brief summary leaves out."""
_ALWAYS_NOTED = {CORRECTED: "Removed", NOT_FOUND: "Range", NOT_SHOWN: "Range", NOT_LOCATED: "Antenna"}
"""The notes that even a brief summary gives, with their labels."""
_UNSEEN_FAULTS = {
    SLOW_DRIFT: ("a slow drift (there is no tie scan)", "drift"),
    ALL_FAULTS: ("faults of the range such as drift", "range faults"),
}
"""What the estimate lacks, in full and in brief, by what its report is blind to."""
_HEADINGS = f"{'GHz':>10} {'directivity':>12} {'peak theta, phi':>16} {'-3 dB widths':>13} {'error':>7}"
_PARTIAL = "* upper limit: from the valid region's power alone"


def describe(reports: Sequence[Report], verbose: bool = False) -> str:
    """A summary: a few lines for one frequency, or a table for several. If `verbose`, it has the solver's details too."""
    if len(reports) == 1:
        return "\n".join(f"{label:9} {text}" for label, text in report_lines(reports[0], verbose))
    lines = [
        f"{reports[0].geometry} scan, {len(reports)} frequencies; probe: {reports[0].probe}",
        table_headings(verbose),
        *(table_row(report, verbose) for report in reports),
    ]
    return "\n".join(lines + table_notes(reports, findings_of(reports), verbose))


def table_headings(verbose: bool) -> str:
    """The line above the rows of `table_row`."""
    return _HEADINGS + (f" {'modes':>6} {'route':>7} {'held-out':>9} {'edge':>9}" if verbose else "")


def table_notes(reports: Sequence[Report], findings: Sequence[Finding], verbose: bool = False) -> list[str]:
    """The lines below a table of those `reports`."""
    lines = [] if all(report.is_whole for report in reports) else [_PARTIAL]
    lines += [f"Removed: {finding.text}" for finding in findings if finding.code == CORRECTED]
    if any(report.retrieval for report in reports):
        lines.append(f"{ARBITRARY_PHASE[:-1]} at each frequency.")
    if isfinite(worst := max(report.error_db for report in reports)):
        lines += [f"The largest estimated error is {error_text(worst)}.", unseen_text(reports[0], verbose)]
    return lines


def report_lines(report: Report, verbose: bool = True) -> Lines:
    """A label and a sentence for each part of one frequency's report: the answer first, and then what it rests on."""
    if not report.points:
        return list(report.details)  # Coefficients from another tool's file had no scan.
    lines = [("Peak", _peak(report))]
    widths = {"along theta": report.width_theta, "across it": report.width_phi}
    if not isfinite(report.width_theta):
        widths = {"across theta": report.width_phi}
    if defined := [f"{width:.3g} deg {plane}" for plane, width in widths.items() if isfinite(width)]:
        lines.append(("Beam", f"-3 dB width {', '.join(defined)}"))
    return lines + check_lines(report, verbose)


def check_lines(report: Report, verbose: bool = True) -> Lines:
    """The lines of `report_lines` on what the answer rests on."""
    if not report.points:
        return list(report.details)
    lines = []
    if isfinite(report.error_db):
        lines += [("Error", f"estimated at {error_text(report.error_db)}"), ("", unseen_text(report, verbose))]
    lines.append(("Valid", _valid(report)))
    antenna_lines = ("Antenna", report.located and f"found within {report.located}"), ("Left out", report.echoes)
    lines += [(label, text) for label, text in (*antenna_lines, *report.details, ("Errors", report.error_bars)) if text]
    lines += [
        (_ALWAYS_NOTED[finding.code], finding.text)
        for finding in report.findings
        if finding.code in _ALWAYS_NOTED and not finding.is_warning
    ]
    if not verbose:
        return [(label, text) for label, text in lines if label not in _SOLVER_LABELS or not report.converged]
    outlier_rows = [finding.figures["outlier_rows"] for finding in report.findings if "outlier_rows" in finding.figures]
    lines += [("Outliers", f"in rows {', '.join(map(str, rows))}") for rows in outlier_rows]
    return lines + [
        ("Note", finding.text)
        for finding in report.findings
        if not finding.is_warning and finding.code not in _ALWAYS_NOTED
    ]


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
    if report.route == "posterior":
        return f"the posterior of antenna, surroundings and noise, {convergence(report)}"
    condition = f", condition {report.condition:.3g}" if isfinite(report.condition) else ""
    how = "direct, by Cholesky" if report.route == "cholesky" else f"{report.route}, {convergence(report)}"
    return f"{how}, regularisation {report.regularization:.1g}{condition}"


def error_text(level: float) -> str:
    """An error of `level` dB below the peak, with the most that it does to a side lobe at `SIDE_LOBE_DB`."""
    ripple = 20 * log10(1 + 10 ** ((level - SIDE_LOBE_DB) / 20))
    decimals = 2 if round(ripple, 1) < 1 else 1
    effect = f"up to {max(ripple, 0.01):.{decimals}f} dB on" if level < SIDE_LOBE_DB else "more than"
    return f"{level:z.0f} dB of the peak ({effect} a {SIDE_LOBE_DB:.0f} dB side lobe)"


def decibels(value: float) -> str:
    """A level to the whole dB, with its unit."""
    return f"{value:.0f} dB" if isfinite(value) else "n/a"


def gigahertz(frequency: float) -> str:
    """A `frequency` in hertz as text in GHz, with digits enough to tell a sweep's points apart."""
    return f"{frequency / 1e9:.9g} GHz"


def table_row(report: Report, verbose: bool, further: str = "") -> str:
    """One frequency's line in a table of several, with any `further` columns after the estimated error."""
    row = (
        f"{report.frequency / 1e9:10.6g} {report.directivity_dbi:7.2f} dBi{' ' if report.is_whole else '*'} "
        f"{report.peak_theta:9.1f},{report.peak_phi:6.1f} {report.width_theta:6.1f},{report.width_phi:6.1f} "
        f"{decibels(report.error_db):>7}{further}"
    ).replace("nan", "n/a")
    if verbose:
        row += f" {report.modes:6d} {report.route:>7} {decibels(report.held_out_db):>9} {decibels(report.edge_db):>9}"
    return f"{row} retrieval {report.retrieval}" if report.retrieval else row


def _peak(report: Report) -> str:
    """The directivity with its uncertainty, and the peak field with its direction."""
    if isnan(report.peak_field):
        return "undefined"
    margin = (
        f" ± {max(report.directivity_plus_minus_db, 0.01):.2f}" if isfinite(report.directivity_plus_minus_db) else ""
    )
    partial = "" if report.is_whole else " (upper limit: from the valid region's power alone)"
    directivity = (
        f"{report.directivity_dbi:.2f}{margin} dBi{partial}" if isfinite(report.directivity_dbi) else "undefined"
    )
    return f"directivity {directivity}; {report.peak_field:.4g} V at theta {report.peak_theta:.1f}, phi {report.peak_phi:.1f} deg"


def unseen_text(report: Report, verbose: bool = True) -> str:
    """A sentence on the errors that leave no trace in a scan, and so are not in the estimate. Unless `verbose`, it fits a line."""
    if report.probe == "dipole":
        causes = [("the probe's pattern, which was not corrected for", "probe pattern")]
    else:
        causes = [("an error in the probe's pattern", "probe errors")]
    if report.polarizations < 2:
        causes.append(("the missing polarisation", "missing polarisation"))
    if report.located and not report.is_whole:
        causes.append(("sources outside the scan's view", "unseen sources"))
    if report.blind_to in _UNSEEN_FAULTS:
        causes.append(_UNSEEN_FAULTS[report.blind_to])
    in_full, in_brief = (", ".join(wording) for wording in zip(*causes))
    if verbose:
        return f"The estimate leaves out {in_full}, and any echo or misalignment that mimics an antenna."
    return f"Not included: {in_brief}, hidden echoes, misalignment."


def _valid(report: Report) -> str:
    """The directions in which the pattern is valid, in words."""
    if report.is_whole:
        if isfinite(report.ground):
            return f"the half space above the floor at z = {report.ground:g} m"
        return "the whole sphere"
    share = f"{100 * report.valid_fraction:.0f} % of the sphere"
    if isnan(report.valid_theta_min):
        return share
    return f"theta {report.valid_theta_min:.1f} to {report.valid_theta_max:.1f} deg at every phi; {share} in all"
