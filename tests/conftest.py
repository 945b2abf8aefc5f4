import gc
import os
from pathlib import Path

# The tests run two at a time, so threads would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

QUICK = "operators solvers numerics simulation nonredundant sweeps tables formats touchstone refusals lessons project"
"""The files of `python make.py quick`, which between them touch every layer but the dashboard."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in QUICK.split():
            item.add_marker(pytest.mark.quick)


def pytest_collection_finish():
    """What is imported stays for good. Looking through it again would cost the garbage collector a tenth of the run."""
    gc.freeze()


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
