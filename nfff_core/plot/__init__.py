"""Pictures of results, as HoloViews objects that compose with * and + and take `.opts`, and the HTML report.

    picture = nfff.plot.cut(solution, phi=0, label="Measured") * nfff.plot.cut(simulated, phi=0, label="Simulated")
    nfff.plot.save(picture, "cut.svg")

HoloViews is imported when the first picture is asked for.

Read `chart` first: every picture is a `Chart` of plain arrays. `rendering` turns a chart into a HoloViews object, `frames` adds
the selectors for frequency and beam, and `exporting` saves the outcome. Each further module draws one subject, and `maps` is a short
example. `report` and `html` write the report, `live` updates the dashboard's figures, and `lessons` holds the course.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nfff_core.plot.channels import elements
    from nfff_core.plot.coverage_chart import coverage
    from nfff_core.plot.curves import budget, figures, mode_power
    from nfff_core.plot.cut_pictures import cut, difference, polar
    from nfff_core.plot.exporting import save
    from nfff_core.plot.faces import antenna
    from nfff_core.plot.faults import delays, health
    from nfff_core.plot.fields import field
    from nfff_core.plot.maps import aperture, coefficients, pattern
    from nfff_core.plot.plans import plan
    from nfff_core.plot.reflector import surface
    from nfff_core.plot.report import write_report
    from nfff_core.plot.scans import near_field, scan
    from nfff_core.plot.studies import sweep

__all__ = [
    "antenna",
    "aperture",
    "budget",
    "coefficients",
    "coverage",
    "cut",
    "delays",
    "difference",
    "elements",
    "field",
    "figures",
    "health",
    "mode_power",
    "near_field",
    "pattern",
    "plan",
    "polar",
    "save",
    "scan",
    "surface",
    "sweep",
    "write_report",
]
_MODULE_OF = {
    **dict.fromkeys(("budget", "figures", "mode_power"), "curves"),
    **dict.fromkeys(("cut", "difference", "polar"), "cut_pictures"),
    **dict.fromkeys(("aperture", "coefficients", "pattern"), "maps"),
    **dict.fromkeys(("near_field", "scan"), "scans"),
    **dict.fromkeys(("delays", "health"), "faults"),
    "antenna": "faces",
    "coverage": "coverage_chart",
    "elements": "channels",
    "field": "fields",
    "plan": "plans",
    "surface": "reflector",
    "sweep": "studies",
    "save": "exporting",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
