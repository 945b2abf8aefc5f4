"""Remembering the defaults of Bokeh's properties, which takes a quarter off the time to draw a page.

Bokeh works out and validates a default anew each time that it is read, and reads every property of every model whenever a
part joins the page. The values stay as they are: only those are remembered that are immutable and the same for a whole class.
"""

from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.bases import validation_on
from bokeh.core.property.descriptors import PropertyDescriptor

_IMMUTABLE = (type(None), bool, int, float, str)


@cache
def remember_defaults() -> None:
    """Patch Bokeh to cache its defaults. That holds for the rest of the process, so only the dashboard's server calls it."""
    original_default = PropertyDescriptor._get_default
    original_is_unstable = PropertyDescriptor.has_unstable_default
    defaults: dict[tuple[Any, type], Any] = {}
    is_unstable: dict[tuple[Any, type], bool] = {}

    def has_unstable_default(descriptor: Any, model: Any) -> bool:
        key = descriptor, type(model)
        if key not in is_unstable:
            is_unstable[key] = original_is_unstable(descriptor, model)
        return is_unstable[key]

    def get_default(descriptor: Any, model: Any) -> Any:
        if descriptor.name in (model.themed_values() or ()):
            return original_default(descriptor, model)
        key = descriptor, type(model)
        if key in defaults:
            return defaults[key]
        default = original_default(descriptor, model)
        # While validation is off, Bokeh does not convert a default either.
        if type(default) in _IMMUTABLE and validation_on() and not descriptor.has_unstable_default(model):
            defaults[key] = default
        return default

    PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default = get_default, has_unstable_default
    overridden: Any = cache(HasProps._overridden_defaults.__func__)
    HasProps._overridden_defaults = classmethod(overridden)
    # Bokeh's own raises and catches an error for each model that has no theme.
    HasProps.themed_values = lambda model: vars(model).get("__themed_values__")
