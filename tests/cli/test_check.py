import json

import pytest

from core.cli import main


@pytest.fixture
def check(capsys, tmp_path):
    def check(*arguments, text=None):
        if text:
            (tmp_path / "rig.txt").write_text(text, encoding="utf-8")
        code = main(["check", *([str(tmp_path / "rig.txt")] if text else []), *arguments])
        return code, *capsys.readouterr()

    return check


def test_the_diagnosis_of_a_builtin(check):
    code, out, err = check("pendulum")
    assert (code, err) == (0, "")
    assert "4 states, 1 input" in out and "+4.78435" in out and "Stabilisable" in out


def test_json_is_alone_on_standard_output_and_assumptions_go_to_standard_error(check):
    code, out, err = check("--json", text="A = [1 0.1; 0 1]; B = [0; 0.1];")
    assert (code, json.loads(out)["A"], json.loads(out)["dt"]) == (0, [[1, 0.1], [0, 1]], None)
    assert "taken as continuous" in err and "--dt" in err and err.count("looks discrete") == 1


def test_flags_set_the_sample_time_and_parameters(check):
    assert json.loads(check("--json", "--dt", "0.1", text="A = [1]; B = [1];")[1])["dt"] == 0.1
    assert json.loads(check("pendulum", "--json", "--param", "cart_mass=2")[1])["B"][1] == [0.5]
    code, _, err = check("pendulum", "--param", "length")
    assert code == 2 and "length=0.8" in err


def test_a_plant_that_cannot_be_stabilised_exits_2(check):
    code, out, err = check(text="A = [1 -1; 0 2]; B = [1; -1];")
    assert code == 2 and "Not stabilisable" in out and "mode at +1" in err


def test_an_ambiguous_file_names_the_flag_that_settles_it(check):
    text = "0 1 0\n-2 -3 1\n1 0 0"
    code, _, err = check(text=text)
    assert code == 2 and "--states" in err
    assert check("--states", "2", text=text)[0] == 0


def test_names_are_neither_markup_nor_terminal_escapes(check):
    plant = {"A": [[1]], "B": [[0]], "name": "[red]x[/blue]", "states": ["\x1b[2J"]}
    _, out, err = check(text=json.dumps(plant))
    assert "[red]x[/blue]" in out and "\x1b" not in out + err


def test_a_scripts_parameters_can_be_changed_and_a_state_left_out(check):
    script = "b = 2; A = [0 1; 0 -b]; B = [0; 50];"
    code, out, _ = check("--json", "--param", "b=3", "--drop", "x1", text=script)
    assert (code, json.loads(out)["A"], json.loads(out)["states"]) == (0, [[-3]], ["x2"])
