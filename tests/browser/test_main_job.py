"""Run, click, export; and the form on the way there."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import control as ct
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.harness import (
    add,
    apart,
    click_point,
    control,
    download,
    fill,
    finish,
    points,
    run,
    settle,
    traces,
    visit,
)


def address(page):
    return {key: value for key, (value,) in parse_qs(urlsplit(page.url).query).items()}


def shown_gain(page):
    read = """tables => tables.map((table) => [...table.tBodies[0].rows].map(
        (row) => [...row.querySelectorAll("td")].map((cell) => Number(cell.textContent))))"""
    return np.hstack(page.locator("#gain table").evaluate_all(read))


def test_the_first_run_is_one_click_and_nearly_all_sound(page, server, store):
    visit(page, server.url, plant=None)
    run(page)
    front = store.front(address(page)["run"])
    assert front.plant.name == "pendulum on a cart"
    assert sum(not design.cautions() for design in front.designs) > 0.9 * len(front) > 30
    best, bryson = front.knee, front.baseline
    assert best.metrics["settling_time"] < 0.7 * bryson.metrics["settling_time"]
    assert abs(np.array(traces(page, "response-output")[0]["y"])).max() < 0.5
    expect(page.locator("#design-top")).to_contain_text("sooner than Bryson's rule")


def test_the_papers_pendulum_is_a_click_away_and_its_form_shows_only_what_applies(page, server):
    visit(page, server.url, plant=None)
    page.click("text=Hassani and Lee's pendulum")
    expect(control(page, "parameter:cart_mass")).to_have_attribute("id", re.compile("builtin"))
    later = [control(page, name) for name in ("robust", "between_samples", "estimate")]
    for each in later:
        expect(each).to_be_hidden()
    fill(page, range__length="10%", sample_time="100 Hz")
    control(page, "sensor:0").check()
    for each in later:
        expect(each).to_be_visible()
    visit(page, server.url, plant=None)
    expect(page.locator("#plant")).to_have_value("builtin:pendulum")


@pytest.mark.parametrize("plant", ["pendulum", "flare"])
def test_run_click_and_export(page, server, store, plant):
    visit(page, server.url)
    if plant != "pendulum":
        page.select_option("#plant", f"builtin:{plant}")
    run(page)
    front = store.front(address(page)["run"])
    assert front.plant.name == plant
    assert len(points(page)) == len(front) >= 30
    assert address(page)["design"] == str(front.knee.id)
    for part in ("#front", "#gain", "#response-output", "#export-json"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)

    expect(page.locator("#gain td").last).to_be_in_viewport(ratio=0.9)

    for point in apart([point for point in points(page) if point["id"] != front.knee.id], 2):
        page.mouse.click(point["x"], point["y"])
        file = json.loads(download(page, "#export-json"))  # at once, as a quick hand would
        settle(page)
        A, B = (np.array(file["plant"][key]) for key in "AB")
        K = ct.lqr(A, B, file["Q"], file["R"])[0]
        np.testing.assert_allclose(file["K"], K, rtol=1e-6, atol=1e-7 * abs(K).max())
        np.testing.assert_array_equal(file["K"], front.design(point["id"]).K)
        np.testing.assert_allclose(shown_gain(page), file["K"], rtol=1e-4)
        first_command = -K[0] @ file["scenario"]["x0"]
        assert traces(page, "response-input")[0]["y"][0] == pytest.approx(first_command, rel=1e-5)

    if plant == "flare":
        page.reload()
        finish(page)
        np.testing.assert_allclose(shown_gain(page), file["K"], rtol=1e-4)
        expect(page.locator("#plant")).to_have_value("builtin:flare")


def test_a_bad_field_is_marked_and_the_form_survives_a_reload(page, server, store):
    visit(page, server.url)
    runs = len(store.runs())
    fill(page, parameter__length="0.8", horizon="1,500")
    page.click("#run")
    horizon = control(page, "horizon")
    expect(horizon).to_have_attribute("aria-invalid", "true")
    expect(horizon).to_be_focused()
    expect(horizon).to_have_value("1,500")
    expect(page.locator("#form .field-error")).to_contain_text("Give seconds")
    fill(page, horizon="", evaluations=10**9)
    expect(page.locator("#form .field-error")).to_contain_text("1000000")
    assert len(store.runs()) == runs

    add(page, "Add a move")
    fill(page, evaluations=300, sample_time=0.01, move__0__to__0=1)
    fill(page, requirements="peak_input<=40")
    control(page, "algorithm").select_option("rmo-qpso-paper")
    expect(page.locator("#algorithm-options [id*=paper]").first).to_be_visible()
    control(page, "objectives")
    page.click("text=Hassani and Lee's five")
    settle(page)
    visit(page, server.url)
    expect(control(page, "parameter:length")).to_have_value("0.8")
    expect(control(page, "x0:3")).to_have_attribute("placeholder", "0")
    run(page)
    plant, settings = store.request(address(page)["run"])
    assert plant.builtin["parameters"]["length"] == 0.8
    assert (settings.algorithm, settings.evaluations) == ("rmo-qpso-paper", 300)
    assert (settings.requirements, len(settings.objectives)) == (("peak_input<=40",), 5)
    assert (settings.scenario.sample_time, settings.scenario.moves) == (0.01, (((0, (0, 1)),),))
    expect(page.locator("#design-top")).to_contain_text("u = -K x + F r")
    expect(page.locator("#design")).to_contain_text("Exported code clips force (±40 N)")


def test_zoom_and_selection_survive_live_updates_and_stop_keeps_the_front(page, server, store):
    visit(page, server.url)
    fill(page, evaluations=1_000_000)
    page.click("#run")
    page.wait_for_selector("#front .point")
    expect(page.locator("#progress")).to_be_visible()
    id = address(page)["run"]
    page.focus("#front-view-scatter .walkable")
    page.keyboard.press("End")
    page.wait_for_url(re.compile("design="))
    name, gain = page.inner_text("#design-name"), shown_gain(page)
    box = page.locator("#front .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 30, box["y"] + 30)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 200, steps=2)
    page.mouse.up()
    plot = page.locator("#front .js-plotly-plot")
    read = "plot => [plot._fullLayout.xaxis.autorange, plot._fullLayout.xaxis.range]"
    page.wait_for_function(f"plot => !({read})(plot)[0]", arg=plot.element_handle())
    zoom, ids = plot.evaluate(read), traces(page, "front")[0]["customdata"]
    changed = "([plot, ids]) => String(plot.data[0].customdata) !== String(ids)"
    page.wait_for_function(changed, arg=[plot.element_handle(), ids])
    page.click("#stop")
    page.wait_for_selector("#status .state-stopped")
    settle(page)
    assert plot.evaluate(read) == zoom
    assert page.inner_text("#design-name") == name
    assert traces(page, "front")[0]["customdata"] == [design.id for design in store.front(id)]
    np.testing.assert_allclose(json.loads(download(page, "#export-json"))["K"], gain, rtol=1e-4)
    expect(page.locator("#continue")).to_be_visible()


def test_unmet_requirements_and_dead_links_are_explained(page, server):
    visit(page, f"{server.url}?run=gone&design=3")
    expect(page.locator("#status")).to_contain_text("not in this server's history")
    fill(page, evaluations=200, requirements="peak_input<=1")
    run(page)
    expect(page.locator("#status .state")).to_have_text("No acceptable design")
    expect(page.locator("#front-notes")).to_contain_text("No design meets peak_input<=1")
    expect(page.locator("#design-standing")).to_have_text("Not acceptable")
    assert traces(page, "front")[0]["marker"]["symbol"] == "x"
    visit(page, f"{server.url}?run={address(page)['run']}&design=999999")
    expect(page.locator("#toast")).to_contain_text("Design 999999 cannot be shown")


def test_twenty_runs_at_once_leave_another_session_alone(page, opened, new_page, server, store):
    chosen = apart(points(page), 1)[0]
    click_point(page, chosen)
    other = new_page()
    visit(other, f"{server.url}?run={opened}")
    expect(other.locator("#design-standing")).to_have_text("Recommended")
    fill(other, evaluations=40)
    with other.expect_request(lambda sent: "refusal" in (sent.post_data or "")) as pressed:
        other.click("#run")
    answers = other.evaluate(
        """([url, body]) => Promise.all(Array.from({length: 19}, () =>
            fetch(url, {method: "POST", body, headers: {"Content-Type": "application/json"}})
                .then((answer) => answer.json())))""",
        [pressed.value.url, pressed.value.post_data],
    )
    ids = {answer["response"]["run-id"]["data"] for answer in answers}
    assert len(ids) == 19
    assert all(map(store.run, ids))
    file = json.loads(download(page, "#export-json"))
    np.testing.assert_array_equal(file["K"], store.front(opened).design(chosen["id"]).K)
