"""The peak, the half-power beamwidths and the directivity of a fit."""

from typing import NamedTuple, Self

import numpy as np
from ducc0 import sht
from scipy import fft

from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import IMPEDANCE, Array, power_db
from nfff_core.model.limits import require_memory
from nfff_core.model.pattern import fold_angles

MOST_UNSEEN_DB = 1.5
"""A directivity that the power outside the valid region may lower by more than this, or 30 %, is undefined."""
NEAR_POLE = np.radians(5)
"""A beam this close to the z axis has its widths in planes of constant phi, since theta and phi turn too fast there."""
_FINEST_STEP = 0.1
"""The finest step in degrees of the search. It resolves an antenna 280 wavelengths across, and takes 6.5 million directions."""
_BYTES_A_DIRECTION = 200
"""About the most memory that evaluating a far field takes for each direction."""
_ARM_STEPS = np.geomspace(0.25, 40, 16)
"""The angles from the peak at which a beam's width is sought, in steps of the grid. They give it to about 1 %."""
_FULL_SPHERE = 4 * np.pi - 1e-6
"""A sum of solid angles above this is the full sphere, but for rounding."""


class RadiatedPower(NamedTuple):
    """The `watts` that are known, and about how many dB more the directions that are not valid may hold."""

    watts: float
    unseen_db: float


class _Intensity(NamedTuple):
    """The squared far field in V^2 on (theta, phi), which is zero where it is not valid.

    `areas` are solid angles, and `known` is True for the directions that are valid or lie in a ground.
    `guessed` is the integral of what the fit gives in the others.
    """

    theta: Array
    phi: Array
    values: Array
    areas: Array
    known: Array
    guessed: float

    @classmethod
    def of(cls, fit: FittedField) -> Self:
        step = np.clip(90 / (fit.expansion.wavenumber * fit.report.antenna_radius + 10), _FINEST_STEP, 2)
        steps = 2 * fft.next_fast_len(int(np.ceil(90 / step)))
        theta, phi = np.linspace(0, 180, steps + 1), np.arange(2 * steps) * 180 / steps
        rings = theta <= fit.expansion.last_theta
        count = rings.sum() * phi.size
        advice = "Check the frequency and the length unit, or give the antenna's --radius."
        require_memory(_BYTES_A_DIRECTION * count, "Finding the peak", count, "directions", advice)
        areas = sht.get_gridweights("CC", theta.size)[rings, None] / phi.size
        theta = theta[rings]
        field, valid = fit.far_field(theta, phi, listed=False)
        values = (field.real**2 + field.imag**2).sum(axis=0)
        known = valid
        if np.isfinite(fit.report.ground):
            # Half of the horizon's ring lies in the ground, where the field is known to be zero.
            areas = areas * np.where(theta == 90, 0.5, 1)[:, None]
            known = valid | (theta > 90)[:, None]
        return cls(theta, phi, values * valid, areas, known, float(np.sum(areas * values * ~known)))

    @property
    def integral(self) -> float:
        return float(np.sum(self.areas * self.values))

    @property
    def unseen_db(self) -> float:
        return unseen_db(self.values, self.known, self.areas)


def radiated_power(fit: FittedField) -> RadiatedPower:
    """The power in the valid directions, and in the others too where a located antenna's sources carry the field there.

    What the fit gives in those others may be wrong by as much again. The level on their border is a second estimate of them.
    """
    intensity = _Intensity.of(fit)
    in_valid_region = intensity.integral
    if not in_valid_region:
        return RadiatedPower(0.0, 0.0)
    counted = in_valid_region + (intensity.guessed if fit.located else 0.0)
    upper_limit = max(in_valid_region + 2 * intensity.guessed, in_valid_region * 10 ** (intensity.unseen_db / 10))
    return RadiatedPower(counted / (2 * IMPEDANCE), float(power_db(upper_limit / counted)))


def with_peak(fit: FittedField) -> FittedField:
    """The fit with the peak of its valid region, and the directivity and the widths there, in its report."""
    if np.isfinite(fit.report.peak_field):
        return fit
    intensity = _Intensity.of(fit)
    if not intensity.values.any():
        return fit
    row, column = np.unravel_index(intensity.values.argmax(), intensity.values.shape)
    step = intensity.phi[1]
    peak_theta, peak_phi, peak = _refined_peak(fit, intensity.theta[row], intensity.phi[column], step)
    directivity = power_db(4 * np.pi * peak / intensity.integral)
    unseen = intensity.unseen_db
    along, across = _beamwidths(fit, peak_theta, peak_phi, peak, step)
    return fit.reporting(
        peak_theta=peak_theta,
        peak_phi=peak_phi,
        peak_field=float(np.sqrt(peak)),
        directivity_dbi=float(directivity) if unseen <= MOST_UNSEEN_DB else np.nan,
        width_theta=along,
        width_phi=across,
    )


def unseen_db(intensity: Array, valid: Array, areas: Array) -> float:
    """About how much the power outside the `valid` directions lowers a directivity.

    The arrays are on (theta, phi), and `areas` are solid angles. The intensity on the border is taken to fade to nothing
    over the rest of the sphere, or over three times the valid area, which is as far as a beam's skirt reaches.
    """
    seen = float(np.sum(areas * valid))
    if seen > _FULL_SPHERE:
        return 0.0
    total = np.sum(areas * valid * intensity)
    if not total:
        return 0.0
    # A grid that stops short of a pole has a border there too.
    closed = np.sum(areas * np.ones(valid.shape)) > _FULL_SPHERE
    padded = np.pad(valid, ((1, 1), (0, 0)), "edge")
    padded[-1] &= closed
    border = valid & ~(padded[:-2] & padded[2:] & np.roll(valid, 1, 1) & np.roll(valid, -1, 1))
    level = np.sum(areas * border * intensity) / max(np.sum(areas * border), 1e-300)
    return float(power_db(1 + level * min(4 * np.pi - seen, 3 * seen) / 2 / total))


def _valid_intensity(fit: FittedField, theta: Array, phi: Array) -> tuple[Array, Array]:
    """The squared far field on (theta, phi), which is zero where it is not valid, and where it is valid."""
    field, valid = fit.far_field(theta, phi, listed=False)
    return (field.real**2 + field.imag**2).sum(axis=0) * valid, valid


def _refined_peak(fit: FittedField, theta: float, phi: float, step: float) -> tuple[float, float, float]:
    """Theta, phi and the intensity of the peak, from a fine patch of directions that widens in phi towards a pole."""
    offsets = np.linspace(-0.75, 0.75, 31)
    thetas = theta + step * offsets
    phis = phi + min(120, step / max(np.sin(np.radians(theta)), 1e-9)) * offsets
    intensity = _valid_intensity(fit, thetas, phis)[0]
    row, column = np.unravel_index(intensity.argmax(), intensity.shape)
    theta, phi, _ = map(float, fold_angles(thetas[row], phis[column]))
    is_at_pole = not 0 < theta < 180
    return theta, 0.0 if is_at_pole else round(phi, 6) % 360, float(intensity[row, column])


def beam_arms(theta: float, phi: float) -> Array:
    """Four unit vectors across a beam at those angles in degrees: both ways along theta, and both ways across it."""
    frame = Sphere().frame(*np.radians([theta, phi]))
    along = frame[0] if np.sin(np.radians(theta)) > np.sin(NEAR_POLE) else np.cross((0, 1, 0), frame[2])
    along = along / np.linalg.norm(along)
    return np.array([along, -along, np.cross(frame[2], along), -np.cross(frame[2], along)])


def _beamwidths(fit: FittedField, theta: float, phi: float, peak: float, step: float) -> tuple[float, float]:
    """The half-power widths in degrees along theta and across it; NaN where the valid pattern does not fall that far."""
    angles = np.radians(np.minimum(step * _ARM_STEPS, 90))[:, None]
    outward = np.cos(angles) * direction(*np.radians([theta, phi])) + np.sin(angles) * beam_arms(theta, phi)[:, None]
    # The diagonal of a small grid costs less than a list of directions.
    intensity, valid = (
        grid.diagonal().reshape(4, -1)
        for grid in _valid_intensity(fit, *np.degrees(Sphere().coordinates(outward.reshape(-1, 3))[:2]))
    )
    half_widths = []
    # A beam is nearly Gaussian, so the root of its fall in dB is nearly a straight line.
    for fall, is_valid in zip(np.sqrt(np.maximum(-power_db(intensity / peak), 0) / power_db(2.0)), valid):
        past = int(np.argmax(fall >= 1))
        if fall[past] >= 1 and is_valid[past]:
            # With the peak put first, these are the samples just before and just after half power.
            fall_pair = np.r_[0, fall][past : past + 2]
            angle_pair = np.r_[0, angles[:, 0]][past : past + 2]
            half_widths.append(np.degrees(np.interp(1, fall_pair, angle_pair)))
        else:
            half_widths.append(np.nan)
    return float(half_widths[0] + half_widths[1]), float(half_widths[2] + half_widths[3])
