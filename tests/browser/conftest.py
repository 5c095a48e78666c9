"""One server and one browser for all the browser tests, and a fresh profile for each.

`page` is blank: open `server.url` in it. It fails its test on any console error, any request to
another host, and any traceback in the server's log. `new_page(**options)` gives further profiles.
"""

import os

import pytest

from core import Workspace, tune
from tests.browser import harness


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with harness.serving(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    try:
        with harness.chromium() as launched:
            yield launched
    except harness.NoBrowser as error:
        message = f"THE PAGE IS UNTESTED: no Chromium. Install it and put it on PATH. ({error})"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)


@pytest.fixture
def new_page(browser, server):
    contexts, faults, logged = [], [], len(server.log.read_text())

    def make(**options):
        contexts.append(browser.new_context(**{"viewport": harness.DESKTOP} | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(20_000)
        faults.append(harness.watch(page, server.url))
        return page

    yield make
    found = [fault for each in faults for fault in each]
    for context in contexts:
        context.close()
    assert not found
    assert "Traceback" not in server.log.read_text()[logged:]


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def store(server):
    """The server's runs and plants, to prepare them and to check the page against them."""
    return Workspace(server.data_dir)


@pytest.fixture(scope="session")
def pendulum_front():
    return tune("pendulum", evaluations=1000)


@pytest.fixture
def opened(page, server, store, pendulum_front):
    """The id of a finished pendulum run of the test's own, which `page` shows."""
    run = store.add_front(pendulum_front)
    harness.visit(page, f"{server.url}?run={run}")
    harness.finish(page)
    return run
