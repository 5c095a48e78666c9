"""A log of the running controller, dropped on its design, and the fit that it leads to."""

import pytest
from playwright.sync_api import expect

from tests.browser.harness import control, download, finish, traces, visit
from tests.replaying.arm import arm_front, arm_log


def give(page, content):
    file = {"name": "run.csv", "mimeType": "text/csv", "buffer": content}
    page.set_input_files("#replay-upload input", file)


def test_a_log_that_disagrees_leads_to_a_fit(page, server, store):
    visit(page, f"{server.url}?run={store.add_front(arm_front())}")
    finish(page)
    page.click("#export-more")
    page.click("#open-replay")
    result = page.locator("#replay-result")
    give(page, arm_log())
    expect(result).to_contain_text("The rig did what the design predicts.")
    expect(page.locator("#replay-fit")).to_have_count(0)

    give(page, arm_log(gain=10).replace(b"[us],angle [rad]", b",encoder"))
    result.get_by_role("button", name="us", exact=True).click()
    expect(result).to_contain_text("It has no column for")
    control(page, "column:angle", ".replay").select_option("encoder")
    page.click("#replay-again")
    expect(result).to_contain_text("The rig differs from its model.")
    logged = next(x for x in traces(page, "replay-result") if x["meta"] == "Logged")
    assert logged["y"][-2] == pytest.approx(0.4, abs=0.02)
    assert b"The rig differs" in download(page, "#replay-download")

    page.click("#replay-fit")
    expect(control(page, "free:gain", ".fitting")).to_be_checked()
    expect(control(page, "column:angle", ".fitting")).to_have_value("encoder")
    expect(page.locator("#fitting-start")).to_be_visible()
