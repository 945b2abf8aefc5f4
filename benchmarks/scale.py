"""How time and memory grow with the scan, and what a second core gives. Each scan is a wavelength deep."""

import multiprocessing
import tracemalloc
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import xarray as xr

import nfff_core as nfff
from benchmarks.harness import Figure, mean_time, once, peak_memory
from benchmarks.modal import FREQUENCY, error, rough_sphere, timed
from nfff_core import simulation as sim
from nfff_core.studies import Experiment, sweep
from nfff_core.studies.memory import forget


def rough(geometry: str, side: int, elements: int = 24) -> tuple[sim.Antenna, xr.Dataset, np.ndarray]:
    """An antenna, its scan of about `side` squared points, and the theta in which to judge it."""
    if geometry == "Sphere":
        return *rough_sphere(0.53 * side, 254 / side, 40), np.arange(0, 180, 1.3)
    antenna, theta = sim.planar_array(FREQUENCY, (elements, elements), taper=40), np.arange(0, 50, 0.7)
    grid = sim.planar_grid(4, (side - 1) * 0.45, 0.45)
    if geometry == "Cylinder":
        antenna, theta = antenna.turned([(0, 0, 1), (1, 0, 0), (0, 1, 0)]), theta + 65
        grid = sim.cylindrical_grid(side / 14, (side - 1) * 0.45, 0.45, 360 / side)
    return (
        antenna,
        sim.measure(antenna, sim.random_errors(grid, 1.0, along=0.1, angle=80 / side)).drop_vars("nominal"),
        theta,
    )


def scale_tenfold() -> Iterator[Figure]:
    for geometry in ("Plane", "Cylinder", "Sphere"):
        runs = []
        for side in (126, 400):
            antenna, scan, theta = rough(geometry, side)
            seconds, solution = timed(scan, locate="off")
            tracemalloc.start()
            nfff.transform(scan, max_iterations=2)
            runs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
            tracemalloc.stop()
        yield error(f"{geometry}, 160,000 points", solution, antenna, theta)
        for name, unit, target, small, large in zip(("time", "arrays"), ("s", "MB"), (15, 12), *runs):
            yield Figure(
                f"{geometry}, ten times the points: {name}",
                large / small,
                target,
                "times",
                f"{small:.3g} and {large:.3g} {unit}",
            )


def _largest(name: str) -> tuple[float, float, int, Figure, xr.Dataset]:
    warnings.simplefilter("ignore")
    if name == "Sphere":
        (antenna, scan), theta, options = rough_sphere(470, 1 / 3, 40), np.arange(0, 180, 1.3), {"modes": 500}
    else:
        (antenna, scan, theta), options = rough(name, 1790, 8), {}
    seconds, solution = timed(scan, locate="off", **options)
    return (
        seconds,
        peak_memory(),
        scan.sizes["point"],
        error(f"Largest {name.lower()}", solution, antenna, theta),
        solution.report,
    )


def _in_own_process(name: str, gigabytes: float) -> Iterator[Figure]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, memory, points, accuracy, report = pool.submit(_largest, name).result()
    detail = f"{seconds:.0f} s, {report.iterations.item()} iterations; estimated error {report.error_db.item():.0f} dB"
    yield Figure(f"{name} of {points:,} points: peak memory", memory, gigabytes, "GB", detail)
    yield Figure(f"Largest {name.lower()}: fits that did not converge", int(not report.converged.item()), 0, "")
    yield accuracy


def largest_sphere() -> Iterator[Figure]:
    return _in_own_process("Sphere", 4)


def largest_plane() -> Iterator[Figure]:
    return _in_own_process("Plane", 12)


def scale_threads() -> Iterator[Figure]:
    """The cylinder gains least, since it builds its radial factors on one core: a quarter of its time on two."""

    def swept(workers: int) -> None:
        forget()
        sweep(Experiment(antenna="horn", angle_step=3, distance=9), {"chi_r": [0.2, 0.4, 0.6, 0.8]}, workers=workers)

    def band(scan: xr.Dataset, count: int) -> xr.Dataset:
        return xr.concat(
            [scan.assign_coords(frequency=scan.frequency + at) for at in range(count)], "frequency", data_vars="minimal"
        )

    small, tiny = (
        nfff.studies.example_scan("horn-sphere"),
        sim.measure(sim.electric_dipoles(FREQUENCY), sim.spherical_grid(2, 20)),
    )
    cases = {
        "sphere of 320,000 points": (partial(nfff.transform, rough("Sphere", 565)[1]), 1 / 1.5),
        "plane of 160,000 points": (partial(nfff.transform, rough("Plane", 400)[1], max_iterations=15), 1 / 1.5),
        "cylinder of 160,000 points": (partial(nfff.transform, rough("Cylinder", 400)[1], max_iterations=10), 1 / 1.5),
        "8 frequencies of 16,000 points": (partial(nfff.transform, band(rough("Sphere", 126)[1], 8)), 1 / 1.5),
        "error bars on 2,600 points": (
            partial(nfff.transform, nfff.studies.example_scan("array-plane"), snr=70, locate="off"),
            1.05,
        ),
        "a sweep of 4 points": (swept, 1.05),
        "sphere of 1,860 points": (partial(nfff.transform, small), 1.05),
        "60 frequencies of 180 points": (partial(nfff.transform, band(tiny, 60)), 1.05),
    }
    for name, (work, target) in cases.items():
        if once(partial(work, workers=2)) < 2:
            single, two = np.min([[mean_time(partial(work, workers=n), 1) for n in (1, 2)] for _ in range(10)], axis=0)
        else:
            single, two = (once(partial(work, workers=n)) for n in (1, 2))
        yield Figure(
            f"Two threads, {name}",
            two / single,
            round(target, 2),
            "of one's time",
            f"{two:.2f} s against {single:.2f} s",
        )


BENCHMARKS = [scale_tenfold, largest_sphere, largest_plane, scale_threads]
