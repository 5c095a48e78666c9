"""A stored front recommends the design that it did in the release that wrote it.

Each recommended-N.json holds that release's own answers. Add one for each release; change none.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from core import (
    CHECKS,
    Front,
    InputError,
    Search,
    Workspace,
    export_design,
    export_front,
    open_export,
)
from core.store.database import FILE_NAME

TESTS = Path(__file__).parents[1]
RELEASES = [json.loads(p.read_bytes()) for p in sorted(TESTS.glob("released/recommended-*.json"))]
FRONTS = {name: answer for release in RELEASES for name, answer in release["fronts"].items()}


def assert_recommends(front, answer):
    assert front.knee.id == answer["id"]
    for key in answer.keys() - {"id"}:
        np.testing.assert_allclose(getattr(front.knee, key), answer[key], rtol=1e-7)


@pytest.mark.parametrize("name", FRONTS)
def test_a_front_file_keeps_its_recommendation(name, tmp_path):
    path, answer = TESTS / "fixtures" / name, FRONTS[name]
    workspace, opened = Workspace(tmp_path), open_export(path.read_bytes())
    for front in (
        Front.from_dict(Front.load(path).to_dict()),
        workspace.front(workspace.add_front(Front.load(path))),
        Front.load(path),
        opened,
        Front.from_dict(json.loads(export_front(opened).content)),
    ):
        assert_recommends(front, answer)
    assert json.loads(export_design(opened, opened.knee).content)["K"] == answer["K"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release["store"])
def test_a_stored_run_keeps_its_recommendation(release, tmp_path):
    shutil.copyfile(TESTS / "store/stores" / release["store"], tmp_path / FILE_NAME)
    workspace = Workspace(tmp_path)
    runs = {run.name: run for run in workspace.runs()}
    for name, answer in release["runs"].items():
        front = workspace.front(runs[name].id)
        assert len(front) == runs[name].designs
        assert workspace.request(runs[name].id)[0].matches(front.plant)
        assert_recommends(front, answer)


def stored(name):
    return json.loads((TESTS / "fixtures" / name).read_bytes())


def test_an_old_recommendation_that_fails_a_check_says_so_until_the_front_is_continued():
    front = Front.from_dict(stored("front-1.json"))
    passing = replace(front, recommended=None).knee
    assert any(front.knee.checks.values()) and not any(passing.checks.values())
    assert "fails a check" in front.knee_reason and f"design {passing.id}," in front.knee_reason

    later = Search(front.plant, front.settings, start=front).run()
    assert later.to_dict()["recommended"] == later.knee.id
    assert not any(later.knee.checks.values())


def test_a_later_check_has_no_say_in_an_old_file(monkeypatch):
    name = "front-2-sensors.json"
    monkeypatch.setitem(CHECKS, "later", replace(CHECKS["swing"], name="later"))
    data = stored(name)
    data["checks"][str(FRONTS[name]["id"])] = {"later": "It fails."}
    front = Front.from_dict(data)
    assert_recommends(front, FRONTS[name])
    assert "fails a check" in front.knee_reason


def test_the_stored_id_decides(tmp_path):
    data, workspace = stored("front-2-ranges.json"), Workspace(tmp_path)
    data["recommended"] = last = data["designs"][-1]["id"]
    front = open_export(json.dumps(data).encode())
    assert front.knee.id == workspace.front(workspace.add_front(front)).knee.id == last
    assert front.knee_reason.endswith("when it was made, and it passes every check.")

    del data["designs"][-1]
    assert Front.from_dict(data).knee.id == Front.from_dict(data | {"recommended": None}).knee.id
    with pytest.raises(InputError, match="damaged"):
        Front.from_dict(data | {"recommended": [last]})


def test_a_stored_design_that_breaks_a_requirement_is_not_recommended():
    data = stored("front-2-ranges.json")
    peaks = {design["metrics"]["peak_input"]: design["id"] for design in data["designs"]}
    data |= {"recommended": peaks[max(peaks)], "requirements": [f"peak_input<={0.9 * max(peaks)}"]}
    front = open_export(json.dumps(data).encode())
    assert front.knee.id != data["recommended"] and not front.knee.unmet
    assert f"recommends design {data['recommended']}, which does not meet" in front.notes[-1]
