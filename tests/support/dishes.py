"""Dishes by physical optics, with no use of nfff's own fields. Lengths are in wavelengths, which are metres at `FREQUENCY`."""

import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation

FREQUENCY, K, PITCH = 299_792_458.0, 2 * np.pi, 0.5
VERTEX = np.array([0.3, -0.2, -2.0])


def bell(depth, x, y, width):
    """A dent along the normal, at x and y in the scan's coordinates."""
    return lambda across, up: depth * np.exp(-((across - x) ** 2 + (up - y) ** 2) / (2 * width**2))


def dish_pattern(
    diameter,
    focal_length,
    dent=None,
    *,
    feed=(0, 0, 0),
    tilt=0,
    polarization=(0, 1),
    offset=0,
    shadow=None,
    last_theta=34,
):
    """Of a paraboloid lit by a Huygens source, with that source's own field.

    The `feed` is moved from the focus, the whole is turned by `tilt` degrees towards +x, and the aperture lies `offset` along y.
    """
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(PITCH / 2 - diameter / 2, diameter / 2, PITCH)] * 2))
    is_lit = (np.hypot(x, y) < diameter / 2) & ~(shadow(x, y) if shadow else np.zeros(x.size, bool))
    x, y = x[is_lit], y[is_lit] + offset
    normals = np.c_[-x / (2 * focal_length), -y / (2 * focal_length), np.ones_like(x)]
    places = np.c_[x, y, (x**2 + y**2) / (4 * focal_length)]
    if dent:
        places[:, 2] += dent(x + VERTEX[0], y + VERTEX[1]) * np.linalg.norm(normals, axis=1)
    aim = Rotation.from_rotvec([2 * np.arctan(offset / (2 * focal_length)), 0, 0]).as_matrix()
    moment, facing, source = aim @ np.r_[polarization, 0], -aim[:, 2], np.add(feed, (0, 0, focal_length))

    def of_the_feed(rays):
        return moment - rays * (rays @ moment)[:, None] - np.cross(rays, np.cross(facing, moment))

    distances = np.linalg.norm(places - source, axis=1, keepdims=True)
    rays = (places - source) / distances
    currents = 2 * np.cross(normals, np.cross(rays, of_the_feed(rays))) * np.exp(-1j * K * distances) / distances

    theta, phi = (
        np.arange(0, last_theta + 1e-6, 24 / diameter),
        np.linspace(0, 360, 4 * (diameter + offset), endpoint=False),
    )
    down, around = (np.radians(angles).ravel() for angles in np.meshgrid(theta, phi, indexing="ij"))
    outward = np.c_[np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    turn = Rotation.from_euler("y", tilt, degrees=True).as_matrix()
    phases = (K * outward @ turn).astype(np.float32) @ places.T.astype(np.float32)
    field = (np.cos(phases) + 1j * np.sin(phases)) @ (-1j * K / (4 * np.pi) * PITCH**2 * currents).astype(np.complex64)
    field = (field + of_the_feed(outward @ turn) * np.exp(1j * K * outward @ turn @ source)[:, None]) @ turn.T
    field *= np.exp(1j * K * outward @ VERTEX)[:, None]
    along_phi = np.c_[-np.sin(around), np.cos(around), 0 * around]
    components = {"e_theta": np.cross(along_phi, outward), "e_phi": along_phi}
    return xr.Dataset(
        {
            name: (("frequency", "theta", "phi"), (field * axis).sum(axis=1).reshape(1, theta.size, -1))
            for name, axis in components.items()
        },
        {"frequency": [FREQUENCY], "theta": theta, "phi": phi},
    )
