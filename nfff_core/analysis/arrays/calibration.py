"""An array's calibration at each frequency, as one dataset."""

from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.arrays.channels import Channels
from nfff_core.analysis.arrays.elements import Elements
from nfff_core.analysis.arrays.findings import check_misfit, findings_of
from nfff_core.analysis.arrays.fitting import fit_array
from nfff_core.analysis.arrays.layout import TILT, TURN, Layout
from nfff_core.analysis.arrays.model import VALID_GRID, ArrayModel
from nfff_core.analysis.arrays.observation import MeasuredBeams, Observation
from nfff_core.analysis.arrays.registration import first_pose
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.model.assessment import Assessment, with_assessments
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, power_db
from nfff_core.model.beams import beam_names, beams_of, warnings_of
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import frequency_indices
from nfff_core.results.solution import Solution, at_frequency

ARRAY_MODEL = "array_model"
"""The coordinate that holds each frequency's `ArrayModel`, as JSON."""
_BYTES_PER_PAIR = 700
"""The memory for each pair of elements: the fit's square matrices, and the elements' fields in about five directions each."""


def calibrate(
    result: xr.Dataset | Solution,
    layout: Array,
    commanded: Array | None = None,
    embedded: xr.Dataset | Solution | None = None,
) -> xr.Dataset:
    """Each channel's gain, correction, uncertainty and state on (frequency, element), and the array's figures on frequency.

    Args:
        result: the transformed beams.
        layout: (element, 3), in metres.
        commanded: (beam, element), the complex weights of the result's beams; by default 1.
        embedded: one beam for each element.
    """
    layout = np.asarray(layout, float)
    count = len(layout)
    commanded = np.ones((len(beam_names(result)) or 1, count)) if commanded is None else np.atleast_2d(commanded)
    if len(np.unique(layout, axis=0)) < 2:
        raise InputError("The layout needs at least two elements in different places.")
    if not np.abs(commanded).any(axis=1).all():
        raise InputError("The weights of a beam are all zero. Leave that beam out.")
    require_memory(_BYTES_PER_PAIR * count**2, "This calibration", count, "elements", "Calibrate a part at a time.")
    frequencies = result.report.frequency if isinstance(result, Solution) else check_pattern(result).frequency
    rows, assessments = zip(
        *(_at_frequency(result, layout, commanded + 0j, embedded, hertz) for hertz in frequencies.values.tolist())
    )
    places = {name: ("element", column, {"units": "m"}) for name, column in zip("xyz", layout.T)}
    table = xr.concat(rows, "frequency").assign_coords(element=np.arange(count), **places)
    return with_assessments(table, assessments)


def patterns_at(result: xr.Dataset | Solution, frequency: float) -> xr.Dataset:
    """The pattern of all beams at one `frequency` in hertz."""
    if isinstance(result, Solution):
        return as_pattern(at_frequency(result, frequency))
    pattern = check_pattern(result)
    return pattern.isel(frequency=frequency_indices(pattern.frequency.values, frequency))


def measured_beams(pattern: xr.Dataset) -> MeasuredBeams:
    """The beams of a `pattern` of one frequency, ready to be sampled."""
    return MeasuredBeams(list(beams_of(pattern).values()))


def _at_frequency(
    result: xr.Dataset | Solution,
    positions: Array,
    commanded: Array,
    embedded: xr.Dataset | Solution | None,
    frequency: float,
) -> tuple[xr.Dataset, Assessment]:
    """The calibration at one `frequency` in hertz, and its assessment. The `positions` are in metres."""
    pattern = patterns_at(result, frequency)
    wavelength = SPEED_OF_LIGHT / frequency
    beams = measured_beams(pattern)
    layout = Layout(positions / wavelength)
    pose = first_pose(beams, layout, commanded, wavelength)
    observation = Observation.at_pose(beams, layout, pose)
    if embedded is None:
        elements = Elements.alike(observation)
    else:
        elements = Elements.given(observation, measured_beams(patterns_at(embedded, frequency)))
    fit = fit_array(observation, elements, commanded, pose)
    check_misfit(fit)

    fitted = fit.parameters
    channels = Channels.of(fitted.gains, fit.covariance, is_driven=np.abs(commanded).max(axis=0) > 0)
    moments = elements.moments @ fitted.pattern if embedded is None else fitted.pattern
    scale = channels.typical * fitted.factors.mean()
    model = ArrayModel(
        beam_names(result), commanded, fitted.pose, scale * moments, fitted.coupling, beams.valid(VALID_GRID)
    )
    figures: dict[str, tuple[Any, str]] = {
        **channels.figures(),
        **{f"offset_{name}": (wavelength * shift, "m") for name, shift in zip("xyz", layout.shift(fitted.pose))},
        "turn_deg": (np.degrees(fitted.pose[TURN]), "degree"),
        "tilt_deg": (np.degrees(np.linalg.norm(fitted.pose[TILT])), "degree"),
        "misfit_db": (power_db(fit.misfit), "dB"),
    }
    row = _as_row(channels.columns() | figures, frequency, model)
    findings = findings_of(fit, channels, layout, commanded, wavelength)
    return row, Assessment().with_findings(findings).with_warnings(warnings_of(pattern))


def _as_row(variables: dict[str, tuple[Any, str]], frequency: float, model: ArrayModel) -> xr.Dataset:
    """A dataset at that `frequency` in hertz. Each of the `variables` is a number, or an array on (element,), with its unit."""
    data = {}
    for name, (values, unit) in variables.items():
        dimensions = ("frequency", "element") if np.ndim(values) else ("frequency",)
        data[name] = (dimensions, np.asarray(values)[None], {"units": unit} if unit else {})
    return xr.Dataset(
        data,
        {
            "frequency": ("frequency", [frequency], {"units": "Hz"}),
            ARRAY_MODEL: ("frequency", np.array([model.to_json()], object)),
        },
    )
