"""The version tells any two programs apart. `.ci/installs.py` checks it in each kind of install."""

import json
import re
import shutil

import pytest

import app
import core
from core.support.version import fingerprint

FILES = ("core/front/front.py", "core/export/step.txt", "app.py", "components/a.py", "assets/a.js")


@pytest.fixture
def checkout(tmp_path):
    for name in FILES:
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "checkout" / name).write_bytes(b"one\ntwo\n")
    return tmp_path / "checkout"


def test_the_flag_prints_the_librarys_version(capsys):
    assert app.main(["--version"]) == 0
    assert capsys.readouterr().out == f"Pareto LQR {core.__version__}\n"
    assert re.fullmatch(r"\d+\.\d+\.\d+\+src[0-9a-f]{8}", core.__version__)
    assert app.main(["--help"]) == 0
    assert "--version" in capsys.readouterr().out


def test_any_change_to_the_program_changes_the_fingerprint(checkout):
    seen = [fingerprint(checkout / "core")]
    for name in FILES:
        (checkout / name).write_bytes(b"one\nthree\n")
        seen.append(fingerprint(checkout / "core"))
    (checkout / "assets/a.js").rename(checkout / "assets/b.js")
    seen.append(fingerprint(checkout / "core"))
    assert len(set(seen)) == len(seen)


def test_caches_line_endings_and_a_wheels_layout_leave_it_alone(checkout, tmp_path):
    wheel = shutil.copytree(checkout / "core", tmp_path / "paretolqr")
    shutil.copytree(checkout, wheel / "_app", ignore=shutil.ignore_patterns("core"))
    (wheel / "__pycache__").mkdir()
    for name in ("__main__.py", "__pycache__/a.pyc", ".DS_Store", "front/front.py~"):
        (wheel / name).write_bytes(b"other")
    (wheel / "front/front.py").write_bytes(b"one\r\ntwo\r\n")
    assert fingerprint(wheel) == fingerprint(checkout / "core")


def test_exports_record_the_version():
    front = core.lqr("motor", Q=1, R=1, sample_time=0.01)
    written = json.loads(core.export_design(front, front.knee).content)
    assert written["paretolqr_version"] == core.__version__
    for format in ("c", "arduino", "python", "matlab", "html"):
        assert core.__version__.encode() in core.export_design(front, front.knee, format).content
