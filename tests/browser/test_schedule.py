"""A gain schedule, from the form to its views."""

from playwright.sync_api import expect

from tests.browser.harness import control, fill, finish, run, tab, traces, violations, visit


def test_a_measured_range_gives_a_slider_a_schedule_and_a_sweep(
    page, server, store, pendulum_front
):
    visit(page, server.url)
    page.click("#examples summary")
    page.click("#examples button:has-text('Lane keeping')")
    expect(control(page, "known:speed")).to_be_visible()
    expect(control(page, "known:mass")).to_be_hidden()
    fill(page, range__speed="12:18", evaluations=100)
    run(page)
    expect(page.locator("#response")).to_contain_text("At speed = 15 m/s")
    page.press("#slider", "End")
    page.wait_for_selector("#response :text('At speed = 18 m/s')")
    expect(page.locator("#design-top")).to_contain_text("Gain at speed = 18 m/s")
    tab(page, "Trials")
    expect(page.locator("#trial .notice")).to_contain_text("speed")
    assert {12, 18} <= set(traces(page, "trial")[0]["y"])
    tab(page, "Schedule")
    expect(page.locator("#schedule-gain")).to_contain_text("fixed gain")
    assert not violations(page, "#analysis")

    fixed = store.add_front(pendulum_front)
    page.evaluate("run => pareto.store('run-id', run)", fixed)
    page.wait_for_selector("#slider", state="detached")
    finish(page)
    expect(page.locator(".tabs label:text-is('Schedule')")).to_be_hidden()
    expect(page.locator("#response")).to_be_visible()
