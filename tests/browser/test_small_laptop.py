"""At 1366 by 768 nothing hides anything else, and Back respects a dialog."""

from dataclasses import replace

from playwright.sync_api import expect

from core import Finding
from tests.browser.harness import finish, tab, visit


def bottom(page, selector):
    return page.locator(selector).evaluate("node => node.getBoundingClientRect().bottom")


def test_plots_stay_whole_and_back_closes_a_dialog(new_page, server, store, pendulum_front):
    page = new_page(viewport={"width": 1366, "height": 768})
    notes = tuple(Finding(f"Note {i} goes on for a while. " * 6) for i in range(5))
    first, second = (store.add_front(replace(pendulum_front, notes=notes), name) for name in "AB")
    visit(page, f"{server.url}?run={first}")
    finish(page)
    page.click("#pin")
    expect(page.locator("#front .textpoint")).to_have_text("A")
    tab(page, "Frequency")
    assert bottom(page, "#nyquist") <= 768
    page.click("#front-notes summary")
    page.wait_for_function(
        """() => document.querySelector("#front .xtitle").getBoundingClientRect().bottom
            <= document.querySelector("#front-notes details[open]").getBoundingClientRect().top"""
    )

    page.click("#history-open")
    page.get_by_role("listitem", name="B", exact=True).get_by_text("Open").click()
    page.wait_for_url(f"**run={second}*")
    for opener in ("#history-open", "#plant-new"):
        page.click(opener)
        page.wait_for_selector("[role=dialog].show")
        page.go_back()
        page.wait_for_selector("[role=dialog]", state="detached")
        assert second in page.url
        expect(page.locator("#status h2")).to_have_text("B")
    page.go_back()
    expect(page.locator("#status h2")).to_have_text("A")
