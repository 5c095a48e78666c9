import pytest

from core import Scenario, lqr
from core.cli import main


@pytest.fixture
def stress(tmp_path, capsys):
    def run(plant, flags="", **options):
        lqr(plant, 1, 1, **options).save(tmp_path / "front.json")
        status = main(["stress", str(tmp_path / "front.json"), *flags.split()])
        out, err = capsys.readouterr()
        return status, dict(line.split(None, 1) for line in out.splitlines()), err

    return run


def test_by_default_every_trial_that_applies_is_run(stress):
    gentle = {"scenario": Scenario(x0=[0, 0, 0.1, 0]), "requirements": ["peak_input<=20"]}
    status, lines, _ = stress("pendulum", **gentle)
    assert (status, list(lines)) == (0, ["Margins", "Saturation", "Spread", "Nonlinear", "Start"])
    assert list(stress("motor")[1]) == ["Margins", "Spread"]


def test_a_failed_trial_exits_1(stress):
    status, lines, _ = stress("pendulum", "--saturate 5 --nonlinear")
    assert (status, list(lines)) == (1, ["Margins", "Saturation", "Nonlinear", "Start"])
    assert lines["Saturation"].startswith("With inputs limited to 5 N the loop does not recover")
    assert "the pendulum falls at" in lines["Nonlinear"]


def test_the_spread_takes_its_size_and_count(stress):
    _, lines, _ = stress("motor", "--spread 0.25 --samples 3")
    assert "up to 25%, the linear model's loop is stable on all 3 plants" in lines["Spread"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--nonlinear", "no nonlinear model"),
        ("--spread 10", "fraction"),
        ("--saturate -1", "limit"),
    ],
)
def test_bad_input_exits_2(stress, flags, cause):
    status, lines, err = stress("motor", flags)
    assert (status, lines) == (2, {})
    assert cause in err
