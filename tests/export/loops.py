"""Observers to export, a plant for them in SciPy alone, and their code as Python functions."""

import ctypes
import functools
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

from core import Plant, Scenario, export_design, load_plant, lqr, tune
from tests.export.rig import DIRECT, DISCRETE, compile_c

CASES = Path(__file__).parents[1] / "cases"
ROBOT, MAGLEV = (load_plant(CASES / f"{name}.json") for name in ("robot", "maglev"))
SENSORS = {"tilt": 0.002, "position": 0.001}  # not in the order of the outputs
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror", "-Wshadow", "-Wconversion"]
_STEP = {"tracked": [0], "reference": [0.5]}
_PUSHED = {**_STEP, "integral": True, "disturbance": [0.3]}
_ROBOT = {"sensors": SENSORS, "sample_time": 0.02, "horizon": 10}
_DIRECT = {"sensors": {0: 0.01}, "sample_time": 0.05, "horizon": 12}
_GAP = {"sensors": {"gap": 1e-5}, "sample_time": 0.001, "horizon": 0.5, "x0": [0.0005, 0]}
_LIFT = {"tracked": [0], "reference": [0.001]}
_FLARE = {"tracked": [4, 0], "reference": [2, -1], "sample_time": 0.1, "horizon": 30}
_THREE = {"sensors": {4: 0.1, 0: 0.1, 3: 0.1}}
_MIXED = Plant([[-1, 1], [0, -2]], [[0], [1]], [[1, 1], [0, 2], [1, 0]])

# The plant, Q, W and the scenario.
OBSERVERS = {
    "regulator": (ROBOT, 5, 1e-4, _ROBOT),
    "late and lagging": (ROBOT, 5, 1e-4, {**_ROBOT, "delay": 0.013, "sensor_lags": {"tilt": 0.02}}),
    "prefilter": (ROBOT, 5, 1e-4, _ROBOT | _STEP),
    "integral": (ROBOT, 5, 1e-4, {**_ROBOT, **_PUSHED, "sensor_lags": {"position": 0.05}}),
    "feedthrough": (DIRECT, 5, 1e-4, _DIRECT | _PUSHED),
    "late feedthrough": (DIRECT, 5, 1e-4, {**_DIRECT, **_PUSHED, "delay": 0.07}),
    "lagging feedthrough": (DIRECT, 5, 1e-4, {**_DIRECT, **_PUSHED, "sensor_lags": {0: 0.1}}),
    "mixed sensors": (
        _MIXED,
        5,
        1e-4,
        {**_DIRECT, **_PUSHED, "tracked": [2], "sensors": {0: 0.01, 1: 0.01}},
    ),
    "discrete plant": (DISCRETE, 1, 1e-3, {**_STEP, "sensors": {0: 0.01}, "delay": 0.2}),
    "spare inputs": ("flare", 1, 1e-2, {**_FLARE, **_THREE, "integral": True}),
    "operating point": (MAGLEV, [1e4, 1], [1e-12, 1e-4], _GAP | _LIFT),
    "integral at a point": (
        MAGLEV,
        [1e4, 1, 1e7],
        [1e-12, 1e-4],
        _GAP | _LIFT | {"integral": True},
    ),
}


def designed(plant, Q, W, scenario):
    front = lqr(plant, Q, 1, W=W, scenario=Scenario(**scenario))
    return front, (front.designs + front.closest)[0]


@functools.cache
def observer(name):
    return designed(*OBSERVERS[name])


@functools.cache
def robot_front():
    needs = ["peak_input<=12", "input_noise<=0.25", "disk_margin>=0.6"]
    return tune(ROBOT, sensors=SENSORS, sample_time=0.01, requirements=needs, evaluations=6000)


def tool(name):
    if not shutil.which(name):
        missing(name)
    return name


def missing(name):
    assert not os.environ.get("CI"), f"CI must have {name}"
    pytest.skip(f"{name} is not installed")


def succeed(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def closed_loop(design, step, dt=None, horizon=None):
    """The states and commands at each sample, as deviations, under the absolute u = step(y, r)."""
    plant, test, dt = design.plant, design.scenario, dt or design.dt
    n, m, point = plant.n, plant.m, plant.operating_point
    rows = [(plant.outputs + plant.states).index(name) for name in design.sensors]
    levels = np.r_[point.outputs, point.states] if point else np.zeros(plant.p + n)
    level = point.inputs if point else 0
    C, D = np.vstack([plant.C, np.eye(n)])[rows], np.vstack([plant.D, 0 * plant.B])[rows]
    rates = np.array([1 / dict(test.sensor_lags).get(key, np.inf) for key, _ in test.sensors])
    lagged = np.flatnonzero(rates)
    k = n + len(lagged)
    F = np.zeros((k + m, k + m))
    F[:n, :n], F[:n, k:] = plant.A, plant.B
    for state, i in enumerate(lagged, n):
        F[state, :n], F[state, state], F[state, k:] = rates[i] * C[i], -rates[i], rates[i] * D[i]
    push = np.array(test.disturbance or np.zeros(m))
    settled = (C @ test.x0 + D @ push)[lagged] * test.start_from_reading
    C = np.pad(C, ((0, 0), (0, k - n)))
    C[lagged], D[lagged] = np.eye(k)[n:], 0

    whole = int(test.delay / dt + 1e-9)
    late = test.delay - whole * dt
    first = linalg.expm(F * late)[:k]
    second = F[:k] if plant.dt else linalg.expm(F * (dt - late))[:k]
    r = test.reference + levels[list(test.tracked)]
    states, commands = [np.r_[test.x0, settled]], [np.zeros(m)] * (whole + 1)
    for _ in range(round((horizon or test.horizon) / dt) + 1):
        x = states[-1]
        acting = commands[-whole] if whole and late < 1e-9 else commands[-whole - 1]
        commands.append(np.array(step(C @ x + D @ (acting + push) + levels[rows], r)) - level)
        x = first @ np.r_[x, commands[-whole - 2] + push]
        states.append(second @ np.r_[x, commands[-whole - 1] + push])
    return np.array(states[:-1]).T[:n], np.array(commands[whole + 1 :]).T


def in_python(front, design, **options):
    """The exported module's names, and its step as a function of y and r."""
    module = {}
    exec(export_design(front, design, "python", **options).content, module)
    controller = module["Controller"]()
    return module, lambda y, r: controller.step(*arguments(design, y, r))


def arguments(design, y, r):
    """With no observer, y is the state, and the integrated outputs are worked out from it."""
    if design.L is not None or design.Ki is None:
        return [y, r] if len(r) else [y]
    rows, point = list(design.scenario.tracked), design.plant.operating_point
    C = design.plant.C[rows]
    return [y, r, C @ (y - point.states) + point.outputs[rows] if point else C @ y]


def wrapper(export, design, real):
    """C that gives a header's functions fixed names, and keeps its state."""
    prefix, stateful = (
        export.filename.rpartition("_")[0],
        design.L is not None or design.Ki is not None,
    )
    given = ["a", "b", "c"][: 1 + bool(design.scenario.tracked)]
    given += ["c"] * (design.L is None and design.Ki is not None)
    return (
        export.content.decode()
        + f"static {prefix}_state state;\n" * stateful
        + f"void reset(void) {{ {f'{prefix}_reset(&state);' * stateful} }}\n"
        + f"void step(const {real} *a, const {real} *b, const {real} *c, {real} *u)\n"
        + f"{{ (void)b; (void)c; {prefix}_step({'&state, ' * stateful}{', '.join(given)}, u); }}\n"
    )


def in_c(front, design, folder, precision="double", **options):
    """The exported header's step, as a function of y and r."""
    export = export_design(front, design, "c", precision=precision, **options)
    source = folder / f"controller{len(list(folder.iterdir()))}.c"
    source.write_text(wrapper(export, design, precision))
    flags = ["-O2", "-Wdouble-promotion", "-ffp-contract=off", "-shared", "-fPIC"]
    compile_c(source, *flags, "-o", str(source.with_suffix(".so")))
    library = ctypes.CDLL(str(source.with_suffix(".so")))
    library.reset()
    kind = np.float32 if precision == "float" else np.float64

    def call(*given):
        with np.errstate(over="ignore"):
            arrays = [np.array(values, kind) for values in (*given, [], [])[:3]]
        arrays.append(np.zeros(design.plant.m, kind))
        library.step(*(ctypes.c_void_p(array.ctypes.data) for array in arrays))
        return arrays[-1].astype(float)

    def step(y, r):
        return call(*arguments(design, y, r))

    step.call = call
    return step
