"""Closing the loop away from the operating point."""

import shutil

import numpy as np
import pytest
from scipy import linalg

from core import Plant, Scenario, export_design, lqr
from tests.export.loops import MAGLEV, in_python, succeed
from tests.export.rig import compile_c

SERVO = {"num": [3.2], "den": [1.8e-4, 0.063, 1, 0]}
SPEED = {"num": [1, 8], "den": [1, 12, 20]}
CART = Plant([[0, 1], [0, -1]], [[0], [2]], [[1, 0]])
STEP = {"tracked": [0], "reference": [1], "sample_time": 0.005}


def at_rest(plant, y):
    """The state and the input that hold the first output at y."""
    system = np.block([[plant.A, plant.B], [plant.C[:1], plant.D[:1]]])
    both = linalg.solve(system, np.r_[np.zeros(plant.n), y])
    return both[:-1], both[-1]


@pytest.mark.parametrize("starts", [False, True], ids=["stored", "new"])
@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("lags", [{}, {0: 0.02}])
@pytest.mark.parametrize("plant", [SERVO, SPEED, CART], ids=["servo", "speed", "cart"])
def test_a_resumed_observer_holds_the_rig_where_it_stands(plant, lags, integral, starts):
    test = Scenario(**STEP, sensors={0: 0.01}, sensor_lags=lags, integral=integral)
    front = lqr(plant, 100, 1, W=1, scenario=test.replace(start_from_reading=starts))
    design, y = (front.designs + front.closest)[0], 1.57
    controller, (x, u) = in_python(front, design)[0]["Controller"](), at_rest(front.plant, y)
    jolt = abs(controller.step([y], [y])[0] - u)
    assert (jolt < 1e-7) == starts
    controller.resume([y])
    assert controller.p[: len(x)] == pytest.approx(x, abs=1e-8 * abs(x).max())
    assert all(abs(controller.step([y], [y])[0] - u) < max(1e-6 * jolt, 1e-7) for _ in range(5))
    controller.resume([np.nan])
    assert not any(controller.p)


def test_state_feedback_resumes_its_integrator():
    front = lqr(CART, 1, 1, scenario=Scenario(**STEP, integral=True, start_from_reading=False))
    controller = in_python(front, front.knee)[0]["Controller"]()
    assert abs(controller.step([2, 0], [2], [2])[0]) > 1
    controller.resume([2])
    assert controller.step([2, 0], [2], [2]) == pytest.approx([0], abs=1e-9)


@pytest.mark.parametrize("real", ["double", "float"])
def test_c_resumes_about_an_operating_point(real, tmp_path):
    test = {**STEP, "sample_time": 0.001, "reference": [0.001], "integral": True}
    front = lqr(MAGLEV, [1e4, 1, 1e6], 1, W=1e-4, scenario=Scenario(**test, sensors={0: 1e-5}))
    design, point = (front.designs + front.closest)[0], front.plant.operating_point
    export, y = export_design(front, design, "c", precision=real), point.outputs[0] + 0.002
    p = export.filename.rpartition("_")[0]
    (tmp_path / "main.c").write_text(
        f"#include <stdio.h>\n{export.content.decode()}"
        f"int main(void) {{ {p}_state s; {real} y[] = {{({real}){y}}}, u[1]; {p}_resume(&s, y);"
        f'{p}_step(&s, y, y, u); printf("%.9g", (double)u[0]); return 0; }}'
    )
    compile_c(tmp_path / "main.c", "-o", str(tmp_path / "main"))
    held = point.inputs[0] + at_rest(front.plant, 0.002)[1]
    assert float(succeed(tmp_path / "main").stdout) == pytest.approx(held, rel=1e-4)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_matlab_script_resumes_too(tmp_path):
    front = lqr(SPEED, 100, 1, W=1, scenario=Scenario(**STEP, sensors={0: 0.01}, integral=True))
    script = export_design(front, (front.designs + front.closest)[0], "matlab").content.decode()
    (tmp_path / "try.m").write_text(script + "[u, s] = lqr_step(lqr_resume(2), 2, 2); disp(u)")
    assert float(succeed("octave-cli", tmp_path / "try.m").stdout) == pytest.approx(2 * 20 / 8)
