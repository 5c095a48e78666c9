"""Carry out the Dockerfile's own instructions in a folder, for want of a Docker engine.

A new virtual environment stands in for the base image, and the folder for its root. The exposed
port becomes a free one. An instruction that is not understood is an error, never passed over.
"""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path
from typing import Any

from smoke import assert_version, exercise, serving


def instructions(text: str) -> list[tuple[str, str]]:
    lines = [line.strip() for line in text.replace("\\\n", " ").splitlines()]
    parts = [line.partition(" ") for line in lines if line and not line.startswith("#")]
    return [(word, rest.strip()) for word, _, rest in parts]


def relocated(text: str, root: Path) -> str:
    """Move the image's folders under `root`, and its port to a free one."""
    steps = dict(instructions(text))
    folders = "|".join(map(re.escape, (steps["WORKDIR"], steps["VOLUME"], "/tmp")))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    text = re.sub(rf"\b{steps['EXPOSE']}\b", str(port), text)
    if os.geteuid():  # only root can become another user, and we are not root as it is
        text = re.sub(r"(-o |USER )\d+", rf"\g<1>{os.geteuid()}", text)
        text = re.sub(r"(-g |USER \d+:)\d+", rf"\g<1>{os.getegid()}", text)
    return re.sub(rf"(?<![\w/.])({folders})\b", lambda found: f"{root}{found[1]}", text)


def python_for(user: dict[str, Any]) -> str:
    """An interpreter of our own version that `user` may run; one in root's home will not do."""
    system = f"/usr/bin/python3.{sys.version_info.minor}"
    for python in (os.path.realpath(sys.executable), system):
        with suppress(OSError, subprocess.CalledProcessError):
            subprocess.run([python, "-c", "import sqlite3"], check=True, cwd="/", **user)
            return python
    raise SystemExit(f"No Python here can be run by a non-root user. Install {system}.")


def as_user(name: str) -> dict[str, Any]:
    uid, gid = map(int, name.split(":"))
    assert uid, "the image must not run as root"
    return {} if os.geteuid() else {"user": uid, "group": gid, "extra_groups": []}


def copy(checkout: Path, source: str, target: Path) -> None:
    admitted = (checkout / ".dockerignore").read_text().split()
    assert f"!{source}" in admitted, f".dockerignore keeps {source} from the build"
    if (checkout / source).is_dir():
        shutil.copytree(checkout / source, target, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(checkout / source, target)


def base_image(python: str, root: Path) -> dict[str, str]:
    """Make an environment with nothing but pip, and return its variables."""
    (root / "tmp").mkdir(parents=True)
    (root / "tmp").chmod(0o1777)
    # Debian's Python comes without the means to install pip, so it gets ours.
    subprocess.run([python, "-m", "venv", "--without-pip", root / "usr"], check=True)
    pip = [sys.executable, "-m", "pip", "--python", f"{root}/usr/bin/python"]
    subprocess.run([*pip, "install", "pip"], check=True)
    env = {name: value for name, value in os.environ.items() if name.startswith(("PIP_", "OPENB"))}
    return env | {"PATH": f"{root}/usr/bin:/usr/bin:/bin", "LANG": "C.UTF-8"}


def replay(checkout: Path, root: Path) -> None:
    steps = instructions(relocated((checkout / "Dockerfile").read_text(), root))
    last = dict(steps)
    assert last["FROM"].startswith("python:3."), last["FROM"]
    env = base_image(python_for(as_user(last["USER"])), root)
    options: dict[str, Any] = {"env": env}
    for word, rest in steps:
        if word == "WORKDIR":
            options["cwd"] = Path(rest)
            options["cwd"].mkdir(parents=True)
        elif word == "COPY":
            source, target = rest.split()
            copy(checkout, source, options["cwd"] / target)
        elif word == "RUN":
            subprocess.run(["/bin/sh", "-c", rest], check=True, **options)
        elif word == "ENV":
            env.update(pair.split("=", 1) for pair in shlex.split(rest))
        elif word == "USER":
            options |= as_user(rest)
        else:
            assert word in ("FROM", "VOLUME", "EXPOSE", "HEALTHCHECK", "ENTRYPOINT", "CMD"), word

    assert_version(json.loads(last["ENTRYPOINT"]), **options)
    health = json.loads(last["HEALTHCHECK"].partition("CMD")[2])
    with serving(json.loads(last["ENTRYPOINT"]) + json.loads(last["CMD"]), **options) as link:
        subprocess.run(health, check=True, **options)
        assert status_of(link.partition("?")[0]) == 401, "the page is open without a token"
        exercise(link, Path(last["VOLUME"]))
    assert subprocess.run(health, capture_output=True, **options).returncode == 1
    assert all(path.stat().st_uid for path in Path(last["VOLUME"]).iterdir()), "written by root"


def status_of(url: str) -> int:
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
            return answer.status
    except urllib.error.HTTPError as error:
        return error.code
