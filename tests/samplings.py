"""Beams with closed-form figures, sampled in the directions that people have."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import integrate, optimize

from helpers import FREQUENCY


def frame(theta, phi):
    t, p = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    outward = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    along_phi = np.stack([-np.sin(p), np.cos(p), 0 * p], -1)
    return outward, np.cross(along_phi, outward), along_phi


@dataclass(frozen=True)
class Beam:
    """A Huygens source at a complex place, whose field is (1 + cos g) / 2 exp(b (cos g - 1)) at an angle g from its axis.

    With `rings`, a factor sinc(rings sin(g / 2)) gives it side lobes. Its phase centre is `offset` radians from the origin.
    """

    theta: float
    phi: float
    b: float
    rings: float = 0.0
    offset: tuple = (0.0, 0.0, 0.0)

    def size(self, g):
        return (1 + np.cos(g)) / 2 * np.exp(self.b * (np.cos(g) - 1)) * np.sinc(self.rings * np.sin(g / 2))

    @property
    def width(self):
        return 2 * np.degrees(optimize.brentq(lambda g: self.size(g) ** 2 - 0.5, 0, np.pi))

    @property
    def directivity(self):
        g = np.linspace(0, np.pi, 40_001)
        return 10 * np.log10(2 / integrate.trapezoid(self.size(g) ** 2 * np.sin(g), g))

    def listed(self, theta, phi):
        """The pattern in these pairs of angles."""
        theta, phi = (np.ravel(one).astype(float) for one in np.broadcast_arrays(theta, phi))
        (axis, electric, magnetic), (outward, *units) = frame(self.theta, self.phi), frame(theta, phi)
        cosine = np.clip(outward @ axis, -1 + 1e-12, 1)
        scale = self.size(np.arccos(cosine)) / (1 + cosine) * np.exp(1j * outward @ self.offset)
        vector = electric - np.cross(outward, magnetic)
        parts = {name: ("direction", scale * (vector * u).sum(-1)) for name, u in zip(("e_theta", "e_phi"), units)}
        return xr.Dataset(parts, {"theta": ("direction", theta), "phi": ("direction", phi), "frequency": FREQUENCY})


def uneven(rng, end, fine):
    """From 0 to `end` in `fine` steps over a stretch, and in up to eight times longer ones elsewhere."""
    start, coarse = rng.choice([0, rng.uniform(0, end / 2)]), min(fine * rng.uniform(1.5, 8), 25)
    stop = start + rng.uniform(15, end / 3)
    parts = ((0, start, coarse), (start, stop, fine), (stop, end, coarse))
    return np.unique(np.concatenate([np.linspace(a, b, int(np.ceil((b - a) / step)) + 1) for a, b, step in parts]))


def even(end, step):
    return np.linspace(0, end, int(np.ceil(end / step)) + 1)


def directions(kind, rng, step):
    """Pairs of theta and phi."""
    if kind == "unequal":
        return np.meshgrid(even(180, step), even(360, min(step * rng.uniform(0.7, 6), 30))[:-1])
    if kind == "uneven":
        return np.meshgrid(uneven(rng, 180, step), uneven(rng, 360, 1.5 * step)[:-1])
    if kind == "thinned":
        rings = [(one, even(360, step / max(np.sin(np.radians(one)), 0.1))[:-1]) for one in even(180, step)]
        return np.hstack([np.stack([one + 0 * phi, phi]) for one, phi in rings])
    if kind == "spiral":
        count = int(41_253 / max(step, 2) ** 2)
        return np.degrees(np.arccos(1 - (2 * np.arange(count) + 1) / count)), np.arange(count) * 137.50776 % 360
    count = {"cuts": rng.choice([1, 2, 3, 4, 6, 8, 12, 18]), "encoder": rng.choice([2, 4, int(180 / step)])}[kind]
    theta, phi = np.meshgrid(even(360, step)[:-1] - 180, np.arange(count) * 180 / count)
    if kind == "encoder":
        theta, phi = (np.round(one + rng.normal(0, 0.005 * step, one.shape), 3) for one in (theta, phi))
    return theta, phi


KINDS = ("unequal", "uneven", "thinned", "spiral", "cuts", "encoder")


def drawn(kind, seed, samples_in_beam):
    """A beam and its pattern. Half of the patterns have one dropout in the beam's flank."""
    rng = np.random.default_rng(seed)
    on_cuts, sharp = kind in ("cuts", "encoder"), rng.uniform(8, 150)
    theta, phi = rng.choice([0, rng.uniform(0, 0.3), rng.uniform(10, 120)]), 0 if on_cuts else rng.uniform(0, 360)
    rings = rng.choice([0, 1.2 * sharp**0.5])
    beam = Beam(theta, phi, sharp / 30 if rings else sharp, rings, tuple(rng.normal(0, 1, 3)))
    pattern = beam.listed(*directions(kind, rng, min(beam.width / samples_in_beam, 15)))
    if kind != "spiral" and rng.random() < 0.5:
        size = np.hypot(abs(pattern.e_theta), abs(pattern.e_phi)).values
        lost = np.abs(size - 0.7).argmin()
        pattern.e_theta[lost] = pattern.e_phi[lost] = rng.choice([0, 1e-10, np.nan])
    return beam, pattern


def misses(beam, found):
    """Each figure's error over what is allowed: 0.3 dB, a twentieth of the width, and a tenth of it for the peak."""
    peak = frame(found.peak_theta_deg.item(), found.peak_phi_deg.item())[0]
    off = np.degrees(np.arccos(np.minimum(peak @ frame(beam.theta, beam.phi)[0], 1)))
    return {
        "directivity": abs(found.directivity_dbi.item() - beam.directivity) / 0.3,
        "peak": off / (0.1 * beam.width),
        "along": abs(found.width_3db_theta_deg.item() / beam.width - 1) / 0.05,
        "across": abs(found.width_3db_phi_deg.item() / beam.width - 1) / 0.05,
    }
