"""The figures of one frequency that need no calibration: the main beam, its lobes, its polarisation and the power's integrals."""

from typing import Any

import numpy as np

from nfff_core.analysis.interpolation import CutSampler, Sampler
from nfff_core.analysis.main_beam.area import AreaBeam
from nfff_core.analysis.main_beam.base import Beam, UndefinedError, parallel_transport
from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.analysis.main_beam.cuts import CutBeam
from nfff_core.analysis.polarization import circular_parts, ellipse
from nfff_core.analysis.zones import zone_integrals
from nfff_core.fields.peak import MOST_UNSEEN_DB, unseen_db
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, power_db

_FEW_CUTS = (
    "The pattern is a few cuts, so its power is not known, and its peak and lobes are the highest in those cuts."
)
_FOR_A_BEAM, _FOR_A_WIDTH = 1.2, 1.6
"""The fewest steps in a half-power width. A lone strong sample looks up to `_FOR_A_BEAM` wide, whatever its beam is like. Below
`_FOR_A_WIDTH`, a Gaussian beam's width may be over 5 % off, and its peak 0.3 dB."""
_ACROSS_A_DROPOUT = 1.7
"""The factor by which a dropout in the beam counts as lengthening the step. Three samples in the width still give that to 5 %."""
LINEAR_DB, _CIRCULAR_DB = 25.0, 6.0
"""Above the first axial ratio the sense is called linear, and below the second the co-polar part is circular."""
_NO_TILT_DB = 0.1
"""An axial ratio below this is a circle, which has no tilt."""
_NO_GAP = 1e-6
"""A gap in the valid directions of fewer steradians than this is only rounding."""


def main_beam(pattern: ConditionedPattern) -> Beam:
    """The main beam, or an `UndefinedError` that says why the pattern shows none."""
    return CutBeam(pattern, pattern.completed) if isinstance(pattern.completed, CutSampler) else AreaBeam(pattern)


def shape_figures(
    pattern: ConditionedPattern, wavenumber: float, reference: float | None, both_polarizations: bool
) -> dict[str, Any]:
    """The figures of one frequency by name, with a `note` on any that the pattern does not support.

    The figures that it lists as `unknown` are only rough, and serve to find the others.
    """
    sampler, measured = pattern.completed, pattern.measured
    row = power_figures(pattern)
    try:
        beam = main_beam(pattern)
    except UndefinedError as reason:
        return row | {"note": str(reason)}
    plane = beam.plane(None if reference is None else np.radians(reference))
    notes = [row.get("note"), *pattern.doubts]
    for level, share in (("3db", 0.5), ("10db", 0.1)):
        row[f"width_{level}_theta_deg"], row[f"width_{level}_phi_deg"] = beam.widths(plane, share)
    steps_in_width, step = _sampling(beam, sampler, plane, (row["width_3db_theta_deg"], row["width_3db_phi_deg"]))
    coarse = f"The step of {step:.3g} deg is too coarse for this beam: its width needs {_FOR_A_WIDTH:g} steps. Use a finer one."
    if steps_in_width < _FOR_A_BEAM:
        return {"partial": row["partial"], "note": coarse}
    row |= {"peak": beam.power, "peak_theta_deg": np.degrees(beam.theta), "peak_phi_deg": _azimuth_deg(beam.phi)}
    row |= {"cut_phi_deg": _azimuth_deg(plane), "front_to_back_db": beam.front_to_back(), "unknown": []}
    if steps_in_width < _FOR_A_WIDTH:
        notes.append(coarse)
        row["unknown"] += ["peak", *(name for name in row if name.startswith("width_"))]
    if not beam.has_phi:
        notes.append("The peak may lie to one side of its cut, so its phi is not known.")
        row["unknown"].append("peak_phi_deg")
    row["side_lobe_db"], lobe_direction = beam.side_lobe()
    theta, phi, _ = Sphere().coordinates(lobe_direction[None])
    row |= {"side_lobe_theta_deg": np.degrees(theta[0]), "side_lobe_phi_deg": _azimuth_deg(phi[0])}
    center, row["phase_center_rms_deg"] = beam.phase_center(wavenumber)
    row |= {f"phase_center_{axis}_m": value for axis, value in zip("xyz", center)}
    if not measured.has_phase:
        notes.append("The pattern has no phase, so its phase centre and its polarisation are not known.")
    elif not measured.resolves_field:
        notes.append("The phase turns too fast for the step, so the phase centre is not known. Use a finer step.")
    if not both_polarizations:
        notes.append("Only one polarisation was measured, so the polarisation is not known.")
    elif measured.has_phase:
        row |= _polarization(*_beam_fields(beam, pattern), reference)
    return row | {"note": " ".join(filter(None, notes))}


def _sampling(beam: Beam, sampler: Sampler, plane: float, widths: tuple[float, float]) -> tuple[float, float]:
    """How many steps lie in the half-power width that has fewer, and that step in degrees."""
    pairs = [(width, step) for width, step in zip(widths, beam.steps_across(plane, widths)) if width * step > 0]
    if not pairs:
        return np.inf, 0.0
    width, step = min(pairs, key=lambda pair: pair[0] / pair[1])
    has_dropout = (sampler.dropouts @ beam.peak > np.cos(np.radians(width))).any()
    return width / step / (_ACROSS_A_DROPOUT if has_dropout else 1), step


def power_figures(pattern: ConditionedPattern) -> dict[str, Any]:
    """The integrals of |E|^2 over the valid directions: `seen`, its `zones`, and the `total` unless much more may lie outside."""
    sampler = pattern.completed
    if not (sampler.fills_area and sampler.resolves_power and (pattern.images_count or not pattern.is_mirrored)):
        return {"partial": True, "note": "" if sampler.fills_area else _FEW_CUTS}
    theta, phi, areas = sampler.quadrature()
    field, valid = sampler.on_grid(theta, phi)
    intensity = (np.abs(field) ** 2).sum(axis=-1)
    rings = np.sum(areas * valid * intensity, axis=1)
    is_partial = bool(np.sum(areas[~valid]) > _NO_GAP)
    seen = rings.sum() or np.nan
    row = {"partial": is_partial, "seen": seen, "zones": zone_integrals(theta, rings)}
    # The ring before the first one with a gap is the last that is known to be whole.
    row["whole_to_theta_deg"] = np.degrees(np.r_[0, theta][valid.all(axis=1).argmin()]) if is_partial else 180.0
    if unseen_db(intensity, valid, areas) > MOST_UNSEEN_DB:
        return row | {
            "total": np.nan,
            "note": "The field is still strong where the valid directions end, so the power is not known.",
        }
    return row | {"total": seen}


def _azimuth_deg(phi: float) -> float:
    """An angle `phi` in radians as degrees from 0 to below 360."""
    return float(np.round(np.degrees(phi), 4) % 360)


def _beam_fields(beam: Beam, pattern: ConditionedPattern) -> tuple[Array, Array]:
    """Measured directions and fields (n, 3) in the half-power beam. The first is the peak, or the nearest to it."""
    outward, field, _ = beam.main_lobe(0.5)
    outward, field = np.vstack([beam.peak, outward]), np.vstack([beam.field, field])
    if not pattern.is_mirrored:
        return outward, field
    outward = outward[np.argsort(-outward @ beam.peak, kind="stable")]
    field, valid = pattern.measured.at(outward)
    return outward[valid], field[valid]


def _polarization(outward: Array, field: Array, reference: float | None) -> dict[str, Any]:
    """The polarisation figures from the fields (n, 3) in the beam's directions, of which the first is the peak.

    The basis is Ludwig-3 about the z axis for a beam near that axis, and otherwise theta and phi.
    """
    side = np.sign(outward[0, 2])
    upright = abs(outward[0, 2]) > np.sqrt(0.5)
    if upright:
        axes = [parallel_transport(axis, np.array([0, 0, side]), outward) for axis in np.diag([1, side, 0])[:2]]
    else:
        axes = list(Sphere().frame(*Sphere().coordinates(outward)[:2]).transpose(1, 0, 2)[:2])
    first, second = ((axis * field).sum(axis=1) for axis in axes)
    right, left = circular_parts(first, second)
    ratio, tilt = (float(values[0]) for values in ellipse(right, left))
    if ratio > LINEAR_DB:
        sense = "linear"
    elif abs(right[0]) > abs(left[0]):
        sense = "RHCP"
    else:
        sense = "LHCP"
    if reference is None and ratio < _CIRCULAR_DB:
        name = sense
        cross = left if sense == "RHCP" else right
        co = right[0] if sense == "RHCP" else left[0]
    else:
        angle = 45.0 * round(tilt / 45) if reference is None else reference
        angle = 90.0 if angle == -90 else angle
        name = f"linear, {angle:z.6g} deg from {'x' if upright else 'theta'}"
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        co = first[0] * cos + second[0] * sin
        cross = second * cos - first * sin
    levels = np.clip(power_db(np.abs(cross) ** 2) - power_db(abs(co) ** 2), -100, 100)
    figures = {
        "axial_ratio_db": ratio,
        "sense": sense,
        "tilt_deg": tilt if ratio > _NO_TILT_DB else np.nan,
        "co_polar": name,
    }
    return figures | {"cross_polar_db": levels[0], "cross_polar_beam_db": levels.max()}
