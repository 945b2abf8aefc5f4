"""The result of a transformation: a fitted field for each frequency, with its report."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.fields.fitted import FittedField
from nfff_core.model.assessment import Assessment, with_assessments
from nfff_core.model.basics import Array
from nfff_core.model.beam_reports import describe_beams, findings_of_beams, reports_of_beams
from nfff_core.model.beams import (
    BEAM,
    beam_at,
    beam_index,
    beam_names,
    beams_of,
    for_each_beam,
    joined,
    require_one_beam,
    stacked,
)
from nfff_core.model.budget import budget_text
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.findings import FREE_PHASE, Finding, warning_texts
from nfff_core.model.limits import require_memory
from nfff_core.model.options import Settings
from nfff_core.model.pattern import far_field_angles, make_pattern, with_error, with_error_bars
from nfff_core.model.report import Lines, Report
from nfff_core.model.scan import frequency_indices
from nfff_core.model.summary import check_lines, gigahertz, report_lines, unseen_text
from nfff_core.model.terms import BUDGET_LEVEL, ENTERED_TERMS
from nfff_core.results.margins import margins_of
from nfff_core.results.near_values import (
    DENSITY,
    ELECTRIC,
    MAGNETIC,
    PLUS_MINUS,
    checked_points,
    checked_power,
    invalid_warning,
    near_values,
    unconverged_warning,
)

_STEPS_ABOVE_SIZE = {300: 0.1, 120: 0.25, 50: 0.5}
"""A pattern's step in degrees for an antenna whose k a exceeds each size. Smaller antennas take 1 degree."""


class Solution:
    """An antenna's field, as found by `transform` or opened by `read_solution`.

    If the scan had beams, each dataset that it gives has `beam` as its first dimension.
    """

    def __init__(self, fits: Sequence[FittedField], settings: Settings) -> None:
        self._by_beam = {"": tuple(fits)}
        self._settings = settings

    def sel(self, *, beam: str | Sequence[str] | None = None, frequency: ArrayLike | None = None) -> "Solution":
        """A part of the solution. As in xarray, one beam leaves no `beam` dimension, and a list keeps it.

        Args:
            beam: a name, or a list of names in the order that is wanted.
            frequency: in hertz, one or several. This dimension always stays.
        """
        names, by_beam = beam_names(self), beams_of(self)
        if beam is not None:
            wanted = [names[beam_index(names, name)] for name in np.atleast_1d(beam)]
            by_beam = {name if np.ndim(beam) else "": by_beam[name] for name in wanted}
        if not by_beam:
            raise InputError("The list of beams is empty. Name at least one.")
        return joined(by_beam) if frequency is None else at_frequency(joined(by_beam), frequency)

    @for_each_beam
    def far_field(
        self, step: float = 1.0, *, theta: ArrayLike | None = None, phi: ArrayLike | None = None, listed: bool = False
    ) -> xr.Dataset:
        """The pattern: e_theta and e_phi in volts, and valid, on (frequency, theta, phi).

        It also has error, the estimate in volts of how far each direction may be off, from all that the scan can show. With
        error options it has sigma, the RMS length of the error vector that those give, and band_low and band_high, the 95 %
        limits of the field's length, all in volts. The coordinate assessment has each frequency's estimate and findings.

        Args:
            step: the grid's step in degrees. Theta runs to 180, or to 90 for plane waves.
            theta, phi: any angles in degrees, in place of that grid's. A negative theta is taken literally, unit
                vectors included, so a cut runs smoothly through the pole.
            listed: take `theta` and `phi` as pairs, and return the pattern on (frequency, direction).
        """
        theta, phi = far_field_angles(step, theta, phi, listed, self._fits[0].expansion.last_theta)
        count = theta.size * (1 if listed else phi.size)
        needed = count * (250.0 + 150 * len(self._fits))
        require_memory(needed, "This pattern", count, "directions", "Use a coarser step, or one frequency at a time.")
        far_fields, valid = zip(*(fit.far_field(theta, phi, listed) for fit in self._fits))
        pattern = make_pattern(self._frequencies, theta, phi, np.stack(far_fields), np.stack(valid), listed=listed)
        if all(fit.error_map is not None for fit in self._fits):
            by_frequency = zip(self._fits, far_fields, valid)
            errors = [fit.estimated_error(field, is_valid, theta, phi, listed) for fit, field, is_valid in by_frequency]
            pattern = with_error(pattern, np.stack(errors))
        if all(fit.errors and len(fit.errors.fields) for fit in self._fits):
            bars = [fit.error_bars(field, theta, phi, listed) for fit, field in zip(self._fits, far_fields)]
            pattern = with_error_bars(pattern, np.stack(bars, axis=1))
        pattern.attrs["settings"] = self._settings.to_json()
        return with_assessments(pattern, [assessment_of(fit, self._settings) for fit in self._fits])

    @for_each_beam
    def near_field(self, points: ArrayLike, radiated_power: float | None = None) -> xr.DataArray:
        """The Cartesian electric field in V/m on (frequency, point, axis), at `points` (n, 3) outside the antenna.

        It is the peak amplitude in exp(+jwt), which is 1.414 times the RMS value. The coordinate `valid` says where it holds, and
        there `plus_minus` is the 95 % limit of the error vector's length. Inside the scan, each point takes the modes that converge
        there. A `TrustWarning` tells of points where too few do.

        Args:
            radiated_power: in watts, to which each frequency is scaled. Power that a partial pattern misses makes
                the field too strong. By default the field has the scale of the scan.
        """
        return self._near(ELECTRIC, points, radiated_power)

    @for_each_beam
    def magnetic_field(self, points: ArrayLike, radiated_power: float | None = None) -> xr.DataArray:
        """The Cartesian magnetic field in A/m, as a peak amplitude in exp(+jwt). All else is as for `near_field`."""
        return self._near(MAGNETIC, points, radiated_power)

    @for_each_beam
    def power_density(self, points: ArrayLike, radiated_power: float | None = None) -> xr.DataArray:
        """The length of the mean Poynting vector, |Re(E x H*)| / 2, in W/m^2 on (frequency, point).

        The arguments, `valid` and `plus_minus` are as for `near_field`. A `TrustWarning` tells of any value that is not valid.
        """
        return self._near(DENSITY, points, radiated_power)

    def _near(self, name: str, points: ArrayLike, watts: float | None) -> xr.DataArray:
        """One variable of `near_values`, with its validity and its uncertainty as coordinates."""
        points, watts = checked_points(points), checked_power(watts)
        for fit in self._fits:
            fit.check_outside(points)
        values = near_values(self._fits, points, watts, dict(self._settings[ENTERED_TERMS] or ()))
        texts = [unconverged_warning(values) or (invalid_warning(values.valid) if name == DENSITY else "")]
        if watts or name == DENSITY:
            texts += values.warnings.splitlines()
        for text in filter(None, texts):
            warnings.warn(text, TrustWarning, stacklevel=4)
        return values[name].assign_coords(valid=values.valid, plus_minus=values[name + PLUS_MINUS])

    @property
    def coefficients(self) -> xr.Dataset:
        """The mode coefficients on frequency and the modes' indices; zero where a frequency has fewer modes."""
        fits = [fit for fits in self._by_beam.values() for fit in fits]
        if len({fit.expansion.name for fit in fits}) > 1 and beam_names(self):
            raise InputError("The beams have different kinds of modes. Pick one with sel(beam=...).")
        datasets = [fit.expansion.to_dataset(fit.in_modes) for fit in fits]
        frequency = xr.DataArray(self._frequencies, dims="frequency", name="frequency", attrs={"units": "Hz"})
        fill = {name: np.nan if variable.dtype == float else 0 for name, variable in datasets[0].data_vars.items()}
        concat = partial(xr.concat, data_vars="all", join="outer", fill_value=fill)
        sweeps = [
            concat(datasets[start : start + frequency.size], frequency)
            for start in range(0, len(datasets), frequency.size)
        ]
        names = xr.DataArray(np.array(beam_names(self), object), dims=BEAM, name=BEAM)
        return (concat(sweeps, names) if names.size else sweeps[0]).assign_attrs(expansion=fits[0].expansion.name)

    @property
    def report(self) -> xr.Dataset:
        """What was chosen and the evidence for the result, on frequency. Printing the solution shows it as text."""
        return reports_of_beams(self._reports)

    @property
    def findings(self) -> list[Finding]:
        """What was noticed about the result, each with a `code`, a `severity`, a `text`, an `effect_db` and a `mend`.

        One that recurs is given for its first `frequency`, and for the beam where its effect is largest.
        """
        return findings_of_beams(self._reports)

    @property
    def warnings(self) -> list[str]:
        """Each reason to doubt the result: the sentences of the `findings` that are warnings. `report` has them by frequency."""
        return warning_texts(self.findings)

    def summary(self, verbose: bool = False) -> str:
        """The report in a few lines, without the warnings. If `verbose`, it has the solver's details and the notes too."""
        return describe_beams(self._reports, verbose)

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"WARNING: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        """The view for Jupyter. Drawing lies far above this layer, so it is looked up only when a notebook asks."""
        return import_module("nfff_core.plot.notebook").solution_html(self)

    @property
    def _reports(self) -> dict[str, list[Report]]:
        return {name: [fit.report for fit in fits] for name, fits in self._by_beam.items()}

    @property
    def _frequencies(self) -> Array:
        return np.array([fit.report.frequency for fit in next(iter(self._by_beam.values()))])

    @property
    def _fits(self) -> tuple[FittedField, ...]:
        """Each frequency's field. Beams are refused, so that code that knows of none cannot take them for frequencies."""
        return require_one_beam(self, "This")._by_beam[""]


@beam_names.register
def _beam_names(solution: Solution) -> list[str]:
    return [name for name in solution._by_beam if name]


@beam_at.register
def _beam_at(solution: Solution, index: int) -> Solution:
    return Solution(list(solution._by_beam.values())[index], solution._settings)


@stacked.register
def _stacked(first: Solution, by_beam: Mapping[str, Solution]) -> Solution:
    solution = Solution((), first._settings)
    solution._by_beam = {name: beam._fits for name, beam in by_beam.items()}
    return solution


def solution_of(fits: Sequence[Mapping[str, FittedField]], settings: Settings) -> Solution:
    """The solution from each frequency's fields by the names of their beams. A single empty name gives no beams."""
    return joined({name: Solution([by_beam[name] for by_beam in fits], settings) for name in fits[0]})


def fits_and_settings(solution: Solution) -> tuple[tuple[FittedField, ...], Settings]:
    """Each frequency's field, and the settings that made them. Only `nfff_core` itself may use these."""
    return solution._fits, solution._settings


def assessment_of(fit: FittedField, settings: Settings) -> Assessment:
    """What a pattern keeps of one frequency's report and stated errors."""
    report = fit.report
    level = settings[BUDGET_LEVEL]
    entered = dict(settings[ENTERED_TERMS] or ())
    lines = []
    if fit.errors is not None:
        lines = [f"Error budget at {gigahertz(report.frequency)}", *budget_text(fit.errors.rows(level, entered), level)]
    return replace(report_assessment(report), budget="\n".join(lines), margins=margins_of(fit, entered))


def report_assessment(report: Report) -> Assessment:
    """The part of an assessment that needs only the report."""
    assessment = Assessment.of_findings(
        report.findings,
        error_db=report.error_db,
        probe=report.probe if report.method else "",
        blind_to=report.blind_to,
        error_cause=report.error_cause,
        unseen=unseen_text(report) if np.isfinite(report.error_db) else "",
        checks=tuple(check_lines(report)),
    )
    return assessment.with_codes(FREE_PHASE) if report.retrieval else assessment


def summary_lines(solution: Solution) -> Lines:
    """A label and a sentence for each part of the report at the solution's first frequency."""
    return report_lines(solution._fits[0].report)


@for_each_beam
def at_frequency(solution: Solution, frequency: ArrayLike) -> Solution:
    """The part of a solution at one `frequency` in hertz, or at several."""
    return Solution(
        [solution._fits[index] for index in frequency_indices(solution._frequencies, frequency)], solution._settings
    )


def pattern_step_for(solution: Solution) -> float:
    """A pattern's step in degrees that resolves the lobes of the antenna at every frequency."""
    size = max(
        fit.expansion.wavenumber * fit.report.antenna_radius for fits in solution._by_beam.values() for fit in fits
    )
    return next((step for least_size, step in _STEPS_ABOVE_SIZE.items() if size > least_size), 1.0)
