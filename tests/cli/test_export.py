import json

import pytest
from scipy.io import loadmat

from core import export_design, export_front, lqr, tune
from core.cli import main


@pytest.fixture(scope="module")
def front():
    return tune("motor", evaluations=100)


@pytest.fixture(autouse=True)
def folder(front, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    front.save("front.json")


@pytest.mark.parametrize("format", ["json", "c", "python", "matlab"])
def test_a_design_goes_to_standard_output(front, format, capsysbinary):
    design = front.designs[-1]
    assert main(["export", "front.json", "--design", str(design.id), "--format", format]) == 0
    assert capsysbinary.readouterr() == (export_design(front, design, format).content, b"")


def test_the_default_is_the_knee_and_says_so(front, capsys):
    assert main(["export", "front.json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["K"] == front.knee.K.tolist()
    assert f"Using design {front.knee.id}" in err


def test_the_ending_of_out_chooses_the_format(front, tmp_path):
    assert main(["export", "front.json", "--out", "gain.MAT"]) == 0
    assert loadmat("gain.MAT")["K"].tolist() == front.knee.K.tolist()
    assert main(["export", "front.json", "--out", "table.csv"]) == 0
    assert (tmp_path / "table.csv").read_bytes() == export_front(front, "csv").content


def test_a_controller_file_converts_with_its_limits_and_run(front, tmp_path, capsysbinary):
    options = {"limits": [12], "run_id": "first"}
    (tmp_path / "one.json").write_bytes(export_design(front, front.knee, **options).content)
    assert main(["export", "one.json", "--format", "c"]) == 0
    assert capsysbinary.readouterr().out == export_design(front, front.knee, "c", **options).content
    assert main(["export", "one.json", "--saturate", "inf"]) == 0
    assert json.loads(capsysbinary.readouterr().out)["limits"] == [None]


def test_precision_is_the_c_headers_and_the_codes_warnings_are_shown(front, tmp_path, capsys):
    assert main(["export", "front.json", "--precision", "float", "--out", "gain.h"]) == 0
    header = export_design(front, front.knee, "c", precision="float")
    assert (tmp_path / "gain.h").read_bytes() == header.content
    assert "Warning" not in capsys.readouterr().err
    assert main(["export", "front.json", "--precision", "double", "--out", "gain.ino"]) == 0
    err = capsys.readouterr().err
    assert "arduino is always float" in err
    assert "Warning: This controller is continuous" in err


def test_an_unmet_requirement_is_a_warning(capsys):
    lqr("motor", 1, 1, requirements=["peak_input<=0.01"]).save("miss.json")
    assert main(["export", "miss.json"]) == 0
    assert "does not meet the requirement peak_input<=0.01" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.json", "Cannot read"),
        (".", "Cannot read"),
        ("front.json --design 999999", "no design 999999"),
        ("front.json --format rust", "no format 'rust'"),
        ("front.json --precision half", "must be double or float"),
        ("front.json --saturate lots", "must be numbers"),
        ("front.json --saturate 1,2", "2 limits for 1 input"),
        ("front.json --out front.json", "the file being read"),
        ("front.json --out absent/gain.h", "does not exist"),
    ],
)
def test_bad_input_exits_2(arguments, cause, capsys):
    assert main(["export", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert cause in err
