"""Code with absolute limits, a start from its reading, a valid region or wrapped angles."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp
from scipy.io import loadmat, savemat

from core import InputError, Plant, export_design, load_plant, open_export, saturated_trial
from core.cli import main
from tests.export.loops import MAGLEV, closed_loop, designed, in_c, in_python, succeed
from tests.export.rig import assert_follows, compile_c
from tests.export.test_observers import BAD, needs_octave, prose, steps

ARM_TEXT = (Path(__file__).parents[1] / "rigs/arm.txt").read_text()
LIFT = {"moves": "angle=0:90deg", "integral": True, "sample_time": 0.02, "horizon": 3}
SENSED = {"sensors": {"angle": 0.001}}
TURN = 2 * np.pi
TURRET = Plant(
    [[0, 1], [0, -2]],
    [0, 4],
    [[1, 0]],
    states=["angle", "rate"],
    state_units=["rad", "rad/s"],
    outputs=["heading"],
    output_units=["rad"],
)


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    path = tmp_path_factory.mktemp("arm") / "arm.txt"
    path.write_text(ARM_TEXT + "valid: -0.5 < angle < 2\n")
    return load_plant(path)


def lifting(arm, observed, **more):
    return designed(
        arm,
        [500, 0.1, 20000],
        1e-3 if observed else None,
        LIFT | (SENSED if observed else {}) | more,
    )


def wrapped(angle):
    return (angle + np.pi) % TURN - np.pi


def replayed_in_octave(front, design, calls, folder, **options):
    """The commands of the MATLAB script, for recorded calls (y, r). It keeps its own state."""
    script = export_design(front, design, "matlab", **options).content.decode()
    (folder / "law.m").write_text(script)
    savemat(folder / "run.mat", {k: np.array([c[i] for c in calls]).T for i, k in enumerate("YR")})
    r = ", R(:, k)" * bool(design.scenario.tracked)
    start, body = "", f"u = lqr_step(y{r});"
    if "lqr_reset" in script:
        more = ", y(1)" * (design.L is None)
        start, body = "s = lqr_reset();", f"[u, s] = lqr_step(s, y{r}{more});"
    elif design.Ki is not None:
        start = "z = lqr_start(Y(1, 1));"
        body = f"u = lqr_step(y, z{r}); z = z + dt*lqr_rate(y, z{r}, y(1) - R(:, k));"
    loop = f"for k = 1:columns(Y) y = Y(:, k); {body} printf('%.17g ', u); end"
    done = succeed(
        "octave-cli", "--norc", "--eval", f"law; load run.mat; {start} {loop}", cwd=folder
    )
    return np.array(done.stdout.split(), float)


@pytest.mark.parametrize("ends", [(-12, 12), (-0.1, 0.7), (0.3, None), (None, 12.3)])
@pytest.mark.parametrize("observed", [False, True])
def test_commands_reach_their_absolute_limits_and_never_pass_them(arm, observed, ends, tmp_path):
    front, design = lifting(arm, observed, limits={"voltage": ends})
    low, high = np.nan_to_num(np.array(ends, float), nan=np.inf) * [1 if ends[0] else -1, 1]
    for step, tolerance in steps(front, design, tmp_path):
        readings = [[angle, 0.0][: 2 - observed] for angle in (0, 3, 3, -3, -3, -3)]
        commands = np.array([step(y, [0.0])[0] for y in readings])
        assert low <= commands.min() and commands.max() <= high
        for end, reached in ((low, commands.min()), (high, commands.max())):
            slack = 1.2e-7 * (tolerance > 1e-8)  # float's nearest value within the limit
            assert (
                reached == pytest.approx(end, slack, 0) if np.isfinite(end) else abs(reached) > 13
            )


@pytest.mark.parametrize("W", [None, [1e-12, 1e-4]])
def test_the_filter_and_the_anti_windup_use_the_clipped_command(W, tmp_path):
    test = {"tracked": [0], "reference": [0.001], "integral": True, "sample_time": 0.001}
    test |= {"horizon": 0.5} | ({"sensors": {"gap": 1e-5}} if W else {})
    free = designed(MAGLEV, [1e4, 1, 1e7], W, test)[1].response().inputs
    level = MAGLEV.operating_point.inputs[0]
    ends = level + 0.5 * free.min(), level + 0.93 * free.max()
    front, design = designed(MAGLEV, [1e4, 1, 1e7], W, test | {"limits": {"current": ends}})
    expected = saturated_trial(design, [ends])
    assert [expected.inputs.min(), expected.inputs.max()] == pytest.approx(np.array(ends) - level)
    for step, tolerance in steps(front, design, tmp_path):
        assert_follows(expected, closed_loop(design, step), design.dt, tolerance)


def test_absolute_and_released_limits_can_be_mixed():
    front, design = designed(Plant(-np.eye(2), np.eye(2)), 100, None, {"sample_time": 0.01})
    step = in_python(front, design, limits=[(0, None), 2])[1]
    assert step([9, 9], []) == [0, -2]
    assert step([-9, -9], [])[0] > 50
    data = loadmat(io.BytesIO(export_design(front, design, "mat", limits=[(0, None), 2]).content))
    assert np.c_[data["lowest"], data["highest"]].tolist() == [[0, np.inf], [-2, 2]]


def test_a_released_limit_says_what_it_comes_to(arm, tmp_path, capsys):
    front, design = lifting(arm, False, limits={"voltage": "-12:12"})
    level = arm.operating_point.inputs[0]
    header = prose(export_design(front, design, "c", limits=[12]))
    assert f"which is {level - 12:.12g} to {level + 12:.12g}" in re.sub(" +", " ", header)
    assert "let 'voltage' go beyond its stated ones, which are -12 to 12 V" in header
    assert "limited to -12 to 12" in prose(export_design(front, design, "c"))
    front.save(tmp_path / "front.json")
    main(["export", str(tmp_path / "front.json"), "--saturate", "12", "--format", "c"])
    assert "'voltage' is clipped to -11.38 to 12.62 V" in capsys.readouterr().err


def swung(step, observed, targets, first=()):
    """The arm's angles under its own equations, from rest at level. `first` are bad readings."""
    x, angles = np.zeros(2), []

    def rates(_, x, volts):
        return x[1], (20.1 * (volts - 1.98 * x[1]) - 3 * 9.81 * 0.6 * np.cos(x[0])) / 1.58

    for k, target in enumerate(targets):
        (volts,) = step([first[k] if k < len(first) else x[0], x[1]][: 2 - observed], [target])
        x = solve_ivp(rates, (0, 0.02), x, args=(volts,), rtol=1e-8).y[:, -1]
        angles.append(x[0])
    return np.degrees(angles)


@pytest.mark.parametrize("first", [(), BAD], ids=["good", "bad"])
@pytest.mark.parametrize("observed", [False, True])
def test_the_resting_arm_hardly_stirs_at_power_up(arm, observed, first, tmp_path):
    front, design = lifting(arm, observed, limits={"voltage": "-12:12"})
    for step, _ in steps(front, design, tmp_path):
        angles = swung(step, observed, [0] * 50 + [np.pi / 2] * 80, first)
        assert abs(angles[:50]).max() < 1.5
        assert angles[-1] == pytest.approx(90, abs=0.1)
    stored = lifting(arm, observed, limits={"voltage": "-12:12"}, start_from_reading=False)
    assert abs(swung(in_python(*stored)[1], observed, [0] * 50)).max() > 10


@needs_octave
@pytest.mark.parametrize("observed", [False, True])
def test_octave_starts_and_clips_as_python_does(arm, observed, tmp_path):
    front, design = lifting(arm, observed, limits={"voltage": "-1:5"})
    step, calls = in_python(front, design)[1], []

    def recorded(y, r):
        calls.append((y, r, step(y, r)))
        return calls[-1][2]

    swung(recorded, observed, [0] * 5 + [np.pi / 2] * 20 + [0] * 20, BAD[: 2 * observed])
    found = replayed_in_octave(front, design, calls, tmp_path)
    assert found == pytest.approx([c[2][0] for c in calls], abs=1e-9)
    assert (found.min(), found.max()) == (-1, 5)


KINDS = {
    "plain": (None, {"sample_time": 0.02}),
    "integral": (None, LIFT),
    "observer": (1e3, {"sample_time": 0.02, **SENSED}),
}
ANGLES, OUTSIDE = [1.0, 1.9, 2.3, 1.0, -0.4, -0.9], [0, 0, 1, 0, 0, 1]


@pytest.mark.parametrize(
    "language", ["double", "float", "python", pytest.param("matlab", marks=needs_octave)]
)
@pytest.mark.parametrize("kind", KINDS)
def test_leaving_the_valid_region_is_reported(arm, kind, language, tmp_path):
    front, design = designed(arm, 1, *KINDS[kind])
    if language == "python":
        module = in_python(front, design)[0]
        controller, found = module["Controller"](), []
        for x in ([angle, 0] for angle in ANGLES):
            controller.step(*{"plain": [x], "integral": [x, [0], x[:1]], "observer": [x[:1]]}[kind])
            found.append(module["outside"](x) if kind == "plain" else controller.outside)
    elif language == "matlab":
        body = "disp(lqr_outside([a; 0]));"
        if kind == "observer":
            body = "if a == 1, s = lqr_reset(); end; [u, s] = lqr_step(s, a); disp(s.outside);"
        script = export_design(front, design, "matlab").content.decode()
        (tmp_path / "run.m").write_text(f"{script}for a = {ANGLES} {body} end")
        found = succeed("octave-cli", "--norc", tmp_path / "run.m").stdout.split()
    else:
        given = {"plain": "x", "integral": "&s, x, x, x", "observer": "&s, x"}[kind]
        state = "lqr_arm_state s; lqr_arm_reset(&s);" * (kind != "plain")
        body = "".join(
            f"x[0] = ({language}){angle}; lqr_arm_step({given}, u);"
            f'printf("%d ", {"s.outside" if state else "lqr_arm_outside(x)"});'
            for angle in ANGLES
        )
        header = export_design(front, design, "c", precision=language).content.decode()
        (tmp_path / "main.c").write_text(
            f"#include <stdio.h>\n{header}"
            f"int main(void) {{ {language} x[] = {{0, 0}}, u[1]; {state} {body} return 0; }}\n"
        )
        compile_c(tmp_path / "main.c", "-o", str(tmp_path / "main"))
        found = succeed(tmp_path / "main").stdout.split()
    assert list(map(int, found)) == OUTSIDE


_TRACK, _HEADING = {"holds": [0], "x0": [0.3, 0]}, {"sensors": {"heading": 0.001}}
TURRETS = {
    "prefilter": (None, _TRACK),
    "integral": (None, _TRACK | {"integral": True}),
    "observer": (1e-3, _TRACK | _HEADING),
    "lagging": (1e-3, _TRACK | _HEADING | {"integral": True, "sensor_lags": {"heading": 0.05}}),
}


def turned(step, design, targets, reading=lambda angle: angle):
    """The calls and commands of a turret that starts at 3 rad, through the `reading` of angles."""
    A = np.array([[0, 1, 0], [0, -2, 0], [20, 0, -20]])  # the last state is the lagging heading
    A, B, *_ = signal.cont2discrete((A, np.c_[[0, 4, 0]], np.eye(3), 0), design.dt)
    x, calls = np.array([3.0, 0, 3.0]), []
    for target in targets:
        angle = reading(x[2 if design.scenario.sensor_lags else 0])
        y, r = [angle] if design.L is not None else [angle, x[1]], [reading(target)]
        calls.append((y, r, step(y, r)[0]))
        x = A @ x + B[:, 0] * calls[-1][2]
    return calls


@pytest.mark.parametrize("name", ["angle", "heading"])
@pytest.mark.parametrize("kind", TURRETS)
def test_a_wrapped_angle_is_controlled_as_if_it_never_jumped(kind, name, tmp_path):
    W, test = TURRETS[kind]
    test = test | {"sample_time": 0.02, "limits": {"u1": "-4:6"}}
    targets = np.repeat([3, 4, 6.5, 9, 11, 13, 10.5, 8, 5.5, 3, 0.5, -2, -4.5], 60)
    plain = designed(TURRET, [100, 1, 1000][: 2 + ("integral" in test)], W, test)
    expected = [call[2] for call in turned(in_python(*plain)[1], plain[1], targets)]
    front, design = designed(TURRET, plain[1].Q, W, test | {"wrapped": name})
    rng = np.random.default_rng(0)
    for step, tolerance in steps(front, design, tmp_path):
        calls = turned(step, design, targets, lambda a: wrapped(a) + TURN * rng.integers(-2, 3))
        assert [call[2] for call in calls] == pytest.approx(expected, abs=6 * tolerance)


@needs_octave
@pytest.mark.parametrize("kind", TURRETS)
def test_octave_wraps_as_python_does(kind, tmp_path):
    W, test = TURRETS[kind]
    front, design = designed(TURRET, 100, W, test | {"sample_time": 0.05, "wrapped": "angle"})
    calls = turned(in_python(front, design)[1], design, [4.5] * 60 + [2] * 60, wrapped)
    assert np.ptp([call[0][0] for call in calls]) > 6
    found = replayed_in_octave(front, design, calls, tmp_path)
    assert found == pytest.approx([call[2] for call in calls], abs=1e-9)


@pytest.mark.parametrize("test", [{}, {"sensors": {"position": 1e-3, "angle": 1e-3}}])
def test_a_regulator_does_not_mind_which_turn_its_angle_is_in(test, tmp_path):
    W, test = 1e-3 if test else None, test | {"sample_time": 0.02}
    expected = designed("pendulum", 1, W, test)[1].response()
    front, design = designed("pendulum", 1, W, test | {"wrapped": "angle"})
    row = design.sensors.index("angle")
    for step, tolerance in steps(front, design, tmp_path):

        def from_0_to_a_turn(y, r, step=step):
            y[row] %= TURN
            return step(y, r)

        assert_follows(expected, closed_loop(design, from_0_to_a_turn), design.dt, tolerance)


def test_wrapped_sensors_are_fused_and_a_bad_one_does_not_lose_count(tmp_path):
    test = {"sensors": {"rate": 0.01, "heading": 0.01}, "observer": False, "sample_time": 0.02}
    front, design = designed(
        TURRET, 1, None, test | _TRACK | {"integral": True, "wrapped": "angle"}
    )
    module = in_python(front, design)[0]
    assert module["fuse"]([7, 1 + TURN]) == pytest.approx([1, 7])
    for step in (module["Controller"]().step, in_c(front, design, tmp_path).call):
        for angle in (3.14, np.nan, 1e30, -3.14):
            (u,) = step([angle, 0], [3.14], [angle])
        assert u == pytest.approx(-design.K[0, 0] * (TURN - 6.28))


def test_an_angle_whose_turns_matter_cannot_wrap():
    wheel = TURRET.replace(C=[[0.05, 0]], outputs=["distance"], output_units=["m"])
    front, design = designed(wheel, 1, None, _TRACK | {"sample_time": 0.02, "wrapped": "angle"})
    with pytest.raises(InputError, match="a whole turn of it changes 'distance'"):
        export_design(front, design, "c")


def test_the_controller_file_keeps_its_ends_and_its_safeguards(arm):
    front, design = lifting(arm, True, limits={"voltage": "-12:"}, wrapped="angle")
    data = json.loads(export_design(front, design).content)
    assert (data["format_version"], data["limits"]) == (3, [[-12, None]])
    assert data["valid"] == {"angle": pytest.approx([-0.5, 2])}
    assert data["turns"] == {"angle": pytest.approx(TURN)}
    assert data["start"]["p"] == [[pytest.approx(1)], [0]]
    again = open_export(json.dumps(data).encode())
    assert again.input_limits == [(-12, np.inf)]
    assert json.loads(export_design(again, (again.designs + again.closest)[0]).content) == data
    for key, edit in {"valid": {"angle": [-0.5, 3]}, "turns": None, "start": None}.items():
        with pytest.raises(InputError, match=f"{key} does not fit"):
            open_export(json.dumps(data | {key: edit}).encode())


def test_the_command_converts_a_file_with_its_own_ends(arm, tmp_path):
    (tmp_path / "arm.json").write_bytes(
        export_design(*lifting(arm, False), limits=[(-3, 9)]).content
    )
    assert main(["export", str(tmp_path / "arm.json"), "--out", str(tmp_path / "arm.py")]) == 0
    assert "LOWEST = [-3.0]\nHIGHEST = [9.0]" in (tmp_path / "arm.py").read_text()
