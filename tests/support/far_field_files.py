"""Far fields as other tools give them: each grid and basis from its definition, with unit vectors found by differences."""

import io

import numpy as np
from scipy.spatial import KDTree

from helpers import cloud

ANTENNA = cloud(0.5)
Z0 = 376.730313412


def file(text):
    return io.BytesIO(text.encode())


def towards(grid, first, second):
    """Directions (n, 3), from a grid's two angles in degrees or from u and v."""
    a, b = np.radians([first, second])
    if grid == "uv":
        return np.c_[first, second, np.sqrt(np.maximum(1 - first**2 - second**2, 0))]
    return {
        "theta-phi": np.c_[np.sin(a) * np.cos(b), np.sin(a) * np.sin(b), np.cos(a)],
        "az-over-el": np.c_[np.sin(a) * np.cos(b), np.sin(b), np.cos(a) * np.cos(b)],
        "el-over-az": np.c_[np.sin(a), np.cos(a) * np.sin(b), np.cos(a) * np.cos(b)],
    }[grid]


def angles_of(grid, outward):
    u, v, w = outward.T
    return np.degrees(
        {
            "theta-phi": [np.arctan2(np.hypot(u, v), w), np.arctan2(v, u)],
            "az-over-el": [np.arctan2(u, w), np.arcsin(v)],
            "el-over-az": [np.arcsin(u), np.arctan2(v, w)],
        }[grid]
    )


def axes_of(grid, first, second):
    """The unit vectors (2, n, 3) along a grid's angles. The one that vanishes at its poles follows from the other."""
    outward, step = towards(grid, first, second), 1e-3
    along_first, along_second = (
        (towards(grid, first + a, second + b) - towards(grid, first - a, second - b)) / np.radians(2 * step)
        for a, b in ((step, 0), (0, step))
    )
    if grid == "az-over-el":
        return np.stack([np.cross(along_second, outward), along_second])
    return np.stack([along_first, np.cross(outward, along_first)])


def basis_of(basis, outward):
    """Ludwig-3 is x and y, carried from the z axis along a great circle."""
    if basis != "ludwig3":
        return axes_of(basis, *angles_of(basis, outward))
    halfway = outward + np.eye(3)[2]
    return np.stack([axis - halfway * (outward @ axis / halfway[:, 2])[:, None] for axis in np.eye(3)[:2]])


def vectors_of(pattern):
    """The directions and the Cartesian field, each (n, 3), at a pattern's first frequency."""
    pattern = pattern.isel(frequency=0)
    theta, phi = (pattern[name].broadcast_like(pattern.e_theta).values.ravel() for name in ("theta", "phi"))
    parts = np.stack([pattern.e_theta.values.ravel(), pattern.e_phi.values.ravel()])
    return towards("theta-phi", theta, phi), np.einsum("cn,cna->na", parts, axes_of("theta-phi", theta, phi))


def field_towards(outward):
    theta, phi = angles_of("theta-phi", outward)
    return vectors_of(ANTENNA.far_field(theta=theta, phi=phi, listed=True))[1]


def parts_along(axes, outward):
    return np.einsum("cna,na->cn", axes, field_towards(outward))


def difference_db(field, wanted):
    return 20 * np.log10(
        max(np.linalg.norm(field - wanted, axis=1).max() / np.linalg.norm(wanted, axis=1).max(), 1e-15)
    )


def error_db(pattern):
    """Against the antenna's complex and absolute field."""
    outward, field = vectors_of(pattern)
    return difference_db(field, field_towards(outward))


def agreement_db(pattern, other):
    """The largest difference between any two rows that have the same direction, and how many such pairs there are."""
    (outward, field), (others, other_field) = vectors_of(pattern), vectors_of(other)
    pairs = KDTree(outward).sparse_distance_matrix(KDTree(others), 1e-6, output_type="ndarray")
    return difference_db(field[pairs["i"]], other_field[pairs["j"]]), len(pairs)


def mesh(first, second):
    """Each pair once, with the first running fastest."""
    return tuple(part.ravel().astype(float) for part in np.meshgrid(first, second))


def circular(parts):
    """RHCP and LHCP."""
    return np.stack([parts[0] + 1j * parts[1], parts[0] - 1j * parts[1]]) / np.sqrt(2)
