"""Running exported code in closed loop, on a plant simulated with SciPy alone."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import linalg

from core import Plant, Scenario, lqr

FLAGS = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-Wshadow", "-Wconversion"]
DIRECT = Plant([[-1, 1], [0, -2]], [[0], [1]], [[1, 0]], [[0.4]])
DISCRETE = Plant([[1, 0.1], [0, 0.9]], [[0.005], [0.1]], [[1, 0]], dt=0.1)
_STEP = {"tracked": [0], "reference": [1]}
_TWO = {"tracked": [4, 0], "reference": [2, -1], "sample_time": 0.1, "horizon": 30}
_PUSHED = {**_STEP, "integral": True, "disturbance": [0.2], "sample_time": 0.05, "horizon": 12}

# The plant, R, the scenario, and limits that the response runs into.
CASES = {
    "regulator": ("pendulum", 1, {"sample_time": 0.02, "x0": [0, 0, 0, 1]}, [3]),
    "prefilter": ("pendulum", 1, {**_STEP, "sample_time": 0.02, "delay": 0.04}, [0.5]),
    "integral": ("pendulum", 1, {**_PUSHED, "delay": 0.02}, [0.4]),
    "mimo prefilter": ("flare", 1, _TWO, [1, np.inf, 0.3]),
    "mimo integral": ("flare", 3, {**_TWO, "integral": True, "delay": 0.15}, [0.3, 0.2, np.inf]),
    "feedthrough": (DIRECT, 0.1, _PUSHED, [0.95]),
    "late feedthrough": (DIRECT, 0.1, {**_PUSHED, "delay": 0.07}, [0.95]),
    "discrete plant": (DISCRETE, 1, {**_STEP, "integral": True, "delay": 0.2}, [0.4]),
}


def case(name):
    plant, R, scenario, limits = CASES[name]
    return lqr(plant, 1, R, scenario=Scenario(**scenario)), limits


def closed_loop(design, step, dt=None):
    """Return the states and commands at each sample, under u = step(x, r, y)."""
    plant, scenario, dt = design.plant, design.scenario, dt or design.dt
    n, m, rows = plant.n, plant.m, list(scenario.tracked)
    whole = int(scenario.delay / dt + 1e-9)
    late = scenario.delay - whole * dt
    F = np.block([[plant.A, plant.B], [np.zeros((m, n + m))]])
    first, second = linalg.expm(F * late)[:n], linalg.expm(F * (dt - late))[:n]
    second = np.hstack([plant.A, plant.B]) if plant.dt else second
    push = np.array(scenario.disturbance or np.zeros(m))
    states, commands = [np.array(scenario.x0)], [np.zeros(m)] * (whole + 1)
    for _ in range(round(scenario.horizon / dt) + 1):
        x = states[-1]
        acting = commands[-whole] if whole and late < 1e-9 else commands[-whole - 1]
        y = plant.C[rows] @ x + plant.D[rows] @ (acting + push)
        commands.append(np.array(step(x.tolist(), list(scenario.reference), y.tolist())))
        x = first @ np.r_[x, commands[-whole - 2] + push]
        states.append(second @ np.r_[x, commands[-whole - 1] + push])
    return np.array(states[:-1]).T, np.array(commands[whole + 1 :]).T


def assert_follows(response, run, dt, tolerance=1e-8):
    """`response` has the states and inputs of `run` at each of its own times."""
    samples = np.round(response.t / dt).astype(int)
    for expected, found in zip((response.states, response.inputs), run, strict=True):
        assert found[:, samples] == pytest.approx(expected, abs=tolerance * abs(expected).max())


def python_step(source, design, dt=None):
    module = {}
    exec(compile(source, "controller.py", "exec"), module)
    controller = module["Controller"]()
    if design.Ki is not None:
        return lambda x, r, y: controller.step(x, r, y, *([] if design.dt else [dt]))
    return lambda x, r, y: controller.step(x, r) if r else controller.step(x)


def compile_c(source, *options):
    compiler = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if not compiler:
        assert not os.environ.get("CI"), "CI must have a C compiler"
        pytest.skip("NO C COMPILER: the generated C has not been checked on this machine")
    done = subprocess.run([compiler, *FLAGS, *options, str(source)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


_MAIN = """
#include <stdio.h>
#include "controller.h"
#include "controller.h"

int main(void)
{{
    double v[{n} + 2 * {q}], u[{m}];
    {setup}
    for (;;) {{
        for (int i = 0; i < {n} + 2 * {q}; i++) if (scanf("%lf", v + i) != 1) return 0;
        {prefix}_step({arguments}, u);
        for (int i = 0; i < {m}; i++) printf("%.17g ", u[i]);
        puts("");
        fflush(stdout);
    }}
}}
"""


@contextmanager
def c_step(export, design, folder, dt=None):
    """Compile a header into a program that answers each line of x, r and y with a line of u."""
    n, q, prefix = design.plant.n, len(design.scenario.tracked), export.filename.rpartition("_")[0]
    setup, arguments = "", "v" + f", v + {n}" * bool(q)
    if design.Ki is not None:
        setup = f"{prefix}_state state; {prefix}_reset(&state);"
        arguments = f"&state, {arguments}, v + {n + q}" + ("" if design.dt else f", {dt}")
    (folder / "controller.h").write_bytes(export.content)
    main = _MAIN.format(n=n, q=q, m=design.plant.m, prefix=prefix, setup=setup, arguments=arguments)
    (folder / "main.c").write_text(main)
    compile_c(folder / "main.c", "-o", str(folder / "loop.exe"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([folder / "loop.exe"], text=True, **pipes) as program:

        def step(x, r, y):
            print(*x, *r, *y, file=program.stdin, flush=True)
            return [float(word) for word in program.stdout.readline().split()]

        yield step
