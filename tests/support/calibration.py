"""Repeated trials of the error bars, for the tests and the benchmarks."""

import numpy as np

from helpers import quietly
from nfff_core import simulation as sim


def calibration(scan, cause, trials, **options):
    """Sigma squared over the actual squared error in dB, and the percentage of valid directions that the band holds.

    The estimate is given the disturbed scan and the size of the error, and draws from other seeds.
    """
    size = {"snr": 50, "phase_error": 2, "position_error": 1.5e6 / scan.frequency.item()}[cause]
    clean, sums = quietly(scan, **options).far_field(4), np.zeros(4)
    length = np.hypot(abs(clean.e_theta), abs(clean.e_phi))
    for seed in range(trials):
        if cause == "position_error":
            moved = np.random.default_rng(seed).normal(size=scan.position.shape)
            disturbed = scan.assign(position=scan.position + size * moved)
        else:
            disturbed = sim.add_noise(scan, seed=seed, **{cause: size})
        pattern = quietly(disturbed, seed=1000 + seed, **{cause: size}, **options).far_field(4)
        error = abs(pattern.e_theta - clean.e_theta) ** 2 + abs(pattern.e_phi - clean.e_phi) ** 2
        held, areas = (
            (pattern.band_low <= length) & (length <= pattern.band_high),
            pattern.valid * np.sin(np.radians(pattern.theta)),
        )
        sums += [float((density * areas).sum()) for density in (pattern.sigma**2, error, held, 1)]
    return 10 * np.log10(sums[0] / sums[1]), 100 * sums[2] / sums[3]
