import numpy as np
import pytest

from core import BUILTIN_PLANTS, InputError, Plant, Requirement, Scenario, lqr, tune
from tests.oracle import free_response

PENDULUM = BUILTIN_PLANTS["pendulum"].build()


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("peak_input<=40", "peak_input<=40"),
        (" disk_margin ≥ 1e-1 ", "disk_margin>=0.1"),
        ("overshoot < 5%", "overshoot<=0.05"),
        ("abs(angle)<=0.5", "|angle|<=0.5"),
        ("force<=20", "|force|<=20"),
    ],
)
def test_spellings(text, meaning):
    requirement = Requirement.parse(text, PENDULUM)
    assert str(requirement) == meaning
    assert Requirement.parse(meaning, PENDULUM) == requirement


@pytest.mark.parametrize(
    "text", ["", "peak_input", "peak_input=4", "peak_input<=a", "cost<=nan", "x<=1", "force>=-2"]
)
def test_nonsense_is_refused(text):
    with pytest.raises(InputError, match="Cannot use the requirement"):
        Requirement.parse(text, PENDULUM)


def test_a_name_that_two_signals_share_must_be_qualified():
    plant = Plant([[0]], [[1]], [[2]], states=["a"], outputs=["a"])
    with pytest.raises(InputError, match=r"\|state:a\| or \|output:a\|"):
        Requirement.parse("a<=1", plant)
    metrics = lqr(plant, 1, 1, requirements=["state:a<=9", "output:a<=9"]).knee.metrics
    assert (metrics["|state:a|"], metrics["|output:a|"]) == (1, 2)


def test_every_design_meets_every_requirement():
    needs = ["peak_input<=80", "|velocity|<=8.5", "settling_time<=4"]
    front = tune(PENDULUM, requirements=needs, evaluations=800, max_designs=20)
    assert len(front) >= 10
    assert front.closest == ()
    for design in front:
        _, x = free_response(PENDULUM.A - PENDULUM.B @ design.K, PENDULUM.x0, 10, points=3000)
        assert abs(design.K @ x).max() <= 80
        assert abs(x[1]).max() == pytest.approx(design.metrics["|velocity|"], rel=1e-3)
        assert abs(x[1]).max() <= 8.5
        assert design.metrics["settling_time"] <= 4


def test_a_limit_on_a_tracked_output_bounds_its_value_not_its_error():
    scenario = Scenario(tracked=["angle"], reference=[2])
    design = lqr("motor", [99, 0, 0], 1, scenario=scenario, requirements=["angle<=9"]).knee
    assert design.metrics["|angle|"] == pytest.approx(2 * (1 + design.metrics["overshoot"]))


def test_an_impossible_requirement_is_named_and_the_closest_are_kept_apart():
    front = tune(PENDULUM, requirements=["peak_input<=1", "overshoot<=9"], evaluations=400)
    assert front.designs == ()
    assert "No design meets peak_input<=1" in front.notes[0]
    assert not any("meets overshoot" in note for note in front.notes)
    assert "allows an overshoot of 900%" in front.notes[-1]
    assert {design.unmet for design in front.closest} == {("peak_input<=1",)}
    assert front.to_dict()["closest"][0]["unmet"] == ["peak_input<=1"]


def test_margins_are_maximised_and_measured_only_when_asked_for():
    assert "delay_margin" not in tune(PENDULUM, evaluations=40).knee.metrics
    front = tune(
        PENDULUM,
        objectives=["settling_time", "delay_margin"],
        requirements=["disk_margin>=0.9"],
        sample_time=0.01,
        evaluations=600,
    )
    margins = [design.metrics["delay_margin"] for design in front]
    assert len(margins) > 3
    assert (np.diff(margins) > 0).all()  # slower designs must buy something
    assert min(design.metrics["disk_margin"] for design in front) >= 0.9
