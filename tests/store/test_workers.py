"""Runs in a real worker process."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from core import Workspace
from tests.store.support import CHECKOUT, ENDLESS, SHORT, ended, until, with_designs


def assert_true_gains(front):
    A, B = front.plant.A, front.plant.B
    assert front.designs
    for design in front.designs[::10]:
        K = np.linalg.solve(design.R, B.T @ solve_continuous_are(A, B, design.Q, design.R))
        np.testing.assert_allclose(design.K, K, atol=1e-6 * abs(K).max())


def test_a_worker_finds_the_front_that_the_library_does(live, plant, front):
    run = ended(live, live.submit(plant, SHORT))
    assert (run.status, run.evaluations, run.progress, run.message) == ("finished", 200, 1, "")
    stored = live.front(run.id)
    assert run.designs == len(stored) and [d.id for d in stored] == [d.id for d in front]
    assert_true_gains(stored)


def test_the_front_grows_and_stop_keeps_it(live, plant):
    run_id, waiting = live.submit(plant, ENDLESS), live.submit(plant, SHORT)
    first = with_designs(live, run_id)
    early = live.front(run_id)
    until(lambda: live.front(run_id).evaluations > early.evaluations)
    assert live.run(run_id).revision > first.revision
    assert live.run(waiting).queue_position == 1

    seen = live.run(run_id).evaluations
    live.stop(run_id)
    run = ended(live, run_id)
    assert run.status == "stopped" and "continue" in run.message and 0 < run.progress < 1
    assert live.front(run_id).evaluations == run.evaluations >= seen
    assert ended(live, waiting).status == "finished"

    live.extend(run_id, 100)
    later = ended(live, run_id)
    assert (later.status, later.message) == ("finished", "")
    assert later.evaluations == later.budget == run.evaluations + 100


def test_searching_more_here_adds_designs_only_there_and_loses_none(live, front):
    limit = float(np.median([design.metrics["settling_time"] for design in front]))
    run_id = live.add_front(front)
    live.extend(run_id, 400, focus=[f"settling_time<={limit}"])
    assert ended(live, run_id).evaluations == 600
    after = live.front(run_id)
    new = [design.metrics["settling_time"] for design in after if design.id >= 200]
    assert new and max(new) <= limit * 1.01
    ids = {design.id for design in after}
    assert all(design.id in ids or after.beating(design) for design in front)
    assert after.settings.requirements == ()


def test_a_run_cancelled_in_the_queue_starts_afresh_and_deleting_frees_the_worker(live, plant):
    blocker, run_id = live.submit(plant, ENDLESS), live.submit(plant, ENDLESS)
    live.stop(run_id)
    assert live.run(run_id).status == "stopped" and live.front(run_id) is None
    live.extend(run_id, 100)
    with_designs(live, blocker)
    live.delete(blocker)
    run = ended(live, run_id)
    assert (run.status, run.evaluations) == ("finished", 100)
    assert live.runs() == [run]


def test_another_process_can_queue_and_stop_runs(live, plant):
    outsider = Workspace(live.data_dir)
    run_id = outsider.submit(plant, ENDLESS)
    with_designs(outsider, run_id)
    outsider.stop(run_id)
    assert ended(outsider, run_id).status == "stopped"


def test_impossible_requirements_end_with_the_closest_designs(live, plant):
    run = ended(live, live.submit(plant, SHORT.replace(requirements=("peak_input<=1e-9",))))
    assert (run.status, run.designs) == ("finished", 0) and live.front(run.id).closest


def test_a_damaged_request_fails_its_own_run_only(live, plant):
    blocker = live.submit(plant, ENDLESS)
    bad, good = live.submit(plant, SHORT), live.submit(plant, SHORT)
    with closing(sqlite3.connect(live.data_dir / "paretolqr.sqlite3", timeout=30)) as db, db:
        db.execute("UPDATE requests SET content = substr(content, 1, 50) WHERE run = ?", [bad])
    live.delete(blocker)
    run = ended(live, bad)
    assert run.status == "failed" and "damaged" in run.message
    assert ended(live, good).status == "finished"


def test_a_killed_worker_fails_its_run_with_the_last_front_and_the_next_works(staffed, live, plant):
    run_id, waiting = live.submit(plant, ENDLESS), live.submit(plant, SHORT)
    seen = with_designs(live, run_id)
    staffed[1]().kill()
    run = ended(live, run_id)
    assert run.status == "failed" and "killed" in run.message and run.revision >= seen.revision
    assert live.front(run_id).evaluations == run.evaluations
    assert_true_gains(live.front(run_id))
    assert ended(live, waiting).status == "finished"
    live.extend(run_id, 100)
    assert ended(live, run_id).evaluations == run.evaluations + 100


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_hung_worker_is_replaced(staffed, live, plant, monkeypatch):
    monkeypatch.setattr("core.store.pool._STOP_SECONDS", 0.2)
    run_id = live.submit(plant, ENDLESS)
    with_designs(live, run_id)
    hung = staffed[1]()
    hung.send_signal(signal.SIGSTOP)
    live.stop(run_id)
    assert ended(live, run_id).status == "stopped" and live.front(run_id).designs
    until(lambda: staffed[1]() != hung)


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys, time; sys.path.insert(0, {str(CHECKOUT)!r})\n"
        "import core\n"
        "with core.Workspace('data', workers=1) as w:\n"
        "    run = w.submit(core.Plant([[1]], [[1]]), core.Settings())\n"
        "    while w.run(run).active: time.sleep(0.05)\n"
        "    print(len(w.runs()), w.run(run).status, w.run(run).message)\n"
    )
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=90
    )
    assert done.stdout.startswith("1 failed No worker process could start")
    assert '__name__ == "__main__"' in done.stderr
