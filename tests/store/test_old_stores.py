"""Stores written by earlier releases. Add a file for each new format; never change an old one."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from core import Workspace
from core.store.database import FILE_NAME, VERSION
from tests.store.support import ended


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_an_old_store_opens_and_its_runs_go_on(tmp_path, version):
    shutil.copyfile(
        Path(__file__).parent / f"stores/version-{version}.sqlite3", tmp_path / FILE_NAME
    )
    A, B = np.array([[0, 1], [-2, -0.5]]), np.array([[0], [1]])

    with Workspace(tmp_path, workers=1) as workspace:
        ((plant_id, name),) = workspace.plants().items()
        plant = workspace.plant(plant_id)
        assert (name, plant.states) == ("spring", ("position", "speed"))
        assert np.array_equal(plant.A, A)

        runs = {run.name: run for run in workspace.runs()}
        assert list(runs) == ["waiting", "cut off", "own weights", "finished"]
        assert (runs["cut off"].status, runs["cut off"].evaluations) == ("interrupted", 100)
        assert workspace.request(runs["finished"].id)[1].requirements == ("peak_input<=20",)
        assert workspace.front(runs["own weights"].id).knee.Q.tolist() == [[2, 1], [1, 2]]
        for name in ("cut off", "own weights", "finished"):
            front = workspace.front(runs[name].id)
            assert len(front) == runs[name].designs > 0
            for design in front:
                P = solve_continuous_are(A, B, design.Q, design.R)
                np.testing.assert_allclose(design.K, B.T @ P / design.R, rtol=1e-6, atol=1e-12)

        workspace.extend(runs["cut off"].id, 100)
        assert ended(workspace, runs["cut off"].id).evaluations == 200
        assert ended(workspace, runs["waiting"].id).status == "finished"


def test_stored_jobs_keep_their_moves_loads_limits_and_sensors(tmp_path):
    shutil.copyfile(Path(__file__).parent / "stores/version-1-runs-3.sqlite3", tmp_path / FILE_NAME)

    with Workspace(tmp_path, workers=1) as workspace:
        ((plant_id, name),) = workspace.plants().items()
        arm = workspace.plant(plant_id)
        assert (name, arm.parameters["weight"]) == ("arm", 4)
        assert arm.to_dict()["limits"] == {"voltage": [-2, 12]}
        np.testing.assert_allclose(arm.A, [[0, 1], [-8 * np.cos(0.5), -0.4]])

        runs = {run.name: run.id for run in workspace.runs()}
        assert list(runs) == ["waiting", "wrapped", "jobs"]
        assert workspace.front(runs["wrapped"]).scenario.wrapped == ("angle",)
        assert ended(workspace, runs["waiting"]).status == "finished"
        for run in (runs["jobs"], runs["waiting"]):
            asked = workspace.request(run)[1].scenario.resolve(arm)
            for scenario in (asked, workspace.front(run).scenario):
                assert scenario.moves == (((0, (0.5, 1)),),)
                assert scenario.loads == (("weight", (4, 5)),)
                assert dict(scenario.limits) == {"voltage": (-1, 8), "angle": (None, 1.5)}
                assert scenario.sensors == ((0, 0.002),)
                assert scenario.integral and scenario.start_from_reading
