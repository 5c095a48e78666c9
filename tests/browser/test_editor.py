"""A plant of one's own: pasted, uploaded, refused, saved and deleted."""

import io
import json

import numpy as np
from playwright.sync_api import expect
from scipy.io import savemat

from tests.browser.harness import control, download, fill, run, tab, visit

EDITOR = ".modal"


def saved(store, name):
    return [store.plant(id) for id, found in store.plants().items() if found == name]


def test_a_pasted_plant_is_refused_then_saved_changed_and_deleted(page, server, store):
    visit(page, server.url)
    page.click("#plant-new")
    fill(page, EDITOR, name="rig", A="[1 -1; 0 2]", B="[1; -1; 3]")
    expect(control(page, "B", EDITOR)).to_have_attribute("aria-invalid", "true")
    fill(page, EDITOR, B="[1; -1]")
    expect(page.locator("#editor-check")).to_contain_text("unstable mode at +1")
    page.click("#editor-save")
    expect(page.locator("#editor-error")).not_to_be_empty()
    assert not saved(store, "rig")

    visit(page, server.url)
    page.click("#plant-new")
    expect(control(page, "A", EDITOR)).to_have_value("[1 -1; 0 2]")
    fill(page, EDITOR, A="[-11 30; -4 11]", B="[10; 4]")
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text("rig (saved)")
    expect(page.locator("#plant-modes")).to_contain_text("2 states")
    fill(page, evaluations=100)
    run(page)
    expect(page.locator("#gain td")).to_have_count(2)

    page.click("#plant-edit")
    fill(page, EDITOR, name="rig two", x0="1 2")
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text("rig two (saved)")
    assert not saved(store, "rig")
    assert saved(store, "rig two")[0].x0.tolist() == [1, 2]
    page.click("#plant-edit")
    page.click("#editor-delete")
    page.click("#editor-delete-confirm")
    expect(page.locator("#plant")).to_have_value("example:cart")
    assert not saved(store, "rig two")
    page.locator("#run-doubts").get_by_text("Show its set-up").click()
    expect(page.locator("#plant option:checked")).to_have_text("rig (from a run)")


def test_uploads_ask_warn_and_refuse(page, server, tmp_path):
    def give(name, content):
        (tmp_path / name).write_bytes(content)
        page.set_input_files("#editor-upload input", tmp_path / name)

    visit(page, server.url)
    page.click("#plant-new")
    give("report.pdf", b"%PDF-1.7")
    expect(page.locator("#editor-question")).to_contain_text("a PDF")
    give("rig.m", b"A = [0 1; -stiffness(2) 0]; B = [0; 1];\nK = lqr(A, B, eye(2), 1);")
    expect(page.locator("#editor-question pre")).to_contain_text("save('paretolqr_plant.mat'")
    give("huge.mat", bytes(20_000_001))
    expect(page.locator("#toast")).to_contain_text("the limit is 20 MB")
    page.click("#toast .btn-close")

    sampled, two = {"A": [[0.99, 0.1], [0, 0.9]], "B": [[0.0], [0.1]]}, io.BytesIO()
    savemat(two, {"fast": {"A": -np.eye(2), "B": np.eye(2)}, "slow": sampled})
    give("both.mat", two.getvalue())
    page.click("#editor-question button:has-text('slow')")
    expect(page.locator("#editor-check")).to_contain_text("A looks discrete")
    expect(page.locator("#editor-check")).to_have_css("opacity", "1")
    control(page, "name", EDITOR).fill("renamed")
    page.wait_for_selector("html[data-unchecked]")  # the last verdict fades until the next is in
    page.click("text=Take it as discrete")
    expect(page.locator("#editor-check")).to_contain_text("discrete, sample time 1 s")
    expect(page.locator("#editor-check")).not_to_contain_text("taken as continuous")
    file = json.loads(download(page, "#editor-download"))
    assert (file["A"], file["dt"]) == (sampled["A"], 1)

    tab(page, "Transfer function")
    fill(page, EDITOR, numerator="1 2", denominator="1 3 5", dt="")
    file = json.loads(download(page, "#editor-download"))
    np.testing.assert_allclose(np.poly(file["A"]), [1, 3, 5])


def test_equations_are_typeset_corrected_saved_and_run(page, server, store):
    check = page.locator("#editor-check")
    visit(page, server.url)
    page.click("#plant-new")
    tab(page, "Equations")
    expect(control(page, "dt", EDITOR)).to_be_hidden()
    page.click("#editor-example")
    expect(page.locator("#editor-point")).to_contain_text("current = 0.70036 A")
    expect(check).to_contain_text("several equilibria")
    top, bottom = (part.bounding_box() for part in check.locator("mfrac > *").all())
    assert top["y"] + top["height"] <= bottom["y"]

    example = control(page, "equations", EDITOR).input_value()
    fill(page, EDITOR, equations=example.replace("m*g", "m*<img src=x>"))
    expect(check).to_contain_text("Line 11: '<' cannot stand here")
    expect(control(page, "equations", EDITOR)).to_have_attribute("aria-invalid", "true")
    expect(check.locator("math")).to_have_count(1)
    fill(page, EDITOR, equations=example, name="ball", input_ranges="0")
    expect(control(page, "input_ranges", EDITOR)).to_have_attribute("aria-invalid", "true")
    fill(page, EDITOR, input_ranges="±0.7")
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text("ball (saved)")
    (plant,) = saved(store, "ball")
    assert plant.dynamics and plant.input_ranges.tolist() == [0.7]
    fill(page, evaluations=100)
    run(page)
    page.click("#plant-edit")
    expect(control(page, "equations", EDITOR)).to_have_value(example)


def test_a_nonlinear_builtin_opens_as_equations_and_as_matrices(page, server):
    visit(page, server.url)
    page.select_option("#plant", "builtin:furuta")
    page.click("#plant-edit")
    expect(page.locator("#editor-check math").first).to_be_visible()
    file = json.loads(download(page, "#editor-download"))
    assert (file["format_version"], file["input_ranges"]) == (2, [10])
    tab(page, "State space")
    control(page, "canonical", EDITOR).select_option("yes")
    linear = json.loads(download(page, "#editor-download"))
    assert (linear["format_version"], linear["A"], linear["canonical"]) == (1, file["A"], True)


def test_a_script_and_its_helper_keep_their_design_and_parameters(page, server, store):
    texts = {
        "speed.m": "values\nA = [0 1; 0 -b]; B = [0; 50];\nK = lqr(A, B, diag([1 7]), 2);",
        "values.m": "b = 2;",
    }
    files = [{"name": k, "mimeType": "text/plain", "buffer": x.encode()} for k, x in texts.items()]
    visit(page, server.url)
    page.click("#plant-new")
    page.set_input_files("#editor-upload input", files)
    expect(control(page, "suggested_Q", EDITOR)).to_have_value("diag(1, 7)")
    page.click(f"{EDITOR} summary:has-text('Names, units')")
    page.click(f"{EDITOR} summary:has-text('design and parameters')")
    fill(page, EDITOR, parameters="b = 3", drop="x1")
    expect(page.locator("#editor-check")).to_contain_text("Left out of the states: x1")
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text("speed (saved)")
    (plant,) = saved(store, "speed")
    assert (plant.A.item(), plant.parameters, plant.suggested.Q.item()) == (-3, {"b": 3}, 7)


def test_limits_and_disturbances_survive_the_editor(page, server, store):
    script = b"A = [0 1; -4 -1]; B = [0 1; 2 0]; K = lqr(A, B(:, 1), eye(2), 1);"
    visit(page, server.url)
    page.click("#plant-new")
    page.set_input_files(
        "#editor-upload input", {"name": "windy.m", "mimeType": "text/plain", "buffer": script}
    )
    expect(control(page, "disturbances", EDITOR)).to_have_value("d2 = [1 0]")
    fill(page, EDITOR, limits="u1 = -1:3")
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text("windy (saved)")

    page.click("#plant-edit")
    expect(control(page, "limits", EDITOR)).to_have_value("u1 = -1:3")
    fill(page, EDITOR, name="gusty")
    page.click("#editor-save")
    expect(page.locator("#plant option:checked")).to_have_text("gusty (saved)")
    (plant,) = saved(store, "gusty")
    assert plant.limits == {"u1": (-1, 3)}
    assert plant.disturbances["d2"].tolist() == [1, 0, 0, 0]
