"""Notes on designs that owe their figures to one scenario."""

import control
import numpy as np

from core import Plant, Scenario, export_design, lqr, saturated_trial
from core.tuning.overfitting import (
    from_other_starts,
    under_a_load,
    without_the_load,
)


def test_cross_terms_that_cancel_at_the_start_are_named():
    plant = Plant(np.zeros((2, 2)), np.eye(2), x0=[1, 1], states=["a", "b"])
    original = lqr(plant, 1, 1).knee
    K = np.array([[2, -1], [-1, 2]])  # K x0 is the original's, and K [1, -1] is three times it
    (note,) = from_other_starts(lqr(plant, K @ K, 1).knee, original)
    assert "From a = -1, b = 1" in note and "needs 3 times" in note
    assert not list(from_other_starts(lqr(plant, 1.2, 1).knee, original))


def test_a_filter_that_ignores_its_sensor_is_named():
    plant, test = Plant([[0]], [[1]]), Scenario(sensors={0: 1})
    slow = lqr(plant, 100, 1, W=1, scenario=test).knee
    k, gain = slow.K.item(), slow.L.item()
    loop = control.feedback(control.tf(1, [1, 0]), control.tf(k * gain, [1, k + gain]))
    (note,) = under_a_load(slow)
    assert f"leave {k * loop.dcgain():.2g} times" in note
    header = export_design(lqr(plant, 100, 1, W=1, scenario=test), slow, "c").content.decode()
    assert "Note: The filter of design" in header
    assert not list(under_a_load(lqr(plant, 100, 1, W=1e4, scenario=test).knee))


def test_a_worst_case_that_would_fail_a_check_is_named():
    test = Scenario(delay=0.1, uncertain={"u1": "1:2.9"})
    design = lqr(Plant([[0]], [[1]], inputs=["u1"]), 25, 1, scenario=test).knee
    assert not design.checks["margin"] and design.margins()["disk_margin"] < 0.4
    assert any("uncertain plants, the disk margin falls" in text for text in design.cautions())


def test_a_trial_is_compared_with_the_same_plant():
    test = Scenario(uncertain={"u1": "50%"})
    design = lqr(Plant([[0]], [[1]], inputs=["u1"]), 1, 1, scenario=test).knee
    verdict = saturated_trial(design, [0.5]).verdict
    assert verdict.startswith("On the nominal plant") and f"against {np.log(50):.3g} s" in verdict


def test_an_overshoot_that_a_load_hides_is_named():
    plant, step = Plant([[0]], [[1]], [[1]]), {"tracked": [0], "reference": [1], "integral": True}
    loaded = lqr(plant, [0, 1], 1, scenario=Scenario(**step, disturbance=[0.5])).knee
    assert not list(without_the_load(loaded))  # it overshoots more with this one
    cart = Plant([[0]], [[1]], [[1]], x0=[1])
    held = lqr(
        cart,
        [0, 1],
        1,
        scenario=Scenario(
            **step | {"reference": [0], "start_from_reading": False}, x0=[1], disturbance=[0.7]
        ),
    ).knee
    (note,) = without_the_load(held)
    t = np.linspace(0, 20, 20001)
    free = control.initial_response(
        control.ss([[-(2**0.5), -1], [1, 0]], [0, 0], [1, 0], 0), t, [1, 0]
    )
    assert f"overshoots by {-100 * free.outputs.min():.1f}%" in note
