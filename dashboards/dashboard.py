"""The dashboard for Panel's own server: panel serve dashboards/dashboard.py"""

import nfff_dashboards

nfff_dashboards.extension()
nfff_dashboards.make_page().servable()
