"""Two jobs with sensors as whole commands, beside an earlier release that is taken from git.

Processor time covers start-up, the search, its checks, the file and the summary. Both sides run
once first, so that their bytecode is compiled.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from core import Front, Workspace

RELEASE = "f20b23b"
ROOT = Path(__file__).parents[1]
ROUNDS = 3
COMMANDS = {
    "quadrotor": "--sample-time 0.01 --sensor x=0.01 --sensor y=0.01 --sensor z=0.01 "
    "--sensor yaw=0.01 --sensor roll=0.005 --sensor pitch=0.005",
    "furuta": "--sample-time 0.005 --sensor arm=2048cpr --sensor tilt=2048cpr "
    "--uncertain rod_mass=20% --uncertain motor_constant=15%",
}


def _seconds(checkout: Path, folder: Path, *arguments: str | Path) -> tuple[float, float]:
    """A command's processor time, and its time by the clock."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
    before = os.times()
    command = [sys.executable, "app.py", *map(str, arguments)]
    subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True)
    spent = [after - earlier for after, earlier in zip(os.times(), before, strict=True)]
    return spent[2] + spent[3], spent[4]


def _first_points(front: Front, folder: Path) -> float:
    """From submitting the search, as the page does, until a warm worker has stored a design."""
    asked = front.settings.replace(lower=None, upper=None)
    asked = asked.replace(scenario=asked.scenario.replace(horizon=None, pace=None))
    times = []
    with Workspace(folder, workers=1) as workspace:
        for _ in range(1 + ROUNDS):
            began, id = time.perf_counter(), workspace.submit(front.plant, asked)
            while (run := workspace.run(id)) and run.active and not run.designs:
                time.sleep(0.01)
            times.append(time.perf_counter() - began)
            workspace.stop(id)
            while (run := workspace.run(id)) and run.active:
                time.sleep(0.05)
    return statistics.median(times[1:])


def main() -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    print(
        f"| Job | {RELEASE}, s | Now, s | Ratio | By the clock, s | First points, s | Report, s |"
    )
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name, "front.json")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / RELEASE, filter="data")
        sides = folder / RELEASE, ROOT
        for plant, flags in COMMANDS.items():
            run = "run", plant, *flags.split(), "--out", str(out)
            for side in sides:
                _seconds(side, folder, *run, "--evaluations", "100")
            turns = [[_seconds(side, folder, *run) for side in sides] for _ in range(ROUNDS)]
            (old, _), (new, clock) = map(min, zip(*turns, strict=True))
            export = "export", out, "--out", folder / "report.html"
            report = min(_seconds(ROOT, folder, *export)[1] for _ in range(2))
            first = _first_points(Front.load(out), folder / "store")
            cells = (f"{x:.1f}" for x in (old, new, old / new, clock, first, report))
            print(f"| {plant} | {' | '.join(cells)} |", flush=True)
