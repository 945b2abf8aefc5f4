"""Independent tasks, on this machine's cores or on a Dask cluster. Results come in order, and equal the serial ones."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.numerics.threads import ALLOWED, allowing, cores

Result = TypeVar("Result")
Task = Callable[[Progress], Result]

_POLL = 0.1
"""The seconds between reports of progress."""
_WORTH_A_THREAD = 0.02
"""The least seconds that a task has to take to be given a thread. Shorter tasks only fight over the interpreter."""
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


def cluster_window() -> int:
    """How many tasks to have submitted at once: twice the cluster's slots, so that no worker waits for its next."""
    return 2 * remote_slots()


def submit_to_cluster(submit: Callable[..., Any], task: Task[Any]) -> Any:
    """The future of a `task`, from the `submit` of a Dask client or of its executor.

    A task carries its data, which Dask would warn of. That lets the scheduler give it to another worker if one is lost.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return submit(RemoteTask(task))


def results_in_order(
    tasks: Iterable[Task[Result]], count: int, progress: Progress, most: int = 10**9, small: bool = False
) -> Generator[Result, None, None]:
    """The results of `count` tasks, in order. Tasks are drawn only as needed, and at `most` run at once on this machine.

    `small` tasks get threads only once the first has proved slow.
    """
    tasks = iter(tasks)
    is_local = count < 2 or not remote_slots()
    if count < 2 or (is_local and min(cores(), most) < 2):
        for done, task in enumerate(tasks):
            yield task(part_of(progress, done / count, (done + 1) / count))
        return
    with _ThreadPool(min(cores(), most, count), small) if is_local else _ClusterPool(_client.get()) as pool:
        waiting: deque[Any] = deque()
        for done in range(count):
            waiting.extend(map(pool.submit, islice(tasks, max(0, pool.window - len(waiting)))))
            if not waiting and isinstance(pool, _ThreadPool):
                yield pool.run_inline(next(tasks), part_of(progress, done / count, (done + 1) / count))
                continue
            while not pool.finished(waiting[0]):
                fraction, message = pool.state(waiting[0])
                progress((done + fraction) / count, message or f"{done} of {count} done")
            progress((done + 1) / count, f"{done + 1} of {count} done")
            yield pool.result(waiting.popleft())


def _run_with_threads(task: Task[Result], threads: int, progress: Progress = no_progress) -> Result:
    """The result of a `task` that may use that many `threads`. A worker's thread has no cluster, so it hands nothing on."""
    with allowing(threads):
        return task(progress)


class _Abandoned(Exception):
    """Raised inside a task whose result nobody waits for."""


@dataclass
class _Submission:
    """A task on a thread: its `future`, and the `state` that it last gave as progress."""

    future: Any = None
    state: tuple[float, str] = (0.0, "")


class _ThreadPool:
    """Runs tasks on threads, which helps since the numerics release the interpreter's lock.

    The caller's `progress` is only called from the caller's thread. `window` is how many tasks to have submitted at once.
    """

    def __init__(self, count: int, small: bool) -> None:
        self._pool = ThreadPoolExecutor(count)
        self._count = count
        self._threads_per_task = cores() // count
        self._is_closed = False
        self.window = 0 if small else 2 * count

    def __enter__(self) -> "_ThreadPool":
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed = True
        self._pool.shutdown(cancel_futures=True)

    def submit(self, task: Task[Any]) -> _Submission:
        submission = _Submission()

        def record_progress(fraction: float, message: str) -> None:
            if self._is_closed:
                raise _Abandoned
            submission.state = fraction, message

        submission.future = self._pool.submit(self._timed, task, record_progress)
        return submission

    def finished(self, submission: _Submission) -> bool:
        with suppress(TimeoutError):
            submission.future.exception(_POLL)
        return submission.future.done()

    def state(self, submission: _Submission) -> tuple[float, str]:
        return submission.state

    def result(self, submission: _Submission) -> Any:
        return self._adapt_window(*submission.future.result())

    def run_inline(self, task: Task[Result], progress: Progress) -> Result:
        """The result of a `task`, run in the caller's thread while the tasks are too short for other threads."""
        return self._adapt_window(*self._timed(task, progress))

    def _timed(self, task: Task[Result], progress: Progress) -> tuple[Result, float]:
        """The result of a `task`, and the seconds of processor time that its thread took."""
        start = time.thread_time()
        result = _run_with_threads(task, self._threads_per_task, progress)
        return result, time.thread_time() - start

    def _adapt_window(self, result: Result, seconds: float) -> Result:
        """Pass on the `result` of a task, and use threads for the next ones only if its `seconds` were worth one."""
        self.window = 2 * self._count if seconds > _WORTH_A_THREAD else 0
        return result


class _ClusterPool:
    """Runs tasks on a Dask cluster, with the methods of `_ThreadPool`. Those that are left at the end are cancelled."""

    def __init__(self, client: Any) -> None:
        self._client, self._futures = client, list[Any]()

    def __enter__(self) -> "_ClusterPool":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):
            self._client.cancel(self._futures)

    @property
    def window(self) -> int:
        return cluster_window()

    def submit(self, task: Task[Any]) -> Any:
        self._futures.append(submit_to_cluster(partial(self._client.submit, pure=False), task))
        return self._futures[-1]

    def finished(self, future: Any) -> bool:
        with suppress(Exception):
            future.exception(_POLL)
        return future.done()

    def state(self, future: Any) -> tuple[float, str]:
        message = "" if self._client.nthreads() else "waiting for a worker to join the cluster"
        return 0.0, message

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
class RemoteTask:
    """A task for another process, with the `threads` that it may use. Dask cannot look for its own collections inside."""

    task: Task[Any]
    threads: int = 1

    def __call__(self) -> Any:
        return _run_with_threads(self.task, self.threads)
