"""Finding the design behind a reference, and the limits that go with it."""

import json
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from components.analysis.limits import in_force
from components.analysis.typed_weights import as_text
from components.common.state import Designs
from components.design.panel import gains
from core import InputError, export_design, lqr, tune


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
    assert in_force(front, "a", {"run": "b", "text": "5"}) == exported == [900, 800, 900]
    assert in_force(front, "a", {"run": "a", "text": "5"}) == [5, 5, 5]
    assert in_force(front, "a", {"run": "a", "text": "1, inf, 2"}) == [1, math.inf, 2]
    for text in ("1 2", "0", "nan", "x"):
        with pytest.raises(InputError, match="input limits"):
            in_force(front, "a", {"run": "a", "text": text})


def test_the_symbols_of_a_tracking_law_are_explained(front):
    step = {"reference": {"position": 1}, "evaluations": 50}
    designs = [front.knee, *(tune("pendulum", **step, integral=on).knee for on in (False, True))]
    texts = [str(gains(design)) for design in designs]
    said = [("r is the reference" in text, "z is the integral" in text) for text in texts]
    assert said == [(False, False), (True, False), (False, True)]
