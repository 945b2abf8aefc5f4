"""What a calibrated array radiates with any weights."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.analysis.arrays.calibration import ARRAY_MODEL, measured_beams, patterns_at
from nfff_core.analysis.arrays.layout import WAVENUMBER, Layout
from nfff_core.analysis.arrays.model import ArrayModel
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.assessment import assessments_of, with_assessments
from nfff_core.model.basics import SPEED_OF_LIGHT
from nfff_core.model.beams import beam_coordinate, joined
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import angle_grid, make_pattern
from nfff_core.results.solution import Solution

_STEPS = (2.0, 1.0, 0.5, 0.25, 0.1)
"""The default steps of a predicted pattern, in degrees."""
_PHASE_IN_A_STEP = 0.7
"""A step in which the phase at the array's rim turns by fewer radians than this can be interpolated to well below the model's error."""


def commanded_weights(calibration: xr.Dataset) -> xr.DataArray:
    """The weights on (beam, element) that the calibration was made with. A single beam without a name is called 1."""
    model = _models(_on_frequency(calibration))[0]
    coordinates = {"beam": beam_coordinate(model.beams or ["1"]), "element": calibration.element.values}
    return xr.DataArray(model.commanded, coordinates, ("beam", "element"), "commanded")


def array_pattern(
    calibration: xr.Dataset,
    weights: ArrayLike | None = None,
    *,
    corrected: bool = True,
    step: float | None = None,
    embedded: xr.Dataset | Solution | None = None,
) -> xr.Dataset:
    """The far field that a calibrated array will radiate, from its fitted gains, element pattern and coupling.

    Args:
        calibration: as `elements` gives it.
        weights: complex, on (element,) or (beam, element); by default those of the measured beams.
        corrected: multiply the weights by the calibration's `correction`. If False, it is the array as it is.
        step: in degrees; by default one that resolves the array.
        embedded: the elements' patterns, if the calibration was made with them.
    """
    calibration = _on_frequency(calibration)
    models = _models(calibration)
    frequencies = calibration.frequency.values
    names, drives = _named_weights(weights, models[0])
    positions = np.stack([calibration[name].values for name in "xyz"], axis=1)
    layouts = [Layout(positions * hertz / SPEED_OF_LIGHT) for hertz in frequencies]
    size = WAVENUMBER * max(layout.radius for layout in layouts)
    step = step or next((step for step in _STEPS if size * np.radians(step) < _PHASE_IN_A_STEP), _STEPS[-1])
    sees_back = any(
        model.is_valid(np.radians(np.arange(92, 181)), np.radians(np.arange(360))).any() for model in models
    )
    degrees = angle_grid(step, 180 if sees_back else 90)
    theta, phi = np.radians(degrees[0]), np.radians(degrees[1])
    frames = Sphere().frame(*np.broadcast_arrays(theta[:, None], phi))

    gains = calibration.gain * calibration.correction if corrected else calibration.gain
    gains = gains.transpose("frequency", "element")
    fields = []
    for model, layout, hertz, channel_gains in zip(models, layouts, frequencies, gains.values):
        patterns = None if embedded is None else measured_beams(patterns_at(embedded, hertz))
        vectors = model.far_field(layout, drives * channel_gains, frames[..., 2, :].reshape(-1, 3), patterns)
        fields.append(np.einsum("btpa,tpca->bctp", vectors.reshape(-1, *frames.shape[:2], 3), frames[..., :2, :]))
    valid = np.array([model.is_valid(theta, phi) for model in models])
    return joined(
        {
            name: with_assessments(make_pattern(frequencies, *degrees, field, valid), assessments_of(calibration))
            for name, field in zip(names, np.stack(fields, axis=1))
        }
    )


def _named_weights(weights: ArrayLike | None, model: ArrayModel) -> tuple[list[str], np.ndarray]:
    """The beams' names, of which a single beam's is empty, and their weights on (beam, element)."""
    if weights is None:
        return model.beams or [""], model.commanded
    values = np.asarray(weights, complex)
    count = model.commanded.shape[1]
    if values.ndim not in (1, 2) or values.shape[-1] != count or not np.isfinite(values).all():
        raise InputError(
            f"The weights must be {count} finite numbers for each beam, on (beam, element), not {values.shape}."
        )
    if values.ndim == 1:
        return [""], values[None]
    names = weights.beam.values if "beam" in getattr(weights, "coords", ()) else range(1, len(values) + 1)  # type: ignore[union-attr]
    return [str(name) for name in names], values


def _on_frequency(calibration: xr.Dataset) -> xr.Dataset:
    """The calibration with the dimension that picking one frequency drops."""
    if not isinstance(calibration, xr.Dataset) or ARRAY_MODEL not in calibration.coords:
        raise InputError("This is not an array's calibration. Make one with nfff.elements.")
    return calibration if "frequency" in calibration.dims else calibration.expand_dims("frequency")


def _models(calibration: xr.Dataset) -> list[ArrayModel]:
    return [ArrayModel.from_json(text) for text in np.atleast_1d(calibration[ARRAY_MODEL].values)]
