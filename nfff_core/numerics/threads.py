"""How many threads a compiled transform gets."""

import os

_WORTHWHILE = 150_000


def threads_for(work: int) -> int:
    """One thread for a small problem, where more are slower; else every core, or `OMP_NUM_THREADS`."""
    if work < _WORTHWHILE:
        return 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdigit() and int(limit) > 0:
        return int(limit)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
