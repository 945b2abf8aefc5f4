"""Random antennas on ordinary scans, for the tests and the benchmarks. At FREQUENCY a wavelength is one metre.

A seed gives a steered array of backed dipoles off centre, a plane, cylinder or sphere with one flaw, and noise.
"""

import numpy as np

import nfff_core as nfff
from helpers import FREQUENCY, K, quietly
from nfff_core import simulation as sim
from nfff_core.geometry.surfaces import Cylinder, Plane, Sphere

FLAWS = ["none", "jitter", "uneven", "lost lines", "lost points", "shadow"]


def _antenna(rng, geometry):
    counts = rng.integers(1, 8, 2) if geometry != "plane" else rng.integers(3, 9, 2)
    if geometry == "cylinder":
        counts = (rng.integers(1, 4), rng.integers(4, 10))
    a, b = (v.ravel() for v in np.meshgrid(*[(np.arange(n) - (n - 1) / 2) * 0.55 for n in counts]))
    turned = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    axes = {"plane": np.eye(3), "cylinder": np.eye(3)[[1, 2, 0]], "sphere": turned}[geometry]
    steer = rng.uniform(-0.25, 0.25, 2)
    weights = np.cos(4 * a / counts[0]) * np.cos(4 * b / counts[1]) * np.exp(-1j * K * (a * steer[0] + b * steer[1]))
    weights *= 1 + 0.1 * rng.normal(size=(a.size, 2)).view(complex)[:, 0]
    at = np.c_[a, b] @ axes[:2] + rng.uniform(-0.5, 0.5, 3)
    moments = weights[:, None] * (rng.normal(size=4).view(complex) @ axes[:2])
    return sim.electric_dipoles(FREQUENCY, np.r_[at, at - 0.25 * axes[2]], np.r_[moments, 0.9j * moments])


def _lattice(rng, first, second, flaw):
    """Two coordinates of every point, from the planned ones and what became of them."""
    steps = np.array([first[1] - first[0], second[1] - second[0]])
    i, j = (v.ravel() for v in np.meshgrid(np.arange(first.size), np.arange(second.size), indexing="ij"))
    places, keep = np.c_[first[i], second[j]], np.ones(i.size, bool)
    if flaw == "jitter":
        places += rng.uniform(-0.35, 0.35, places.shape) * steps
    elif flaw == "uneven":
        places += 1.5 * steps * np.sin(2 * np.pi * np.c_[i / (first.size - 1), j / second.size] * rng.integers(1, 3, 2))
    elif flaw == "lost lines":
        index, size = ((i, first.size), (j, second.size))[rng.integers(2)]
        keep = abs(index - rng.integers(size // 4, 3 * size // 4) - 0.25) > 0.5 * rng.integers(1, 3)
    elif flaw == "lost points":
        keep = rng.random(i.size) > rng.uniform(0.03, 0.2)
    elif flaw == "shadow":
        apart = np.hypot(i - first.size * rng.uniform(0.25, 0.75), j - second.size * rng.uniform(0.25, 0.75))
        keep = apart > rng.uniform(1, 3)
    return places[keep].T


def _places(rng, geometry, at, flaw):
    """The surface, and each point's u, v and distance."""
    fill, depth = rng.uniform(0.65, 1), rng.choice([0, 0.05, 0.5])
    reach = np.linalg.norm(at[:, :2] if geometry == "cylinder" else at, axis=1).max()
    rings = int(np.ceil((K * reach + 8) / fill))
    around, gap = np.arange(2 * rings) * np.pi / rings, rng.uniform(2, 5)
    if geometry == "sphere":
        theta, phi = _lattice(rng, np.linspace(0, np.pi, rings + 1), around, flaw)
        keep = theta <= (np.radians(rng.uniform(150, 170)) if flaw == "mast" else np.inf)
        return Sphere(), theta[keep], phi[keep], (reach + gap + depth * rng.random(theta.size))[keep]
    half = abs(at).max() + gap * np.tan(np.radians(rng.uniform(50, 66)))
    line = np.arange(-int(2 * half / fill), int(2 * half / fill) + 1) * fill / 2
    if geometry == "plane":
        x, y = _lattice(rng, line, line, flaw)
        return Plane(), x, y, gap + depth * rng.random(x.size)
    z, phi = _lattice(rng, line, around, flaw)
    return Cylinder(), phi, z, reach + gap + depth * rng.random(z.size)


def trial(seed):
    """The antenna and its scan, whose SNR is between 50 and 80 dB."""
    rng, geometry = np.random.default_rng(seed), ("sphere", "plane", "cylinder")[seed % 3]
    flaw = str(rng.choice([*FLAWS, *["mast"] * (geometry == "sphere")]))
    antenna = _antenna(rng, geometry)
    (surface, u, v, distance), snr = _places(rng, geometry, antenna.positions, flaw), rng.uniform(50, 80)
    points, pol = surface.points(u, v, distance), surface.frame(u, v)[:, :2]
    values = np.einsum("pa,pca->pc", antenna.near_field(points), pol)
    values += abs(values).max() * 10 ** (-snr / 20) / np.sqrt(2) * rng.normal(size=(len(values), 4)).view(complex)
    return antenna, nfff.make_scan(points, values, pol, frequency=FREQUENCY)


def scored(solution, antenna):
    """The largest error in the valid directions in dB, and the share of the true power that those hold."""
    pattern, true = solution.far_field(2, theta=np.arange(0, 181, 2)), antenna.far_field(2)
    power = (abs(true.e_theta) ** 2 + abs(true.e_phi) ** 2) * np.sin(np.radians(true.theta))
    miss = np.hypot(abs(pattern.e_theta - true.e_theta), abs(pattern.e_phi - true.e_phi)).where(pattern.valid, 1e-30)
    peak = np.hypot(abs(true.e_theta), abs(true.e_phi)).max()
    return float(20 * np.log10(miss.max() / peak)), float(power.where(pattern.valid).sum() / power.sum())


def tried(seed, **options):
    """The solution of one trial, its error and its valid share of the power."""
    antenna, scan = trial(seed)
    solution = quietly(scan, **options)
    return solution, *scored(solution, antenna)
