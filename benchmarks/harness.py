"""Timing, and figures with their targets. A cost is a ratio of two times from the same run wherever that is possible."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

import nfff_core as nfff


@dataclass(frozen=True)
class Figure:
    """One line of a benchmark. Its `value` meets the `target` by being no larger; with None it is only reported."""

    name: str
    value: float
    target: float | None
    unit: str
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.target is None or self.value <= self.target

    def __str__(self) -> str:
        if self.target is None:
            verdict, target = "", "no target"
        else:
            verdict, target = "ok" if self.met else "SHORT", f"at most {self.target:g}"
        return f"{verdict:5} {self.name:46} {self.value:8.2f} ({target}) {self.unit}  {self.detail}"


def reference_data(needed_for: str) -> Path | None:
    """The folder that NFFF_REFERENCE_DATA names. Without one, a printed line says what is skipped."""
    if folder := os.environ.get("NFFF_REFERENCE_DATA"):
        return Path(folder)
    print(f"skipped, since NFFF_REFERENCE_DATA is not set: {needed_for}")
    return None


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
