"""The cost of the modal transformations, on scans that are a wavelength deep."""

import time
from collections.abc import Iterator

import numpy as np
import xarray as xr
from ducc0 import sht
from scipy import fft

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time
from nfff_core import simulation as sim
from nfff_core.studies.running import antenna_of, options_of
from nfff_core.studies.wittmann import CASES

FREQUENCY = 299_792_458.0
"""A wavelength is one metre."""


def error(name: str, solution: nfff.Solution, antenna: sim.Antenna, theta: np.ndarray) -> Figure:
    directions = {"theta": theta, "phi": np.arange(0, 360, 1.7)}
    level = nfff.error_level(solution.far_field(**directions), antenna.far_field(**directions))
    return Figure(f"{name}: largest error", float(level.max()), -70, "dB")


def timed(scan: xr.Dataset, **options: object) -> tuple[float, nfff.Solution]:
    start = time.perf_counter()
    solution = nfff.transform(scan, **options)
    return time.perf_counter() - start, solution


def sphere() -> Iterator[Figure]:
    """Dipoles all through a ball of k a = 115, so that every mode is excited, on 45,300 points at 1.5 times its radius."""
    rng, radius = np.random.default_rng(0), 115 / (2 * np.pi)
    inside = rng.normal(size=(200, 3))
    inside *= radius * rng.random((200, 1)) ** (1 / 3) / np.linalg.norm(inside, axis=1, keepdims=True)
    antenna = sim.electric_dipoles(FREQUENCY, inside, rng.normal(size=(200, 3)) + 1j * rng.normal(size=(200, 3)))
    grid = sim.random_errors(sim.spherical_grid(1.5 * radius, 1.2), 1.0, angle=0.3)
    scan = sim.measure(antenna, grid).drop_vars("nominal")
    alm = rng.normal(size=(2, 133 * 134 // 2)) + 0j
    places = np.c_[np.abs(grid.actual[:, 0]).clip(0, np.pi), grid.actual[:, 1] % (2 * np.pi)]

    def bare() -> None:
        sht.synthesis_general(alm=alm, spin=1, lmax=132, loc=places, epsilon=1e-5)

    for label, options in (("", {}), (", accuracy 1e-4", {"accuracy": 1e-4})):
        # The yardstick is timed next to each run, because a shared machine's speed drifts.
        runs = [(*timed(scan, modes=132, **options), mean_time(bare, 100)) for _ in range(5)]
        seconds, solution, one = sorted(runs, key=lambda run: run[0] / run[2])[2]
        report, name = solution.report.isel(frequency=0), f"Sphere, N = 132{label}"
        detail = f"{seconds:.2f} s against {1e3 * one:.2f} ms; {int(report.iterations)} iterations, rank {int(report['terms'])}"
        yield Figure(f"{name}: whole transform", seconds / one, 500, "synthesis_general calls", detail)
        yield error(name, solution, antenna, np.arange(0, 180, 1.3))


def wittmann_iteration() -> Iterator[Figure]:
    """Case 2, whose depth is two wavelengths. The time between progress reports is that of one whole iteration."""
    stamps: list[float] = []

    def stamp(fraction: float, message: str) -> None:
        if "iteration" in message:
            stamps.append(time.perf_counter())

    scan = nfff.studies.simulate(CASES[2])
    solution = nfff.transform(scan, progress=stamp, **options_of(CASES[2], "wittmann"))
    seconds = float(np.median(np.diff(stamps))) / 2
    values = scan.value.values[0, :, 0].reshape(161, 161).copy()
    one = mean_time(lambda: fft.fft2(values), 200)
    detail = f"{1e3 * seconds:.1f} ms against {1e3 * one:.2f} ms; rank {int(solution.report['terms'][0])}"
    yield Figure("Wittmann's case 2: an iteration a polarisation", seconds / one, 200, "FFTs of 161 x 161", detail)
    yield error("Wittmann's case 2", solution, antenna_of(CASES[2]), np.arange(0, 50, 0.7))


def cylinder_against_plane() -> Iterator[Figure]:
    """One tapered array on 316 x 316 points of each, 0.45 wavelength apart, transformed with no option."""
    antenna, times = sim.planar_array(FREQUENCY, (24, 24), taper=40), {}
    facing_x = antenna.turned([(0, 0, 1), (1, 0, 0), (0, 1, 0)])
    cases = {
        "Plane": (antenna, sim.planar_grid(4, 315 * 0.45, 0.45), np.arange(0, 50, 0.7)),
        "Cylinder": (facing_x, sim.cylindrical_grid(8, 315 * 0.45, 0.45, 360 / 316), np.arange(40, 140, 0.7)),
    }
    for name, (source, grid, theta) in cases.items():
        scan = sim.measure(source, sim.random_errors(grid, 1.0, along=0.1, angle=0.25)).drop_vars("nominal")
        times[name], solution = timed(scan)
        yield error(f"{name}, 100,000 points", solution, source, theta)
    detail = f"{times['Cylinder']:.1f} s against {times['Plane']:.1f} s"
    yield Figure("Cylinder, 100,000 points: whole transform", times["Cylinder"] / times["Plane"], 3, "planes", detail)


BENCHMARKS = [sphere, wittmann_iteration, cylinder_against_plane]
