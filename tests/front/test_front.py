import json

import numpy as np
import pytest

from core import Front, InputError, tune


@pytest.fixture(scope="module")
def front():
    return tune("motor", reference={"angle": 1}, integral=True, sample_time=0.01, evaluations=120)


def test_a_front_comes_back_from_its_file_exactly(front, tmp_path):
    front.save(tmp_path / "front.json")
    again = Front.load(tmp_path / "front.json")
    assert again.to_dict() == front.to_dict()
    assert again.settings == front.settings
    np.testing.assert_array_equal(again.knee.Ki, front.knee.Ki)
    assert [path.name for path in tmp_path.iterdir()] == ["front.json"]


def test_the_file_is_strict_json_with_the_documented_keys():
    front = tune("pendulum", horizon=1, objectives=["iae", "control_energy"], evaluations=60)
    data = json.loads(json.dumps(front.to_dict(), allow_nan=False))
    assert data.keys() >= {"format_version", "plant", "scenario", "objectives", "algorithm"}
    assert data.keys() >= {"seed", "evaluations", "search_seconds", "bounds", "designs"}
    assert data["scenario"].items() >= {"horizon": 1, "outputs": [0, 2]}.items()
    assert data["designs"][-1].keys() == {"id", "Q", "R", "K", "metrics"}
    assert data["designs"][-1]["metrics"]["settling_time"] is None


def test_an_edited_gain_is_caught(front):
    data = front.to_dict()
    data["designs"][-1]["K"][0][0] *= 1.5
    with pytest.raises(InputError, match="not the LQR gain"):
        Front.from_dict(data)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"designs": [{"id": 1}]}, "lacks 'Q'"),
        ({"designs": 7}, "damaged"),
        ({"scenario": {}}, "lacks 'horizon'"),
        ({"bounds": "wide"}, "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(front, change, message):
    with pytest.raises(InputError, match=message):
        Front.from_dict(front.to_dict() | change)


def test_a_failed_write_leaves_the_old_file(front, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "front.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        front.save(tmp_path / "front.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
