"""The nfff dashboard. Each page is also a view that works alone in a notebook cell.

import nfff_dashboards as dash

dash.extension()
dash.Explore(geometry="cylindrical")

Read `pages/view.py` first, then one page such as `pages/plan.py`. A page describes its content for a `board`, makes its widgets with
`controls`, and leaves slow work to the `runner`. `app` joins the pages into a site, which `serve` starts. What a page shows is
computed by `nfff_core.jobs.frontend` and drawn by `nfff_core.plot`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nfff_dashboards.app import make_page
    from nfff_dashboards.exercises import check
    from nfff_dashboards.notebook import extension
    from nfff_dashboards.pages import Explore, Learn, Measure, Papers, Plan, Studies

__all__ = ["Explore", "Learn", "Measure", "Papers", "Plan", "Studies", "check", "extension", "make_page"]


def __getattr__(name: str) -> Any:
    """Import a public name on first use. Panel takes seconds to import, which `nfff-dashboard --help` should not wait for."""
    if name in __all__:
        home = {"check": "exercises", "extension": "notebook", "make_page": "app"}.get(name, "pages")
        return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
