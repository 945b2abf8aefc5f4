"""Checks of single options, each with the message that names the cause."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from nfff_core.errors import InputError

Bodies = tuple[tuple[float, ...], ...]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def checked_number(name: str, value: Any, low: float, high: float, whole: bool = False) -> Any:
    """`value` as a plain int or float within its range, or an `InputError`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    usable = isinstance(value, Real) and not isinstance(value, bool) and abs(value) < np.inf  # type: ignore[operator]
    if not usable or not low <= value <= high or (whole and not isinstance(value, Integral) and value % 1):
        lower = "above 0" if low == 1e-300 else f"at least {low:g}"
        upper = f" and at most {high:g}" if high < 1e18 else ""
        raise InputError(f"{name} must be a {'whole ' if whole else ''}number {lower}{upper}, not {value!r}.")
    return int(value) if whole else float(value)


def bodies(name: str, value: Any, count: int, wanted: str) -> Bodies | None:
    """One body or several, each `count` numbers."""
    if value is None or (isinstance(value, list | tuple) and not value):
        return None
    several = isinstance(value, list | tuple | np.ndarray) and not isinstance(value[0], Real)
    rows = tuple(checked_numbers(name, row, (count,), wanted, -1e9, 1e9) for row in (value if several else [value]))
    for row in rows:
        if np.count_nonzero(np.subtract(row[3:], row[:3])) < 2 if count == 6 else min(row[3:]) <= 0:
            raise InputError(f"{name} must be {wanted}, not {row!r}.")
    return rows


def checked_numbers(
    name: str, value: Any, counts: tuple[int, ...], wanted: str, above: float, below: float = np.inf
) -> tuple[float, ...]:
    try:
        numbers = np.atleast_1d(np.asarray(value, float))
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != 1 or numbers.size not in counts or not ((numbers > above) & (numbers < below)).all():
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
    return tuple(numbers.tolist())
