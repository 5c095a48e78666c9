"""The results for a whole rig, refinement, a small screen, and accessibility."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from core import load_plant, tune
from tests.browser.harness import (
    apart,
    control,
    fill,
    finish,
    points,
    settle,
    tab,
    traces,
    trial,
    violations,
    visit,
)

TESTS = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def rig():
    """Equations, a sensor, a range and two starts."""
    return tune(
        load_plant(TESTS / "cases/two_mass.json"),
        evaluations=100,
        sensors={"x2": 0.01},
        uncertain={"k": "5%"},
        x0=[[0, 0, 1, 0], [0, 0, 0, 1]],
    )


def show(page, server, store, front):
    run = store.add_front(front)
    visit(page, f"{server.url}?run={run}")
    finish(page)
    return run


def test_a_rig_shows_its_observer_starts_and_ranges(page, server, store, rig):
    show(page, server, store, rig)
    cells = page.locator("#observer-gain td").all_inner_texts()
    np.testing.assert_allclose(np.array(cells, float), rig.knee.L.ravel(), rtol=1e-4)
    expect(page.locator("#response")).to_contain_text("This is the nominal plant")
    for start, x0 in enumerate(([0, 0, 1, 0], [0, 0, 0, 1])):
        page.select_option("#job", str(start))
        expect(page.locator("#response")).to_contain_text(f"Return from v{start + 1} = 1")
        settle(page)
        assert [line["y"][0] for line in traces(page, "response-state")][:4] == x0
    tab(page, "Trials")
    expect(page.locator("[aria-label='The worst plants']")).to_contain_text("k = ")

    tab(page, "Weights")
    fill(page, "#weights", Q="1", R="1")
    page.click("#weights-copy")
    expect(control(page, "Q", "#weights")).not_to_have_value("1")
    fill(page, "#weights", W="")
    page.click("#weights-try")
    page.wait_for_url("**design=own**")
    page.reload()
    expect(page.locator("#design-name")).to_have_text("Your weights", timeout=20_000)
    assert page.locator("#observer-gain td").all_inner_texts() == cells


def test_a_files_weights_are_starred_refined_and_found_again(page, server, store):
    front = tune(load_plant(TESTS / "readers/cases/own_weights.m"), evaluations=200)
    run = show(page, server, store, front)
    page.click("#design-ways >> text=File's weights")
    expect(page.locator("#design-name")).to_have_text("File's weights")
    expect(control(page, "Q", "#weights")).to_have_value("30, 2")
    page.click("#refine")
    back = page.locator("#status button:has-text('Back to')")
    back.wait_for(timeout=60_000)
    finish(page)
    expect(page.locator("#design-remarks")).to_contain_text("Refined. It ")
    expect(page.locator("#response .key").first).to_contain_text("BeforeRefined")
    (refined,) = store.refinements(run)
    (mark,) = (each for each in traces(page, "front") if each["name"] == "Before refining")
    assert mark["x"] == [pytest.approx(store.front(refined.id).original.metrics["settling_time"])]
    back.click()
    page.click("#front-related button:has-text('refined')")
    page.wait_for_url(f"**run={refined.id}**")


def test_a_design_fetched_ahead_is_the_one_clicked_and_log_tells_the_truth(
    page, opened, pendulum_front
):
    others = [point for point in points(page) if point["id"] != pendulum_front.knee.id]
    first, second, third = apart(others, 3)
    for hovered, clicked in ((first, first), (second, third)):
        with page.expect_response(lambda got: got.url.endswith("/_design")):
            page.mouse.move(hovered["x"], hovered["y"])
        settle(page)
        page.mouse.click(clicked["x"], clicked["y"])
        page.wait_for_url(f"**design={clicked['id']}")
        settle(page)
        cells = np.array(page.locator("#gain td").all_inner_texts(), float)
        np.testing.assert_allclose(cells, pendulum_front.design(clicked["id"]).K[0], rtol=1e-4)
    page.click("#axes-open")
    plot, switch = page.locator("#front .js-plotly-plot"), page.locator("#axis-x-log")
    for pressed, kind in (("false", "linear"), ("true", "log")):
        expect(switch).to_have_attribute("aria-pressed", pressed)
        settle(page)
        assert plot.evaluate("plot => plot.layout.xaxis.type") == kind
        switch.click()


def test_a_failing_quadrotor_fits_a_small_laptop(new_page, server, store):
    front = tune("quadrotor", evaluations=100, guards=(), requirements=["settling_time<=1.5"])
    page = new_page(viewport={"width": 1366, "height": 768})
    show(page, server, store, front)
    expect(page.locator("#verdict > summary")).to_contain_text("Fails")
    for part in ("#front", "#verdict", "#gain", "#design-margins", "#response .plots"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_every_tab_is_accessible_in_light_and_dark(page, server, store, rig):
    show(page, server, store, rig)
    for part in ("#pin", "#verdict > summary", "#filter-open"):
        page.click(part)
    found = violations(page, "#results")
    for label in ("Parallel", "Table", "Convergence"):
        tab(page, label)
        if label == "Table":  # the grid draws its cells after Dash has finished
            page.wait_for_selector("#table .ag-pinned-left-header .ag-header-cell")
            page.wait_for_selector("#table .ag-row-selected [col-id=id]")
        found += violations(page, "#front-panel")
    for label in ("Frequency", "Weights", "Pinned", "Trials"):
        tab(page, label)
        found += violations(page, "#analysis")
    for label in page.locator("#trial-kind label").all_inner_texts()[1:]:
        trial(page, label)
        found += violations(page, "#analysis")
    assert found == []
