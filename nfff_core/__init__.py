"""Near-field to far-field transformation from samples wherever the probe really was.

    import nfff_core as nfff

    solution = nfff.transform(nfff.read_scan("scan.csv"))
    pattern = solution.far_field(step=1)

The names in `__all__`, and those in the `__all__` of `plot`, `simulation` and `studies`, are the public ones. They are imported
when first used, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.numerics.threads import settle_thread_count

if TYPE_CHECKING:
    from nfff_core import plot, simulation, studies
    from nfff_core.analysis.aperture import aperture_field
    from nfff_core.analysis.comparison import error_level, percent_error
    from nfff_core.analysis.currents import currents, switch_off
    from nfff_core.analysis.imaging import radar_cross_section, volume_image
    from nfff_core.analysis.ota import correlation
    from nfff_core.analysis.polarization import polarization
    from nfff_core.analysis.uncertainty import uncertainty
    from nfff_core.analysis.views import cut, move_origin, regrid, rotate
    from nfff_core.formats import (
        read_pattern,
        read_scan,
        read_solution,
        write_mapping,
        write_pattern,
        write_plan,
        write_scan,
        write_solution,
        write_spatial,
    )
    from nfff_core.formats.examples import write_examples
    from nfff_core.jobs.batch import transform_file
    from nfff_core.jobs.running import run_job
    from nfff_core.model.scan import make_scan
    from nfff_core.planning import plan
    from nfff_core.plot import write_report
    from nfff_core.results.solution import Solution
    from nfff_core.run.elements import array_pattern, elements
    from nfff_core.run.field import field
    from nfff_core.run.figures import coverage, figures
    from nfff_core.run.surface import surface_error
    from nfff_core.run.transformation import transform

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Solution",
    "TrustWarning",
    "aperture_field",
    "array_pattern",
    "correlation",
    "coverage",
    "currents",
    "cut",
    "elements",
    "error_level",
    "field",
    "figures",
    "make_scan",
    "move_origin",
    "percent_error",
    "plan",
    "plot",
    "polarization",
    "radar_cross_section",
    "read_pattern",
    "read_scan",
    "read_solution",
    "regrid",
    "rotate",
    "run_job",
    "simulation",
    "studies",
    "surface_error",
    "switch_off",
    "transform",
    "transform_file",
    "uncertainty",
    "volume_image",
    "write_examples",
    "write_mapping",
    "write_pattern",
    "write_plan",
    "write_report",
    "write_scan",
    "write_solution",
    "write_spatial",
]

_HOMES = {
    "Solution": "results.solution",
    "error_level": "analysis.comparison",
    "make_scan": "model.scan",
    "percent_error": "analysis.comparison",
    "aperture_field": "analysis.aperture",
    "correlation": "analysis.ota",
    **dict.fromkeys(("coverage", "figures"), "run.figures"),
    **dict.fromkeys(("array_pattern", "elements"), "run.elements"),
    "field": "run.field",
    "plan": "planning",
    "polarization": "analysis.polarization",
    "write_examples": "formats.examples",
    "write_report": "plot",
    **dict.fromkeys(("cut", "move_origin", "regrid", "rotate"), "analysis.views"),
    **dict.fromkeys(("currents", "switch_off"), "analysis.currents"),
    **dict.fromkeys(("radar_cross_section", "volume_image"), "analysis.imaging"),
    "run_job": "jobs.running",
    "surface_error": "run.surface",
    "transform_file": "jobs.batch",
    "uncertainty": "analysis.uncertainty",
    "transform": "run.transformation",
}

settle_thread_count()


def __getattr__(name: str) -> Any:
    if name in ("plot", "simulation", "studies"):
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'formats')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
