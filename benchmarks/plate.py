"""300 random dipoles in a plate of 24 x 24 x 1 wavelengths, and 40,000 random probes 1.5 wavelengths off it.

Every product of an operator of sources is counted: the fit, the search for faults, the diagnosis and the error estimate.
"""

import multiprocessing
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import nfff_core as nfff
from benchmarks.harness import Figure, once, peak_memory, timed
from benchmarks.sources import on_box
from nfff_core.cli import app
from plates import GAP, counted_products, plate, rolled_scan

Outcome = tuple[int, float, float, str]
"""The products, the largest error in dB, the peak memory in GB, and further details."""


def _two_channels(side: float = 24) -> Outcome:
    antenna, sides, count = plate(side, rng := np.random.default_rng(0))
    points = on_box(sides + 2 * GAP, count, rng) / (2 * np.pi)
    pol = np.eye(3)[((np.abs(points) / (sides + 2 * GAP)).argmax(axis=1)[:, None] + (1, 2)) % 3]
    scan = nfff.make_scan(points, np.einsum("pa,pca->pc", antenna.near_field(points), pol), pol, antenna.frequency)
    with counted_products() as products, warnings.catch_warnings(action="ignore"):
        seconds, solution = timed(scan, box=(*-sides / 2, *sides / 2))
    return _outcome(len(products), seconds, solution, antenna)


def _one_channel(side: float = 24) -> Outcome:
    antenna, sides, count = plate(side, rng := np.random.default_rng(0))
    with TemporaryDirectory() as folder:
        scan, pattern, solution = (str(Path(folder, name)) for name in ("scan.csv", "pattern.nc", "solution.nc"))
        nfff.write_scan(rolled_scan(antenna, sides, count, rng), scan)
        box = ",".join(map(str, (*-sides / 2, *sides / 2)))
        line = ["transform", scan, "--box", box, "-o", pattern, "--step", "2", "--solution", solution, "--quiet"]
        with counted_products() as products:
            seconds = once(partial(app, line, standalone_mode=False))
        return _outcome(len(products), seconds, nfff.read_solution(solution), antenna)


def _outcome(products: int, seconds: float, solution: nfff.Solution, antenna: nfff.simulation.Antenna) -> Outcome:
    error, report = float(nfff.error_level(solution.far_field(2), antenna.far_field(2)).max()), solution.report
    detail = f"{seconds:.0f} s; {report.unknowns.item():,} unknowns; estimated {report.error_db.item():.0f} dB"
    return products, error, peak_memory(), detail


def _figures(name: str, run: Callable[[], Outcome], most_products: int) -> Iterator[Figure]:
    """From a new process, so that the peak memory is this run's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        products, error, memory, detail = pool.submit(run).result()
    yield Figure(f"{name}: products, forward and adjoint", products, most_products, "", detail)
    yield Figure(f"{name}: largest error", error, -45, "dB")
    yield Figure(f"{name}: peak memory", memory, 6, "GB")


def plate_two_channels() -> Iterator[Figure]:
    yield from _figures("The plate", _two_channels, 100)


def plate_one_channel() -> Iterator[Figure]:
    """One randomly rolled channel, through the command."""
    yield from _figures("The plate, one channel", _one_channel, 150)


BENCHMARKS = [plate_two_channels, plate_one_channel]
