"""What a front end needs beyond running a job: the dashboard takes all of it, and the command shares the tables.

A front end asks for options, shows progress, and words the library's messages in its own terms. The names for that are here. The
modules give what it shows, as text, numbers and `Chart`s, and none knows of widgets. Read them in this order:

- `options` and `messages`: a job's options as fields of a form, and its messages under that form's labels.
- `unit`: one unit with all that is derived from its result. `tables` and `charts` turn that into words and pictures.
- `files`, `examples`, `lots`: uploads and downloads, the shipped examples, and a lot that is kept in memory.
- `experiments`, `comparisons`, `antennas`: a simulated experiment's settings, its result, and a user's antenna in it.
- `plans` and `following`: the points to measure, and a scan while it is measured.
"""

from nfff_core.model import units
from nfff_core.model.basics import Progress, no_progress
from nfff_core.model.checks import checked_number, flag
from nfff_core.model.findings import Finding
from nfff_core.model.options import Option
from nfff_core.model.summary import gigahertz
from nfff_core.numerics.workers import connect, working_on

__all__ = [
    "Finding",
    "Option",
    "Progress",
    "checked_number",
    "connect",
    "flag",
    "gigahertz",
    "no_progress",
    "units",
    "working_on",
]
