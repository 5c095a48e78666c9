"""Finding the design behind a reference, and the limits that go with it."""

import json
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from components.analysis.limits import in_force
from components.analysis.trials import offered
from components.common.state import Designs, as_text
from components.design.matrices import gains, weight
from components.design.verdict import checks, requirements
from core import CHECKS, InputError, Scenario, export_design, lqr, tune


@pytest.fixture(scope="module")
def front():
    return tune("motor", evaluations=100)


def test_a_design_that_was_shown_or_drawn_outlives_its_place_on_the_front(front):
    fronts = {"run": front}
    designs = Designs(SimpleNamespace(front=fronts.get))
    shown, unseen, *rest = front
    designs.find({"run": "run", "design": shown.id})
    fronts["run"] = replace(front, designs=tuple(rest))
    assert designs.find({"run": "run", "design": shown.id}).design is shown
    with pytest.raises(InputError, match="not on this run's front"):
        designs.find({"run": "run", "design": unseen.id})
    designs.drawn("run", front)
    assert designs.find({"run": "run", "design": unseen.id}).design is unseen
    del fronts["run"]
    with pytest.raises(InputError, match="deleted"):
        designs.find({"run": "run", "design": shown.id})


def test_starting_from_a_design_gives_that_design(front):
    own = {"run": "run", "design": "own", "q": as_text(front.knee.Q), "r": as_text(front.knee.R)}
    found = Designs(SimpleNamespace(front=lambda _: front)).find(own).design
    assert found.K.ravel() == pytest.approx(front.knee.K.ravel(), rel=1e-7)


def test_limits_are_the_exports_own_unless_typed_for_this_run():
    front = lqr("flare", 1, 1, requirements=["peak_input<=900", "|throttle|<=800"])
    exported = json.loads(export_design(front, front.knee).content)["limits"]
    assert in_force(front, "a", {"b": "5"}) == exported == [900, 800, 900]
    assert in_force(front, "a", {"a": "5"}) == [5, 5, 5]
    assert in_force(front, "a", {"a": "1, inf, 2"}) == [1, math.inf, 2]
    both = in_force(front, "a", {"a": ["-1, none, ", "5"]})
    assert both == [(-1, 5), (-math.inf, 5), (-900, 5)]
    for text in ("1 2", "0", "nan", "x", ["1", "2"], ["", "1, 2"], ["x", ""]):
        with pytest.raises(InputError, match="input limits"):
            in_force(front, "a", {"a": text})


def test_the_symbols_of_a_tracking_law_are_explained(front):
    step = {"reference": {"position": 1}, "evaluations": 50}
    designs = [front.knee, *(tune("pendulum", **step, integral=on).knee for on in (False, True))]
    texts = [str(gains(design)) for design in designs]
    said = [("r is the reference" in text, "z is the integral" in text) for text in texts]
    assert said == [(False, False), (True, False), (False, True)]


def test_a_check_with_nothing_to_try_is_not_listed_as_passed():
    plain = lqr("motor", 1, 1, requirements=["overshoot<=5%", "peak_input<=1e-6"])
    sensed = lqr("pendulum", 1, 1, W=1, scenario=Scenario(sensors={0: 0.01, 2: 0.01}))
    named = {text: x.name for x in CHECKS.values() for text in (x.label, f"It {x.fault}")}
    names = [
        {named[item.label] for item in checks(f, (f.designs + f.closest)[0])}
        for f in (plain, sensed)
    ]
    assert names[1] - names[0] == {"margin", "noise", "nonlinear"}
    assert list(offered(sensed)) == ["sensors", "nonlinear", "saturation", "spread"]
    listed = [item[:2] for item in requirements(plain, plain.closest[0])]
    assert [label for label, _ in listed] == [
        "Overshoot ≤ 5 %",
        "Peak input is above the required 1e-6 V",
    ]
    assert not listed[1][1]


def test_cross_terms_are_shown_as_correlations_and_in_full():
    diagonal, correlations, _, entries = weight("Q", "ab", np.array([[4, -3], [-3, 9.0]]))
    assert diagonal.rows == [["diagonal", "4", "9"]]
    assert correlations.rows[0][1]["text"] == "-0.50"
    assert "['a', '4', '-3']" in str(entries)
