"""Prove each way of installing: a wheel, a git URL, and the Dockerfile's steps.

Usage: python .ci/installs.py SCRATCH_FOLDER
"""

import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

from dockerfile import replay
from smoke import assert_version, clean_environment, exercise, serving

CHECKOUT = Path(__file__).resolve().parent.parent

USER_SCRIPT = """
import core, importlib.metadata, paretolqr
assert paretolqr.__version__ == importlib.metadata.version("paretolqr")
assert core.MINE and paretolqr.lqr(paretolqr.load_plant("pendulum"), [1, 1, 1, 1], 1).knee.K.any()
"""


def run(*command: str | Path, cwd: Path = CHECKOUT) -> None:
    subprocess.run(command, cwd=cwd, env=clean_environment(), check=True, timeout=600)


def build_wheel(scratch: Path) -> Path:
    """Build it by way of the source archive, which proves that too."""
    built = subprocess.run(
        [sys.executable, "-m", "build", "--outdir", scratch / "dist", CHECKOUT],
        capture_output=True,
        text=True,
    )
    assert built.returncode == 0, built.stdout + built.stderr
    (wheel,) = (scratch / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == {"paretolqr"}
    assert "paretolqr/py.typed" in names
    assert not [name for name in names if name.endswith(".pyc")]
    return wheel


def prove_installed(bin: Path, home: Path) -> None:
    """Use the command and the library in a folder whose own modules have the checkout's names."""
    home.mkdir()
    (home / "core.py").write_text("MINE = True\n")
    for name in ("components", "app"):
        (home / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')\n")
    run(bin / "python", "-c", USER_SCRIPT, cwd=home)
    run(bin / "python", "-m", "paretolqr", "run", "flare", "--out", "front.json", cwd=home)
    refused = subprocess.run([bin / "paretolqr", "check", "nothing"], cwd=home, capture_output=True)
    assert refused.returncode == 2 and b"Traceback" not in refused.stderr, refused.stderr
    command = [str(bin / "paretolqr"), "--port", "0", "--data-dir", str(home / "data")]
    with serving(command, cwd=home, env=clean_environment() | {"PYTHONPATH": str(home)}) as link:
        exercise(link, home / "data")


def installed_files(bin: Path) -> dict[Path, bytes]:
    """The package, its command, and what it says of itself and of its dependencies."""
    (package,) = bin.parent.glob("lib/*/site-packages/paretolqr")
    (about,) = package.parent.glob("paretolqr-*.dist-info")
    paths = [*package.rglob("*"), about / "METADATA", bin / "paretolqr"]
    return {path: path.read_bytes() for path in paths if path.is_file() and path.suffix != ".pyc"}


def main(scratch: Path) -> None:
    began = time.monotonic()

    def passed(what: str) -> None:
        print(f"ok: {what} (at {time.monotonic() - began:.0f} s)", flush=True)

    bin = scratch / "installed" / "bin"
    run(sys.executable, "-m", "venv", bin.parent)
    wheel = build_wheel(scratch)
    # uv unpacks the wheel's dependencies several times faster than pip does.
    links = os.environ.get("PIP_NO_INDEX") and os.environ["PIP_FIND_LINKS"]
    source = ["--no-index", "--find-links", links] if links else []
    uv = [sys.executable, "-m", "uv", "--quiet", "pip"]
    run(*uv, "install", "--python", bin / "python", *source, wheel)
    run(bin / "pip", "install", "--force-reinstall", "--no-deps", wheel)
    assert_version([bin / "paretolqr"], cwd=scratch, env=clean_environment())
    proved = installed_files(bin)
    prove_installed(bin, scratch / "wheel-user")
    passed("the wheel serves the styled dashboard and completes a run")

    run(bin / "pip", "uninstall", "--yes", "paretolqr")
    run(bin / "pip", "install", f"git+{CHECKOUT.as_uri()}")
    if installed_files(bin) == proved:
        passed("an install from git+file:// has the very same files")
    else:  # as it will if some change is not committed
        prove_installed(bin, scratch / "git-user")
        passed("so does an install from git+file://")

    replay(CHECKOUT, scratch / "image")
    passed("the Dockerfile's steps serve it too, as a non-root user (no image was built)")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that servers are stopped
    main(Path(sys.argv[1]).resolve())
