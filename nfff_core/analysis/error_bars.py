"""A pattern's estimated error and error bars in other directions. They vary slowly, so a few neighbours give them."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array
from nfff_core.model.budget import band, coverage
from nfff_core.model.pattern import ERROR_BARS, with_error_bars


def error_towards(pattern: xr.Dataset, outward: Array) -> Array:
    """A pattern's estimated `error` (frequency, n) in the directions nearest to the unit vectors `outward` (n, 3)."""
    if pattern.error.dims != ("frequency", "theta", "phi") or pattern.theta.min() < 0:
        _, nearest = KDTree(_outward(pattern)).query(outward)
        return pattern.error.values.reshape(pattern.sizes["frequency"], -1)[:, nearest]
    theta, phi, _ = Sphere().coordinates(outward)
    rows = KDTree(np.radians(pattern.theta.values)[:, None]).query(theta[:, None])[1]
    equator = np.array(np.pi / 2)
    columns = KDTree(direction(equator, np.radians(pattern.phi.values))).query(direction(equator, phi))[1]
    return pattern.error.values[:, rows, columns]


def with_bars_from(new: xr.Dataset, old: xr.Dataset, turn: Array | None = None) -> xr.Dataset:
    """`new`, which is `old` in other directions or turned by a matrix, with its estimated error and its error bars if it has any."""
    if "error" not in old and "sigma" not in old:
        return new
    outward = _outward(new) @ (np.eye(3) if turn is None else turn)
    if "error" in old:
        # Adding zero times the field makes the error NaN wherever the field is.
        error = error_towards(old, outward).reshape(new.e_theta.shape) + 0 * new.e_theta.values.real
        new = new.assign(error=(new.e_theta.dims, error, old.error.attrs))
    if "sigma" not in old:
        return new
    count = old.sizes["frequency"]
    sigma, low, high = (np.nan_to_num(old[name].values.reshape(count, -1)) for name in ERROR_BARS)
    radial_variance = np.where(low > 0, np.minimum((high - low) / (2 * coverage()), sigma) ** 2, sigma**2 / 2)
    gaps, nearest = KDTree(_outward(old)).query(outward, [1, 2, 3, 4])
    weights = 1 / (gaps**2 + 1e-20)

    def interpolated(variance: Array) -> Array:
        # The tree marks a missing neighbour by an index past the end, and its weight is 0.
        neighbours = variance[:, nearest % variance.shape[1]]
        return ((neighbours * weights).sum(axis=-1) / weights.sum(axis=-1)).reshape(new.e_theta.shape)

    total_variance = interpolated(sigma**2)
    radial_variance = interpolated(radial_variance)
    magnitude = np.hypot(np.abs(new.e_theta.values), np.abs(new.e_phi.values))
    new_sigma = np.sqrt(total_variance) + 0 * magnitude  # NaN wherever the field is.
    return with_error_bars(new, np.stack([new_sigma, *band(magnitude, total_variance, radial_variance)]))


def angles_of(pattern: xr.Dataset) -> tuple[Array, Array]:
    """Theta and phi in radians, each in the shape of the field at one frequency."""
    field = pattern.e_theta.isel(frequency=0)
    theta, phi = (pattern[name].broadcast_like(field).transpose(*field.dims).values for name in ("theta", "phi"))
    return np.radians(theta), np.radians(phi)


def _outward(pattern: xr.Dataset) -> Array:
    """The unit vectors (n, 3) of a pattern's directions."""
    theta, phi = angles_of(pattern)
    return direction(theta.ravel(), phi.ravel())
