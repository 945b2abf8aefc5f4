"""How many threads a compiled transform gets, and plans that several threads can share."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from nfff_core.model.limits import machine_cores

_WORTHWHILE = 25_000
"""Points for each pair of threads, below which waking them costs more than they save."""
ALLOWED: ContextVar[int | None] = ContextVar("threads", default=None)
"""The share of the cores that the work in hand has."""


def cores() -> int:
    """Those that are allowed; by default all of `machine_cores`, or the first number in `OMP_NUM_THREADS` if that is less."""
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    every = machine_cores()
    return ALLOWED.get() or min(int(limit) if limit.isdecimal() else 0, every) or every


def settle_thread_count() -> None:
    """Tell the compiled libraries, before they load, how many threads to start.

    BLAS and ducc0 see no CPU quota. And ducc0 fails on an `OMP_NUM_THREADS` that is not one number, unless its own variable is set.
    """
    if machine_cores() < (os.cpu_count() or 1):
        os.environ.setdefault("OMP_NUM_THREADS", str(machine_cores()))
    if os.environ.get("OMP_NUM_THREADS", str(cores())) != str(cores()):
        os.environ.setdefault("DUCC0_NUM_THREADS", str(cores()))


def threads_for(work: int) -> int:
    """One for a small problem, where more are slower."""
    return 1 if work < _WORTHWHILE else min(cores(), 2 * (work // _WORTHWHILE))


@contextmanager
def allowing(threads: int) -> Iterator[None]:
    token = ALLOWED.set(threads)
    try:
        yield
    finally:
        ALLOWED.reset(token)


def side_by_side(call: Callable[[Any], Any], parts: Sequence[Any], work: int) -> list[Any]:
    """`call` on each part of some `work`. On threads of their own, parts scale better than each does on all."""
    count = min(threads := threads_for(work), len(parts))
    if count < 2:
        return [call(part) for part in parts]

    def alone(part: Any) -> Any:
        with allowing(threads // count):
            return call(part)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(alone, parts))


class Plans:
    """A plan of ducc0 serves one call at a time, and has a fixed number of threads. `make` takes that number."""

    def __init__(self, make: Callable[[int], Any], work: int) -> None:
        self._make, self._work, self._idle = make, work, dict[int, list[Any]]()

    @contextmanager
    def one(self) -> Iterator[Any]:
        idle = self._idle.setdefault(threads := threads_for(self._work), [])
        try:
            plan = idle.pop()
        except IndexError:
            plan = self._make(threads)
        yield plan
        idle.append(plan)
