"""Several starts, other bands, and the scale of an error."""

from pathlib import Path

import control
import numpy as np
import pytest

from core import (
    Front,
    InputError,
    Plant,
    Scenario,
    each_state,
    load_plant,
    lqr,
    saturated_trial,
    tune,
)

LAG = Plant([[-1]], [[1]])  # with Q = 3 its pole is at -2
STARTS = [[0, 0, 0.1, 0], [2, 0, 0, 0], [0, 0, 0, 1]]


def design_for(plant, Q=3, **scenario):
    return lqr(plant, Q, 1, scenario=Scenario(**{"horizon": 12} | scenario)).knee


@pytest.mark.parametrize("more", [{}, {"sample_time": 0.02, "tracked": [0], "reference": [1]}])
def test_each_metric_is_the_worst_over_the_starts(more):
    together = design_for("pendulum", x0=STARTS, **more)
    apart = [design_for("pendulum", x0=x0, **more).metrics for x0 in STARTS]
    worst = {name: max(metrics[name] for metrics in apart) for name in together.metrics}
    assert together.metrics == pytest.approx(worst, rel=1e-6)
    assert together.worst_start == np.argmax([metrics["settling_time"] for metrics in apart])
    assert together.response(start=1).states[:, 0] == pytest.approx(STARTS[1])


def test_a_trial_reports_the_start_that_fails():
    design = design_for(Plant([[1]], [[1]]), x0=[0.5], other_starts=[[3]])
    assert saturated_trial(design, [2]).verdict.startswith("From start 2 of 2: With inputs")
    assert not saturated_trial(design, [2]).ok and saturated_trial(design, [3.5]).ok


def test_a_start_for_each_state_follows_the_units():
    plant = load_plant("motor")
    scale = np.array([1, 1e3, 1e-3])
    other = Plant(
        plant.A * scale[:, None] / scale, plant.B * scale[:, None], x0=plant.x0, watched=[0]
    )
    starts = np.array(each_state(plant))
    assert np.count_nonzero(starts) == np.count_nonzero(starts.diagonal()) == 3
    assert each_state(other) == pytest.approx(starts * scale)


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ({"band": 0.05}, np.log(20) / 2),
        ({"bands": {"x1": 0.3}, "x0": [3]}, np.log(10) / 2),
        ({"bands": {0: 5}}, 0),
    ],
)
def test_bands(scenario, expected):
    assert design_for(LAG, **scenario).metrics["settling_time"] == pytest.approx(expected, rel=1e-4)


def test_starts_and_bands_are_stored():
    front = tune("pendulum", x0=STARTS, band=0.05, bands={"angle": 0.01}, evaluations=99)
    assert Front.from_dict(front.to_dict()).scenario == front.scenario
    assert front.knee.response().bands[2] == 0.01


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"x0": [[0, 0, 1, 0], [1, 2]]}, "Start 2 has 2 numbers"),
        ({"bands": {"velocity": 1}, "outputs": [0]}, "not watched"),
        ({"bands": {"angle": 0}}, "more than zero"),
        ({"band": 5}, "less than 1"),
    ],
)
def test_bad_starts_and_bands(scenario, message):
    with pytest.raises(InputError, match=message):
        design_for("pendulum", **scenario)


def test_a_step_with_feedthrough_has_the_textbooks_metrics():
    path = Path(__file__).parents[1] / "cases/feedthrough_overshoot.json"
    design = design_for(path, 0, tracked=[0], reference=[1], horizon=30)
    info = control.step_info(design.closed_loop(), np.linspace(0, 30, 30001))
    assert design.metrics["overshoot"] == pytest.approx(info["Overshoot"] / 100, rel=1e-4)
    assert design.metrics["settling_time"] == pytest.approx(info["SettlingTime"], abs=2e-3)
    assert design.metrics["rise_time"] == pytest.approx(info["RiseTime"], abs=2e-3)


def test_an_output_that_happens_to_start_near_zero_is_not_watched():
    plant = Plant([[0, 1], [0, 0]], [0, 1], [[1, 0], [1, -0.999]])
    front = tune(plant, evaluations=300)
    assert front.scenario.outputs == (0,)
    assert "'y2' starts near zero" in front.notes[0]


def test_a_chosen_start_near_zero_does_not_steer_the_search():
    plant = Plant([[0, 1], [-1, -1]], [0, 1], [[1, 0]])
    near, at = (tune(plant, x0=[x, 1], bands={0: 0.01}) for x in (1e-4, 0))
    assert "ignores that overshoot" in near.notes[0]
    energies = [front.knee.metrics["control_energy"] for front in (near, at)]
    assert 0.5 < energies[0] / energies[1] < 2
