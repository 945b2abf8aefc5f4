"""What the machine allows, and the sizes past which nfff refuses at once, before it allocates anything."""

import os
import sys
from contextlib import suppress
from functools import cache
from math import ceil, inf
from pathlib import Path

from nfff_core.model.errors import InputError

MOST_BYTES = 4_000_000_000
MOST_POINTS = 20_000_000
MOST_UNKNOWNS = 60_000_000
MOST_DIRECTIONS = 30_000_000
"""The largest file, scan, problem and pattern. Each takes several gigabytes, and far more often comes from a wrong unit."""


def machine_memory() -> float:
    """The usable memory in bytes: the least of the machine's, its container's, and what the process may still map."""
    return min(_installed_memory(), _container_limit(), _address_space_left())


def _installed_memory() -> float:
    """The machine's physical memory in bytes."""
    try:
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        import psutil

        return float(psutil.virtual_memory().total)


def machine_cores() -> int:
    """The number of cores that the process may run on, or its container's CPU quota, rounded up, if that is less."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ceil(min(available, _container_cores()))


def _control_groups(root: Path, controller: str) -> set[Path]:
    """The folders of the process's control groups and their parents, as Docker, systemd and batch queues set them.

    Version 2 of cgroups has one tree, and version 1 has one for each `controller`, or for several such as cpu,cpuacct.
    """
    groups = [("", "/"), (controller, "/")]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, tree, group = line.split(":", 2)
            if not tree or controller in tree.split(","):
                # A tree of several controllers may also be mounted under the name of each.
                groups += [(tree, group), (controller if tree else "", group)]
    paths = ((tree, Path(group.lstrip("/"))) for tree, group in groups)
    return {root / "sys/fs/cgroup" / tree / folder for tree, path in paths for folder in (path, *path.parents)}


@cache
def _container_limit(root: Path = Path("/")) -> float:
    """The least limit on the memory of the process's control groups, in bytes."""
    limits = [inf]
    for folder in _control_groups(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(float((folder / name).read_text()))
    return min(limits)


@cache
def _container_cores(root: Path = Path("/")) -> float:
    """The least CPU quota of the process's control groups, over its period. A group with none has "max" or -1."""
    shares = [inf]
    for folder in _control_groups(root, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = (float(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0 and period > 0:
                    shares.append(quota / period)
    return min(shares)


def _address_space_left() -> float:
    """The bytes that the process may still map under `ulimit -v`, which Windows lacks."""
    if sys.platform == "win32":
        return inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return inf
    import psutil

    return float(max(limit - psutil.Process().memory_info().vms, limit / 10))


def require_memory(needed: float, work: str, count: float, units_of_work: str, advice: str) -> None:
    """Refuse `work` whose estimate of `needed` bytes is more than the machine has.

    The refusal says how many of its `count` `units_of_work`, such as "readings", would fit, and ends with the `advice`.
    """
    memory = machine_memory()
    if needed > memory:
        raise InputError(
            f"{work} would need about {needed / 1e9:.3g} GB, and this machine has {memory / 1e9:.3g} GB. "
            f"About {count * memory / needed:,.0f} {units_of_work} would fit, not {count:,.0f}. {advice}"
        )


def require_size(size: int, what: str = "It") -> None:
    """Refuse a file of `size` bytes that is too large to read. `what` names it."""
    if size > MOST_BYTES:
        raise InputError(
            f"{what} holds {size / 1e9:.3g} GB, and the limit is {MOST_BYTES / 1e9:g} GB. Split it by frequency."
        )
    require_memory(6.0 * size, "Reading it", size / 1e6, "MB", "Split it by frequency.")
