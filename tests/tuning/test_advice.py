"""The recommended design against its baseline, measured here with SciPy."""

from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, signal

from core import (
    Front,
    Plant,
    Scenario,
    Search,
    Settings,
    load_plant,
    lqr,
    resolve,
    tune,
)

RIGS = Path(__file__).parents[1] / "rigs"
pytestmark = pytest.mark.filterwarnings("ignore:.*Units are only labels")

# A crane's trolley and its swinging load, pushed by a force.
CRANE = Plant(
    [[0, 1, 0, 0], [0, -0.2, 1.96, 0], [0, 0, 0, 1], [0, 0.1, -5.9, -0.02]],
    [[0], [0.2], [0], [-0.1]],
    [[1, 0, 0, 0], [0, 0, 1, 0]],
    inputs=["force"],
    outputs=["position", "angle"],
)
START, FORCE = np.array([1.0, 0, 0.05, 0]), 40.0
SCRIPT = """
A = [0 1 0; 0 -0.5 3; 0 -1 -8];
B = [0; 0; 6];
Q = diag([{q}, 1, 0.1]);
R = 0.5;
K = lqr(A, B, Q, R);
x0 = [1; 0; 0];
"""


def follow(plant, K, x0, load, horizon):
    """Times, outputs and commands, with a constant load on the inputs."""
    t = np.linspace(0, horizon, 20001)
    loop = signal.StateSpace(
        plant.A - plant.B @ K, plant.B, np.vstack([plant.C, -K]), np.zeros((plant.p + plant.m, 1))
    )
    y = signal.lsim(loop, np.full(len(t), load), t, x0)[1]
    return t, y[:, : plant.p], y[:, plant.p :]


def counts(design):
    """Settling time, largest error under 5% of the force, and the share of the force used."""
    t, y, u = follow(CRANE, design.K, START, 0, 60)
    settled = t[np.flatnonzero((abs(y) > 0.02 * abs(y).max(0)).any(1))[-1]]
    pushed = follow(CRANE, design.K, 0 * START, 0.05 * FORCE, 60)[1]
    return settled, abs(pushed).max(), abs(u).max() / FORCE


def codes(front):
    return {found.code: found for found in front.notes}


@pytest.fixture(scope="module")
def crane():
    return tune(CRANE, x0=START, limits=f"force=-{FORCE}:{FORCE}", evaluations=1500, seed=1)


def test_the_baseline_is_an_lqr_design_within_the_limits(crane):
    baseline = crane.baseline
    P = linalg.solve_continuous_are(CRANE.A, CRANE.B, baseline.Q, baseline.R)
    np.testing.assert_allclose(baseline.K, np.linalg.solve(baseline.R, CRANE.B.T @ P), rtol=1e-6)
    assert crane.baseline_name == "Bryson's rule"
    assert 0.3 < counts(baseline)[2] <= 1


def test_the_recommendation_beats_the_baseline_on_every_count_with_headroom(crane):
    (time, load, usage), (their_time, their_load, their_usage) = map(
        counts, (crane.knee, crane.baseline)
    )
    assert time < 0.95 * their_time
    assert load < 0.95 * their_load
    assert usage <= 1.02 * max(0.7, their_usage)
    assert crane.knee.metrics["load_error"] == pytest.approx(load, rel=0.01)
    assert not any(crane.knee.checks.values())


def test_the_reason_gives_the_true_gain_and_its_cost(crane):
    ours, theirs = crane.knee.metrics, crane.baseline.metrics
    sooner = 1 - ours["settling_time"] / theirs["settling_time"]
    assert crane.knee_reason.startswith(f"It settles {sooner:.0%} sooner than Bryson's rule")
    assert "under a load, for " in crane.knee_reason


def test_the_front_still_shows_gentle_designs(crane):
    energies = [design.metrics["control_energy"] for design in crane]
    assert min(energies) < 0.1 * crane.knee.metrics["control_energy"]


def test_gentler_spends_less_and_stiffer_gives_way_less(crane):
    by_id = {design.id: design.metrics for design in crane}
    at = crane.gentle_to_stiff.index(crane.knee.id)
    assert at > 0
    for id in crane.gentle_to_stiff[:at]:
        assert by_id[id]["control_energy"] < crane.knee.metrics["control_energy"]
    for id in crane.gentle_to_stiff[at + 1 :]:
        assert by_id[id]["load_error"] < crane.knee.metrics["load_error"]


def test_a_front_file_keeps_the_advice(crane, tmp_path):
    crane.save(tmp_path / "front.json")
    again = Front.load(tmp_path / "front.json")
    assert (again.knee.id, again.knee_reason) == (crane.knee.id, crane.knee_reason)
    assert again.gentle_to_stiff == crane.gentle_to_stiff
    np.testing.assert_allclose(again.baseline.K, crane.baseline.K, rtol=1e-12)


@pytest.mark.parametrize(
    ("job", "expected"),
    [
        ({}, ("settling_time", "overshoot", "control_energy")),
        ({"limits": "force=-9:9"}, ("settling_time", "overshoot", "control_energy", "load_error")),
        ({"moves": "position=0:1"}, ("settling_time", "overshoot", "control_effort")),
    ],
)
def test_the_objectives_follow_the_job_unless_they_are_chosen(job, expected):
    assert resolve(CRANE, Settings(scenario=Scenario(**job))).objectives == expected
    chosen = ("settling_time", "peak_input")
    assert (
        resolve(CRANE, Settings(scenario=Scenario(**job), objectives=chosen)).objectives == chosen
    )


def test_with_nothing_to_go_by_it_keeps_the_knee_and_says_what_it_guessed():
    front = tune(CRANE, evaluations=400, seed=1)
    assert front.baseline is None
    assert "most balanced" in front.knee_reason
    assert {"guessed_start", "guessed_limits"} <= codes(front).keys()


def test_nothing_is_called_a_guess_once_it_is_stated(crane):
    assert not {"guessed_start", "guessed_limits"} & codes(crane).keys()


@pytest.mark.parametrize("q", [1, 400])
def test_it_never_settles_later_than_a_scripts_own_design(q, tmp_path):
    (path := tmp_path / "servo.m").write_text(SCRIPT.format(q=q))
    plant = load_plant(path)
    front = tune(plant, evaluations=600, seed=2)
    P = linalg.solve_continuous_are(plant.A, plant.B, np.diag([q, 1, 0.1]), 0.5)
    np.testing.assert_allclose(front.baseline.K, plant.B.T @ P / 0.5, rtol=1e-6)
    assert front.baseline_name == "the file's own design"
    time = front.knee.metrics["settling_time"]
    assert time <= 1.001 * front.baseline.metrics["settling_time"]


def test_a_design_that_nothing_beats_is_itself_recommended(tmp_path):
    # With one state, settling sooner always takes more energy.
    (path := tmp_path / "lag.m").write_text("A = 3; B = 2; Q = 4; R = 1; K = lqr(A, B, Q, R);")
    front = tune(load_plant(path), evaluations=300, seed=1)
    assert front.knee.K[0, 0] == pytest.approx((3 + np.sqrt(9 + 4 * 4)) / 2)
    assert front.knee_reason.startswith("It is the file's own design. The search found no")


def test_a_stable_plant_is_not_advised_to_be_slower_than_with_no_feedback():
    tanks = load_plant(RIGS / "tanks.txt")
    front = tune(tanks, reference={"h1": 2, "h2": -1}, integral=True, evaluations=600, seed=1)
    unaided = np.log(50) / -np.linalg.eigvals(tanks.A).real.max()
    assert front.knee.metrics["settling_time"] < unaided
    assert "control_effort" in front.objectives


def test_integral_action_is_offered_for_a_lasting_error_and_removes_it():
    plant = load_plant(RIGS / "buck.txt")
    settings = Settings(scenario=Scenario(loads="draw=2:6"), evaluations=300, seed=1)
    front = Search(plant, settings).run()
    assert abs(front.knee.response().outputs[0, -1]) > 1e-3
    mended = Search(plant, settings.remedied(codes(front)["add_integral_action"])).run()
    assert abs(mended.knee.response().targets[0]) < 1e-9
    assert "add_integral_action" not in codes(mended)


@pytest.mark.parametrize(("weight", "passes"), [(0.02, True), (30.0, False)])
def test_a_sampled_loop_must_bear_one_more_sample_of_delay(weight, passes):
    # An unstable lag x+ = 1.1 x + u. One sample late, z^2 - 1.1 z + K is stable only for K < 1.
    plant = Plant([[1.1]], [[1.0]], dt=0.1)
    design = lqr(plant, weight, 1).knee
    late = abs(np.roots([1, -1.1, design.K[0, 0]])).max()
    assert (late < 0.9) == passes
    assert (not design.checks["late_margin"]) == passes


def test_the_result_does_not_hang_on_where_the_nominal_value_sits():
    gains = [
        tune(
            load_plant(RIGS / "arm.txt").with_parameters({"payload": payload}),
            uncertain={"payload": (0, 2)},
            x0=[0.5, 0],
            evaluations=200,
            seed=1,
        ).knee.K
        for payload in (0.1, 1.9)
    ]
    assert gains[0] == pytest.approx(gains[1], rel=1e-6)


def test_a_load_alone_does_not_drive_the_gain_without_bound():
    front = tune(CRANE, loads="force=0:4", limits="force=-40:40", evaluations=400, seed=1)
    ours, theirs = (design.metrics["load_error"] for design in (front.knee, front.baseline))
    assert 0.48 * theirs < ours <= theirs
    assert abs(front.knee.poles).max() < 100 * abs(np.linalg.eigvals(CRANE.A)).max()
    assert "guessed_stiffness" in codes(front)


def test_a_slower_pace_is_offered_where_none_passes_and_it_works():
    slide = Plant([[0, 1], [0, 0]], [[0], [1]], [[1, 0]])
    rushed = Scenario(x0=[1, 0], sample_time=0.05, delay=0.3, sensors={0: 0.01}, horizon=1)
    settings = Settings(scenario=rushed, evaluations=400, seed=1)
    front = Search(slide, settings).run()
    assert all(any(design.checks.values()) for design in front)
    mended = Search(slide, settings.remedied(codes(front)["pace"])).run()
    assert not any(mended.knee.checks.values())
