"""The dashboard's pages, each a `View`. `sweeps` and `budget` hold what Studies, Explore and Measure show."""

from nfff_dashboards.pages.explore import Explore
from nfff_dashboards.pages.learn import Learn
from nfff_dashboards.pages.measure import Measure
from nfff_dashboards.pages.papers import Papers
from nfff_dashboards.pages.plan import Plan
from nfff_dashboards.pages.studies import Studies
from nfff_dashboards.pages.view import View

PAGES: dict[str, type[View]] = {kind.title.lower(): kind for kind in (Learn, Explore, Studies, Papers, Measure, Plan)}

__all__ = ["PAGES", "Explore", "Learn", "Measure", "Papers", "Plan", "Studies", "View"]
