"""A pattern as the levels that pictures draw, in dB below its peak: cuts, maps, and differences from other patterns."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.analysis.aperture import aperture_field
from nfff_core.analysis.comparison import best_factor, has_free_phase
from nfff_core.analysis.cuts import SphericalCut, is_crossed_by_a_cone, plane_through
from nfff_core.analysis.error_bars import with_bars_from
from nfff_core.analysis.interpolation import Sampler, samplers
from nfff_core.analysis.polarization import polarization
from nfff_core.analysis.views import regrid
from nfff_core.model.assessment import has_finding
from nfff_core.model.basics import Array, amplitude_db, power_db
from nfff_core.model.findings import NO_PHASE, TOTAL_ONLY
from nfff_core.model.pattern import ERROR_BARS, make_pattern

QUANTITIES = {"Total field": "total", "Co-polar": "co", "Cross-polar": "cross"}
_SYMBOLS = {"theta": "θ", "phi": "φ"}
_NEAR_THE_AXIS = 45
"""Ludwig's third definition is taken for a beam within this many degrees of z, as in the figures."""
_PHASE_FLOOR_DB = -25
"""Below this level of an aperture field its phase is mostly ripple, and is not shown."""


@dataclass(frozen=True)
class PatternLevels:
    """A pattern of one frequency in dB below its `peak`, which is in volts.

    Attributes:
        grid: the total field on theta and phi, and `valid` its valid directions.
        cuts: by title, the total, two components and `valid` on `angle`. Coordinates hold the co-polar `phase`, the
            estimated `error` and any error bars, and attributes the fields of the `SphericalCut`.
    """

    grid: xr.DataArray
    valid: Array
    cuts: dict[str, xr.Dataset]
    peak: float

    @classmethod
    def of(
        cls,
        pattern: xr.Dataset,
        figures: xr.Dataset,
        phi: float | None = None,
        basis: str = "auto",
        reference: float | None = None,
        cone: float | None = None,
        square: bool = False,
    ) -> Self:
        """The levels of a `pattern` with its `figures`. The first cut is at `phi` or through the peak; the second is square to it.

        With `cone`, the second is at that theta. If `square`, it is a plane also where the peak lies far from the axis.
        """
        (sampler,) = samplers(pattern)
        figures = figures.isel(frequency=0)
        field, valid = sampler.on_grid(sampler.theta, sampler.phi)
        size = np.linalg.norm(field, axis=-1)
        peak = float(figures.peak_field_v.fillna(size[valid].max(initial=0) or size.max() or 1))
        axes = {
            name: (name, np.degrees(values), {"long_name": _SYMBOLS[name], "units": "°"})
            for name, values in (("theta", sampler.theta), ("phi", sampler.phi))
        }
        peak_theta, peak_phi = (float(figures[name].fillna(0)) for name in ("peak_theta_deg", "cut_phi_deg"))
        if phi is None:
            phi = _nearest_measured_cut(sampler, float(plane_through(peak_phi)), cone=False)
        basis, reference = chosen_basis(pattern, figures, basis, reference)

        cuts = {f"Cut φ = {phi:g}°": SphericalCut.plane(phi)}
        if cone is not None:
            cuts[f"Cone θ = {cone:g}°"] = SphericalCut.cone(cone)
        elif is_crossed_by_a_cone(peak_theta) and not square:
            peak_theta = _nearest_measured_cut(sampler, peak_theta, cone=True)
            cuts[f"Cone θ = {peak_theta:.1f}°, through the peak"] = SphericalCut.cone(peak_theta)
        else:
            cuts[f"Cut φ = {phi + 90:g}°"] = SphericalCut.plane(phi + 90)
        levels = {title: _levels_along(cut, pattern, sampler, peak, basis, reference) for title, cut in cuts.items()}
        return cls(xr.DataArray(amplitude_db(size / peak), axes, list(axes)), valid, levels, peak)


def _levels_along(
    cut: SphericalCut, pattern: xr.Dataset, sampler: Sampler, peak: float, basis: str, reference: float
) -> xr.Dataset:
    """One of the `cuts` of `PatternLevels`, in dB below the `peak` in volts, from a `pattern` and its `sampler`."""
    last_angle = np.degrees(sampler.theta[-1]) if cut.along == "θ" else 180
    angle = last_angle * np.linspace(-1, 1, 2 * int(np.clip(2 * np.pi / sampler.step, 360, 3600)) + 1)
    theta, phi = cut.theta_phi(angle)
    field, valid = sampler.components(np.radians(theta), np.radians(phi))
    on_cut = make_pattern(pattern.frequency.values, theta, phi, field[None], valid[None], listed=True)
    fields = {"Total": np.linalg.norm(field, axis=0)}
    phase = np.zeros(angle.size)
    if not has_finding(pattern, TOTAL_ONLY):
        components = polarization(on_cut, basis if sampler.has_phase else "theta-phi", reference).isel(frequency=0)
        fields |= {component.long_name: component.values for component in (components.co, components.cross)}
        phase = np.angle(components.co.values, deg=True)
    levels = {name: ("angle", amplitude_db(values / peak)) for name, values in fields.items()}
    on_cut = with_bars_from(on_cut, pattern)
    bars = {
        name: ("angle", amplitude_db(on_cut[name].values[0] / peak))
        for name in ("error", *ERROR_BARS)
        if name in on_cut
    }
    coordinates = {"angle": angle, "phase": ("angle", phase)} | bars
    return xr.Dataset(levels | {"valid": ("angle", valid)}, coordinates, cut._asdict())


def comparison_along_cuts(
    cuts: dict[str, xr.Dataset], pattern: xr.Dataset, other: xr.Dataset, scaled: bool
) -> dict[str, tuple[Array, Array]]:
    """Along each of a pattern's `cuts`, the level of an `other` and of their difference, in dB below the pattern's peak.

    Both are NaN where they are not valid. If `scaled`, the other is first multiplied by the one complex factor that fits
    best in these cuts. Patterns without phase, or at different frequencies, are compared in magnitude.
    """
    pairs = [SphericalCut(cut.along, cut.constant).theta_phi(cut.angle.values) for cut in cuts.values()]
    theta, phi = np.radians(np.concatenate(pairs, axis=1))
    field, valid = samplers(pattern)[0].components(theta, phi)
    other_field, other_valid = samplers(other)[0].components(theta, phi)
    differs_in_frequency = not np.allclose(pattern.frequency, other.frequency, rtol=1e-6)
    if differs_in_frequency or has_finding(pattern, NO_PHASE) or has_finding(other, NO_PHASE):
        field, other_field = (np.linalg.norm(vectors, axis=0, keepdims=True) for vectors in (field, other_field))
    factor = best_factor(other_field, field, valid & other_valid)
    if scaled or has_free_phase(pattern, other):
        other_field = other_field * (factor if scaled else np.exp(1j * np.angle(factor)))
    peak = float(np.hypot(abs(pattern.e_theta), abs(pattern.e_phi)).where(pattern.valid, 0).max()) or 1.0
    level, difference = (
        amplitude_db(np.linalg.norm(vectors, axis=0) / peak) for vectors in (other_field, field - other_field)
    )
    levels = np.where(other_valid, level, np.nan), np.where(valid & other_valid, difference, np.nan)
    return dict(zip(cuts, zip(*(np.split(joined, len(cuts)) for joined in levels))))


def comparisons_along_cuts(
    levels: PatternLevels, pattern: xr.Dataset, others: dict[str, xr.Dataset], scaled: bool
) -> dict[str, dict[str, tuple[Array, Array]]]:
    """What `comparison_along_cuts` gives for several `others`, by the cut's title and then by their names."""
    comparisons = {name: comparison_along_cuts(levels.cuts, pattern, other, scaled) for name, other in others.items()}
    return {title: {name: by_cut[title] for name, by_cut in comparisons.items()} for title in levels.cuts}


def reading_at(pattern: xr.Dataset, peak: float, theta: float, phi: float) -> tuple[float, bool]:
    """The level of a pattern of one frequency in one direction, in dB below `peak`, and whether it is valid there."""
    field, valid = samplers(pattern)[0].components(np.radians([theta]), np.radians([phi]))
    return float(amplitude_db(np.linalg.norm(field) / peak)), bool(valid[0])


def _nearest_measured_cut(sampler: Sampler, degrees: float, cone: bool) -> float:
    """The angle in degrees of the plane, or of the `cone`, that the pattern holds and that is nearest to `degrees`."""
    return round(float(np.degrees(sampler.nearest_cut(np.radians(degrees), cone))), 6)


def chosen_basis(pattern: xr.Dataset, figures: xr.Dataset, basis: str, reference: float | None) -> tuple[str, float]:
    """The `basis` and the `reference`, where "auto" and None become those of the cross-polar level in one frequency's `figures`."""
    # The figures name the co-polar part as "RHCP", "linear, 90 deg from x" or "linear, 0 deg from theta".
    name = str(figures.co_polar.item())
    name = _stronger_axis(pattern) if name == "undefined" else name
    if reference is None:
        reference = float(name.split()[1]) if name.endswith(" x") else 0.0
    if basis == "auto":
        if name.endswith("CP"):
            basis = name.lower()
        elif name.endswith(" x"):
            basis = "ludwig3"
        else:
            basis = "theta-phi"
    return basis, reference


def _stronger_axis(pattern: xr.Dataset) -> str:
    """For a pattern whose peak is not valid: x or y as the co-polar direction, if the field is strongest near the z axis."""
    power = (abs(pattern.e_theta) ** 2 + abs(pattern.e_phi) ** 2).where(pattern.valid, 0)
    theta = pattern.theta.broadcast_like(power).transpose(*power.dims).values.flat[power.values.argmax()]
    if abs(theta) > _NEAR_THE_AXIS or has_finding(pattern, NO_PHASE):
        return ""
    components = polarization(pattern)
    along_x, along_y = (
        float((abs(component) ** 2).where(pattern.valid).sum()) for component in (components.co, components.cross)
    )
    return f"linear, {0 if along_x >= along_y else 90} deg from x"


def grid_map(
    pattern: xr.Dataset, grid: str, quantity: str, basis: str, reference: float, peak: float
) -> tuple[xr.DataArray, Array]:
    """One of `QUANTITIES` on one of the `GRIDS`, in dB below `peak`, and where it is not valid."""
    regridded = regrid(pattern, grid, step=max(0.5, float(pattern.theta[1])))
    components = polarization(regridded, basis, reference).isel(frequency=0)
    field = np.hypot(abs(components.co), abs(components.cross)) if quantity == "total" else components[quantity]
    level = components.valid.copy(data=amplitude_db(np.asarray(field) / peak))
    return level, ~components.valid.values & np.isfinite(level.values)


def aperture_maps(pattern: xr.Dataset, z: float) -> tuple[xr.DataArray, xr.DataArray]:
    """`level_and_phase` on the plane at `z` metres."""
    field = aperture_field(pattern, z).isel(frequency=0)
    return level_and_phase(field.e_x, field.e_y)


def level_and_phase(first: xr.DataArray, second: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The level in dB of two components on a plane, and the stronger component's phase against that at its brightest point."""
    power = abs(first) ** 2 + abs(second) ** 2
    level = power.copy(data=power_db(power.values / max(float(power.max()), 1e-300)))
    stronger = max(first.values, second.values, key=lambda component: float(np.linalg.norm(component)))
    phase = np.angle(stronger * stronger.flat[np.abs(stronger).argmax()].conj(), deg=True)
    return level, level.copy(data=phase).where(level > _PHASE_FLOOR_DB)
