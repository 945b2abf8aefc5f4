"""The dashboard's pages."""

from nfff_dashboards.pages.explore import Explore
from nfff_dashboards.pages.measure import Measure
from nfff_dashboards.pages.papers import Papers
from nfff_dashboards.pages.plan import Plan
from nfff_dashboards.pages.studies import Studies
from nfff_dashboards.pages.view import View

PAGES: dict[str, type[View]] = {kind.title.lower(): kind for kind in (Explore, Studies, Papers, Measure, Plan)}

__all__ = ["PAGES", "Explore", "Measure", "Papers", "Plan", "Studies", "View"]
