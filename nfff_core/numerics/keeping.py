"""Work that depends on a scan's points alone, kept from one frequency of a sweep for the others."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

_EACH = 2
"""The results that are kept of each kind: two threads may be at frequencies that need different ones."""


class Store:
    """The latest results of each kind, with what they were computed from. A copy for another machine starts empty."""

    def __init__(self) -> None:
        self.entries = defaultdict[str, deque[Any]](lambda: deque(maxlen=_EACH))

    def __reduce__(self) -> tuple[type, tuple]:
        return Store, ()


_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def keeping_in(store: Store | None) -> Iterator[None]:
    """Within the block, `kept` uses this `store`."""
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def kept(kind: str, inputs: Sequence[Any], compute: Callable[[], Result]) -> Result:
    """The result of `compute`, or an earlier one of that `kind` if all of its `inputs` were the same.

    The inputs are arrays or hashable values, and have to be all that the result depends on. Outside a sweep nothing is kept.
    """
    if (store := _store.get()) is None:
        return compute()
    for earlier, result in tuple(store.entries[kind]):
        if all(map(_is_same, inputs, earlier)):
            return result
    store.entries[kind].append((inputs, result := compute()))
    return result


def _is_same(one: np.ndarray | Hashable, other: np.ndarray | Hashable) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return one is other or np.array_equal(one, other)  # type: ignore[arg-type]
    return one == other
