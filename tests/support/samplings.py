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

    @property
    def side_lobe(self):
        """In dB; NaN without `rings`."""
        if not self.rings:
            return np.nan
        return 20 * np.log10(np.abs(self.size(np.linspace(2 * np.arcsin(1 / self.rings), np.pi, 20_001))).max())

    def listed(self, theta, phi):
        """The pattern in these pairs of angles."""
        theta, phi = (np.ravel(angles).astype(float) for angles in np.broadcast_arrays(theta, phi))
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
        rings = [(ring, even(360, step / max(np.sin(np.radians(ring)), 0.1))[:-1]) for ring in even(180, step)]
        return np.hstack([np.stack([ring + 0 * phi, phi]) for ring, phi in rings])
    if kind == "spiral":
        count = int(41_253 / max(step, 2) ** 2)
        return np.degrees(np.arccos(1 - (2 * np.arange(count) + 1) / count)), np.arange(count) * 137.50776 % 360
    count = {"cuts": rng.choice([1, 2, 3, 4, 6, 8, 12, 18]), "encoder": rng.choice([2, 4, int(180 / step)])}[kind]
    theta, phi = np.meshgrid(even(360, step)[:-1] - 180, np.arange(count) * 180 / count)
    if kind == "encoder":
        theta, phi = (np.round(angles + rng.normal(0, 0.005 * step, angles.shape), 3) for angles in (theta, phi))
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


def misses(beam, figures):
    """Each figure's error over what is allowed: 0.3 dB, a twentieth of the width, and a tenth of it for the peak."""
    peak = frame(figures.peak_theta_deg.item(), figures.peak_phi_deg.item())[0]
    off = np.degrees(np.arccos(np.minimum(peak @ frame(beam.theta, beam.phi)[0], 1)))
    return {
        "directivity": abs(figures.directivity_dbi.item() - beam.directivity) / 0.3,
        "peak": off / (0.1 * beam.width),
        "along": abs(figures.width_3db_theta_deg.item() / beam.width - 1) / 0.05,
        "across": abs(figures.width_3db_phi_deg.item() / beam.width - 1) / 0.05,
    }


def angles_of(x, y, z):
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))


def form(name, step):
    """Pairs of theta and phi as a range or a simulator lists them, with their repeats at poles and seams."""
    half = even(180, 90 / np.ceil(90 / step))
    turn, upright = np.r_[-half[:0:-1], half], half - 90
    if name in ("az-over-el", "el-over-az"):
        a, b = np.meshgrid(np.radians(turn), np.radians(upright))
        across = np.sin(a) * np.cos(b), np.sin(b)
        return angles_of(*(across if name == "az-over-el" else across[::-1]), np.cos(a) * np.cos(b))
    if name == "uv":
        u, v = np.meshgrid(*[np.radians(turn[np.abs(turn) < 57])] * 2)
        u, v = u[u**2 + v**2 < 1], v[u**2 + v**2 < 1]
        return angles_of(u, v, np.sqrt(1 - u**2 - v**2))
    axes = {
        "theta-phi": (half, turn + 180),
        "through the pole": (turn, half),
        "twice": (turn, turn),
        "front twice": (turn[turn >= -90], turn),
        "off the poles": (half[1:] - half[1] / 2, turn[1:] + 0.3),
        "two cuts": (turn, [0, 90]),
        "half cuts": (half, [0, 45, 90]),
        "quarter": (half, half[half <= 90]),
        "half": (half, half),
    }
    return np.meshgrid(*axes[name])


WHOLE_FORMS = ("theta-phi", "through the pole", "twice", "front twice", "off the poles", "az-over-el", "el-over-az")
AXIAL_FORMS = ("two cuts", "half cuts", "quarter", "half")
"""These need a beam along z."""


def random_beam(rng, last_theta=180.0, distance=0.0):
    """One of 10 to 70 degrees, up to `distance` wavelengths from the origin. Half of them have side lobes."""
    sharp, away = np.exp(rng.uniform(np.log(1.5), np.log(90))), rng.normal(size=3)
    rings = rng.choice([0, 1 + 1.2 * sharp**0.5])
    theta = np.degrees(np.arccos(rng.uniform(np.cos(np.radians(last_theta)), 1)))
    offset = 2 * np.pi * distance * rng.random() * away / np.linalg.norm(away)
    return Beam(theta, rng.uniform(0, 360), sharp / 30 if rings else sharp, rings, tuple(offset))


def with_noise(pattern, rng, size_db, has_phase=True):
    """Each sample off by `size_db` RMS in level, and by as much in phase or with no phase at all."""
    level, phase = rng.normal(0, size_db * np.log(10) / 20, (2, *pattern.e_theta.shape))
    noisy = {name: pattern[name] * np.exp(level + 1j * phase) for name in ("e_theta", "e_phi")}
    if has_phase:
        return pattern.assign(noisy)
    return pattern.assign({name: abs(part) for name, part in noisy.items()}).assign_attrs(findings="no-phase")


TOLERANCES = {
    "directivity_dbi": 0.05,
    "eirp_dbm": 0.05,
    "peak": 0.02,
    "width": 0.01,
    "side_lobe_db": 0.2,
    "center": 0.02,
}
"""For a figure without a ±: in dB, in shares of the half-power width, and for the phase centre in wavelengths."""


def shortfalls(beam, figures, peak_field=1.0):
    """Each figure's error over its ±, or over its tolerance if that is larger. NaN stands for undefined."""
    value = {name: figure.item() for name, figure in figures.items()}

    def over(name, right, tolerance):
        return abs(value[name] - right) / np.fmax(value.get(name + "_plus_minus", 0), tolerance)

    peak = frame(value["peak_theta_deg"], np.nan_to_num(value["peak_phi_deg"]))[0]
    off = np.degrees(np.linalg.norm(peak - frame(beam.theta, beam.phi)[0]))
    center = np.array([value[f"phase_center_{axis}_m"] for axis in "xyz"])
    has_false_lobe = not beam.rings and value["side_lobe_db"] > -60 and not value.get("side_lobe_db_plus_minus", 0) > 6
    return {
        "directivity": over("directivity_dbi", beam.directivity, TOLERANCES["directivity_dbi"]),
        "level": over("eirp_dbm", 10 * np.log10(2e3 * np.pi * peak_field**2 / 376.7303), TOLERANCES["eirp_dbm"]),
        "peak": off / np.fmax(1.25 * value.get("peak_theta_deg_plus_minus", 0), TOLERANCES["peak"] * beam.width),
        "along": over("width_3db_theta_deg", beam.width, TOLERANCES["width"] * beam.width),
        "across": over("width_3db_phi_deg", beam.width, TOLERANCES["width"] * beam.width),
        "side lobe": np.inf if has_false_lobe else over("side_lobe_db", beam.side_lobe, TOLERANCES["side_lobe_db"]),
        "phase centre": np.linalg.norm(center - np.array(beam.offset) / (2 * np.pi)) / TOLERANCES["center"],
    }
