"""Antennas as sums of electric dipoles, in closed form and with none of nfff's own fields. A moment is the broadside far field."""

import numpy as np
import xarray as xr

import nfff_core as nfff

Z0, LIGHT = 376.730313412, 299792458.0


def frame(theta, phi):
    """The unit vectors r, theta and phi, for angles in radians."""
    theta, phi = np.broadcast_arrays(theta, phi)
    sin, cos = np.sin(theta), np.cos(theta)
    parts = [(sin * np.cos(phi), sin * np.sin(phi), cos), (cos * np.cos(phi), cos * np.sin(phi), -sin)]
    return [np.stack(part, -1) for part in (*parts, (-np.sin(phi), np.cos(phi), 0 * phi))]


def even_directions(count):
    """A Fibonacci lattice, whose directions stand for equal areas."""
    index = np.arange(count) + 0.5
    return frame(np.arccos(1 - 2 * index / count), np.pi * (1 + 5**0.5) * index)[0]


class Dipoles:
    """Places are in wavelengths, so the antenna has the same pattern at every frequency."""

    def __init__(self, places, moments):
        self.places, self.moments = np.atleast_2d(places) + 0.0, np.atleast_2d(moments) + 0j

    def far_field(self, outward):
        total = np.exp(2j * np.pi * outward @ self.places.T) @ self.moments
        return total - outward * (outward * total).sum(-1, keepdims=True)

    def eirp(self, outward):
        return 2 * np.pi / Z0 * (abs(self.far_field(outward)) ** 2).sum(-1)

    def radiating(self, watts):
        return Dipoles(self.places, self.moments * np.sqrt(watts / self.eirp(even_directions(20000)).mean()))

    def pattern(self, frequency=(1e9,), factors=1, step=10):
        theta, phi = np.arange(0, 181, step), np.arange(0, 360, step)
        outward, *axes = frame(np.radians(theta)[:, None], np.radians(phi))
        scale = np.broadcast_to(factors, len(frequency))[:, None, None]
        fields = [(("frequency", "theta", "phi"), scale * (self.far_field(outward) * axis).sum(-1)) for axis in axes]
        return xr.Dataset(
            dict(zip(("e_theta", "e_phi"), fields)), {"frequency": list(frequency), "theta": theta, "phi": phi}
        )

    def scan(self, frequency, factors=1, noise=0.0, seed=0):
        """On a sphere of three wavelengths at the first frequency, with `noise` as a share of the largest reading."""
        theta, phi = np.meshgrid(np.radians(np.arange(0, 181, 15)), np.radians(np.arange(0, 360, 15)), indexing="ij")
        outward, *axes = frame(theta.ravel(), phi.ravel())
        points, pol, values = 3 * LIGHT / frequency[0] * outward, np.stack(axes, 1), []
        for hertz, factor in zip(frequency, np.broadcast_to(factors, len(frequency))):
            apart = points[:, None] - self.places * LIGHT / hertz
            r = np.linalg.norm(apart, axis=2, keepdims=True)
            unit, q = apart / r, LIGHT / (2j * np.pi * hertz * r)
            along = unit * (unit * self.moments).sum(-1, keepdims=True)
            field = np.exp(1 / -q) / r * (self.moments * (1 + q + q * q) - along * (1 + 3 * q + 3 * q * q))
            values.append(factor * np.einsum("pa,pca->pc", field.sum(1), pol))
        values, rng = np.array(values), np.random.default_rng(seed)
        values += noise * abs(values).max() * (rng.normal(size=values.shape) + 1j * rng.normal(size=values.shape))
        return nfff.make_scan(points, values, pol, list(frequency))


def as_beams(patterns):
    return xr.concat(list(patterns.values()), xr.DataArray(list(patterns), dims="beam", name="beam"))


def end_fire(count):
    """Dipoles along x, a quarter of a wavelength apart, that fire along +z. It radiates 1 W."""
    heights = (np.arange(count) - (count - 1) / 2) / 4
    return Dipoles(np.outer(heights, (0, 0, 1)), np.outer(np.exp(-2j * np.pi * heights), (1, 0, 0))).radiating(1)


def steered(sine, taper=1.0):
    """Two rows of four dipoles along y, with a beam at that sine from +z towards +x."""
    x, z = (part.ravel() for part in np.meshgrid((np.arange(4) - 1.5) / 2, (-0.125, 0.125)))
    return Dipoles(np.c_[x, 0 * x, z], taper * np.outer(np.exp(-2j * np.pi * (sine * x + z)), (0, 1, 0)))
