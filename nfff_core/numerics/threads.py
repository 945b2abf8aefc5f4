"""How many threads a compiled transform gets, and plans that several threads can share."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from nfff_core.model.limits import machine_cores

_POINTS_PER_PAIR = 25_000
"""A pair of threads needs this many points. With fewer, waking them costs more than they save."""
ALLOWED: ContextVar[int | None] = ContextVar("threads", default=None)
"""The number of cores that the work in hand may use; None for all."""


def cores() -> int:
    """The number of cores that are `ALLOWED`; by default `machine_cores`, or the first number in `OMP_NUM_THREADS` if less."""
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    available = machine_cores()
    requested = int(limit) if limit.isdecimal() else 0
    default = min(requested, available) if requested else available
    return ALLOWED.get() or default


def settle_thread_count() -> None:
    """Tell the compiled libraries, before they load, how many threads to start.

    BLAS and ducc0 see no CPU quota. And ducc0 fails on an `OMP_NUM_THREADS` that is not one number, unless its own variable is set.
    """
    if machine_cores() < (os.cpu_count() or 1):
        os.environ.setdefault("OMP_NUM_THREADS", str(machine_cores()))
    if os.environ.get("OMP_NUM_THREADS", str(cores())) != str(cores()):
        os.environ.setdefault("DUCC0_NUM_THREADS", str(cores()))


def threads_for(work: int) -> int:
    """The number of threads for a transform of `work` points. A small problem gets one, since more are slower there."""
    return 1 if work < _POINTS_PER_PAIR else min(cores(), 2 * (work // _POINTS_PER_PAIR))


@contextmanager
def allowing(threads: int) -> Iterator[None]:
    """Within the block, `cores` gives that number of `threads`."""
    token = ALLOWED.set(threads)
    try:
        yield
    finally:
        ALLOWED.reset(token)


def side_by_side(call: Callable[[Any], Any], parts: Sequence[Any], work: int) -> list[Any]:
    """The results of `call` on each of the `parts`, which have `work` points. A thread for each scales better than all for each."""
    threads = threads_for(work)
    count = min(threads, len(parts))
    if count < 2:
        return [call(part) for part in parts]

    def with_its_share(part: Any) -> Any:
        with allowing(threads // count):
            return call(part)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(with_its_share, parts))


class Plans:
    """A pool of ducc0's plans, each of which serves one call at a time with a fixed number of threads. `make` takes that number."""

    def __init__(self, make: Callable[[int], Any], work: int) -> None:
        self._make, self._work = make, work
        self._idle: dict[int, list[Any]] = {}

    @contextmanager
    def borrow(self) -> Iterator[Any]:
        """Lend an idle plan for the block, or else a new one."""
        threads = threads_for(self._work)
        idle = self._idle.setdefault(threads, [])
        try:
            plan = idle.pop()
        except IndexError:
            plan = self._make(threads)
        yield plan
        idle.append(plan)
