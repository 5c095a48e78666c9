"""A failed check states its failure wherever it is shown, and offers its remedy as a button."""

import json

import pytest
from plotly.io.json import to_json_plotly

from components.common.columns import columns
from components.design.panel import body
from components.figures.scatter import scatter
from components.front.panel import _failing
from components.runs.remedies import buttons
from core import CHECKS, Finding, export_design, lqr


@pytest.fixture(scope="module")
def fragile():
    return lqr("pendulum", 1, 1, W=1, sensors={"position": 0.01})


def hover(front):
    ids = [design.id for design in front.designs or front.closest]
    points, failing = (ids, columns(front)), _failing(front, False)
    drawn = scatter(points, *front.objectives[:2], None, hover=(), failing=failing)
    return drawn["data"][0]["hovertext"][0].replace("<br>", " ")


def test_no_failed_check_is_described_by_what_passing_means(fragile):
    design = fragile.knee
    tree = json.loads(to_json_plotly(body(fragile, design, {"run": "r", "design": 0}, None)))
    panel = json.dumps(tree, ensure_ascii=False)
    report = export_design(fragile, design, "html").content.decode()
    failed = [CHECKS[name] for name, fault in design.checks.items() if fault]
    assert CHECKS["margin"] in failed
    for text in (panel, report, hover(fragile)):
        assert not [x for x in failed if x.label in text or x.description in text]
    assert all(f"It {check.fault}" in panel for check in failed)
    assert "Require disk_margin>=0.4 and run" in panel
    assert all(check.fault for check in CHECKS.values())


def test_a_cross_gives_its_figures_or_its_broken_requirement_on_hover(fragile):
    assert f"{fragile.knee.checks['fast_poles'].numbers['margin']:.3g} s" in hover(fragile)
    assert "does not meet peak_input<=0.01" in hover(
        lqr("motor", 1, 1, requirements=["peak_input<=0.01"])
    ).replace("&lt;", "<")


@pytest.mark.parametrize(
    ("remedy", "label"),
    [
        ({"horizon": 40}, "Simulate for 40 s and run"),
        ({"schedule_points": [1, 2, 3]}, "Give the table 3 points and run"),
        ({"schedule": (), "uncertain": [("v", (1, 2))]}, "Search for one fixed gain"),
        ({"sample_time": 0.01}, "Change the sample time and run"),
    ],
)
def test_every_remedy_has_a_button_that_names_it(remedy, label):
    (button,) = buttons([Finding("Something is wrong.", remedy=remedy)], "r")
    assert button.children[-1] == label
