"""A small cache of recent results, shared by all threads."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

_T = TypeVar("_T")
_memory: OrderedDict[Hashable, Any] = OrderedDict()
_lock = Lock()
_REMEMBERED = 24


def remembered(key: Hashable, compute: Callable[[], _T]) -> _T:
    """A slider or a sweep changes one thing at a time, so recent results that do not depend on it are kept."""
    with _lock:
        if key in _memory:
            _memory.move_to_end(key)
            return _memory[key]
    value = compute()
    with _lock:
        _memory[key] = value
        while len(_memory) > _REMEMBERED:
            _memory.popitem(last=False)
    return value


def forget() -> None:
    """Drop the remembered results, as a benchmark has to."""
    with _lock:
        _memory.clear()
