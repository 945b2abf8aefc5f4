import gc
import os
import sys
from contextlib import nullcontext
from pathlib import Path

# The tests run two at a time, so threads would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

# Imports, pages and pictures make many objects that stay, so the garbage collector looks less often than Python's every 700.
gc.set_threshold(50_000)
# Jupyter's jsonschema would take over a second to import this optional grammar, which no notebook needs.
sys.modules["rfc3987_syntax"] = None
settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

QUICK = (
    "operators solvers separated harmonics simulation nonredundant sweeps table_layouts table_writing plain_tables "
    "round_trips format_versions touchstone refusals lessons project"
)
"""The files of `python make.py quick`, which between them use every layer but the jobs, the command and the dashboard."""
LONGEST = "command docs views studies"
"""The files with the longest tests. They start first and the quick ones last, so that the workers end together."""
FIRST = "test_a_method_from_outside_works_in_measure"
"""Measure takes its controls from the methods that are registered when a process first uses it."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def is_among(files, item):
        return item.path.stem.removeprefix("test_") in files.split()

    for item in items:
        if is_among(QUICK, item):
            item.add_marker(pytest.mark.quick)
    items.sort(key=lambda item: (item.name != FIRST, is_among(QUICK, item) - is_among(LONGEST, item)))


def pytest_collection_finish():
    """What is imported stays for good. Looking through it again would cost the garbage collector a tenth of the run."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _drawing_as_the_server_does():
    from nfff_dashboards.bokeh_defaults import remember_defaults

    remember_defaults()


@pytest.fixture(scope="session")
def finished_fits():
    return {}


@pytest.fixture(autouse=True)
def _shared_fits(request, finished_fits):
    from sharing import sharing_fits

    marker = request.node.get_closest_marker("shared_fits")
    with sharing_fits(finished_fits) if marker and marker.args != (False,) else nullcontext():
        yield


@pytest.fixture(scope="session")
def drawn_pictures():
    return {}


@pytest.fixture
def shared_pictures(drawn_pictures, monkeypatch):
    """For tests that read a report's words. Each kind of picture is drawn once, and stands in for those with other numbers."""
    from nfff_core.plot.chart import look_of
    from nfff_core.plot.exporting import embedded

    def shared(charts, width):
        if (key := repr((look_of(list(charts)), width))) not in drawn_pictures:
            drawn_pictures[key] = embedded(charts, width)
        return drawn_pictures[key]

    monkeypatch.setattr("nfff_core.plot.report.embedded", shared)


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("NFFF_REFERENCE_DATA")
    if not folder:
        pytest.skip("NFFF_REFERENCE_DATA does not name the folder of reference cases")
    return Path(folder)


@pytest.fixture
def command(capsys):
    """Runs nfff and gives its exit status, standard output and standard error."""
    from nfff_core.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
