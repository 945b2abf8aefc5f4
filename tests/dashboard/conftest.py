"""One server and one browser for all the tests that visit the dashboard."""

import os

import pytest

from browsing import Visit, chromium, chromium_path, serving


@pytest.fixture(scope="session")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log"


@pytest.fixture(scope="session")
def port(log):
    with serving(log) as port:
        yield port


@pytest.fixture(scope="module")
def browser():
    """A context, whose cache the visits share. Its waves stand still, since drawing them takes a core from the tests."""
    if not chromium_path() and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    assert chromium_path(), "CI has to install Chromium"
    with chromium() as browser:
        yield browser.new_context(reduced_motion="reduce")


@pytest.fixture
def visit(browser, port, log):
    """Opens the dashboard. No visit may cause a script error, a request to another host or a traceback."""
    visits, before = [], len(log.read_text())

    def opened(query="", url=None, **options):
        visits.append(Visit(browser, url or f"http://localhost:{port}/?{query}", **options))
        return visits[-1]

    yield opened
    faults = [fault for visitor in visits for fault in visitor.faults]
    for visitor in visits:
        visitor.page.close()
    assert faults == []
    assert "Traceback" not in log.read_text()[before:]
