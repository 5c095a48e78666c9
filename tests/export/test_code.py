import ast
import csv
import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from core import Plant, Scenario, export_design, export_front, lqr, saturated_trial
from tests.export.rig import CASES, assert_follows, c_step, case, closed_loop, python_step

AWKWARD = [
    "*/ int broken; /*",
    "ends in a backslash \\",
    "trigraph ???/",
    "one\n#error two\rraise SystemExit",
    "'\"'''\"\"\"); quit; ('",
    "coding: utf-7 %{",
    "=1+1,=2+2;=3+3\t@SUM(A1)",
    "θ ж 角 \u2028\u202e\x00 ＼ ＊／ ？？／",
]


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_c_and_python_give_the_designs_response(name, limited, tmp_path):
    front, limits = case(name)
    design, limits = front.knee, limits if limited else None
    expected = saturated_trial(design, limits) if limited else design.response()
    if limited:
        assert (abs(design.response().inputs).max(1) > limits).any()
    source = export_design(front, design, "python", limits=limits).content
    assert_follows(expected, closed_loop(design, python_step(source, design)), design.dt)
    with c_step(export_design(front, design, "c", limits=limits), design, tmp_path) as step:
        assert_follows(expected, closed_loop(design, step), design.dt)


def test_a_continuous_gain_run_fast_gives_the_continuous_response(tmp_path):
    scenario = Scenario(tracked=[0], reference=[1], integral=True, horizon=5)
    front, dt = lqr(Plant([[-1]], [[1]]), [1, 9], 1, scenario=scenario), 0.004
    design = front.knee
    expected = saturated_trial(design, [1.1])
    source = export_design(front, design, "python", limits=[1.1]).content
    assert_follows(expected, closed_loop(design, python_step(source, design, dt), dt), dt, 0.01)
    with c_step(export_design(front, design, "c", limits=[1.1]), design, tmp_path, dt) as step:
        assert_follows(expected, closed_loop(design, step, dt), dt, 0.01)


def prose(export):
    """A file's text, without its line breaks and comment marks."""
    if export.filename.endswith(".mat"):
        return " ".join(
            loadmat(io.BytesIO(export.content), squeeze_me=True)["description"][[0, 2, 3]]
        )
    return re.sub(r"\n(//|#|%)", "", export.content.decode())


@pytest.mark.parametrize("format", ["json", "c", "python", "matlab", "mat"])
def test_every_format_carries_the_warnings(format):
    front = lqr("pendulum", 1, 1, requirements=["overshoot<=0.001"])
    text = prose(export_design(front, front.closest[0], format))
    assert "does not meet the requirement overshoot<=0.001" in text
    assert "not designed for a sample time" in text


@pytest.mark.parametrize("format", ["c", "python", "matlab"])
def test_a_sound_sampled_design_has_no_warning(format):
    front, _ = case("regulator")
    text = prose(export_design(front, front.knee, format))
    assert "WARNING" not in text
    assert "every 0.02 s" in text


def test_the_python_module_imports_nothing_and_checks_lengths():
    front, _ = case("integral")
    source = export_design(front, front.knee, "python").content
    kinds = {type(node) for node in ast.walk(ast.parse(source))}
    assert not kinds & {ast.Import, ast.ImportFrom}
    with pytest.raises(ValueError, match="expected 4 values, found 3"):
        python_step(source, front.knee)([0, 0, 0], [0], [0])


def awkward_front(text):
    names = {"states": [text], "inputs": [f"{text} in"], "state_units": [text], "name": text}
    scenario = Scenario(tracked=[0], reference=[1], integral=True, sample_time=0.1)
    needs = [f"|{text} in|<=0.01"]
    return lqr(Plant([[-1]], [[1]], **names), 1, 1, scenario=scenario, requirements=needs)


@pytest.mark.parametrize("text", AWKWARD)
def test_names_stay_text(text, tmp_path):
    front = awkward_front(text)
    design = front.closest[0]
    options = {"run_id": text, "limits": [np.inf]}
    files = {f: export_design(front, design, f, **options) for f in ("c", "python", "matlab")}
    for export in files.values():
        assert re.fullmatch(r"lqr_[a-z0-9_]+\.(h|py|m)", export.filename)
        assert re.fullmatch(rb"[ -~\n]*", export.content)
    step = python_step(files["python"].content, design)
    assert_follows(design.response(), closed_loop(design, step), design.dt)
    assert f"STATES = {[text]!a}" in files["python"].content.decode()
    with c_step(files["c"], design, tmp_path) as step:
        assert_follows(design.response(), closed_loop(design, step), design.dt)
    for line in files["matlab"].content.decode().splitlines():
        code = "" if line.startswith("%") else re.sub("'([^']|'')*'", "", line)
        assert "quit" not in code
        assert line.strip() != "%{"
    table = export_front(front, "csv").content.decode("utf-8-sig")
    assert len(table.splitlines()) == 2
    for separator in ",;\t":
        for cell in (c for row in csv.reader(io.StringIO(table), delimiter=separator) for c in row):
            assert re.match(r"$|[A-Za-z]|-?\d", cell), cell


def test_the_mat_file_and_the_script_hold_the_design():
    front, limits = case("mimo integral")
    design = front.knee
    data = loadmat(io.BytesIO(export_design(front, design, "mat", limits=limits).content))
    script = export_design(front, design, "matlab", limits=limits).content.decode()
    expected = {
        "K": design.K,
        "Ki": design.Ki,
        "A": design.plant.A,
        "limits": np.c_[limits],
        "tracked_rows": [[5, 1]],
    }
    for name, value in expected.items():
        assert np.array_equal(data[name], value)
        rows = re.search(rf"^{name} = \[(.*?)\];", script, re.M | re.S)[1].strip("\n;").split(";")
        assert np.array_equal([[float(x) for x in row.split(",")] for row in rows], value)
    assert data["dt"] == 0.1
    assert data["state_names"][4, 0][0] == "height"


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.parametrize("name", ["regulator", "mimo prefilter", "mimo integral"])
def test_octave_gives_the_python_modules_commands(name, tmp_path):
    front, limits = case(name)
    design, calls = front.knee, []
    step = python_step(export_design(front, design, "python", limits=limits).content, design)
    _, inputs = closed_loop(design, lambda *signals: calls.append(signals) or step(*signals))
    savemat(
        tmp_path / "run.mat",
        {"X": np.array([c[0] for c in calls]).T, "Y": np.array([c[2] for c in calls]).T},
    )
    (tmp_path / "law.m").write_bytes(export_design(front, design, "matlab", limits=limits).content)
    body = {
        "regulator": "u = lqr_step(x);",
        "mimo prefilter": "u = lqr_step(x, reference);",
        "mimo integral": "r = reference; u = lqr_step(x, z, r); "
        "z = z + dt*lqr_rate(x, z, r, Y(:, k) - r);",
    }[name]
    program = (
        "law; load run.mat; z = zeros(rows(Y), 1); "
        f"for k = 1:columns(X) x = X(:, k); {body} printf('%.17g ', u); end"
    )
    done = subprocess.run(
        ["octave-cli", "--norc", "--eval", program], cwd=tmp_path, capture_output=True, check=True
    )
    assert np.array(done.stdout.split(), float) == pytest.approx(inputs.T.ravel(), abs=1e-10)
