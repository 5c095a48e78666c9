import control
import numpy as np
import pytest

from core import InputError, Plant, Scenario, lqr, tune
from tests.oracle import assert_metrics, metrics_of, relative_error

TEXTBOOK = Plant([[0, 1], [2, 3]], [0, 1], [[1, 0]])
LAG = Plant([[0, 1], [-2, -1]], [0, 1], [[1, 0]], [[0.3]])


def stepping(plant, to=None, Q=(1,), **scenario):
    to = to or {0: 1.0}
    scenario = Scenario(tracked=list(to), reference=list(to.values()), **scenario)
    return lqr(plant, Q, [1], scenario=scenario).knee


def test_the_prefilter_reaches_the_reference_that_feedback_alone_misses():
    assert control.dcgain(lqr(TEXTBOOK, [1], [1]).knee.closed_loop()) == pytest.approx(0.447, 1e-3)
    design = stepping(TEXTBOOK, horizon=30)
    assert design.prefilter[0, 0] == pytest.approx(5**0.5)
    assert design.response().outputs[0, [0, -1]] == pytest.approx([0, 1])
    assert (design.law, design.Ki) == ("u = -K x + F r", None)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("plant", [TEXTBOOK, "motor"])
def test_step_metrics_agree_with_step_info(plant, integral):
    Q = [50, 1] if plant is TEXTBOOK else [50, 0.001, 0.001]
    design = stepping(plant, Q=Q + [400] * integral, integral=integral, horizon=8, outputs=[0])
    info = control.step_info(design.closed_loop()[0, 0], np.linspace(0, 8, 16001))
    assert design.metrics["settling_time"] == pytest.approx(info["SettlingTime"], abs=1e-3)
    assert design.metrics["rise_time"] == pytest.approx(info["RiseTime"], abs=1e-3)
    assert design.metrics["overshoot"] == pytest.approx(info["Overshoot"] / 100, abs=1e-4)


def test_integral_gains_are_those_of_python_control():
    design = stepping(TEXTBOOK, Q=[1, 2, 3], integral=True)
    K = control.lqr(TEXTBOOK.A, TEXTBOOK.B, np.diag([1, 2, 3]), 1, integral_action=TEXTBOOK.C)[0]
    assert relative_error(np.hstack([design.K, design.Ki]), K) < 1e-9
    assert (design.K.shape, design.prefilter) == ((1, 2), None)


@pytest.mark.parametrize("integral", [False, True])
def test_a_disturbed_step_with_feedthrough_matches_a_direct_simulation(integral):
    test = {"disturbance": [0.5], "horizon": 25, "start_from_reading": False}
    design = stepping(LAG, {0: 2.0}, integral=integral, **test)
    K = np.hstack([design.K, design.Ki if integral else [[0]]])
    feed = 0 if integral else 2 * design.prefilter[0, 0]
    A, B = np.block([[LAG.A, np.zeros((2, 1))], [LAG.C, 0]]), np.vstack([LAG.B, LAG.D])
    drive = B * (feed + 0.5) - [[0], [0], [2]]
    t = np.linspace(0, 25, 10001)
    x = control.step_response(control.ss(A - B @ K, drive, np.eye(3), 0), t).outputs[:, 0]
    u = feed - K @ x
    errors = LAG.C @ x[:2] + LAG.D @ (u + 0.5) - 2
    assert_metrics(design.metrics, metrics_of(t, errors, u, step=-2))
    assert (design.metrics["settling_time"] is not None) == integral


@pytest.mark.parametrize("integral", [False, True])
def test_spare_inputs_keep_the_other_watched_outputs_still(integral):
    scenario = Scenario(tracked=["x"], reference=[2], integral=integral, horizon=60)
    design = lqr("quadrotor", 1, [1, 30, 0.2, 4], scenario=scenario).knee  # lopsided on purpose
    assert design.law.endswith("+ F r")
    np.testing.assert_allclose(design.response().outputs[:, -1], 2 * np.eye(12)[0], atol=1e-6)


def test_several_outputs_reach_their_own_references_in_discrete_time():
    plant = Plant([[0.9, 0.1], [0, 0.5]], [[1, 2e-6], [0.5, 3e-6]], [[1e4, 0], [1, 1]], dt=0.1)
    for integral in (False, True):
        design = stepping(plant, {1: -3.0, 0: 2.0}, integral=integral)
        np.testing.assert_allclose(
            control.dcgain(design.closed_loop()) @ [-3, 2], [2, -3], rtol=1e-5
        )


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize(
    ("plant", "to", "reason"),
    [
        ("pendulum", {"angle": 0.1}, "'angle' is zero at every equilibrium"),
        ("pendulum", {"position": 1, "angle": 0}, "2 outputs cannot be held .* 1 input"),
        ("pendulum", {"speed": 1}, "no output 'speed'"),
        (Plant(-np.eye(2), np.eye(2), [[1, 1], [2, 2]]), {0: 1, 1: 1}, "tied to each other"),
    ],
)
def test_a_target_that_cannot_be_tracked_is_refused_with_the_reason(plant, to, reason, integral):
    with pytest.raises(InputError, match=reason):
        stepping(plant, to, integral=integral)


def test_the_integrators_weights_are_searched():
    front = tune("motor", reference={"angle": 1}, integral=True, disturbance=[1], evaluations=300)
    assert len(front.settings.lower) == 5
    assert len({design.Q[3, 3] for design in front}) > 5
    assert all(design.metrics["steady_state_error"] <= 0.02 for design in front)


def test_a_lasting_error_is_explained():
    front = tune("motor", disturbance=[1], evaluations=60)
    assert not front.designs
    assert "integral action" in front.notes[0]
