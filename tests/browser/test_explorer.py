"""Choosing by eye: shared filters and selection, pins, own weights, trials and history."""

import json
import re

import control as ct
import numpy as np
from playwright.sync_api import expect

from core import Plant, tune
from tests.browser.harness import control, download, fill, finish, settle, tab, traces, trial, visit


def drag(page, id, start, end):
    """Drag between two places in a graph, given as shares of its width and height."""
    box = page.locator(f"#{id} .nsewdrag").bounding_box()
    (x0, y0), (x1, y1) = (
        (box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end)
    )
    page.mouse.move(x0, y0)
    page.mouse.down()
    page.mouse.move(x1, y1, steps=3)
    page.mouse.up()


def step(page, key):
    before = page.inner_text("#design-name")
    page.locator(".walkable:visible").focus()
    page.keyboard.press(key)
    expect(page.locator("#design-name")).not_to_have_text(before)
    settle(page)
    return int(page.inner_text("#design-name").split()[1])


def test_views_share_filters_and_selection(page, opened, store, pendulum_front):
    page.click("#filter-open")
    page.select_option("#filter-metric", "overshoot")
    percent = round(100 * np.median([design.metrics["overshoot"] for design in pendulum_front]))
    page.fill("#filter-most", str(percent))
    page.keyboard.press("Enter")
    kept = [design for design in pendulum_front if design.metrics["overshoot"] <= percent / 100]
    expect(page.locator("#passing")).to_have_text(f"{len(kept)} of {len(pendulum_front)} pass")
    assert [step(page, key) for key in ("Home", "ArrowRight")] == [kept[0].id, kept[1].id]
    assert sum(o > 0.5 for o in traces(page, "front")[0]["marker"]["opacity"]) == len(kept)

    tab(page, "Table")
    expect(page.locator("#table .ag-row-selected [col-id=id]")).to_have_text(str(kept[1].id))
    page.click("#table .ag-header-cell[col-id=control_energy]")
    frugal = min(kept, key=lambda design: design.metrics["control_energy"])
    first = page.locator("#table [row-index='0'] [col-id=id]")
    expect(first).to_have_text(str(frugal.id))
    first.click()
    expect(page.locator("#design-name")).to_have_text(f"Design {frugal.id}")

    tab(page, "Parallel")
    assert set(traces(page, "parallel")[2]["customdata"]) == {design.id for design in kept}
    dot = page.locator("#parallel .point").nth(-3).bounding_box()
    page.mouse.click(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    expect(page.locator("#design-name")).to_have_text(f"Design {kept[-1].id}")
    settle(page)
    drag(page, "parallel", (0.15, 0.55), (0.15, 0.995))
    expect(page.locator("#chips .chip")).to_have_count(2)
    most = float(page.inner_text("#chips .chip:has-text('Settling')").split("≤")[1])
    kept = [design for design in kept if design.metrics["settling_time"] <= most]
    expect(page.locator("#passing")).to_contain_text(f"{len(kept)} of")

    page.click("#search-here")
    expect(page.locator("#status")).to_contain_text("· 2,000 evaluations", timeout=30_000)
    new = [design.metrics for design in store.front(opened) if design.id >= 1000]
    assert new
    assert all(m["overshoot"] <= percent / 100 and m["settling_time"] <= most for m in new)
    tab(page, "Convergence")
    assert traces(page, "convergence")[0]["x"][-1] == 2000

    tab(page, "Front")
    page.click("#chips .chip:has-text('Overshoot')")
    page.click("#front [data-val=select]")
    drag(page, "front", (0.05, 0.3), (0.5, 0.9))
    expect(page.locator("#chips")).to_contain_text("Control energy")
    expect(page.locator("#chips")).not_to_contain_text("Overshoot")


def test_pins_own_weights_trials_and_exports(page, opened, pendulum_front):
    pinned = []
    for key in ("Home", "End"):
        pinned.append(pendulum_front.design(step(page, key)))
        page.click("#pin")
        expect(page.locator("#pin")).to_have_attribute("aria-pressed", "true")
    tab(page, "Pinned")
    cells = page.locator("#pinned [aria-label=Gains] td").all_inner_texts()
    gains = np.vstack([design.K for design in pinned]).T
    np.testing.assert_allclose(np.array(cells, float).reshape(4, 2), gains, rtol=1e-4)
    phases = page.locator("#pinned tr:has-text('Phase margin') td").all_inner_texts()
    true = [design.margins()["phase_margin"] for design in pinned]
    np.testing.assert_allclose(np.array(phases, float), true, rtol=1e-3)

    tab(page, "Weights")
    expect(page.locator("#weights-effects tbody tr")).to_have_count(5)
    fill(page, "#weights", Q="1 1 1", R="1")
    page.click("#weights-try")
    expect(control(page, "Q", "#weights")).to_have_attribute("aria-invalid", "true")
    fill(page, "#weights", errors="1 10 1 0.1", efforts="2")
    page.click("#weights-bryson")
    expect(page.locator("#design-name")).to_have_text("Your weights")
    plant = pendulum_front.plant
    K = ct.lqr(plant.A, plant.B, np.diag([1, 0.01, 1, 100]), 0.25)[0]
    np.testing.assert_allclose(json.loads(download(page, "#export-json"))["K"], K, rtol=1e-6)
    expect(page.locator("#design-remarks")).to_contain_text(re.compile(r"\d%"), timeout=30_000)
    assert traces(page, "front")[-1]["marker"]["symbol"] == "star"

    tab(page, "Trials")
    trial(page, "Saturation")
    page.fill("#limits-low", "-4")
    page.fill("#limits-high", "5")
    page.keyboard.press("Enter")
    expect(page.locator("#trial .notice-danger")).to_contain_text("limited to -4 to 5 N")
    expect(page.locator("#design")).to_contain_text("Exported code clips force (-4 to 5 N)")
    assert json.loads(download(page, "#export-json"))["limits"] == [[-4, 5]]
    page.click("#export-more > button")
    assert b"#ifndef" in download(page, "#export-c")
    page.click("#export-more > button")
    assert b"const float x[" in download(page, "#export-c-float")
    page.click("#export-more > button")
    assert b"void loop()" in download(page, "#export-arduino")
    expect(page.locator("#toast")).to_contain_text("discretised for a period")
    page.click("#toast .btn-close")
    page.click("#export-more > button")
    assert len(download(page, "#export-front-csv").splitlines()) == len(pendulum_front) + 1

    trial(page, "Nonlinear")
    expect(page.locator("#trial .notice-danger")).to_contain_text("falls")
    expect(page.locator("#trial-reach")).to_contain_text("times its start", timeout=30_000)
    page.click(".pendulum button")
    expect(page.locator(".pendulum .clock")).not_to_have_text("0.00 s")
    trial(page, "Model error")
    expect(page.locator("#trial .notice")).to_contain_text("10%")


def test_history(page, opened, store, pendulum_front, tmp_path):
    other = store.add_front(tune("pendulum", evaluations=200, seed=7, horizon=12), "second")
    name = "<img src=x onerror=alert(1)>"

    def row(label):
        page.click("#history-open")
        return page.get_by_role("listitem", name=label)

    row("second").get_by_role("button", name="Rename").click()
    page.get_by_label("New name").fill(name)
    page.keyboard.press("Enter")
    page.get_by_role("listitem", name=name).get_by_role("button", name="Overlay").click()
    expect(page.locator("#chips")).to_contain_text(name)
    expect(page.locator("#front-notes")).to_contain_text("a different set-up")
    expect(page.locator("#front .legend")).to_contain_text("This run")
    assert len(traces(page, "front")[1]["x"]) == len(store.front(other))

    row(name).get_by_role("button", name="Run again").click()
    expect(control(page, "seed")).to_have_value("7")
    expect(control(page, "horizon")).to_have_value("12")
    page.go_back()
    expect(control(page, "seed")).not_to_have_value("7")
    finish(page)
    file = tmp_path / "kept.json"
    file.write_bytes(download(page, "#export-json"))

    doomed = row(name)
    doomed.get_by_role("button", name="Delete").click()
    expect(doomed).to_contain_text("for good?")
    assert store.run(other)
    doomed.get_by_role("button", name="Delete").click()
    expect(doomed).to_have_count(0)
    assert store.run(other) is None

    page.set_input_files("#history-upload input", file)
    expect(page.locator("#status h2")).to_have_text("kept.json")
    finish(page)
    assert traces(page, "front")[0]["customdata"] == [pendulum_front.knee.id]
    page.go_back()
    expect(page.locator("#front .trace:first-child .point")).to_have_count(len(pendulum_front))


def test_sixty_states_fit_a_phone_and_a_wide_screen(new_page, server, store):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(60, 60)) / 8 - 1.5 * np.eye(60)
    plant = Plant(A, rng.normal(size=(60, 3)), name="<b>" + "long" * 30)
    run = store.add_front(tune(plant, evaluations=40))
    page = new_page(viewport={"width": 390, "height": 844}, color_scheme="dark")
    visit(page, f"{server.url}?run={run}")
    finish(page)
    expect(page.locator("html")).to_have_attribute("data-bs-theme", "dark")
    expect(page.locator("#gain td")).to_have_count(180)
    for width in (390, 1920):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        for panel in page.locator("#results .panel").all():
            box = panel.bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= width
    unlabelled = """[...document.querySelectorAll("input, select, textarea, button")]
        .filter((c) => c.checkVisibility() && !c.closest("[aria-hidden=true]"))
        .filter((c) => !(c.labels.length || c.ariaLabel || c.textContent.trim()))
        .map((c) => c.outerHTML)"""
    assert page.evaluate(unlabelled) == []
    page.click("#theme-switch")
    expect(page.locator("html")).to_have_attribute("data-bs-theme", "light")
