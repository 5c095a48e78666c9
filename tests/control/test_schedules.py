"""Schedules and feedforward, against tables that are solved and stepped here with SciPy."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, linalg, signal

from core import (
    Front,
    InputError,
    Plant,
    Search,
    largest_start,
    load_plant,
    lqr,
    nonlinear_trial,
    range_trial,
    read_plant,
    refine,
    schedule_of,
    tune,
)
from core.front.table import row_for_job

RIGS = Path(__file__).parents[1] / "rigs"
pytestmark = pytest.mark.filterwarnings("ignore:.*Units are only labels")
DT = 0.02
ROD = """
states: angle [rad], rate [rad/s]
inputs: torque [N m]
outputs: angle
length = 0.5 [m]
angle' = rate
rate' = 9.81/length*sin(angle) + torque/length^2
x0: angle = 0.1
"""


def rig(name):
    return load_plant(RIGS / f"{name}.txt")


def equations(text):
    return read_plant([("rig.txt", text.encode())]).plant


def rod(length):
    return np.array([[0, 1], [9.81 / length, 0]]), np.array([[0], [1 / length**2]])


def car(v, mass=2080, arm=1.425, inertia=4223.7, grip=155494.663):
    """The single-track model's A, B and column for the road's curvature."""
    side, yaw = 2 * grip / mass, 2 * grip * arm**2 / inertia
    A = np.array([[0, 1, 0, 0], [0, -side / v, side, 0], [0, 0, 0, 1], [0, 0, 0, -yaw / v]])
    return (
        A,
        np.array([[0, grip / mass, 0, grip * arm / inertia]]).T,
        np.array([0, -v * v, 0, -yaw]),
    )


def held(A, B):
    return signal.cont2discrete((A, B, np.eye(len(A)), 0 * B), DT)[:2]


def read(schedule, name, value):
    table = schedule.gains[name]
    columns = table.reshape(len(table), -1).T
    return np.reshape([np.interp(value, schedule.points, c) for c in columns], table.shape[1:])


def only(front):
    return (front.designs or front.closest)[0]


@pytest.fixture(scope="module")
def balancing():
    return lqr(equations(ROD), [30, 1], 2, schedule="length=0.2:1.5", horizon=6).knee


def test_each_row_is_the_lqr_gain_at_its_point(balancing):
    schedule = schedule_of(balancing)
    assert (schedule.points[0], schedule.points[-1]) == (0.2, 1.5)
    for length, K in zip(schedule.points, schedule.gains["K"], strict=True):
        A, B = rod(length)
        P = linalg.solve_continuous_are(A, B, np.diag([30, 1]), [[2]])
        assert pytest.approx(B.T @ P / 2, rel=1e-7) == K
    assert pytest.approx(read(schedule, "K", 0.5)) == balancing.K


def test_the_metrics_are_the_worst_that_the_table_gives_anywhere(balancing):
    schedule, t, found = schedule_of(balancing), np.linspace(0, 6, 3001), []
    for length in np.linspace(0.2, 1.5, 14):
        (A, B), K = rod(length), read(schedule, "K", length)
        x = signal.lsim((A - B @ K, 0 * B, np.eye(2), 0 * B), 0 * t, t, [0.1, 0])[1]
        settled = t[np.flatnonzero(abs(x[:, 0]) > 0.002)[-1]]
        found.append([settled, integrate.trapezoid((x @ K[0]) ** 2, t), abs(x @ K[0]).max()])
    names = ("settling_time", "control_energy", "peak_input")
    assert [balancing.metrics[k] for k in names] == pytest.approx(np.max(found, 0), rel=0.01)
    for name in names:
        assert schedule.metrics[name].max() == pytest.approx(balancing.metrics[name], rel=1e-3)
    there = schedule.at(0.3)
    assert pytest.approx(read(schedule, "K", 0.3)) == there.K
    assert there.metrics["settling_time"] == pytest.approx(found[1][0], rel=0.01)
    assert not there.checks["nonlinear"]


def test_the_points_are_close_enough_to_cost_under_two_percent(balancing):
    schedule = schedule_of(balancing)
    for length in np.linspace(0.2, 1.5, 53):
        (A, B), K = rod(length), read(schedule, "K", length)
        best = linalg.solve_continuous_are(A, B, np.diag([30, 1]), [[2]])
        assert pytest.approx(B.T @ best / 2, rel=0.02) == K
    assert next(f for f in schedule.findings if f.code == "interpolation").numbers["cost"] < 0.02


def test_the_trials_use_the_gain_for_each_value(balancing):
    trial = range_trial(balancing)
    assert not trial.unstable
    assert (
        f"length = 1.5 m, where it takes {balancing.metrics['settling_time']:.2f}" in trial.verdict
    )
    assert nonlinear_trial(balancing).verdict.startswith("With length = 0.5 m: ")


def test_the_largest_start_is_that_of_the_worst_end():
    design = lqr(equations(ROD), [30, 1], 2, schedule="length=0.2:1.5").knee
    # 5 N m holds the longest rod up to where 9.81 * 1.5 * sin(angle) equals it.
    assert largest_start(design, [5]) == pytest.approx(np.arcsin(5 / 9.81 / 1.5) / 0.1, rel=0.04)


def test_a_table_that_is_unstable_between_its_points_is_refused():
    text = "states: x\ninputs: u\na = 0\nx' = (1 + 40*sin(a))*x + u"
    with pytest.raises(InputError, match=r"unstable.*a = 1\.57"):
        lqr(equations(text), 1, 1, schedule={"a": (0, 3.14)}, schedule_points=[0, 3.14])
    assert len(lqr(equations(text), 1, 1, schedule={"a": (0, 3.14)}))


def test_too_few_points_are_warned_of_with_their_remedy():
    text = "states: x\ninputs: u\na = 0\nx' = (1 + 0.6*sin(a))*x + u"
    front = lqr(equations(text), 1, 1, schedule={"a": (0, 3)}, schedule_points=[0, 3])
    finding = next(f for f in front.notes if f.code == "interpolation")
    assert finding.severity == "warning"
    assert finding.numbers["cost"] > 0.5
    assert finding.remedy == {"schedule_points": [0, 1.5, 3]}


def test_a_fixed_gain_is_compared_fairly(balancing):
    finding = next(f for f in schedule_of(balancing).findings if f.code == "fixed_gain")
    schedule, t, worst = schedule_of(balancing), np.linspace(0, 6, 1501), []
    for K in schedule.gains["K"]:
        times = []
        for A, B in map(rod, (0.2, 0.5, 1.5)):
            x = signal.lsim((A - B @ K, 0 * B, np.eye(2), 0 * B), 0 * t, t, [0.1, 0])[1]
            times.append(t[np.flatnonzero(abs(x[:, 0]) > 0.002)[-1]])
        worst.append(max(times))
    assert finding.numbers["fixed"] == pytest.approx(min(worst), rel=0.05)


@pytest.mark.parametrize(
    ("text", "ends", "lost"),
    [
        ((RIGS / "unicycle.txt").read_text(), (-1, 3), 0),
        ((RIGS / "unicycle.txt").read_text(), (0, 3), 0),
        ("states: x\ninputs: u\nv = 0.37\nx' = x + (v - 0.37)*u", (-2, 2), 0.37),
    ],
    ids=["inside", "at an end", "unstable, and typed there"],
)
def test_a_band_where_control_is_lost_is_named(text, ends, lost):
    design = only(lqr(equations(text), 1, 1, schedule={"v": ends}))
    ((low, high),) = design.scenario.schedule_gaps
    assert low <= lost < high < low + 0.4 * (ends[1] - ends[0])
    assert not any(low < x < high for x in schedule_of(design).values)
    assert any(f.code == "gap" and f"{high:.4g}" in f for f in design.cautions())
    with pytest.raises(InputError, match="does not cover"):
        schedule_of(design).at(lost)


@pytest.mark.parametrize("sensors", [{}, {"offset": 0.02, "heading": 0.005}], ids=["x", "filter"])
def test_a_measured_load_moves_the_operating_point(sensors):
    """Between two points, so that the gains, the filter's model and the slopes are all read."""
    job = {"loads": "curvature=0:0.01", "feedforward": "curvature", "sensors": sensors}
    job |= {"W": 1e-4} if sensors else {}
    points = [8, 10, 12]
    front = lqr(
        rig("car"),
        [1, 0, 1, 0],
        30,
        sample_time=DT,
        schedule="v=8:12",
        schedule_points=points,
        **job,
    )
    schedule, C = schedule_of(front.knee), np.eye(4)[[0, 2]]

    def tables(v):
        A, B, E = car(v)
        rest = np.linalg.solve(np.block([[A, B], [np.eye(1, 5)]]), -np.r_[E, 0]) * 0.01
        return [*held(A, B), rest[:4], rest[4:]]

    A, B, x_op, u_op = ((a + b) / 2 for a, b in zip(tables(10), tables(12), strict=True))
    true_A, true_B = held(car(11)[0], np.column_stack(car(11)[1:]))
    K, x, p, offsets = read(schedule, "K", 11), np.zeros(4), -x_op, []
    for _ in range(200):
        e = p + read(schedule, "L", 11) @ (C @ (x - x_op - p)) if sensors else x - x_op
        offsets.append(x[0])
        x, p = true_A @ x + true_B @ np.r_[u_op - K @ e, 0.01], A @ e - B @ K @ e
    response = schedule.at(11).response()
    early = response.t < 199 * DT
    expected = np.array(offsets)[np.round(response.t[early] / DT).astype(int)]
    assert response.outputs[0, early] == pytest.approx(expected, abs=1e-6)
    assert abs(offsets[-1]) < 0.002
    assert front.knee.metrics["overshoot"] == 0


def test_a_matrix_plants_disturbance_can_be_fed_forward():
    plant = Plant([[-1, 0], [1, -2]], [[1], [0]], [[0, 1]], disturbances={"draught": [0, 3]})
    told, untold = (
        lqr(plant, 1, 1, loads="draught=0:1", feedforward=names, horizon=20).knee.response()
        for names in ("draught", ())
    )
    assert told.outputs[0, -1] == pytest.approx(0, abs=1e-6)
    assert told.inputs[0, -1] == pytest.approx(-3)
    assert untold.outputs[0, -1] > 1


def test_a_load_that_feedforward_cancels_is_no_job():
    front = lqr(rig("arm"), 1, 1, loads="payload=0:2", feedforward="payload")
    assert front.knee.jobs == ("Return from the start",)
    assert any(note.code == "cancelled_load" for note in front.notes)


def test_an_unknown_payload_leaves_no_error_once_it_is_measured():
    job = {"uncertain": {"payload": (0, 2)}, "moves": "angle=0.7:0.8", "horizon": 5}
    told, untold = (
        only(lqr(rig("arm"), [100, 1], 1, feedforward=names, **job)).metrics
        for names in ("payload", ())
    )
    assert told["steady_state_error"] < 1e-3 < 0.01 < untold["steady_state_error"]


@pytest.mark.parametrize("integral", [False, True])
def test_a_move_takes_the_table_and_the_gravity_feedforward_with_it(integral):
    Q = [100, 1, 2000][: 2 + integral]
    job = {"moves": "angle=0:1.2", "schedule": "angle=0:1.5", "integral": integral, "horizon": 3}
    design = lqr(rig("arm"), Q, 1, **job).knee
    assert design.jobs == ("Move angle from 0 to 1.2 rad",)
    K, Ki = design.K[0], design.Ki[0, 0] if integral else 0

    def rates(_, s):
        volts = 3 * 9.81 * 0.6 * np.cos(1.2) / 20.1 - K @ (s[:2] - [1.2, 0]) - s[2]
        torque = 20.1 * (volts - 1.98 * s[1]) - 3 * 9.81 * 0.6 * np.cos(s[0])
        return [s[1], torque / (0.5 + 3 * 0.36), Ki * (s[0] - 1.2)]

    trial = nonlinear_trial(design)
    # Integrators take up the step in K x, so that the command does not jump.
    true = integrate.solve_ivp(
        rates, (0, 3), [0, 0, integral * K[0] * 1.2], t_eval=trial.t, rtol=1e-8
    )
    assert 1.2 + trial.outputs[0] == pytest.approx(true.y[0], abs=2e-3)
    assert true.y[0].max() < 1.2 * 1.06


def test_the_sweep_finds_the_ramp_that_kills_the_reaction():
    design = lqr(rig("reactor"), 1, 1, schedule="temp=325:380").knee
    schedule = schedule_of(design)
    finding = next(f for f in schedule.findings if f.code == "sweep")

    def burn(temp):
        return 7.2e10 * np.exp(-8750 / temp)

    def worst_error(minutes):
        def rates(t, x):
            to = 325 + 55 * min(t / minutes, 1)
            conc = 1 / (1 + burn(to))
            rest = to - (350 - to + 5e4 / 239 * burn(to) * conc) * 239 / 500
            jacket = rest - read(schedule, "K", to)[0] @ (x - [conc, to])
            heat = 5e4 / 239 * burn(x[1]) * x[0] + 500 / 239 * (jacket - x[1])
            return [1 - x[0] - burn(x[1]) * x[0], 350 - x[1] + heat]

        start = [1 / (1 + burn(325)), 325]
        run = integrate.solve_ivp(rates, (0, minutes), start, "LSODA", rtol=1e-5)
        return abs(run.y[1] - 325 - 55 * run.t / minutes).max()

    assert finding.severity == "warning"
    assert worst_error(schedule.sweep.seconds) < 14 < worst_error(finding.numbers["failing"])


def test_a_sweep_that_holds_at_any_speed_is_only_a_note(balancing):
    schedule = schedule_of(balancing)
    assert schedule.sweep.seconds == 0
    assert schedule.sweep.variable[[0, -1]] == pytest.approx([0.2, 1.5])
    assert next(f for f in schedule.findings if f.code == "sweep").severity == "note"


def test_a_search_meets_its_requirements_everywhere_and_can_be_stored_continued_and_refined(
    tmp_path,
):
    job = {"sample_time": DT, "sensors": {"angle": 1e-3}, "uncertain": {"torque": "10%"}}
    front = tune(
        equations(ROD),
        schedule="length=0.4:0.8",
        requirements="peak_input<=3",
        evaluations=180,
        max_designs=10,
        **job,
    )
    schedule = schedule_of(front.knee)
    assert all(schedule.at(x).metrics["peak_input"] <= 3 for x in (0.4, 0.8))
    front.save(tmp_path / "front.json")
    stored = Front.load(tmp_path / "front.json")
    assert schedule_of(stored.knee).gains["L"] == pytest.approx(schedule.gains["L"], rel=1e-5)
    later = Search(stored.plant, stored.settings.replace(evaluations=60), start=stored).run()
    assert later.scenario == front.scenario
    assert later.evaluations == 240
    better = refine(front, front.knee, evaluations=100)
    assert better.original.metrics == pytest.approx(front.knee.metrics, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "job", "message"),
    [
        ("car", {"schedule": "speed=4:25"}, "no 'speed' to schedule on"),
        ("car", {"schedule": "v=25:4"}, "lower one first"),
        ("car", {"schedule": "v=0:25"}, "With v = 0"),
        ("car", {"schedule": "v=4:25,mass=1:3"}, "only one variable"),
        ("car", {"schedule": "v=4:25", "uncertain": {"v": "5%"}}, "measured or unknown"),
        ("car", {"schedule": "v=4:25", "loads": "v=4:5"}, "Drop the load"),
        ("car", {"schedule": "v=4:25", "schedule_points": [60]}, "outside the schedule"),
        ("car", {"feedforward": "wind"}, "no 'wind' to feed forward"),
        ("arm", {"schedule": "angle=0:1", "moves": "angle=0:1.5"}, "covers only 0 to 1 rad"),
        ("arm", {"schedule": "payload=0:2", "limits": "voltage=:0.7"}, "With payload = 2 kg"),
    ],
)
def test_a_bad_schedule_names_its_cause(name, job, message):
    with pytest.raises(InputError, match=message):
        lqr(rig(name), 1, 1, **job)


def test_a_tank_that_drains_with_its_pump_off_holds_any_sweep_and_shows_each_move():
    text = (
        "states: h\ninputs: pump\n(0.02 + 0.33*h)^2*3.14*h' = 3e-6*pump - 1.4e-4*sqrt(h)\n"
        "at: h = 0.35\nlimits: pump = 0:100"
    )
    job = {"schedule": "h=0.07:0.63", "moves": ["h=0.07:0.63", "h=0.63:0.07"], "integral": True}
    design = lqr(equations(text), [1e5, 10], 1, schedule_points=[0.1, 0.15, 0.25, 0.4], **job).knee
    sweep = schedule_of(design).sweep
    assert sweep.seconds == 0
    assert [row_for_job(design, i).jobs[i] for i in (0, 1)] == [
        "Move h from 0.07 to 0.63",
        "Move h from 0.63 to 0.07",
    ]
