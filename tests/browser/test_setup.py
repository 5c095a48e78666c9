"""The set-up form: from a transfer function to firmware, and never out of step with the run."""

import re

from playwright.sync_api import expect

from core import tune
from tests.browser.harness import control, download, fill, finish, run, tab, visit


def opened_run(page):
    return page.evaluate("document.documentElement.dataset.run")


def test_a_pasted_transfer_function_ends_in_a_header_that_needs_only_its_output(page, server):
    visit(page, server.url)
    page.click("#plant-new")
    tab(page, "Transfer function")
    fill(page, ".modal", name="spin", numerator="0.01/(0.005 s^2 + 0.06 s + 0.1)")
    page.click("#editor-save")
    expect(page.locator("#section-sensors .gist")).to_have_text("y1 σ 0.001 · Kalman filter")
    expect(page.locator("#section-job .gist")).to_have_text("move y1 from 0 to 1")
    page.click("#sensors-advice button")
    expect(page.locator("#section-timing .gist")).to_contain_text("Hz")
    fill(page, evaluations=600)
    run(page)
    page.click("#export-more")
    header = download(page, ".dropdown-item:has-text('C header')").decode()
    (arguments,) = re.findall(r"lqr_spin_step\(([^)]*)\)\s*\{", header)
    assert re.findall(r"(\w+)(?:\[\w+\])?(?:,|$)", arguments.strip()) == ["state", "y", "r", "u"]

    page.click("#plant-edit")
    fill(page, ".modal", name="renamed spin", input_ranges="24")
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text("renamed spin (saved)")
    expect(control(page, "evaluations")).to_have_value("600")


def test_sensors_are_diagnosed_and_unfinished_typing_counts(page, server, store):
    visit(page, server.url)
    control(page, "sensor:2").check()
    fault = page.locator("#section-sensors .field-error")
    expect(fault).to_contain_text("Add a sensor on 'position'")
    control(page, "sensor:0").check()
    expect(fault).to_have_count(0)
    fill(page, noise__2="2048 cpr", range__length="20", sample_time="200 Hz", evaluations=40)
    expect(page.locator("#section-parameters .field-error")).to_contain_text("Write 20%")
    fill(page, range__length="20%")
    expect(page.locator("#section-parameters")).to_contain_text("0.48 to 0.72 m")
    control(page, "ends:input:0:high").fill("90")
    page.locator("#run").dispatch_event("click")  # the box keeps the focus
    expect(page.locator("#status h2")).to_be_visible()
    finish(page)
    settings = store.request(opened_run(page))[1]
    assert settings.scenario.limits == (("force", (-100, 90)),)
    assert (len(settings.scenario.sensors), settings.scenario.sample_time) == (2, 0.005)
    expect(control(page, "noise:2")).to_have_value("2048 cpr")
    expect(page.locator("#run-doubts")).to_be_empty()


def test_the_form_follows_the_run_and_loses_no_draft(page, server, store):
    variant = store.front(store.add_front(tune("motor", evaluations=40))).plant
    front = tune([variant, variant.replace(B=2 * variant.B)], evaluations=60, seed=4)
    motor, doubts = store.add_front(front, "geared"), page.locator("#run-doubts")
    visit(page, f"{server.url}?run={motor}")
    expect(page.locator("#plant")).to_have_value("builtin:motor")
    expect(page.locator("#section-parameters .gist")).to_have_text("1 other plant")
    fill(page, seed=5)
    expect(doubts).to_contain_text("Changed since geared: seed 5")
    expect(page.locator("#section-method")).to_have_attribute("data-changed", "")
    run(page)
    assert len(store.request(opened_run(page))[1].scenario.variants) == 1

    fill(page, delay="1 ms")
    page.reload()
    finish(page)
    expect(doubts).to_contain_text("delay 1 ms")
    page.go_back()
    finish(page)
    expect(control(page, "seed")).to_have_value("4")
    doubts.get_by_text("Bring them back").click()
    expect(control(page, "delay")).to_have_value("1 ms")

    page.select_option("#plant", "builtin:flare")
    expect(doubts).to_contain_text("another plant")
    expect(page.locator("#section-method")).to_have_attribute("open", "")
    doubts.get_by_text("Show its set-up").click()
    expect(page.locator("#plant")).to_have_value("builtin:motor")

    child = store.refine(motor, front.knee)
    store.stop(child)
    visit(page, f"{server.url}?run={child}")
    expect(control(page, "seed")).to_have_value("4")
    page.click("text=Back to the original run")
    expect(page.locator("#status h2")).to_have_text("geared")


def test_an_example_takes_one_click_to_load_and_one_to_run(page, server, store):
    visit(page, server.url)
    page.click("#examples summary")
    page.click("#examples button:has-text('Motor speed')")
    expect(page.locator("#section-job .gist")).to_contain_text("integral action")
    expect(page.locator("#run")).to_be_focused()
    run(page)
    assert not store.front(opened_run(page)).knee.cautions()
