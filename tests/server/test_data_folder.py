"""A data folder in trouble gives a clear message, and nothing in it is destroyed."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing

import psutil
import pytest

from core import InputError, Search, Workspace
from tests.store.support import ENDLESS, SHORT, ended, until, with_designs


@pytest.fixture(scope="module")
def front(plant):
    return Search(plant, SHORT).run()


@pytest.fixture
def store(tmp_path, front):
    """The file of a store with one finished run."""
    Workspace(tmp_path).add_front(front)
    return tmp_path / "paretolqr.sqlite3"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


def overwrite(path, start, size):
    content = path.read_bytes()
    path.write_bytes(content[:start] + b"\xa5" * size + content[start + size :])


def foreign(path):
    path.unlink()
    execute(path, "CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda path: overwrite(path, 0, 100), "is damaged"),
        (lambda path: overwrite(path, 8192, 4096), "is damaged"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
        (foreign, "not Pareto LQR's"),
        (lambda path: execute(path, "PRAGMA user_version = 99"), "newer version"),
    ],
    ids=["header", "page", "cut short", "foreign", "newer"],
)
def test_a_store_that_cannot_be_used_is_left_as_it_is(launch, store, harm, words):
    harm(store)
    before = contents(store.parent)
    message = launch(store.parent).refusal()
    assert words in message and str(store) in message and "--data-dir" in message
    assert contents(store.parent) == before


def test_a_store_upgraded_while_in_use_is_not_written_to(store, plant):
    workspace = Workspace(store.parent)
    execute(store, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer version"):
        workspace.save_plant(plant)


def test_one_damaged_front_spoils_no_other(store, front):
    workspace = Workspace(store.parent)
    execute(store, "UPDATE fronts SET content = substr(content, 1, 900)")
    (bad,) = workspace.runs()
    with pytest.raises(InputError, match="front is damaged"):
        workspace.front(bad.id)
    assert len(workspace.front(workspace.add_front(front))) == len(front)
    workspace.delete(bad.id)


def test_a_file_is_no_data_folder(launch, store):
    assert "cannot be the data folder" in launch(store).refusal()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.parametrize("locked", ["folder", "file", "parent"])
def test_a_read_only_folder(launch, store, locked):
    prefix = []
    if os.geteuid() == 0:  # root must first give up its right to write anywhere
        if not shutil.which("setpriv"):
            pytest.skip("as root, this needs setpriv")
        prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    before = contents(store.parent)
    target = store if locked == "file" else store.parent
    target.chmod(0o555)
    try:
        folder = store.parent / "new" if locked == "parent" else store.parent
        assert "read-only" in launch(folder, prefix=prefix).refusal()
    finally:
        target.chmod(0o755)
    assert contents(store.parent) == before


@pytest.mark.skipif(sys.platform != "linux", reason="limits the server's file size, as Linux can")
def test_a_disk_that_fills_mid_run_loses_nothing(launch, store, plant, front):
    workspace = Workspace(store.parent)
    (old,) = workspace.runs()
    run_id = workspace.submit(plant, ENDLESS)
    server = launch(store.parent).ready()
    with_designs(workspace, run_id)

    process = psutil.Process(server.pid)
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    with closing(sqlite3.connect(store, timeout=30)) as db:
        db.execute("BEGIN IMMEDIATE")  # unlike a full disk, the limit would also block a rollback
        process.rlimit(psutil.RLIMIT_FSIZE, (0, limits[1]))
    shown = until(lambda: (text := server.ask("/runs").text).startswith("failed") and text)
    assert "is full" in shown and "Free some space" in shown and "held in memory" in shown
    held = int(server.ask(f"/front/{run_id}").text)
    assert int(server.ask(f"/front/{old.id}").text) == len(front)

    process.rlimit(psutil.RLIMIT_FSIZE, limits)
    run = ended(workspace, run_id)
    assert (run.status, run.designs) == ("failed", held)
    assert workspace.front(old.id).to_dict() == front.to_dict()
    workspace.extend(run_id, 100)
    assert ended(workspace, run_id).status == "finished"


@pytest.mark.skipif(not shutil.which("prlimit"), reason="needs prlimit")
def test_a_disk_that_is_full_at_the_start(launch, store):
    before = contents(store.parent)
    assert "is full" in launch(store.parent, prefix=["prlimit", "--fsize=0"]).refusal()
    assert contents(store.parent) == before
