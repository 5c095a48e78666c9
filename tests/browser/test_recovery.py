"""What the page says, and keeps, when a worker or the server is killed."""

import json
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect

from core import Workspace
from tests.browser import harness


def workers(server):
    children = psutil.Process(server.pid).children(recursive=True)
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def assert_the_stored_front_is_offered(page, server):
    store = Workspace(server.data_dir)
    front = store.front(page.evaluate("document.documentElement.dataset.run"))
    page.wait_for_selector(f"#design-name:text-is('Design {front.knee.id}')")
    harness.settle(page)
    assert {point["id"] for point in harness.points(page)} == {design.id for design in front}
    assert json.loads(harness.download(page, "#export-json"))["K"] == front.knee.K.tolist()


def test_a_failed_and_an_interrupted_run_keep_their_front_and_continue(browser, tmp_path):
    status = "#status .state-"
    with browser.new_context(viewport=harness.DESKTOP) as context:
        page = context.new_page()
        with harness.serving(tmp_path) as server:
            harness.visit(page, server.url)
            harness.fill(page, evaluations=100_000)
            page.click("#run")
            page.wait_for_selector("#gain td")
            kill(workers(server))
            page.wait_for_selector(status + "failed")
            expect(page.locator("#status .advice")).to_contain_text("worker")
            assert_the_stored_front_is_offered(page, server)

            page.click("#continue")
            page.wait_for_selector(status + "running")
            kill([psutil.Process(server.pid)])
            page.wait_for_selector("html[data-silent]")

        with harness.serving(tmp_path, urlsplit(server.url).port) as server:
            page.wait_for_selector(status + "interrupted")  # with no reload
            expect(page.locator("html[data-silent]")).to_have_count(0)
            assert_the_stored_front_is_offered(page, server)
            expect(page.locator("#continue")).to_be_visible()
