"""A lot whose units scatter about their limits, judged from noisy scans and held against each unit's closed form."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

import nfff_core as nfff
from helpers import FREQUENCY, K, quietly
from nfff_core import simulation as sim
from nfff_core.analysis.compliance import FAIL, PASS, Specification, judge
from nfff_core.analysis.compliance.specification import Envelope, Limit, Mask

_X, _Y = (axis.ravel() for axis in np.meshgrid(*2 * [0.5 * np.arange(-1.5, 2)]))
_PLACES = np.c_[_X, _Y, 0 * _X]
_MASK_FROM, _MASK_TO = 33, 55
MASK = "mask"
_MINIMA = ("directivity_dbi", "peak_field_v")
_MAXIMA = ("width_3db_theta_deg", "peak_theta_deg", "side_lobe_db")


class Range(NamedTuple):
    grid: sim.Grid
    snr: float
    position_error: float
    steer: float
    figures: tuple[str, ...]


SPHERE = Range(sim.spherical_grid(3, 10), 50, 0.002, 12, (*_MINIMA, *_MAXIMA))
SHAKY_SPHERE = Range(sim.spherical_grid(3, 10), 60, 0.005, 3, SPHERE.figures)
PLANE = Range(sim.planar_grid(1.5, 10, 0.48), 50, 0.002, 8, ("peak_field_v", "width_3db_theta_deg", "peak_theta_deg"))


def unit(rng, steer):
    """Four by four Huygens sources. Their pitch, taper, gains and phases scatter each figure by a few times its ±."""
    errors = np.exp(0.04 * rng.normal(size=16) + 0.04j * rng.normal(size=16))
    taper = np.exp(-rng.normal(0.2, 0.15) * (_X**2 + _Y**2))
    weights = errors * taper * np.exp(-1j * K * _X * np.sin(np.radians(rng.normal(steer, 0.4))))
    return sim.huygens_sources(FREQUENCY, _PLACES * rng.normal(0.96, 0.02), weights[:, None] * [0, 1, 0])


def _truth(antenna, names):
    """The figures of the exact pattern, and its highest level under the mask in the cut along x."""
    figures = nfff.figures(antenna.far_field(3))
    theta, phi = np.radians([figures.peak_theta_deg.item(), figures.peak_phi_deg.item()])
    peak = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    along = np.array([1, 0, 0]) - peak[0] / (1 + peak[2]) * (peak + np.array([0, 0, 1]))
    angle = np.radians(np.outer([-1, 1], np.linspace(_MASK_FROM, _MASK_TO, 111))).reshape(-1, 1)
    x, y, z = (np.cos(angle) * peak + np.sin(angle) * along).T
    cut = antenna.far_field(theta=np.degrees(np.arccos(z)), phi=np.degrees(np.arctan2(y, x)), listed=True)
    highest = np.hypot(abs(cut.e_theta), abs(cut.e_phi)).max().item() / figures.peak_field_v.item()
    return {name: figures[name].item() for name in names} | {MASK: 20 * np.log10(highest)}


def judged_lot(setting, count, seed=0):
    """By figure, a row for each unit: its error, its ±, whether it was called, and whether wrongly. Limits are the lot's medians."""
    rng = np.random.default_rng(seed)
    antennas = [unit(rng, setting.steer) for _ in range(count)]
    truths = [_truth(antenna, setting.figures) for antenna in antennas]
    median = {name: float(np.median([truth[name] for truth in truths])) for name in truths[0]}
    limits = [Limit(name, **{"minimum" if name in _MINIMA else "maximum": median[name]}) for name in setting.figures]
    mask = Mask(MASK, Envelope((_MASK_FROM, _MASK_TO), (median[MASK],) * 2, False), phi=(0,))
    rows = defaultdict(list)
    for antenna, truth in zip(antennas, truths):
        draw = int(rng.integers(2**31))
        scan = sim.measure(antenna, setting.grid, position_error=setting.position_error, seed=draw)
        pattern = quietly(sim.add_noise(scan.drop_vars("nominal"), setting.snr, seed=draw)).far_field(3)
        for check in judge(Specification(tuple(limits), (mask,)), nfff.figures(pattern), pattern).checks:
            name = check.figure or MASK
            conforms = truth[name] >= median[name] if name in _MINIMA else truth[name] <= median[name]
            is_called, is_wrong = check.verdict in (PASS, FAIL), check.verdict == (FAIL if conforms else PASS)
            rows[name].append((check.value - truth[name], check.plus_minus, is_called, is_wrong))
    return {name: np.array(units, float) for name, units in rows.items()}


def caution(rows):
    """The median ± over the 95 % spread of the true errors."""
    return np.nanmedian(rows[:, 1]) / np.nanpercentile(np.abs(rows[:, 0]), 95)
