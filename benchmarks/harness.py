"""Timing and printing. Every figure is a ratio of two times from the same run."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

import nfff_core as nfff


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    target: float
    unit: str
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.value <= self.target

    def __str__(self) -> str:
        verdict = "ok   " if self.met else "SHORT"
        return f"{verdict} {self.name:46} {self.value:8.2f} (at most {self.target:g}) {self.unit}  {self.detail}"


def mean_time(work: Callable[[], object], repeats: int) -> float:
    """Seconds a call, after one that warms it up."""
    work()
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(scan: xr.Dataset, **options: object) -> tuple[float, nfff.Solution]:
    start = time.perf_counter()
    solution = nfff.transform(scan, **options)
    return time.perf_counter() - start, solution


def peak_memory() -> float:
    """Of this process in GB, on Linux. `ru_maxrss` would hold its parent's."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
