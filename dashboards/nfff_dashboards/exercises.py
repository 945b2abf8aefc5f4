"""Checking a student's answer in a notebook."""

from math import isfinite
from typing import Any


def check(answer: Any, truth: float, within: float, hint: str = "") -> None:
    """Print whether a student's `answer` is `within` so much of the `truth`. A wrong one gets the `hint`, and not the truth."""
    if answer is ...:
        print("Put your answer in place of the three dots, and run this cell again.")
        return
    try:
        excess = float(answer) - float(truth)
    except (TypeError, ValueError):
        excess = float("nan")
    if not isfinite(excess):
        print("The answer has to be one real number, without its unit.")
    elif abs(excess) <= within:
        print(f"Right. The simulation gives {float(truth):.4g}.")
    else:
        print(f"Not yet: {float(answer):.4g} is too {'high' if excess > 0 else 'low'}. {hint}".strip())
