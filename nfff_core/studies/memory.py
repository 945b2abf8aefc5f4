"""Small caches of recent results, shared by all threads. What comes of a private antenna is kept with that antenna instead."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

from nfff_core.studies.registry import PrivateName, Subject

_T = TypeVar("_T")
_lock = Lock()


class Memory:
    """A cache of the latest `size` results. A slider or a sweep changes one parameter at a time, so most results recur."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._shared = OrderedDict[Hashable, Any]()

    def remembered(self, experiment: Subject, key: Hashable, compute: Callable[[], _T]) -> _T:
        """What `compute` gives, for the `experiment`'s antenna and that `key`."""
        antenna = experiment.antenna
        key = (experiment.antenna_model, key)
        results = antenna.results.setdefault(self, OrderedDict()) if isinstance(antenna, PrivateName) else self._shared
        with _lock:
            if key in results:
                results.move_to_end(key)
                return results[key]
        value = compute()
        with _lock:
            results[key] = value
            while len(results) > self._size:
                results.popitem(last=False)
        return value

    def forget(self) -> None:
        """Drop the shared results, as a benchmark has to."""
        with _lock:
            self._shared.clear()


_RESULTS = Memory(24)
remembered, forget = _RESULTS.remembered, _RESULTS.forget
