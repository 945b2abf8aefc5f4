"""The sizes past which nfff refuses at once, before it allocates anything."""

import os
from pathlib import Path

from nfff_core.model.errors import InputError

MOST_BYTES = 4_000_000_000
MOST_POINTS = 20_000_000
MOST_UNKNOWNS = 60_000_000
MOST_DIRECTIONS = 30_000_000
"""Each of these takes several gigabytes, and far more often comes from a wrong unit than from a real scan."""


def machine_memory() -> float:
    """In bytes: the machine's, or its container's if that is less. Infinite where the system does not tell."""
    try:
        memory = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):
        return float("inf")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            memory = min(memory, float(Path(limit).read_text()))
        except (OSError, ValueError):
            continue
    return memory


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
