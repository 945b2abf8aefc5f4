"""The sizes past which nfff refuses at once, before it allocates anything."""

import os
import sys
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path

from nfff_core.model.errors import InputError

MOST_BYTES = 4_000_000_000
MOST_POINTS = 20_000_000
MOST_UNKNOWNS = 60_000_000
MOST_DIRECTIONS = 30_000_000
"""Each of these takes several gigabytes, and far more often comes from a wrong unit than from a real scan."""


def machine_memory() -> float:
    """In bytes: the least of the machine's memory, its container's, and what the process may still map."""
    return min(_installed(), _container_limit(), _address_space_left())


def _installed() -> float:
    try:
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        import psutil

        return float(psutil.virtual_memory().total)


@cache
def _container_limit(root: Path = Path("/")) -> float:
    """The least limit of the process's control groups and their parents, as Docker, systemd and batch queues set them."""
    groups, limits = [Path()], [inf]
    with suppress(OSError):
        groups += [Path(line.split(":", 2)[-1].lstrip("/")) for line in (root / "proc/self/cgroup").read_text().split()]
    for folder in {one for group in groups for one in (group, *group.parents)}:
        for name in (folder / "memory.max", "memory" / folder / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(float((root / "sys/fs/cgroup" / name).read_text()))
    return min(limits)


def _address_space_left() -> float:
    """Under `ulimit -v`, which Windows lacks."""
    if sys.platform == "win32":
        return inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return inf
    import psutil

    return float(max(limit - psutil.Process().memory_info().vms, limit / 10))


def require_memory(needed: float, work: str, count: float, things: str, mend: str) -> None:
    """Refuse `work` on `count` of `things` if its estimate of `needed` bytes is more than the machine has."""
    memory = machine_memory()
    if needed > memory:
        raise InputError(
            f"{work} would need about {needed / 1e9:.3g} GB, and this machine has {memory / 1e9:.3g} GB. "
            f"About {count * memory / needed:,.0f} {things} would fit, not {count:,.0f}. {mend}"
        )


def require_size(size: int, what: str = "It") -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{what} holds {size / 1e9:.3g} GB, and the limit is {MOST_BYTES / 1e9:g} GB. Split it by frequency."
        )
    require_memory(6.0 * size, "Reading it", size / 1e6, "MB", "Split it by frequency.")
