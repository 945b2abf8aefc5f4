"""The dashboard for Panel's own server: panel serve dashboards/dashboard.py"""

import nfff_dashboards
from nfff_dashboards.bokeh_defaults import remember_defaults

remember_defaults()
nfff_dashboards.extension()
nfff_dashboards.make_page().servable()
