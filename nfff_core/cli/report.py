"""The flags that fill in a report's cover."""

from nfff_core.cli.options import takes
from nfff_core.jobs.options import COVER, PLOTTED

writes_report = takes("report", (*COVER, PLOTTED))
