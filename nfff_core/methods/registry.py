"""The methods that nfff knows, and the choice among them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from nfff_core.methods.base import Method
from nfff_core.methods.options import TRANSFORMATION
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import Choice
from nfff_core.model.options import Option, Settings

if TYPE_CHECKING:
    from nfff_core.fields.readings import Readings

METHODS: dict[str, Method] = {}
_NAMES = {"auto": None}
"""The choices of `--method`, as an ordered set. The option holds this very dict, and so offers methods that are registered later."""

METHOD = Option(
    "method",
    Choice(_NAMES),
    "auto",
    "Method",
    "How the field is found; auto chooses from the positions and from what is known of the antenna.",
    TRANSFORMATION,
)


def register(method: Method) -> None:
    """Offer a method to `transform`, to the command and to the dashboard, with its options."""
    METHODS[method.name] = method
    if method.by_name:
        _NAMES[method.name] = None


def register_missing(methods: Iterable[Method]) -> None:
    """Register the `methods` that a worker lacks, since it has not run the user's `register`."""
    for method in methods:
        if method.name not in METHODS:
            register(method)


def unregister(name: str) -> None:
    """Withdraw the method of that `name`."""
    del METHODS[name]
    _NAMES.pop(name, None)


def check(settings: Settings) -> None:
    """Let every method refuse settings that contradict each other."""
    for method in reversed(METHODS.values()):
        method.check(settings, settings[METHOD])


def choose(readings: Readings, settings: Settings, like: str = "") -> Method:
    """The method that these readings call for whatever the settings name, or else that of `chosen_by_name`."""
    for method in METHODS.values():
        if not method.by_name and method.suits(readings, settings):
            return method
    return chosen_by_name(readings, settings, like)


def chosen_by_name(readings: Readings, settings: Settings, like: str = "") -> Method:
    """The method that the settings name; for auto the method called `like`, or else the last registered that suits."""
    if name := (like if settings[METHOD] == "auto" else settings[METHOD]):
        return METHODS[name]
    for method in reversed(METHODS.values()):
        if method.by_name and method.suits(readings, settings):
            return method
    raise InputError("No method suits this scan. Name one with --method.")
