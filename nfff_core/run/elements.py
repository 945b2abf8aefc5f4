"""An array's calibration as users ask for it: from a scan or a result, with its layout and weights in files or arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core import formats
from nfff_core.analysis import arrays
from nfff_core.analysis.arrays.quantization import quantized
from nfff_core.formats.array_files import joined_embedded, read_embedded, read_layout
from nfff_core.formats.array_tables import ELEMENT, indices_by_name, serial_numbers
from nfff_core.formats.array_weights import read_weights
from nfff_core.formats.files import is_file, rewound
from nfff_core.formats.opening import at_frequencies
from nfff_core.model.assessment import assessments_of, with_assessments
from nfff_core.model.beams import BEAM, abridged_list, beam_names, warnings_of
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.pattern import check_pattern
from nfff_core.results.solution import Solution
from nfff_core.run.array_options import ATTENUATOR_STEP, LAYOUT_UNIT, PHASE_BITS
from nfff_core.run.transformation import transform

Result = xr.Dataset | Solution
_MOST_DIGITS = 9
"""Names that are whole numbers of up to this length become integers."""


def elements(
    scan: Any,
    layout: Any,
    commanded: Any = None,
    embedded: Any = None,
    *,
    layout_unit: str | None = None,
    phase_bits: int | None = None,
    attenuator_step: float | None = None,
    **options: Any,
) -> xr.Dataset:
    """Each channel's complex gain in a phased array, its state, and the correction for its weights.

    On (frequency, element) it has `gain`, which is 1 for the typical channel; `gain_db` and `phase_deg`, each with its
    `*_plus_minus` (95 %); `state`, which is good, weak, dead or reversed; and `correction`, by which to multiply the commanded
    weights. On frequency it has the good channels' `rms_gain_error_db` and `rms_phase_error_deg`, and the counts of the others.

    Args:
        scan: a scan, a solution, a pattern, or a file of one. About five beams that are steered apart tell gain from coupling.
        layout: the elements' places on (element, 3) in metres, in the pattern's axes; or a table of x, y, any z and any
            element names, which become the coordinate `element`.
        commanded: the complex weights on (beam, element) in exp(+jwt), or on (element,) for one beam; or a table, .npy or
            .npz of them. By default all are 1. Beams and elements pair by name where both sides have names, and else in order.
        embedded: each element's simulated pattern within the array, with which one beam is enough: a result or a file with a
            beam for each, a list of them, or a folder or zip.
        layout_unit: the length unit of a layout which states none, as "mm".
        phase_bits, attenuator_step: round the correction to the phase shifter's bits, and to attenuations in steps of
            so many dB. The lowest channel that is not weak then has 0 dB.
        options: those of `transform`, for a scan.

    Each reason to doubt the result is issued as a `TrustWarning`.
    """
    opened = _opened(scan, options)
    measured = opened if options.get("frequency") is None else at_frequencies(opened, options["frequency"])
    array = ArrayDescription.of(
        measured,
        layout,
        commanded,
        embedded,
        layout_unit=layout_unit,
        phase_bits=phase_bits,
        attenuator_step=attenuator_step,
    )
    if isinstance(opened, xr.Dataset) and formats.content_of(opened) == "scan":
        with warnings.catch_warnings(action="ignore", category=TrustWarning):
            measured = transform(opened, **options)
    calibration = array.calibration(measured)
    for text in warnings_of(calibration):
        warnings.warn(text, TrustWarning, stacklevel=2)
    return calibration


def calibration_of(
    result: Result, layout: Any, commanded: Any = None, embedded: Any = None, **keywords: Any
) -> xr.Dataset:
    """The calibration that `elements` gives for a solution or a pattern, with its warnings in the assessment alone."""
    return ArrayDescription.of(result, layout, commanded, embedded, **keywords).calibration(result)


def _opened(given: Any, options: dict[str, Any]) -> Result:
    """The scan, solution or pattern with all its frequencies, which a time gate needs."""
    if is_file(given):
        given = formats.open_file(rewound(given), formats.Mapping(frequency=options.get("frequency")), pick=False)
    if not isinstance(given, xr.Dataset | Solution):
        raise InputError(f"This needs a scan, a solution, a pattern or a file of one, not a {type(given).__name__}.")
    if formats.is_assumed_far(given):
        raise InputError(
            "The file does not say whether it is a near or a far field. Open it with read_scan or read_pattern."
        )
    if (kind := formats.content_of(given)) != "scan":
        if scan_options := options.keys() - {"frequency", "progress"}:
            raise InputError(f"{next(iter(scan_options))} is for a scan, and this is a {kind}. Leave it out.")
        given = check_pattern(given) if isinstance(given, xr.Dataset) else given
    return given


@dataclass(frozen=True)
class ArrayDescription:
    """What is known of an array beside its measurement, checked and paired with that, so that no transformation is wasted.

    Attributes:
        layout: on (element, axis) in metres, with the coordinate `element` if they have names.
        commanded: on (beam, element), in the order of the measurement's beams and of the layout.
        embedded: with a beam for each element, in the order of the layout.
    """

    layout: xr.DataArray
    commanded: xr.DataArray | None
    embedded: Result | None
    phase_bits: int | None
    attenuator_step: float | None

    @classmethod
    def of(
        cls,
        measured: Result,
        layout: Any,
        commanded: Any = None,
        embedded: Any = None,
        layout_unit: str | None = None,
        phase_bits: int | None = None,
        attenuator_step: float | None = None,
        beam: str | None = None,
    ) -> Self:
        """The description from the arguments of `elements`. `beam` is the name of a measurement that was picked from several."""
        phase_bits = PHASE_BITS.checked(phase_bits)
        attenuator_step = ATTENUATOR_STEP.checked(attenuator_step)
        frequencies = formats.frequencies_of(measured)
        beams = beam_names(measured)
        positions = read_layout(layout, LAYOUT_UNIT.checked(layout_unit), frequencies)
        weights = None
        if commanded is not None:
            weights = _weights_in_layout_order(read_weights(commanded, frequencies), positions, max(len(beams), 1))
            weights = _weights_of_measured_beams(weights, measured, beam)
            positions = positions.assign_coords({ELEMENT: weights[ELEMENT]} if ELEMENT in weights.coords else {})
        elif len(beams) > 1:
            raise InputError(
                f"There are {len(beams)} beams, {abridged_list(beams)}. Give their weights with --commanded; or pick one whose weights "
                "are all 1 with --beam NAME."
            )
        return cls(
            layout=positions,
            commanded=weights,
            embedded=_embedded_in_order(embedded, positions, frequencies),
            phase_bits=phase_bits,
            attenuator_step=attenuator_step,
        )

    def calibration(self, result: Result) -> xr.Dataset:
        """The channels' gains, states and corrections, from the measurement's solution or pattern."""
        weights = None if self.commanded is None else self.commanded.values
        calibration = arrays.calibrate(result, self.layout.values, weights, self.embedded)
        if names := _names(self.layout, ELEMENT):
            are_numbers = all(
                name.isdecimal() and len(name) <= _MOST_DIGITS and name == str(int(name)) for name in names
            )
            calibration = calibration.assign_coords({ELEMENT: np.array(names, int if are_numbers else object)})
        if self.commanded is not None and (warning := self.commanded.attrs.get("warnings")):
            calibration = with_assessments(
                calibration, [assessment.with_warnings([warning]) for assessment in assessments_of(calibration)]
            )
        return quantized(calibration, self.phase_bits, self.attenuator_step)


def _names(data: xr.DataArray, dim: str) -> list[str]:
    return list(map(str, data[dim].values)) if dim in data.coords else []


def _weights_in_layout_order(weights: xr.DataArray, layout: xr.DataArray, beam_count: int) -> xr.DataArray:
    """The weights in the order of the layout, and under its names if it has any."""
    count = layout.sizes[ELEMENT]
    wanted, available = _names(layout, ELEMENT), _names(weights, ELEMENT)
    if weights.shape == (count, 1) and not weights.coords:
        # An unlabelled column with a row for each element is a single beam.
        weights = xr.DataArray(weights.values.T, dims=weights.dims, attrs=weights.attrs)
    if weights.shape == (count, beam_count) and beam_count != count:
        raise InputError(
            f"--commanded has {count} beams of {beam_count} elements, and it should be the other way round. Transpose it, or "
            "title a table's first column with what its rows are: beam or element."
        )
    order = _element_order(wanted, available, count, weights.sizes[ELEMENT], "--commanded")
    return weights.isel({ELEMENT: order}).assign_coords({ELEMENT: layout[ELEMENT]} if wanted else {})


def _element_order(wanted: list[str], available: list[str], count: int, available_count: int, flag: str) -> list[int]:
    """The index of each of the layout's elements among those of the option `flag`. Unnamed elements go by their numbers."""
    if wanted and available:
        indices = indices_by_name(wanted, available)
        missing = [name for name, index in zip(wanted, indices) if index is None]
        further = [available[index] for index in sorted(set(range(available_count)) - set(indices))]
        if missing or further:
            sides = [
                (missing, f"only the layout names {abridged_list(missing)}"),
                (further, f"only {flag} names {abridged_list(further)}"),
            ]
            raise InputError(
                f"The layout's {count} elements are not the {available_count} of {flag}: "
                f"{', and '.join(text for names, text in sides if names)}. Give both the same elements, under the same names."
            )
        return [index for index in indices if index is not None]
    if available_count != count:
        raise InputError(
            f"The layout has {count} elements, and {flag} has {available_count}. Give both the same elements."
        )
    numbers = serial_numbers(available) if available else None
    return np.argsort(numbers or range(count)).tolist()


def _weights_of_measured_beams(weights: xr.DataArray, measured: Result, picked: str | None) -> xr.DataArray:
    """The weights of the measured beams, in their order. A table with names may hold further ones, as a codebook does."""
    beams = beam_names(measured)
    available = _names(weights, BEAM)
    coordinates = getattr(measured, "coords", {})
    if not beams and BEAM in coordinates:
        picked = str(coordinates[BEAM].item())
    wanted = beams if isinstance(measured, Solution) or BEAM in coordinates else []
    if not wanted and picked is not None:
        wanted = [picked]
    if available and wanted:
        indices = indices_by_name(wanted, available)
        if missing := [name for name, index in zip(wanted, indices) if index is None]:
            raise InputError(
                f"--commanded has no weights for the measured beam{'s' if missing[1:] else ''} {abridged_list(missing)}. Its beams are "
                f"{abridged_list(available)}. Give them the same names as in the scan."
            )
        return weights.isel({BEAM: indices})
    if weights.sizes[BEAM] != max(len(beams), 1):
        measurement = f"{len(beams)} were measured: {abridged_list(beams)}" if beams[1:] else "one was measured"
        naming = "" if beams else " If the scan's files are beams, name them with --beams."
        raise InputError(
            f"--commanded has the weights of {weights.sizes[BEAM]} beam{'s' if weights.sizes[BEAM] > 1 else ''}, and {measurement}. "
            f"Give those of each measured beam.{naming}"
        )
    return weights


def _embedded_in_order(given: Any, layout: xr.DataArray, frequencies: Sequence[float]) -> Result | None:
    """The embedded patterns, with a beam for each of the layout's elements in its order.

    Their names pair by the single number in which they differ, or by their endings.
    """
    if given is None:
        return None
    patterns, labels = read_embedded(given, frequencies)
    wanted = _names(layout, ELEMENT)
    available = labels
    if wanted and available and None in indices_by_name(wanted, available):
        endings = [
            max((name for name in wanted if label.casefold().endswith(name.casefold())), key=len, default="")
            for label in available
        ]
        numbers = serial_numbers(available)
        if sorted(endings) == sorted(wanted):
            available = endings
        elif numbers and sorted(numbers) == list(range(min(numbers), min(numbers) + len(wanted))) and min(numbers) < 2:
            # Ports that a simulator has counted are in the order of the layout's numbers, or else of its rows.
            in_order = [wanted[index] for index in np.argsort(serial_numbers(wanted) or range(len(wanted)))]
            available = [in_order[number - min(numbers)] for number in numbers]
    order = _element_order(wanted, available, layout.sizes[ELEMENT], len(patterns), "--embedded")
    return joined_embedded({labels[index] if labels else str(index + 1): patterns[index] for index in order})


def embedded_for(calibration: xr.Dataset, embedded: Any) -> Result | None:
    """The `embedded` patterns that `elements` was given, opened and in the order of the calibration's elements."""
    return _embedded_in_order(embedded, _layout_of(calibration), formats.frequencies_of(calibration))


def _layout_of(calibration: xr.Dataset) -> xr.DataArray:
    """A stand-in for the calibration's layout: zeros on its elements, with their names unless those only count from 0."""
    names = _names(calibration.correction, ELEMENT)
    is_named = names != [str(index) for index in range(len(names))]
    return xr.DataArray(np.zeros(len(names)), {ELEMENT: np.array(names, object)} if is_named else {}, ELEMENT)


def array_pattern(
    calibration: xr.Dataset,
    weights: Any = None,
    *,
    corrected: bool = True,
    step: float | None = None,
    embedded: Any = None,
) -> xr.Dataset:
    """The pattern that a calibrated array will radiate, on `beam` if there are several.

    Args:
        calibration: the result of `elements`.
        weights: as its `commanded`, for any beams; by default the measured ones.
        corrected: whether they are multiplied by the calibration's `correction`. False gives the pattern as it is.
        step: the step of the pattern's grid, in degrees.
        embedded: the patterns that `elements` was given, if any.
    """
    calibration = checked_calibration(calibration)
    if weights is not None:
        weights = _weights_in_layout_order(
            read_weights(weights, formats.frequencies_of(calibration)), _layout_of(calibration), beam_count=0
        )
        if not weights[1:].size and BEAM not in weights.coords:
            # A single beam without a name gives a pattern without the dimension `beam`.
            weights = weights[0]
    return arrays.array_pattern(
        calibration, weights, corrected=corrected, step=step, embedded=embedded_for(calibration, embedded)
    )


def checked_calibration(calibration: Any) -> xr.Dataset:
    """The calibration with its dimension `frequency`, also after `.sel(frequency=...)`; an `InputError` if it is no calibration."""
    if not isinstance(calibration, xr.Dataset) or not {"correction", "state", "frequency"} <= set(
        calibration.variables
    ):
        raise InputError("This needs the result of nfff.elements.")
    if "frequency" in calibration.dims:
        return calibration
    scalars = [name for name, coordinate in calibration.coords.items() if not coordinate.dims and name != "frequency"]
    return calibration.reset_coords(scalars).expand_dims("frequency").set_coords(scalars)


def corrected_weights(calibration: xr.Dataset) -> xr.DataArray:
    """The commanded weights times the correction, on (frequency, beam, element), with the calibration's warnings as an attribute."""
    commanded = arrays.commanded_weights(calibration).drop_vars(ELEMENT, errors="ignore")
    weights = calibration.correction.reset_coords(drop=True) * commanded.reset_coords(drop=True)
    return weights.transpose("frequency", BEAM, ELEMENT).assign_attrs(warnings="\n".join(warnings_of(calibration)))
