"""What a transformation chose at one frequency and the evidence for it, as numbers and as a dataset."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core.model.findings import Finding, summarised, warning_texts

Lines = list[tuple[str, str]]
"""A short label and a sentence for each line of a summary."""
_NOT_FIGURES = ("findings", "details")


def _figure(text: str, units: str = "", default: Any = np.nan) -> Any:
    """A field of `Report`, with the long name and the units that it has in a dataset."""
    return field(default=default, metadata={"long_name": text} | ({"units": units} if units else {}))


@dataclass(frozen=True)
class Report:
    """The figures and findings of a transformation at one frequency.

    A method fills in the figures that it has. The others stay NaN, 0 or empty.
    """

    frequency: float = _figure("frequency", "Hz")
    method: str = _figure("the method that made the field", default="")
    geometry: str = _figure("the kind of modes; or sources, or nonredundant", default="")
    route: str = _figure(
        "the solver or the recovery; posterior; equivalence; or file for coefficients that were read", default=""
    )
    points: int = _figure("distinct positions used", default=0)
    readings: int = _figure("readings used", default=0)
    distance: float = _figure("mean z, rho or r from the centre", "m")
    depth: float = _figure("span of that distance", "m")
    polarizations: int = _figure("independent tangential polarisations, 1 or 2", default=2)
    modes: int = _figure("highest mode order", default=0)
    modes_supported: int = _figure("highest order that the sample spacing resolves", default=0)
    modes_needed: int = _figure(
        "order below which the antenna's field is cut; 1 where its size is not known", default=0
    )
    unknowns: int = _figure("number of coefficients", default=0)
    terms: int = _figure("terms of the low-rank distance factor", default=0)
    regularization: float = _figure("Tikhonov regularisation, relative to the strongest modes")
    iterations: int = _figure("iterations of the cross-validation and the final fit together", default=0)
    converged: bool = _figure("whether the final fit reached its tolerance", default=True)
    condition: float = _figure("Lanczos estimate of the condition number of the normal equations")
    residual_db: float = _figure(
        "misfit of the fitted samples over their power; for equivalence, the field left inside", "dB"
    )
    held_out_db: float = _figure("misfit of samples left out of the fit, over the scan's power", "dB")
    redundancy: float = _figure("points for each mode that they have to fix")
    edge_db: float = _figure("strongest sample on the edge of an open scan, over the strongest of all", "dB")
    top_modes_db: float = _figure("share of the power in the highest modes; for nonredundant, beyond the band", "dB")
    antenna_radius: float = _figure("radius of the antenna's sphere, given or estimated", "m")
    keep_out: float = _figure("distance within which near fields are refused", "m")
    valid_theta_min: float = _figure("start of the span of theta that is valid at every phi", "degree", default=0.0)
    valid_theta_max: float = _figure("end of that span", "degree", default=180.0)
    valid_fraction: float = _figure("share of the sphere that is valid", default=1.0)
    ground: float = _figure("height of the conducting floor, below which there is no field", "m")
    peak_theta: float = _figure("theta of the valid region's peak", "degree")
    peak_phi: float = _figure("phi of that peak", "degree")
    peak_field: float = _figure("far field at that peak", "V")
    directivity_dbi: float = _figure(
        "directivity, from the power in the valid region alone; NaN if that is too little", "dBi"
    )
    directivity_plus_minus_db: float = _figure(
        "its expanded uncertainty (95 %), from the estimate and every stated error", "dB"
    )
    width_theta: float = _figure("half-power width of the beam along theta", "degree")
    width_phi: float = _figure("half-power width across that", "degree")
    error_db: float = _figure("estimate of the largest complex error in the valid region, over the peak", "dB")
    error_cause: str = _figure("the code of its largest cause", default="")
    blind_to: str = _figure("the faults of the range that could not have been noticed: drift, all or none", default="")
    located: str = _figure("the region in which the antenna was found, in words", default="")
    antenna_center_x: float = _figure("x of the middle of the box round that region", "m")
    antenna_center_y: float = _figure("y of the middle of the box round that region", "m")
    antenna_center_z: float = _figure("z of the middle of the box round that region", "m")
    antenna_size_x: float = _figure("side of that box along x", "m")
    antenna_size_y: float = _figure("side of that box along y", "m")
    antenna_size_z: float = _figure("side of that box along z", "m")
    probe: str = _figure("the probe that was corrected for, and what was assumed about it", default="dipole")
    imbalance_db: float = _figure("gain of the second channel over the first, which was removed", "dB")
    imbalance_deg: float = _figure("phase of that gain", "degree")
    shape: str = _figure("the equivalent sources and the parts that carry them, or the sampling", default="")
    operator: str = _figure("how their field was summed, or how the samples were recovered", default="")
    echoes: str = _figure("what was left out as an echo, or switched off", default="")
    snr_db: float = _figure("strongest sample over the noise, given or estimated", "dB")
    error_bars: str = _figure("the errors that sigma holds", default="")
    retrieval: str = _figure("of the phases, if they were not measured: succeeded, doubtful or failed", default="")
    retrieval_from: str = _figure("the data and the sources that it used", default="")
    starts: int = _figure("independent starts of the retrieval", default=0)
    starts_agreeing: int = _figure("those that fit as well as the best, with that one", default=0)
    agreement_db: float = _figure("largest difference of those from the best", "dB")
    retrieval_error_db: float = _figure("estimate of the error that the retrieval leaves", "dB")
    residual_history: tuple[float, ...] = _figure("relative residual of the normal equations", default=())
    findings: tuple[Finding, ...] = ()
    details: tuple[tuple[str, str], ...] = ()
    """The method's lines of the summary. They are kept as text, so that a saved solution needs no method to show them."""

    @property
    def is_whole(self) -> bool:
        """Whether every direction in which the antenna radiates is valid."""
        if self.valid_fraction == 1:
            return True
        return bool(np.isfinite(self.ground) and self.valid_theta_max - self.valid_theta_min >= 90)

    def with_findings(self, findings: Iterable[Finding], *, first: bool = False) -> Self:
        """This report with more findings, after those that it has or before them. None is repeated."""
        merged = (*findings, *self.findings) if first else (*self.findings, *findings)
        return replace(self, findings=tuple(dict.fromkeys(merged)))


def findings_of(reports: Sequence[Report]) -> list[Finding]:
    """The findings at all frequencies. A finding that recurs is given once."""
    return summarised([(report.frequency, report.findings) for report in reports])


def reports_to_dataset(reports: Sequence[Report]) -> xr.Dataset:
    """The figures on `frequency`, with each frequency's `warnings` as lines of text.

    The figures of the range's faults are there if any frequency has them. A list, such as the outliers' rows, is given as text.
    """
    data: dict[str, Any] = {}
    for figure in fields(Report):
        values: Any = [getattr(report, figure.name) for report in reports]
        if figure.name == "residual_history":
            longest = max(1, *map(len, values))
            padded = [list(history) + [np.nan] * (longest - len(history)) for history in values]
            data[figure.name] = ("frequency", "iteration"), np.array(padded), dict(figure.metadata)
        elif figure.name not in _NOT_FIGURES:
            data[figure.name] = "frequency", np.array(values), dict(figure.metadata)
    measured = [
        {name: value for finding in report.findings for name, value in finding.figures.items()} for report in reports
    ]
    examples = {name: value for figures in measured for name, value in figures.items()}
    for name, example in examples.items():
        is_list = isinstance(example, list)
        values = [
            " ".join(map(str, figures.get(name, ()))) if is_list else figures.get(name, np.nan) for figures in measured
        ]
        data[name] = "frequency", np.array(values)
    warnings = np.array(["\n".join(warning_texts(report.findings)) for report in reports])
    return xr.Dataset(
        data | {"warnings": ("frequency", warnings, {"long_name": "reasons to doubt the result, one a line"})}
    )


def figures_from_dataset(data: xr.Dataset) -> Report:
    """The report at one frequency of `reports_to_dataset`, without findings or details. A missing figure has its default."""
    names = [
        figure.name for figure in fields(Report) if figure.name in data.variables and figure.name not in _NOT_FIGURES
    ]
    values = {name: data[name].values.tolist() for name in names}
    values["residual_history"] = tuple(value for value in values["residual_history"] if np.isfinite(value))
    return Report(**values)
