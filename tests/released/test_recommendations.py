"""A stored front recommends the design that it did in the release that wrote it.

Each recommended-N.json holds that release's own answers. Add one for each release; change none.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from core import Front, Workspace, export_design, export_front, open_export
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
