"""Long tasks in processes of their own, on this machine or on a Dask cluster. One that kills its process stops no other."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from nfff_core.model.basics import Progress, part_of
from nfff_core.numerics.threads import cores
from nfff_core.numerics.workers import RemoteTask, cluster_client, cluster_window, submit_to_cluster

Result = TypeVar("Result")
TaskOf = Callable[[int], Callable[[Progress], Result]]
"""Gives the task of a number. It is called only when a worker is free for that task."""

_POLL = 0.2
"""The seconds between reports of progress."""
_IDLE = 20
"""The seconds after which a process with no work ends, as it must if its parent was killed."""
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "DUCC0_NUM_THREADS")
"""The environment variables that limit the threads of the compiled libraries."""


class LostTask(NamedTuple):
    """What stands in place of the result of a task whose process died, with the `reason` in words."""

    reason: str


_DIED = LostTask("Its process died, most likely for lack of memory. Use fewer samples or fewer frequencies.")


def as_finished(
    task_of: TaskOf[Result], count: int, progress: Progress, most: int = 10**9
) -> Iterator[tuple[int, Result | LostTask]]:
    """Each of `count` tasks' number and result, as they end. At `most` run at once on this machine; a lone one runs in this thread."""
    if (client := cluster_client()) is not None:
        yield from _on_cluster(client, task_of, count, progress)
    elif (processes := min(cores(), most, count)) > 1:
        yield from _in_processes(processes, task_of, count, progress)
    else:
        for number in range(count):
            yield number, task_of(number)(part_of(progress, number / count, (number + 1) / count))


def _on_cluster(
    client: Any, task_of: TaskOf[Result], count: int, progress: Progress
) -> Iterator[tuple[int, Result | LostTask]]:
    """`as_finished` on a Dask cluster, whose scheduler gives a lost worker's task to another, and gives up on one that has
    killed several.
    """
    executor = client.get_executor(pure=False)

    def submit(number: int) -> Future[Result]:
        return submit_to_cluster(executor.submit, task_of(number))

    counter = _ProgressCounter(progress, count)
    try:
        for number, future in _as_completed(submit, iter(range(count)), cluster_window, counter):
            try:
                yield number, future.result()
            except Exception as error:
                reason = f"The cluster could not finish it ({type(error).__name__})."
                yield number, LostTask(f"{reason} Check that every worker has this version of nfff and enough memory.")
    finally:
        executor.shutdown(wait=False)


def _in_processes(
    processes: int, task_of: TaskOf[Result], count: int, progress: Progress
) -> Iterator[tuple[int, Result | LostTask]]:
    """`as_finished` in a pool of that many `processes`.

    A process that dies takes the pool with it, so the tasks that were running then are each tried once more, alone.
    """
    waiting = iter(range(count))
    counter = _ProgressCounter(progress, count)
    done = 0

    def until_broken(numbers: Iterator[int], size: int, suspects: list[int]) -> Iterator[tuple[int, Result]]:
        """Run the tasks in a new pool until it breaks. The numbers of the tasks that it loses are added to `suspects`."""

        def capacity() -> int:
            return 0 if suspects else size

        with _pool(size) as submit:
            threads = cores() // size

            def submit_task(number: int) -> Future[Any]:
                return submit(RemoteTask(task_of(number), threads))

            for number, future in _as_completed(submit_task, numbers, capacity, counter):
                if isinstance(future.exception(), BrokenExecutor):
                    suspects.append(number)
                else:
                    yield number, future.result()

    while done < count:
        suspects: list[int] = []
        for finished in until_broken(waiting, processes, suspects):
            done += 1
            yield finished
        for number in suspects:
            retried = dict(until_broken(iter([number]), size=1, suspects=[]))
            yield number, retried.get(number, _DIED)
        done += len(suspects)


@contextmanager
def _pool(size: int) -> Iterator[Callable[[Callable[[], Any]], Future[Any]]]:
    """The `submit` of a pool of `size` processes. They are loky's, which unlike the standard library's do not rerun the
    caller's script.
    """
    from loky import ProcessPoolExecutor

    threads = dict.fromkeys(_THREAD_COUNTS, str(cores() // size))
    # Ctrl-C reaches every process of a terminal. Only this one should answer it, and end the others.
    ignoring_interrupts = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    executor = ProcessPoolExecutor(size, timeout=_IDLE, env=threads, **ignoring_interrupts)

    def submit(task: Callable[[], Any]) -> Future[Any]:
        try:
            return executor.submit(task)
        except BrokenExecutor as error:
            failed = Future[Any]()
            failed.set_exception(error)
            return failed

    try:
        yield submit
    finally:
        executor.shutdown(kill_workers=True)


class _ProgressCounter:
    """Reports how many of `count` tasks have ended."""

    def __init__(self, progress: Progress, count: int) -> None:
        self._progress, self._count, self._ended = progress, count, set[int]()

    def record(self, numbers: Sequence[int]) -> None:
        self._ended.update(numbers)
        self._progress(len(self._ended) / self._count, f"{len(self._ended)} of {self._count} done")


def _as_completed(
    submit: Callable[[int], Future[Result]],
    numbers: Iterator[int],
    capacity: Callable[[], int],
    counter: _ProgressCounter,
) -> Iterator[tuple[int, Future[Result]]]:
    """The futures of the `numbers` as they end, with up to `capacity()` submitted at once."""
    running: dict[Future[Result], int] = {}
    while True:
        running |= {submit(number): number for number in islice(numbers, max(0, capacity() - len(running)))}
        if not running:
            return
        ended = [(running.pop(future), future) for future in wait(running, _POLL, FIRST_COMPLETED).done]
        yield from ended
        counter.record([number for number, _ in ended])
