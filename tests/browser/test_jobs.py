"""Real jobs from the page alone, and the advice that comes with their fronts."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from core import Plant, tune
from tests.browser.harness import (
    add,
    control,
    download,
    fill,
    finish,
    run,
    settle,
    tab,
    traces,
    trial,
    violations,
    visit,
)

RIGS = Path(__file__).parents[1] / "rigs"


def upload(page, server, name):
    visit(page, server.url)
    page.click("#plant-new")
    page.set_input_files("#editor-upload input", RIGS / f"{name}.txt")
    expect(page.locator("#editor-point")).to_be_visible()
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text(f"{name} (saved)")
    settle(page)


def levels(page, id, name):
    """Where a plot's lines of this name are drawn."""
    shapes = page.locator(f"#{id} .js-plotly-plot").first.evaluate("plot => plot.layout.shapes")
    return sorted(shape["y0"] for shape in shapes if shape.get("name") == name)


def test_the_tanks_move_between_real_levels_within_the_pumps_range(page, server):
    upload(page, server, "tanks")
    for sensor in ("sensor:0", "sensor:1"):
        control(page, sensor).check()
    fill(page, sample_time="1 s", noise__0=0.05, noise__1="0.5 mm", evaluations=600)
    fill(page, ends__input__0__low=4, ends__input__0__high=10)
    expect(page.locator("#section-limits .field-error")).to_contain_text("takes 3.049 V of v1")
    fill(page, ends__input__0__low=0, ends__input__1__low=0, ends__input__1__high=10)
    add(page, "Add a load")
    add(page, "Add a move")
    expect(control(page, "move:0:from:0")).to_have_attribute("placeholder", "12.4")
    fill(page, move__0__to__0=14.4, move__0__from__1=12.7, move__0__to__1=11.7)
    control(page, "integral").check()
    assert not violations(page, "#setup")
    page.get_by_label("Remove load 1").click()
    expect(page.get_by_text("Add a load")).to_be_focused()
    run(page)

    expect(page.locator("#response .plots-foot")).to_contain_text("Nonlinear, clipped")
    settle(page)
    ends = [
        end for line in traces(page, "response-output") for end in (line["y"][0], line["y"][-1])
    ]
    assert ends == pytest.approx([12.4, 14.4, 12.7, 11.7] * 2, abs=0.05)  # linear, then actual
    assert levels(page, "response-output", "Setpoint") == pytest.approx([11.7, 14.4])
    assert levels(page, "response-output", "Operating point") == pytest.approx([12.4, 12.7])
    assert levels(page, "response-input", "Operating point") == pytest.approx([2.961, 3.049], 1e-3)
    expect(page.locator("#response-input")).to_contain_text("Limit: 0 to 10 V")
    assert all(0 <= u <= 10 for line in traces(page, "response-input")[2:] for u in line["y"])
    assert not violations(page, "#results")

    tab(page, "Trials")
    trial(page, "Nonlinear")
    expect(page.locator("#limits-high")).to_have_attribute("placeholder", "10")
    expect(page.locator("#trial .notice-good")).to_contain_text("recovers")
    assert [line["y"][-1] for line in traces(page, "trial")] == pytest.approx([14.4] * 2, abs=0.05)

    expect(page.locator("#design")).to_contain_text(
        "Exported code clips v1 (0 to 10 V), v2 (0 to 10 V)"
    )
    scenario = json.loads(download(page, "#export-json"))["scenario"]
    assert dict(scenario["limits"]) == {"v1": [0, 10], "v2": [0, 10]}
    page.click("#export-more")
    code = {}
    exec(download(page, "#export-python"), code)
    resting = code["Controller"]().step([12.4, 12.7], [12.4, 12.7])
    assert resting == pytest.approx([3.049, 2.961], abs=1e-3)
    controller = code["Controller"]()
    commands = [controller.step([12.4, 12.7], [100, -100]) for _ in range(200)]
    assert list(commands[-1]) == [10, 0]


def test_a_load_leads_to_the_baseline_a_stiffer_design_and_integral_action(page, server, store):
    upload(page, server, "buck")
    add(page, "Add a load")
    control(page, "load:0:name").select_option("draw")
    fill(page, load__0__from="600 mA", load__0__to=6, evaluations=400)
    fill(page, ends__input__0__low=0, ends__input__0__high=1)
    control(page, "load:0:back").check()
    expect(page.locator("#section-objectives .gist")).to_contain_text("effort, error under load")
    run(page)
    first = page.evaluate("document.documentElement.dataset.run")
    front, name = store.front(first), page.locator("#design-name")
    expect(page.locator("#verdict > summary")).to_contain_text(front.knee_reason)
    expect(page.locator("#design-metrics")).to_contain_text("Error under load (V)")
    expect(page.locator("#response")).to_contain_text("This job is the slowest")
    page.select_option("#job", label="Load: draw from 6 to 0.6 A")
    expect(page.locator("#response")).to_contain_text("draw from 6 to 0.6 A")
    settle(page)
    assert traces(page, "response-state")[0]["y"][0] == pytest.approx(6)

    ladder = front.gentle_to_stiff
    page.click("#stiffness :text-is('Gentler')")
    expect(name).to_have_text(f"Design {ladder[ladder.index(front.knee.id) - 1]}")
    expect(page.locator("#stiffness :text-is('Gentler')")).to_be_focused()
    assert not violations(page, "#results")
    settle(page)
    star = page.locator("#front .trace:has(.textpoint) .point").last.bounding_box()
    page.mouse.click(star["x"] + star["width"] / 2, star["y"] + star["height"] / 2)
    expect(name).to_have_text("Bryson's rule")
    page.wait_for_url("**design=-1")
    page.reload()
    finish(page)
    exported = json.loads(download(page, "#export-json"))["K"]
    assert exported[0] == pytest.approx(front.baseline.K[0])

    page.get_by_text("Add integral action and run").click()
    expect(control(page, "integral")).to_be_checked()
    finish(page)
    expect(page.locator("#design-top")).to_contain_text("Ki z")
    assert traces(page, "response-output")[0]["y"][-1] == pytest.approx(12, abs=0.05)


def test_guesses_lead_to_their_boxes_and_a_click_adopts_the_objectives(page, server, store):
    run_id = store.add_front(tune(Plant([[0, 1], [0, -1]], [[0], [1]]), evaluations=60))
    visit(page, f"{server.url}?run={run_id}")
    finish(page)
    for label, box in (("Give your own start", "x0:0"), ("actuators' limits", "ends:input:0:low")):
        page.locator(".remedies").get_by_text(label).click()
        expect(page.locator(f"""#form [id^='{{"field":"{box}"']""")).to_be_focused()

    objectives = control(page, "objectives")
    page.locator("#section-objectives").get_by_text("Automatic", exact=True).click()
    expect(objectives.locator(":indeterminate")).to_have_count(3)
    objectives.get_by_text("IAE").click()
    expect(page.locator("#section-objectives .gist")).to_have_text(
        "settling time, overshoot, control energy, IAE"
    )
    expect(objectives.locator(":checked")).to_have_count(4)
