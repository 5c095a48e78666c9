"""Install the oldest release of each dependency that pyproject.toml admits, and test on those.

Usage: python .ci/floors.py SCRATCH_FOLDER
"""

import os
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
TEST_TOOLS = ("hypothesis", "playwright", "psutil", "pytest")
# Between them, these use every dependency.
TESTS = (
    "tests/browser/test_main_job.py::test_run_click_and_export[pendulum]",
    "tests/cli/test_search.py",
    "tests/cli/test_shells.py",
    "tests/components/figures",
    "tests/control/test_riccati.py",
    "tests/front/test_front.py",
    "tests/plants/test_systems.py",
    "tests/readers/test_files.py::test_a_version_7_3_system_object_with_a_delay_is_refused",
    "tests/readers/test_files.py::test_a_mat_struct_with_sparse_and_integer_matrices",
    "tests/readers/test_tables.py",
    "tests/released/test_interface.py",
    "tests/released/test_stored_formats.py",
    "tests/search/test_archive.py",
)


def requirements() -> list[str]:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert all(">=" in line.partition(";")[0] for line in project["dependencies"])
    pins = (CHECKOUT / "requirements-dev.txt").read_text(encoding="utf-8")
    tools = re.findall(rf"(?m)^(?:{'|'.join(TEST_TOOLS)})==.*", pins)
    return [line.replace(">=", "==", 1) for line in project["dependencies"]] + tools


def main(scratch: Path) -> int:
    python, uv = scratch / "floors/bin/python", [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "venv", "--python", sys.executable, scratch / "floors"], check=True)
    install = [*uv, "pip", "install", "--python", python, "--only-binary", ":all:"]
    subprocess.run([*install, *requirements()], check=True, timeout=600)
    # Old releases use what their own, newer, dependencies have since deprecated.
    options = ["-q", "-p", "no:cacheprovider", "-W", "ignore::DeprecationWarning"]
    options += ["--basetemp", str(scratch / "floors-tests")]
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command = [python, "-m", "pytest", *options, *TESTS]
    return subprocess.run(command, cwd=CHECKOUT, env=os.environ | threads, timeout=900).returncode


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the tests are stopped
    sys.exit(main(Path(sys.argv[1]).resolve()))
