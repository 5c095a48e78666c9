"""This checkout beside the first release, which is taken from git, on the same seeded searches."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

RELEASE = "c072332"
ROOT = Path(__file__).parents[1]
ROUNDS = 15
SEARCHES: dict[str, dict[str, Any]] = {
    "pendulum": {"plant": "pendulum"},
    "flare": {"plant": "flare"},
    "quadrotor": {"plant": "quadrotor"},
    "motor, sampled, integral action": {
        "plant": "motor",
        "reference": {"angle": 1},
        "integral": True,
        "sample_time": 0.01,
    },
}
_SERVER = """
import json, sys, time, core
for line in sys.stdin:
    began = time.process_time()
    front = core.tune(**json.loads(line))
    print(json.dumps([time.process_time() - began, front.to_dict()]), flush=True)
"""

Tuner = Callable[[dict[str, Any]], tuple[float, dict[str, Any]]]


@contextmanager
def _tuner(checkout: Path) -> Iterator[Tuner]:
    """Yield a function from `tune`'s arguments to its processor time and its front file."""
    pipe = subprocess.PIPE
    command = [sys.executable, "-E", "-c", _SERVER]
    with subprocess.Popen(command, cwd=checkout, stdin=pipe, stdout=pipe, text=True) as process:

        def tune(arguments: dict[str, Any]) -> tuple[float, dict[str, Any]]:
            assert process.stdin and process.stdout
            print(json.dumps(arguments), file=process.stdin, flush=True)
            seconds, front = json.loads(process.stdout.readline())
            return seconds, front

        yield tune


@contextmanager
def released() -> Iterator[Tuner]:
    archive = subprocess.run(["git", "archive", RELEASE, "core"], cwd=ROOT, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        with _tuner(Path(folder)) as tune:
            yield tune


def main() -> None:
    print("| Search | Release, s | Now, s | Ratio |\n" + "| --- " * 4 + "|")
    with released() as before, _tuner(ROOT) as now:
        for name, arguments in SEARCHES.items():
            times = [(before(arguments)[0], now(arguments)[0]) for _ in range(ROUNDS)]
            old, new = map(min, zip(*times, strict=True))
            print(f"| {name} | {old:.3f} | {new:.3f} | {new / old:.2f} |", flush=True)
