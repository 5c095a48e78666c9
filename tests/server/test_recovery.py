"""Servers that are killed, stopped, or share a folder."""

import os
import signal
import sqlite3
import sys
from contextlib import closing

import psutil
import pytest

from core import Front, Workspace
from tests.store.support import ENDLESS, SHORT, ended, is_running, until, with_designs, workers_of


def test_after_sigkill_no_worker_lives_on_and_a_restart_recovers(launch, tmp_path, plant):
    store = Workspace(tmp_path)
    finished, cut = store.submit(plant, SHORT), store.submit(plant, ENDLESS)
    server = launch(tmp_path).ready()
    ended(store, finished)
    with_designs(store, cut)
    whole = store.front(finished).to_dict()
    assert len(workers_of(server.pid)) >= 2
    children = psutil.Process(server.pid).children(recursive=True)

    server.process.kill()
    until(lambda: not any(map(is_running, children)))
    waiting = store.submit(plant, SHORT)

    with Workspace(tmp_path, workers=1) as restarted:
        assert restarted.front(finished).to_dict() == whole
        run = restarted.run(cut)
        assert run.status == "interrupted" and "continue" in run.message
        assert len(Front.from_dict(restarted.front(cut).to_dict(), verify=True)) == run.designs
        restarted.extend(cut, 100)
        later = ended(restarted, cut)
        assert (later.status, later.evaluations) == ("finished", run.evaluations + 100)
        assert restarted.run(waiting).status == "finished"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["Ctrl-C", "SIGTERM"])
def test_a_stopped_server_stores_the_front_so_far_and_leaves_nothing(launch, tmp_path, plant, how):
    store = Workspace(tmp_path)
    run_id = store.submit(plant, ENDLESS)
    server = launch(tmp_path).ready()
    seen = with_designs(store, run_id)
    children = psutil.Process(server.pid).children(recursive=True)
    if how == "Ctrl-C":
        os.killpg(server.pid, signal.SIGINT)  # a terminal signals the server's own workers too
    else:
        server.process.terminate()
    assert server.wait() == (0, "")
    until(lambda: not any(map(is_running, children)))
    run = store.run(run_id)
    assert run.status == "interrupted" and run.revision > seen.revision
    assert [path.name for path in tmp_path.iterdir()] == ["paretolqr.sqlite3"]


def test_two_servers_share_the_queue_and_run_no_job_twice(launch, tmp_path, plant):
    store = Workspace(tmp_path)
    with closing(sqlite3.connect(tmp_path / "paretolqr.sqlite3", timeout=30)) as db:
        db.executescript(
            """CREATE TABLE starts (run, server);
            CREATE TRIGGER note AFTER UPDATE OF server ON runs WHEN new.server IS NOT NULL
            BEGIN INSERT INTO starts VALUES (new.id, new.server); END"""
        )
        long = store.submit(plant, ENDLESS)
        first = launch(tmp_path).ready()
        with_designs(store, long)
        with Workspace(tmp_path, workers=1) as second:
            servers = "SELECT count(DISTINCT server) FROM starts"
            jobs = []
            while len(jobs) < 12 or db.execute(servers).fetchone()[0] < 2:
                assert len(jobs) < 600, "the second server took no job"
                batch = [second.submit(plant, SHORT) for _ in range(6)]
                assert {ended(second, job).status for job in batch} == {"finished"}
                jobs += batch
            started = [run for (run,) in db.execute("SELECT run FROM starts")]
            assert sorted(started) == sorted([long, *jobs])

            assert second.run(long).status == "running"  # a living server's run is left alone
            first.process.kill()
            assert ended(second, long).status == "interrupted"
