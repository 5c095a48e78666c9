import errno
import os
import signal
from multiprocessing import Pipe

import pytest

from core import Front, InputError, Studies, Study, load_plant, run_study
from core.cli import main
from core.study import background
from core.support import writing
from core.support.writing import write_file
from tests.locks import hold_open

STUDY = {"runs": 2, "evaluations": 40, "methods": ["de"], "workers": 1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(writing, "PATIENCE", 0.3)
    (tmp_path / "old.json").write_bytes(b"old")
    return tmp_path


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_that_is_open_for_a_moment_is_waited_for(folder, monkeypatch):
    hold_open(monkeypatch, "old.json", lambda attempt: attempt < 3)
    write_file("old.json", b"new")
    assert files(folder) == {"old.json": b"new"}


def test_what_cannot_replace_a_file_is_kept_beside_it(folder, monkeypatch):
    hold_open(monkeypatch, "old.json")
    for content, name in ((b"1", "old.new.json"), (b"2", "old.new2.json")):
        with pytest.raises(InputError, match=f"open in another program.*{name}"):
            write_file("old.json", content)
    with pytest.raises(InputError):
        write_file("old.json", b"3", only_copy=False)
    assert files(folder) == {"old.json": b"old", "old.new.json": b"1", "old.new2.json": b"2"}


def test_a_draft_that_cannot_even_be_renamed_is_named(folder, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr(os, "rename", refuse)
    with pytest.raises(InputError) as error:
        write_file("old.json", b"new")
    (draft,) = folder.glob(".*.tmp")
    assert draft.read_bytes() == b"new" and draft.name in str(error.value)


def test_a_full_disk_leaves_the_old_file_alone(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_file("old.json", b"new")
    assert files(folder) == {"old.json": b"old"}


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such permissions")
def test_a_private_file_stays_private(folder):
    os.chmod("old.json", 0o600)
    write_file("old.json", b"new")
    assert os.stat("old.json").st_mode & 0o777 == 0o600


def test_a_finished_search_and_its_export_are_never_discarded(folder, monkeypatch, capsys):
    hold_open(monkeypatch, "old.json")
    assert main(["run", "motor", "--evaluations", "60", "--out", "old.json"]) == 2
    assert "old.new.json" in capsys.readouterr().err
    assert len(Front.load("old.new.json"))
    assert main(["export", "old.new.json", "--format", "c", "--out", "old.json"]) == 2
    assert b"lqr_motor_K" in files(folder)["old.new2.json"] and files(folder)["old.json"] == b"old"


def test_a_study_goes_on_while_its_file_is_open(folder, monkeypatch):
    hold_open(monkeypatch, "study.json", lambda attempt: 0 < attempt < 6)
    run_study("motor", out="study.json", **STUDY)
    assert Study.load("study.json").done == 2
    assert files(folder).keys() == {"old.json", "study.json"}


def test_the_journal_keeps_a_study_whose_file_stays_open(folder, monkeypatch):
    with monkeypatch.context() as patch:
        hold_open(patch, "study.json", lambda attempt: attempt > 0)
        with pytest.raises(InputError, match=r"safe in .*study\.json\.journal"):
            run_study("motor", out="study.json", **STUDY)
    assert Study.load("study.json").done == 0
    monkeypatch.setattr("core.study.journal.Journal.add", None)  # no run is done again
    assert run_study("motor", out="study.json", **STUDY).done == 2
    assert files(folder).keys() == {"old.json", "study.json"}


def test_a_study_that_the_page_polls_ends_as_finished(folder, monkeypatch):
    monkeypatch.setattr(Studies, "_launch", lambda *_: None)
    for module, name in ((signal, "signal"), (os, "nice"), (background, "when_closed")):
        monkeypatch.setattr(module, name, lambda *_: None, raising=False)
    studies = Studies(folder, workers=1)
    id = studies.start(load_plant("motor"), runs=2, evaluations=40, methods=["de"])
    hold_open(monkeypatch, "status.json", lambda attempt: attempt < 6)
    background._carry_out(folder / "studies" / id, 1, Pipe()[0])
    assert studies.status(id).state == "finished"
    assert files(folder / "studies" / id).keys() == {"status.json", "study.json"}
