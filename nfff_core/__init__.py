"""Near-field to far-field transformation from samples wherever the probe really was.

    import nfff_core as nfff

    solution = nfff.transform(nfff.read_scan("scan.csv"))
    pattern = solution.far_field(step=1)

The names in `__all__`, and those in the `__all__` of `simulation` and `studies`, are the public ones. They are imported
when first used, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nfff_core.errors import InputError, TrustWarning

if TYPE_CHECKING:
    from nfff_core import simulation, studies
    from nfff_core.analysis.comparison import error_level, percent_error
    from nfff_core.formats import read_pattern, read_scan, read_solution, write_pattern, write_scan, write_solution
    from nfff_core.scan import make_scan
    from nfff_core.solution import Solution
    from nfff_core.transformation import transform

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Solution",
    "TrustWarning",
    "error_level",
    "make_scan",
    "percent_error",
    "read_pattern",
    "read_scan",
    "read_solution",
    "simulation",
    "studies",
    "transform",
    "write_pattern",
    "write_scan",
    "write_solution",
]

_HOMES = {
    "Solution": "solution",
    "error_level": "analysis.comparison",
    "make_scan": "scan",
    "percent_error": "analysis.comparison",
    "transform": "transformation",
}


def __getattr__(name: str) -> Any:
    if name in ("simulation", "studies"):
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'formats')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
