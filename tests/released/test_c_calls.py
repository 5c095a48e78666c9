"""A C program written against the released headers still compiles, and prints what it did."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from core import Plant, Scenario, export_design, lqr
from tests.export.rig import compile_c

HERE = Path(__file__).parent
ONE, TWO = [[0], [1]], [[0.5, 0], [0, 1]]
STEP = {"tracked": [0], "reference": [1], "sample_time": 0.1}
INTEGRAL = {**STEP, "integral": True}
# B, D, the scenario and the limits.
KINDS = {
    "regulator": (ONE, 0, {}, None),
    "clipped": (TWO, 0, {"sample_time": 0.1}, [0.05, np.inf]),
    "prefilter": (ONE, 0, STEP, None),
    "integral": (ONE, 0, INTEGRAL, [0.1]),
    "continuous": (ONE, 0, {**INTEGRAL, "sample_time": None}, None),
    "direct": (ONE, 0.4, INTEGRAL, [2]),
    "spare": (TWO, 0, INTEGRAL, None),
}


def printed(source, folder):
    for name, (B, D, scenario, limits) in KINDS.items():
        plant = Plant([[-1, 1], [0, -2]], B, [[1, 0]], D, name=name)
        front = lqr(plant, 3, 1, scenario=Scenario(**scenario))
        header = export_design(front, front.knee, "c", limits=limits)
        (folder / f"lqr_{name}.h").write_bytes(header.content)
    compile_c(source, f"-I{folder}", "-o", str(folder / "caller.exe"))
    return subprocess.run([folder / "caller.exe"], capture_output=True, text=True).stdout


@pytest.mark.parametrize("source", sorted(HERE.glob("caller-*.c")), ids=lambda path: path.name)
def test_released_firmware_runs_unchanged(source, tmp_path):
    now, then = printed(source, tmp_path).split(), source.with_suffix(".txt").read_text().split()
    assert now[::2] == then[::2]
    assert np.array(now[1::2], float) == pytest.approx(np.array(then[1::2], float), rel=1e-9)
