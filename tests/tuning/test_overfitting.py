"""Notes on designs that owe their figures to one scenario."""

import control
import numpy as np

from core import Plant, Scenario, lqr
from core.tuning.overfitting import from_other_starts, under_a_load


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
    assert not list(under_a_load(lqr(plant, 100, 1, W=1e4, scenario=test).knee))
