"""One server and one browser for all the browser tests.

`page` is blank, and the site has nothing stored in it: open `server.url` there. It fails its test
on any console error, any request to another host, and any traceback in the server's log.
`new_page(**options)` gives a page in a separate profile, which is slower to load.
"""

import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from core import Workspace, tune
from tests.browser import harness

expect.set_options(timeout=20_000)  # as long as any other wait: the cores may be busy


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


@pytest.fixture(scope="session")
def profile(browser, tmp_path_factory):
    with harness.caching_profile(browser, tmp_path_factory.mktemp("profile")) as context:
        yield context


@pytest.fixture
def watched(server):
    """Takes on a page, whose faults then fail the test."""
    faults, logged = [], len(server.log.read_text())

    def watch(page):
        page.set_default_timeout(20_000)
        faults.append(harness.watch(page, server.url))
        return page

    yield watch
    assert not [fault for each in faults for fault in each]
    assert "Traceback" not in server.log.read_text()[logged:]


@pytest.fixture
def new_page(browser, watched):
    with ExitStack() as contexts:

        def make(**options):
            context = browser.new_context(**{"viewport": harness.DESKTOP} | options)
            return watched(contexts.enter_context(context).new_page())

        yield make


@pytest.fixture
def page(profile, server, watched):
    page = profile.new_page()
    harness.forget(page, server.url)
    yield watched(page)
    for each in profile.pages:
        each.close()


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
