"""A cache for work that depends on a scan's points alone, which one frequency of a sweep then does for the others."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

_RESULTS_PER_KIND = 2
"""The results that are cached of each kind: two threads may be at frequencies that need different ones."""


class SweepCache:
    """The latest results of each kind, with what they were computed from. A copy for another machine starts empty."""

    def __init__(self) -> None:
        self.entries = defaultdict[str, deque[Any]](lambda: deque(maxlen=_RESULTS_PER_KIND))

    def __reduce__(self) -> tuple[type, tuple]:
        return SweepCache, ()


_store: ContextVar[SweepCache | None] = ContextVar("store", default=None)


@contextmanager
def caching_in(store: SweepCache | None) -> Iterator[None]:
    """Within the block, `cached_in_sweep` uses this `store`."""
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def cached_in_sweep(kind: str, inputs: Sequence[Any], compute: Callable[[], Result]) -> Result:
    """The result of `compute`, or an earlier one of that `kind` if all of its `inputs` were the same.

    The inputs are arrays or hashable values, and have to be all that the result depends on. Outside a sweep nothing is cached.
    """
    if (store := _store.get()) is None:
        return compute()
    for earlier, result in tuple(store.entries[kind]):
        if all(map(_is_equal, inputs, earlier)):
            return result
    result = compute()
    store.entries[kind].append((inputs, result))
    return result


def _is_equal(first: np.ndarray | Hashable, second: np.ndarray | Hashable) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return first is second or np.array_equal(first, second)  # type: ignore[arg-type]
    return first == second
