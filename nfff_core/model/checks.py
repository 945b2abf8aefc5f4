"""Checks of single numbers, each with the message that names the cause.

This module imports no NumPy, so that the command can print its help at once.
"""

from math import inf
from numbers import Integral, Real
from typing import Any

from nfff_core.model.errors import InputError

TINY = 1e-300
"""A positive number next to zero. As a lower limit it means "above zero"; as a divisor it stands in for zero."""
_UNBOUNDED = 1e18
"""An upper limit from here on is not worth naming in a refusal."""


def flag(name: str) -> str:
    """The command's flag for a keyword: --max-iterations for max_iterations."""
    return f"--{name.replace('_', '-')}"


def as_builtin(value: Any) -> Any:
    """A NumPy or xarray array as nested lists or as one number. Anything else is returned as it is."""
    array = getattr(value, "values", value)
    return array.tolist() if hasattr(array, "tolist") else value


def checked_number(name: str, value: Any, low: float, high: float, whole: bool = False) -> Any:
    """`value` as a built-in int or float from `low` to `high`, or an `InputError` that calls it `name`."""
    value = as_builtin(value)
    is_usable = isinstance(value, Real) and not isinstance(value, bool) and abs(value) < inf  # type: ignore[operator]
    if not is_usable or not low <= value <= high or (whole and not isinstance(value, Integral) and value % 1):
        lower = "above 0" if low == TINY else f"at least {low:g}"
        upper = f" and at most {high:g}" if high < _UNBOUNDED else ""
        raise InputError(f"{name} must be a {'whole ' if whole else ''}number {lower}{upper}, not {value!r}.")
    return int(value) if whole else float(value)


def checked_numbers(
    name: str, value: Any, counts: tuple[int, ...], wanted: str, above: float = -inf, below: float = inf
) -> tuple[float, ...]:
    """`value` as a tuple of floats between `above` and `below`, whose length is one of `counts`.

    Otherwise it raises an `InputError`, which says that `name` must be what is `wanted`.
    """
    given = as_builtin(value)
    is_sequence = hasattr(given, "__len__") and not isinstance(given, str)
    try:
        numbers = tuple(float(as_builtin(number)) for number in (given if is_sequence else [given]))
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) not in counts or not all(above < number < below for number in numbers):
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
    return numbers
