"""Independent tasks, on this machine's cores or on a Dask cluster. Results come in order, and equal the serial ones."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.numerics.threads import ALLOWED, allowing, cores

Result = TypeVar("Result")
Task = Callable[[Progress], Result]

_POLL = 0.1
_WORTH_A_THREAD = 0.02
"""In seconds. Shorter tasks only fight over the interpreter."""
_client: ContextVar[Any] = ContextVar("client", default=None)


@contextmanager
def working_on(client: Any = None, workers: int | None = None) -> Iterator[None]:
    """Within the block, tasks go to a Dask `client` or to the scheduler at that address; or to some local `workers`."""
    workers = None if workers is None else checked_number("workers", workers, 1, 4096, whole=True)
    with ExitStack() as stack:
        if isinstance(client, str):
            client = stack.enter_context(connect(client))
        elif client is not None and not hasattr(client, "scheduler_info"):
            raise InputError(f"client must be a Dask Client or a scheduler's address, not a {type(client).__name__}.")
        for variable, value in ((_client, client), (ALLOWED, workers)):
            if value is not None:
                stack.callback(variable.reset, variable.set(value))
        yield


def connect(address: str) -> Any:
    """A Dask client for the scheduler at that address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs Dask. Install nfff with its extra 'dask', or leave out --scheduler."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at '{address}'. Start one, and give it as tcp://HOST:8786."
        ) from None


def cluster_client() -> Any:
    """The Dask client that `working_on` has set, or None."""
    return _client.get()


def remote_slots() -> int:
    """How many tasks the cluster runs at once; 0 without one."""
    return 0 if _client.get() is None else max(1, sum(_client.get().nthreads().values()))


def each(
    tasks: Iterable[Task[Result]], count: int, progress: Progress, most: int = 10**9, small: bool = False
) -> Generator[Result, None, None]:
    """The results of `count` tasks. They are drawn only as they are needed, and at `most` run at once on this machine.

    `small` ones get threads only once the first has proved slow.
    """
    tasks, local = iter(tasks), count < 2 or not remote_slots()
    if count < 2 or (local and min(cores(), most) < 2):
        for done, task in enumerate(tasks):
            yield task(part_of(progress, done / count, (done + 1) / count))
        return
    with _Threads(min(cores(), most, count), small) if local else _Cluster(_client.get()) as pool:
        waiting: deque[Any] = deque()
        for done in range(count):
            waiting.extend(map(pool.submit, islice(tasks, max(0, pool.window - len(waiting)))))
            if not waiting and isinstance(pool, _Threads):
                yield pool.here(next(tasks), part_of(progress, done / count, (done + 1) / count))
                continue
            while not pool.finished(waiting[0]):
                fraction, message = pool.state(waiting[0])
                progress((done + fraction) / count, message or f"{done} of {count} done")
            progress((done + 1) / count, f"{done + 1} of {count} done")
            yield pool.result(waiting.popleft())


def _alone(task: Task[Result], threads: int, progress: Progress = no_progress) -> Result:
    """In a worker's thread, which hands nothing on."""
    with allowing(threads):
        return task(progress)


class _Abandoned(Exception):
    """Raised inside a task whose result nobody waits for."""


@dataclass
class _Running:
    future: Any = None
    state: tuple[float, str] = (0.0, "")


class _Threads:
    """The numerics release the interpreter's lock. The caller's `progress` is only called from the caller's thread."""

    def __init__(self, count: int, small: bool) -> None:
        self._pool, self._count, self._share, self._over = ThreadPoolExecutor(count), count, cores() // count, False
        self.window = 0 if small else 2 * count

    def __enter__(self) -> "_Threads":
        return self

    def __exit__(self, *_: object) -> None:
        self._over = True
        self._pool.shutdown(cancel_futures=True)

    def submit(self, task: Task[Any]) -> _Running:
        running = _Running()

        def note(fraction: float, message: str) -> None:
            if self._over:
                raise _Abandoned
            running.state = fraction, message

        running.future = self._pool.submit(self._timed, task, note)
        return running

    def finished(self, running: _Running) -> bool:
        with suppress(TimeoutError):
            running.future.exception(_POLL)
        return running.future.done()

    def state(self, running: _Running) -> tuple[float, str]:
        return running.state

    def result(self, running: _Running) -> Any:
        return self._paced(*running.future.result())

    def here(self, task: Task[Result], progress: Progress) -> Result:
        """In the caller's thread, while the tasks are too short for others."""
        return self._paced(*self._timed(task, progress))

    def _timed(self, task: Task[Result], progress: Progress) -> tuple[Result, float]:
        start = time.thread_time()
        return _alone(task, self._share, progress), time.thread_time() - start

    def _paced(self, result: Result, seconds: float) -> Result:
        self.window = 2 * self._count if seconds > _WORTH_A_THREAD else 0
        return result


class _Cluster:
    """Each task carries its own data, so the scheduler can give it to another worker if one is lost."""

    def __init__(self, client: Any) -> None:
        self._client, self._futures = client, list[Any]()

    def __enter__(self) -> "_Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):
            self._client.cancel(self._futures)

    @property
    def window(self) -> int:
        return 2 * remote_slots()

    def submit(self, task: Task[Any]) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._futures.append(self._client.submit(Sealed(task), pure=False))
        return self._futures[-1]

    def finished(self, future: Any) -> bool:
        with suppress(Exception):
            future.exception(_POLL)
        return future.done()

    def state(self, future: Any) -> tuple[float, str]:
        return 0.0, "" if self._client.nthreads() else "waiting for a worker to join the cluster"

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        self._futures.remove(future)
        try:
            return future.result()
        except (KilledWorker, CancelledError, ImportError) as error:
            raise InputError(
                f"The cluster could not finish a task ({type(error).__name__}). Check that the scheduler runs, and that "
                "every worker has this version of nfff and enough memory."
            ) from None


@dataclass(frozen=True)
class Sealed:
    """A task for another process, with the `threads` that it may use. Dask cannot look for its own collections inside."""

    task: Task[Any]
    threads: int = 1

    def __call__(self) -> Any:
        return _alone(self.task, self.threads)
