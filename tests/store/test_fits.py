"""Logs and fits in the store, and in the workers."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from core import FitRequest, InputError, Workspace, plant_from_text
from core.store import fit_store
from core.store.database import FILE_NAME
from tests.store.support import until, workers_of

STORES = Path(__file__).parent / "stores"
LINEAR = {"inputs": ["u"], "outputs": ["y"]}


def lag_log(seed=0):
    """A lag of 0.25 s with a gain of 10."""
    rng, y, lines = np.random.default_rng(seed), 0.0, ["time [s],u,y"]
    for k, u in enumerate(np.repeat(rng.uniform(-1, 1, 12).round(2), 25)):
        lines.append(f"{k / 50},{u},{y + rng.normal(0, 0.02):.3f}")
        y += (1 - np.exp(-0.08)) * (10 * u - y)
    return "\n".join(lines).encode()


def submitted(workspace, options=LINEAR, seed=0, **more):
    file = workspace.fits.add_log("lag.csv", lag_log(seed))
    return workspace.fits.submit(FitRequest([file], [0], options, **more))


def ended(workspace, fit):
    return until(lambda: not (run := workspace.fits.status(fit)).active and run)


def version(folder):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def test_workers_fit_stop_and_fail(tmp_path):
    model = plant_from_text({"equations": "inputs: u\nk = 5\nT = 0.5\nT*y' = k*u - y"}).plant
    with Workspace(tmp_path, workers=1) as workspace:
        fits = workspace.fits
        linear = submitted(workspace, form={"kind": "linear"})
        own = submitted(workspace, {"free": ["k", "T"]}, model=model)
        wrong = submitted(workspace, LINEAR | {"outputs": ["z"]})
        assert ended(workspace, linear).status == ended(workspace, own).status == "finished"
        assert fits.result(linear).plant.A[0, 0] == pytest.approx(-4, rel=0.01)
        assert fits.result(own).record.values == pytest.approx({"k": 10, "T": 0.25}, rel=0.01)
        assert "no column" in ended(workspace, wrong).message

        for end, status in ((fits.stop, "stopped"), (lambda _: workers_of()[0].kill(), "failed")):
            slow = submitted(workspace, LINEAR | {"order": 12})
            until(lambda slow=slow: fits.status(slow).progress)
            end(slow)
            assert ended(workspace, slow).status == status
            assert fits.result(slow) is None
        assert "Fit again" in fits.status(slow).message
        plant = fits.save_plant(linear)

    later = Workspace(tmp_path)
    assert later.fits.behind(plant) == linear
    assert later.plant(plant).fit == later.fits.result(linear).record
    assert later.fits.request(linear).form == {"kind": "linear"}


def test_a_fit_that_a_dead_server_had_in_hand_is_ended(tmp_path):
    workspace = Workspace(tmp_path, workers=1)
    fit = submitted(workspace)
    workspace._fit_store.claim("0" * 24)
    with workspace:
        assert workspace.fits.status(fit).status == "interrupted"


def test_a_store_is_upgraded_by_its_first_log_and_keeps_everything(tmp_path):
    shutil.copyfile(STORES / "version-1.sqlite3", tmp_path / FILE_NAME)
    workspace = Workspace(tmp_path)

    def contents():
        fronts = [front.to_dict() for run in workspace.runs() if (front := workspace.front(run.id))]
        return Workspace(tmp_path).runs(), fronts, workspace.plants()

    before = contents()
    assert workspace.fits.behind(next(iter(workspace.plants()))) is None
    assert version(tmp_path) == 1
    fit = submitted(workspace)
    assert version(tmp_path) == 2
    assert contents() == before
    workspace.fits.stop(fit)
    assert workspace.fits.status(fit).status == "stopped"


def test_a_stored_fit_opens_whole_and_is_dropped_only_after_its_plant(tmp_path, monkeypatch):
    shutil.copyfile(STORES / "version-2-fits.sqlite3", tmp_path / FILE_NAME)
    monkeypatch.setattr(fit_store, "_KEPT_FITS", 0)
    monkeypatch.setattr(fit_store, "_KEPT_LOG_SECONDS", 0)
    workspace = Workspace(tmp_path)
    fits, (plant,) = workspace.fits, workspace.plants()
    fit = fits.behind(plant)
    files = fits.request(fit).files
    submitted(workspace, seed=1)

    (log,), (trace,) = fits.logs(files), fits.result(fit).traces
    np.testing.assert_array_equal(trace.measured, log.columns["y"])
    assert trace.errors.held_out_percent > 98
    assert workspace.plant(plant).A[0, 0] == pytest.approx(-4, rel=0.01)

    workspace.delete_plant(plant)
    submitted(workspace, seed=1)
    assert fits.status(fit) is None
    with pytest.raises(InputError, match="no longer stored"):
        fits.submit(FitRequest(files, [0], LINEAR))
