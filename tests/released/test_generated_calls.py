"""Programs written against a release's generated code still run, and print what they did then.

The code is exported from controller files that the release wrote, because a stored design keeps
its law. Add callers and controllers for each release; change none.
"""

import json
import math
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from core import EXPORT_FORMATS, export_design, open_export
from tests.export.rig import compile_c
from tests.released.test_stored_formats import assert_holds

HERE = Path(__file__).parent


@cache
def opened(path):
    limits = json.loads(path.read_bytes())["limits"]
    return open_export(path.read_bytes()), [math.inf if x is None else x for x in limits]


def export_controllers(release, folder, format, precision="double"):
    for path in (HERE / f"controllers-{release}").glob("*.json"):
        front, limits = opened(path)
        code = export_design(front, front.knee, format, limits=limits, precision=precision)
        (folder / f"lqr_{path.stem}{EXPORT_FORMATS[format].suffix}").write_bytes(code.content)


def assert_prints(record, command, folder, rel=1e-9, abs=1e-12):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    now, then = done.stdout.split(), (HERE / record).read_text().split()
    assert now[::2] == then[::2]
    assert np.array(now[1::2], float) == pytest.approx(np.array(then[1::2], float), rel, abs)


@pytest.mark.parametrize(
    ("release", "precision", "record"),
    [
        (1, "double", "caller-1.txt"),
        (3, "double", "caller-3-double.txt"),
        (3, "float", "caller-3-float.txt"),
        (4, "double", "caller-4-double.txt"),
        (4, "float", "caller-4-float.txt"),
    ],
)
def test_released_firmware_runs_unchanged(release, precision, record, tmp_path):
    export_controllers(release, tmp_path, "c", precision)
    program, single = tmp_path / "caller.exe", precision == "float"
    defined = [f"-DREAL={precision}", *["-DSINGLE"] * single]
    compile_c(HERE / f"caller-{release}.c", f"-I{tmp_path}", *defined, "-o", str(program))
    # The turret's commands are small differences of terms near 20, which float rounds at 2e-6.
    rounding = 1e-5 if record == "caller-4-float.txt" else 1e-12
    assert_prints(record, [program], tmp_path, 1e-5 if single else 1e-9, rounding)


@pytest.mark.parametrize("release", [3, 4])
def test_a_released_python_program_runs_unchanged(release, tmp_path):
    export_controllers(release, tmp_path, "python")
    caller = shutil.copy(HERE / f"caller-{release}.py", tmp_path)
    assert_prints(f"caller-{release}-python.txt", [sys.executable, caller], tmp_path)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.parametrize("release", [3, 4])
def test_a_released_matlab_program_runs_unchanged(release, tmp_path):
    export_controllers(release, tmp_path, "matlab")
    command = ["octave-cli", "--norc", HERE / f"caller-{release}.m"]
    assert_prints(f"caller-{release}-matlab.txt", command, tmp_path)


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("controllers-[34]/*.json")), ids=lambda path: path.stem
)
def test_a_stored_controller_is_written_again_with_its_law(path):
    front, limits = opened(path)
    now = json.loads(export_design(front, front.knee, limits=limits).content)
    then = json.loads(path.read_bytes())
    free = {"format_version", "paretolqr_version", "warnings", "checks"}  # sentences may change
    for key in then.keys() - free:
        assert_holds(now[key], then[key], key)
