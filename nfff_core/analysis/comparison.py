"""How far one pattern is from another."""

import numpy as np
import xarray as xr

from nfff_core.analysis.views import at_directions_of
from nfff_core.model.assessment import ASSESSMENT, has_finding
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.beams import for_each_beam
from nfff_core.model.errors import InputError
from nfff_core.model.findings import FREE_PHASE, NO_PHASE
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import pick_frequency


@for_each_beam
def error_level(pattern: xr.Dataset, reference: xr.Dataset) -> xr.DataArray:
    """In each direction, the length of the complex difference over the reference's peak at that frequency, in dB.

    A pattern with other directions is interpolated to the reference's. The result is then NaN where it is not valid.
    If either pattern's overall phase is arbitrary, as after a phase retrieval, the best one is taken. If either has no
    phase, the lengths of the fields are compared. Each beam is compared with the reference's of the same name.
    """
    difference, length = _lengths(pattern, reference)
    peak = length.max([dim for dim in length.dims if dim != "frequency"])
    return amplitude_db(difference / peak).rename("error_level").assign_attrs(units="dB")


@for_each_beam
def percent_error(pattern: xr.Dataset, reference: xr.Dataset) -> xr.DataArray:
    """100 sqrt(sum |E - E_ref|^2 / sum |E_ref|^2) over the directions, at each frequency (Farouq et al. 2015, eq. 24).

    The paper sums the co-polar component; here both components count, which can only raise the difference.
    """
    difference, length = _lengths(pattern, reference)
    angles = [dim for dim in length.dims if dim != "frequency"]
    ratio = (difference**2).sum(angles) / (length**2).sum(angles)
    return (100 * ratio**0.5).rename("percent_error").assign_attrs(units="%")


def difference_figures(pattern: xr.Dataset, reference: xr.Dataset) -> dict[str, Array]:
    """The error level where both are valid: its largest, its mean over solid angle, and its largest after a best factor."""
    rows = []
    for frequency in pattern.frequency.values:
        try:
            expected = pick_frequency(reference, frequency)
        except InputError as error:
            raise InputError(f"The pattern to compare with: {error}") from None
        measured = pick_frequency(pattern, frequency).assign_coords(frequency=expected.frequency.variable)
        if not measured.valid.any():
            rows.append([np.nan] * 3)
            continue
        is_phase_free = has_free_phase(measured, expected)
        measured, expected = _comparable(measured, expected)
        valid = (measured.valid & expected.valid & expected.e_theta.notnull() & measured.e_theta.notnull()).values
        if not valid.any():
            raise InputError("The two patterns have no valid direction in common.")
        field, reference_field = (
            np.stack([compared.e_theta.values[valid], compared.e_phi.values[valid]])
            for compared in (measured, expected)
        )
        areas = np.abs(np.sin(np.radians(expected.theta.broadcast_like(expected.e_theta).values[valid]))) + 1e-9
        factor = best_factor(field, reference_field, areas)
        peak = max(np.linalg.norm(reference_field, axis=0).max(), 1e-300)
        phase_factor = np.exp(1j * np.angle(factor)) if is_phase_free else 1
        unscaled, scaled = (
            np.linalg.norm(scale * field - reference_field, axis=0) / peak for scale in (phase_factor, factor)
        )
        rows.append([unscaled.max(), np.average(unscaled, weights=areas), scaled.max()])
    return dict(zip(("error_level_db", "error_level_mean_db", "error_level_scaled_db"), amplitude_db(np.array(rows).T)))


def has_free_phase(*patterns: xr.Dataset) -> bool:
    """Whether the overall phase of any of the `patterns` is arbitrary."""
    return any(has_finding(pattern, FREE_PHASE) for pattern in patterns)


def best_factor(field: Array, target: Array, weights: Array) -> complex:
    """The complex factor that brings `field` nearest to `target`, in the sense of weighted least squares."""
    return complex(np.vdot(field * weights, target) / max(np.vdot(field * weights, field).real, 1e-300))


def _comparable(pattern: xr.Dataset, reference: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Both patterns in the reference's directions. If either has no phase, each is reduced to the length of its field."""
    aligned = _aligned(pattern, reference), reference
    if has_finding(pattern, NO_PHASE) or has_finding(reference, NO_PHASE):
        measured, expected = (
            compared.assign(e_theta=np.hypot(abs(compared.e_theta), abs(compared.e_phi)), e_phi=0 * compared.e_phi)
            for compared in aligned
        )
        return measured, expected
    return aligned


def _aligned(pattern: xr.Dataset, reference: xr.Dataset) -> xr.Dataset:
    """The pattern in the reference's directions: as it is where they agree, and else interpolated, with NaN where not valid."""

    def same(name: str) -> bool:
        values, reference_values = pattern[name], reference[name]
        return (values.dims, values.shape) == (reference_values.dims, reference_values.shape) and np.allclose(
            values, reference_values, rtol=1e-9, atol=1e-6
        )

    if not same("frequency"):
        raise InputError("The two patterns differ in frequency. Evaluate both at the same frequencies.")
    if same("theta") and same("phi"):
        return pattern.assign_coords({name: reference[name].variable for name in ("frequency", "theta", "phi")})
    interpolated = at_directions_of(pattern, reference)
    return interpolated.assign(
        e_theta=interpolated.e_theta.where(interpolated.valid), e_phi=interpolated.e_phi.where(interpolated.valid)
    )


def _lengths(pattern: xr.Dataset, reference: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The lengths of the difference and of the reference, without the dimensions that both patterns were picked from."""
    checked = check_pattern(pattern), check_pattern(reference)
    is_phase_free = has_free_phase(pattern, reference)
    picked = {dim: 0 for dim in checked[1].e_theta.dims if dim not in (*reference.dims, *pattern.dims)}
    pattern, reference = (compared.drop_vars(ASSESSMENT, errors="ignore") for compared in _comparable(*checked))
    if is_phase_free:
        overlap = pattern.e_theta.conj() * reference.e_theta + pattern.e_phi.conj() * reference.e_phi
        overlap = overlap.sum([dim for dim in overlap.dims if dim != "frequency"])
        pattern = pattern[["e_theta", "e_phi"]] * overlap.copy(data=np.exp(1j * np.angle(overlap.values)))
    squares = abs(pattern.e_theta - reference.e_theta) ** 2 + abs(pattern.e_phi - reference.e_phi) ** 2
    length = (abs(reference.e_theta) ** 2 + abs(reference.e_phi) ** 2) ** 0.5
    return (squares**0.5).isel(picked), length.where(squares.notnull()).isel(picked)
