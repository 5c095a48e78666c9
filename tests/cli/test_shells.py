"""The commands as cmd and PowerShell deliver them, and the files that those shells write."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

from core import Front, Plant, Search, export_front, load_plant, lqr, open_export
from core.cli import main
from core.cli.shells import as_meant

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rig_A.csv").write_text("0,1\n-2,-3\n")
    Path("rig_B.csv").write_text("0\n1\n")


def redirected(name, text):
    """What `>` writes in Windows PowerShell."""
    Path(name).write_bytes(text.replace("\n", "\r\n").encode("utf-16"))


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("--q '2 1; 1 2' --r '1'", ["--q", "2 1; 1 2", "--r", "1"]),
        ("--q='2 1' ''", ["--q=2 1", ""]),
        ("' a ' b", [" a ", "b"]),
        ("--outputs x' it's 'open", ["--outputs", "x'", "it's", "'open"]),
        ("~/rig.m ~x", [str(Path.home()) + "/rig.m", "~x"]),
    ],
)
def test_single_quotes_mean_what_they_do_elsewhere(given, meant):
    assert as_meant(given.split()) == meant


def test_a_command_as_cmd_splits_it():
    command = "lqr 'rig_*.csv' --q '2 1; 1 2' --r 1 --out 'my front.json'"
    assert main(command.split()) == 0
    assert Front.load("my front.json").knee.Q.tolist() == [[2, 1], [1, 2]]
    assert main(["stress", "my*.json", "--spread", "0.01"]) == 0


def test_wildcards_take_brackets_literally():
    Path("v[1]").mkdir()
    for name in ("rig_A.csv", "rig_B.csv"):
        Path(name).rename(Path("v[1]", name))
    assert main(["check", "v[1]/rig_?.csv"]) == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("check arm_*.csv", "No file matches arm_*.csv"),
        ("export rig_*.csv", "matches 2 files"),
        ("run rig_*.csv --out rig_A.csv", "the plant's own file"),
    ],
)
def test_wildcards_that_go_wrong(command, message, capsys):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err


def test_what_powershell_redirected_opens(capsys):
    plant = Plant([[0, 1], [-2, -3]], [0, 1], states=["θ", "ω"])
    front = lqr(plant, 1, 1)
    redirected("front.json", json.dumps(front.to_dict(), ensure_ascii=False, indent=1))
    assert Front.load("front.json").plant.states == plant.states
    for command, name in (("export", "controller.json"), ("check --json", "plant.json")):
        assert main([*command.split(), "front.json"]) == 0
        redirected(name, capsys.readouterr().out)
        assert load_plant(name).matches(plant)
    assert pytest.approx(front.knee.K) == open_export(Path("controller.json").read_bytes()).knee.K
    assert main(["stress", "controller.json"]) == 0


def test_a_redirected_mat_file_is_explained(capsys):
    redirected("gain.mat", "MATLAB 5.0 MAT-file Platform: nt")
    assert main(["check", "gain.mat"]) == 2
    assert "with --out" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "marked"), [("θ", True), ("angle", False)])
def test_excel_is_told_that_names_are_unicode(name, marked):
    content = export_front(lqr(Plant([[1]], [[1]], states=[name]), 1, 1), "csv").content
    assert content.startswith(b"\xef\xbb\xbf") == marked
    as_excel_reads_it = content.decode("utf-8-sig" if marked else "cp1252")
    header = next(csv.reader(io.StringIO(as_excel_reads_it)))
    assert header[0] == "id" and f"Q[{name}]" in header


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_running_out_of_memory_is_explained(error, monkeypatch, capsys):
    def exhaust(*_):
        raise error

    monkeypatch.setattr(Search, "run", exhaust)
    assert main(["run", "motor", "--out", "front.json"]) == 2
    assert "ran out of memory" in capsys.readouterr().err


@pytest.mark.parametrize(
    "page", ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
)
def test_documented_commands_suit_every_shell(page):
    for line in re.findall(r"(?m)^paretolqr .*", (ROOT / page).read_text(encoding="utf-8")):
        bare = re.sub(r'"[^"]*"', "", line).partition(" #")[0]
        assert not set(bare) & set("'<>|\\$"), line
