"""What a transformation chose at one frequency and the evidence for it, as numbers, as a dataset and as text."""

import re
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np
import xarray as xr

ARBITRARY_PHASE = "The overall phase is arbitrary."


def _about(text: str, units: str = "", default: Any = MISSING) -> Any:
    return field(default=default, metadata={"long_name": text} | ({"units": units} if units else {}))


@dataclass(frozen=True)
class Report:
    """A figure that could not be found is NaN."""

    frequency: float = _about("frequency", "Hz")
    geometry: str = _about("the expansion")
    route: str = _about("the solver or the recovery; equivalence; or file for coefficients that were read")
    points: int = _about("distinct positions used")
    readings: int = _about("readings used")
    distance: float = _about("mean z, rho or r from the centre", "m")
    depth: float = _about("span of that distance", "m")
    polarizations: int = _about("independent tangential polarisations, 1 or 2")
    modes: int = _about("highest mode order")
    modes_supported: int = _about("highest order that the sample spacing resolves")
    modes_needed: int = _about("order below which the antenna's field is cut; 1 where its size is not known")
    unknowns: int = _about("number of coefficients")
    terms: int = _about("terms of the low-rank distance factor")
    regularization: float = _about("ridge, against a well-measured mode's 1")
    iterations: int = _about("iterations of the trial fit and the final fit together")
    converged: bool = _about("whether the final fit reached its tolerance")
    condition: float = _about("Lanczos estimate of the condition number of the normal equations")
    residual_db: float = _about(
        "misfit of the fitted samples over their power; for equivalence, the field left inside", "dB"
    )
    held_out_db: float = _about("misfit of samples left out of the fit, over the scan's power", "dB")
    redundancy: float = _about("points for each mode that they have to fix")
    edge_db: float = _about("strongest sample on the rim of an open scan, over the strongest of all", "dB")
    top_modes_db: float = _about("share of the power in the highest modes; for nonredundant, beyond the band", "dB")
    antenna_radius: float = _about("radius of the antenna's sphere, given or estimated", "m")
    keep_out: float = _about("distance within which near fields are refused", "m")
    valid_theta_min: float = _about("start of the span of theta that is valid at every phi", "degree")
    valid_theta_max: float = _about("end of that span", "degree")
    valid_fraction: float = _about("share of the sphere that is valid")
    peak_theta: float = _about("theta of the valid region's peak", "degree", np.nan)
    peak_phi: float = _about("phi of that peak", "degree", np.nan)
    peak_field: float = _about("far field at that peak", "V", np.nan)
    directivity_dbi: float = _about("directivity, from the power in the valid region alone", "dBi", np.nan)
    probe: str = _about("the probe that was corrected for, and what was assumed about it", default="dipole")
    imbalance_db: float = _about("gain of the second channel over the first, which was removed", "dB", np.nan)
    imbalance_deg: float = _about("phase of that gain", "degree", np.nan)
    shape: str = _about("the equivalent sources and the parts that carry them, or the sampling", default="")
    operator: str = _about("how their field was summed, or how the samples were recovered", default="")
    echoes: str = _about("what was left out as an echo, or switched off", default="")
    snr_db: float = _about("strongest sample over the noise, given or estimated", "dB", np.nan)
    error_bars: str = _about("the errors that sigma holds", default="")
    retrieval: str = _about("of the phases, if they were not measured: succeeded, doubtful or failed", default="")
    retrieval_from: str = _about("the data and the sources that it used", default="")
    starts: int = _about("independent starts of the retrieval", default=0)
    starts_agreeing: int = _about("those that fit as well as the best, with that one", default=0)
    agreement_db: float = _about("largest difference of those from the best", "dB", np.nan)
    retrieval_error_db: float = _about("estimate of the error that the retrieval leaves", "dB", np.nan)
    residual_history: tuple[float, ...] = _about("relative residual of the normal equations", default=())
    warnings: tuple[str, ...] = _about("reasons to doubt the result, one a line", default=())


def reports_to_dataset(reports: Sequence[Report]) -> xr.Dataset:
    data = {}
    for item in fields(Report):
        values: Any = [getattr(report, item.name) for report in reports]
        dims: tuple[str, ...] = ("frequency",)
        if item.name == "warnings":
            values = ["\n".join(lines) for lines in values]
        elif item.name == "residual_history":
            longest, dims = max(1, *map(len, values)), ("frequency", "iteration")
            values = [list(history) + [np.nan] * (longest - len(history)) for history in values]
        data[item.name] = dims, np.array(values), dict(item.metadata)
    return xr.Dataset(data)


def report_from_dataset(data: xr.Dataset) -> Report:
    """The inverse of `reports_to_dataset`, for one frequency. Figures that the dataset lacks keep their defaults."""
    values = {item.name: data[item.name].values.tolist() for item in fields(Report) if item.name in data.variables}
    values["warnings"] = tuple(values["warnings"].splitlines())
    values["residual_history"] = tuple(value for value in values["residual_history"] if np.isfinite(value))
    return Report(**values)


def warnings_of(reports: Sequence[Report]) -> list[str]:
    """One that recurs is given for its first frequency, and one that all share word for word for none."""
    shared = [text for text in reports[0].warnings if all(text in report.warnings for report in reports)]
    kinds: dict[str, list[tuple[float, str]]] = {}
    for report in reports:
        for text in (one for one in report.warnings if one not in shared):
            kinds.setdefault(re.sub(r"[-\d.]+", "", text), []).append((report.frequency / 1e9, text))
    return shared + [
        f"At {found[0][0]:.9g} GHz"
        + (f", and likewise at {len(found) - 1} more up to {found[-1][0]:.9g} GHz" if found[1:] else "")
        + f": {found[0][1]}"
        for found in kinds.values()
    ]


def describe(reports: Sequence[Report]) -> str:
    """A few lines for one frequency; a table for several."""
    if len(reports) == 1:
        return "\n".join(f"{label:9} {text}" for label, text in report_lines(reports[0]))
    rows = [
        f"{'GHz':>10} {'modes':>6} {'route':>7} {'held-out':>9} {'edge':>9} {'peak theta, phi':>16} {'directivity':>12}"
    ]
    for r in reports:
        partial = "*" if r.valid_fraction < 1 else " "
        rows.append(
            f"{r.frequency / 1e9:10.6g} {r.modes:6d} {r.route:>7} {_db(r.held_out_db):>9} {_db(r.edge_db):>9} "
            f"{r.peak_theta:9.1f},{r.peak_phi:6.1f} {r.directivity_dbi:7.2f} dBi{partial}"
            + f" retrieval {r.retrieval}"
            * bool(r.retrieval)
        )
    note = ["* partial: from the valid region alone"] if any(r.valid_fraction < 1 for r in reports) else []
    note += [f"{ARBITRARY_PHASE[:-1]} at each frequency."] * any(r.retrieval for r in reports)
    return "\n".join(
        [f"{reports[0].geometry} scan, {len(reports)} frequencies; probe: {reports[0].probe}", *rows, *note]
    )


def report_lines(r: Report) -> list[tuple[str, str]]:
    """A label and a sentence for each part of the report."""
    starts = f"{r.starts_agreeing} of {r.starts} starts fit best, and differ by {_db(r.agreement_db)}"
    starts = starts if r.starts_agreeing > 1 else f"1 of {r.starts} starts fits best"
    retrieval = [
        ("Phases", f"from {r.retrieval_from}. {ARBITRARY_PHASE}"),
        (
            "Retrieval",
            f"{r.retrieval.replace('failed', 'FAILED')}: {starts}; estimated error {_db(r.retrieval_error_db)}",
        ),
    ]
    return _fit_lines(r) + retrieval * bool(r.retrieval) + [("Errors", r.error_bars)] * bool(r.error_bars)


def _fit_lines(r: Report) -> list[tuple[str, str]]:
    wavelength = 299_792_458.0 / r.frequency
    solve = "direct, on a regular grid"
    if r.route != "direct":
        outcome = "converged in" if r.converged else "NOT CONVERGED after"
        condition = f", condition {r.condition:.3g}" if np.isfinite(r.condition) else ""
        solve = f"{r.route}, {outcome} {r.iterations} iterations, ridge {r.regularization:.1g}{condition}"
    checks = [f"held-out residual {_db(r.held_out_db)}", f"highest modes {_db(r.top_modes_db)}"]
    if np.isfinite(r.edge_db):
        checks.append(f"edge {_db(r.edge_db)}")
    peak = "undefined"
    if np.isfinite(r.peak_field):
        partial = " (partial: from the valid region alone)" if r.valid_fraction < 1 else ""
        peak = (
            f"{r.peak_field:.4g} V at theta {r.peak_theta:.1f}, phi {r.peak_phi:.1f} deg; "
            f"directivity {r.directivity_dbi:.2f} dBi{partial}"
        )
    if r.route == "file":
        return [("Modes", f"{r.modes} spherical ones at {r.frequency / 1e9:.9g} GHz, from a file")]
    if r.route == "equivalence":
        return [
            ("Scan", f"E and H on a closed surface, {r.points:,} points at {r.frequency / 1e9:.9g} GHz"),
            ("Solve", f"none: the equivalent currents radiate, as {r.modes} spherical modes"),
            ("Checks", f"field left inside the surface {_db(r.residual_db)}"),
            ("Valid", _valid(r)),
            ("Peak", peak),
        ]
    if r.geometry == "nonredundant":
        steps = f"; {'converged in' if r.converged else 'NOT CONVERGED after'} {r.iterations} iterations"
        return [
            ("Scan", f"non-redundant, {r.points:,} points at {r.frequency / 1e9:.9g} GHz, {r.distance:.4g} m away"),
            ("Probe", _probe(r)),
            ("Sampling", r.shape),
            ("Recovery", r.operator + steps * bool(r.iterations)),
            ("Modes", f"{r.modes} ({r.unknowns:,} unknowns), from a regular grid that was interpolated"),
            ("Checks", f"power beyond the band {_db(r.top_modes_db)}, residual on that grid {_db(r.residual_db)}"),
            ("Valid", _valid(r)),
            ("Peak", peak),
        ]
    echoes = [("Left out", r.echoes)] if r.echoes else []
    if r.geometry == "sources":
        return [
            ("Scan", f"{r.points:,} points, {r.readings:,} readings at {r.frequency / 1e9:.9g} GHz"),
            ("Probe", _probe(r)),
            ("Sources", f"{r.shape} ({r.unknowns:,} unknowns)"),
            ("Solve", f"{solve}; {r.operator}"),
            ("Checks", f"{checks[0]}, fitted residual {_db(r.residual_db)}"),
            *echoes,
            ("Valid", _valid(r)),
            ("Peak", peak),
        ]
    return [
        (
            "Scan",
            f"{r.geometry}, {r.points:,} points, {r.readings:,} readings at {r.frequency / 1e9:.9g} GHz, "
            f"{r.distance:.4g} m away, {r.depth / wavelength:.2f} wavelengths deep",
        ),
        ("Probe", _probe(r)),
        ("Modes", f"{r.modes} ({r.unknowns:,} unknowns); the sampling resolves {r.modes_supported}"),
        ("Solve", solve),
        ("Checks", ", ".join(checks)),
        *echoes,
        ("Valid", _valid(r)),
        ("Peak", peak),
    ]


def _probe(r: Report) -> str:
    text = "an ideal dipole, so no correction" if r.probe == "dipole" else r.probe
    imbalance = f"; channel imbalance of {r.imbalance_db:.2f} dB, {r.imbalance_deg:.1f} deg removed"
    return text + (imbalance if np.isfinite(r.imbalance_db) else "")


def _valid(r: Report) -> str:
    if r.valid_fraction == 1:
        return "the whole sphere"
    share = f"{100 * r.valid_fraction:.0f} % of the sphere"
    if np.isnan(r.valid_theta_min):
        return share
    return f"theta {r.valid_theta_min:.1f} to {r.valid_theta_max:.1f} deg at every phi; {share} in all"


def _db(value: float) -> str:
    return f"{value:.0f} dB" if np.isfinite(value) else "n/a"
