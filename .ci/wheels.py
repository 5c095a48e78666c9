"""Prove that no compiler is needed on any system and Python that the README claims.

pip judges environment markers by the machine that it runs on, so uv resolves for the others. It
reads only the index and the wheels' metadata.

Usage: python .ci/wheels.py
"""

import os
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# Each system's name in the README, its name in uv, and whether mat-io has wheels for it.
SYSTEMS = (
    ("Windows (x64)", "x86_64-pc-windows-msvc", True),
    ("macOS 14+ (Apple silicon or Intel)", "aarch64-apple-darwin", True),
    ("macOS 14+ (Apple silicon or Intel)", "x86_64-apple-darwin", False),
    ("Linux (x64 or Arm)", "x86_64-manylinux_2_28", True),
    ("Linux (x64 or Arm)", "aarch64-manylinux_2_28", False),
)


def fault(file: str, system: str, python: str, has_mat_io: bool) -> str | None:
    command = [sys.executable, "-m", "uv", "pip", "compile", file, "--only-binary", ":all:"]
    command += ["--python-platform", system, "--python-version", python, "--python", sys.executable]
    done = subprocess.run(
        [*command, "--no-header", "--no-annotate"],
        cwd=CHECKOUT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    if done.returncode:
        return done.stderr
    return None if ("mat-io==" in done.stdout) == has_mat_io else "mat-io's marker is wrong here."


def main() -> int:
    readme = " ".join((CHECKOUT / "README.md").read_text(encoding="utf-8").split())
    for claim in (f"Python {PYTHONS[0]} to {PYTHONS[-1]}", *(name for name, _, _ in SYSTEMS)):
        assert claim in readme, f"The README does not claim {claim}."
    status = 0
    for _, system, has_mat_io in SYSTEMS:
        for python in PYTHONS:
            for file in ("requirements.txt", "pyproject.toml"):
                if found := fault(file, system, python, has_mat_io and python != "3.14"):
                    print(f"FAILED: {file} on {system}, Python {python}\n{found}", flush=True)
                    status = 1
    if not status:
        print(f"ok: wheels for {len(SYSTEMS)} systems and {len(PYTHONS)} Pythons")
    return status


if __name__ == "__main__":
    sys.exit(main())
