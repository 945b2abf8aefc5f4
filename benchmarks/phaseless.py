"""Phase retrieval on random antennas, on Eibert's aperture, and on a measured horn in NFFF_REFERENCE_DATA."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, reference_data
from helpers import FREQUENCY, complex_normal
from nfff_core import simulation as sim
from nfff_core.simulation.measurement import as_surfaces


def random_antenna(seed: int) -> sim.Antenna:
    """A cloud of dipoles, a horn, or a steered array with excitation errors; every second array is elliptically polarised."""
    rng = np.random.default_rng([seed, 9])
    if seed % 3 == 0:
        return sim.electric_dipoles(FREQUENCY, rng.uniform(-0.7, 0.7, (8, 3)), complex_normal(seed, 8, 3))
    if seed % 3 == 1:
        return sim.horn(FREQUENCY, rng.uniform(1.5, 3), rng.uniform(1.2, 2.5), length=rng.uniform(2, 6))
    pol, steer = (seed // 6 % 2 * complex_normal(seed, 1)[0], 1, 0), rng.uniform(0, (25, 360))
    array = sim.planar_array(FREQUENCY, tuple(rng.integers(3, 7, 2)), taper=rng.uniform(0, 12), steer=steer, pol=pol)
    errors = 1 + 0.15 * complex_normal(seed, len(array.positions), 1)
    return replace(array, electric=errors * array.electric, magnetic=errors * array.magnetic)


def phaseless_random() -> Iterator[Figure]:
    """Every second one that faces +z is scanned on two planes and judged to 40 degrees; the rest on two spheres. 60 dB SNR."""
    errors, estimates, verdicts = [], [], []
    for seed in range(20):
        antenna, flat = random_antenna(seed), seed % 2 and seed % 3
        spheres = [sim.spherical_grid(radius, 7.5) for radius in (antenna.radius + 1, 4 * antenna.radius + 3)]
        grids = [sim.planar_grid(2.5, 14, 0.45), sim.planar_grid(8, 24, 0.65)] if flat else spheres
        scan = sim.magnitudes(
            sim.add_noise(as_surfaces(*(sim.measure(antenna, grid) for grid in grids)), 60, seed=seed)
        )
        box = (*(antenna.positions.min(axis=0) - 0.15), *(antenna.positions.max(axis=0) + 0.15))
        solution, theta = nfff.transform(scan, box=box), np.arange(0, 41 if flat else 181, 2)
        errors.append(
            float(nfff.error_level(*(source.far_field(5, theta=theta) for source in (solution, antenna))).max())
        )
        estimates.append(solution.report.retrieval_error_db.item())
        verdicts.append(solution.report.retrieval.item())
    short, told = np.array(errors) > -30, np.array(verdicts)
    detail = f"median {np.median(errors):.0f} dB; " + ", ".join(
        f"{(told == verdict).sum()} {verdict}" for verdict in dict.fromkeys(verdicts)
    )
    yield Figure("20 random antennas: those short of -30 dB", short.sum(), 2, "", detail)
    yield Figure("20 random antennas: failures called a success", (short & (told == "succeeded")).sum(), 0, "")
    excess = np.subtract(errors, estimates)
    yield Figure("The same: most error over the estimate", excess.max(), None, "dB", f"least {excess.min():.0f} dB")


def phaseless_aperture() -> Iterator[Figure]:
    start, study = time.perf_counter(), nfff.studies.run_study("eibert-phaseless", full=True)
    yield Figure(
        "Eibert's aperture, 71,824 magnitudes", float(study.error), -25, "dB", f"{time.perf_counter() - start:.0f} s"
    )


def phaseless_lens_horn() -> Iterator[Figure]:
    """Two measured planes, 50 and 129 mm from the horn, against the nearer one with its phase. There is no target."""
    if not (folder := reference_data("the lens horn")):
        return
    paths = sorted(folder.glob("files/lens-horn/*.txt"))
    for frequency in (8.2e9, 10.02e9, 12.4e9):
        planes = [nfff.read_scan(path, polarization="x", frequency=frequency) for path in paths]
        kept, retrieved = (nfff.transform(scan, center=(0, 0, -0.05)) for scan in (planes[0], sim.magnitudes(*planes)))
        ours, theirs = (solution.far_field(5, theta=np.arange(21)) for solution in (retrieved, kept))
        first, second = (np.hypot(abs(pattern.e_theta), abs(pattern.e_phi)) for pattern in (ours, theirs))
        sizes = float(20 * np.log10(abs(first - second).max() / second.max()))
        detail = f"magnitudes {sizes:.1f} dB; {retrieved.report.retrieval.item()}, {retrieved.report.shape.item()}"
        yield Figure(
            f"Lens horn at {frequency / 1e9:g} GHz, within 20 deg",
            float(nfff.error_level(ours, theirs).max()),
            None,
            "dB",
            detail,
        )


BENCHMARKS = [phaseless_random, phaseless_aperture, phaseless_lens_horn]
