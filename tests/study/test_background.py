import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from core import InputError, Studies, load_plant, run_study

PLANT = load_plant("motor")
ASKED = {"runs": 2, "evaluations": 60, "methods": ["rmo-qpso", "ga"]}
SERVER = """
import sys, time
from core import Studies, load_plant
studies = Studies(sys.argv[1], workers=2)
print(studies.start(load_plant("motor"), runs=100, evaluations=300), flush=True)
time.sleep(600)
"""


def test_a_study_runs_in_the_background_and_is_stored(tmp_path, eventually, untimed):
    studies = Studies(tmp_path, workers=1)
    id = studies.start(PLANT, **ASKED)
    assert studies.status(id).state == "running"
    with pytest.raises(InputError, match="already running"):
        studies.start(PLANT, **ASKED)
    eventually(lambda: studies.status(id).state != "running")
    (status,) = Studies(tmp_path).all()
    assert (status.state, status.done, status.total) == ("finished", 4, 4)
    assert untimed(studies.study(id)) == untimed(run_study(PLANT, **ASKED))
    studies.delete(id)
    assert studies.all() == [] and studies.status(id) is None


def test_nothing_outlives_a_killed_server_and_the_study_resumes(tmp_path, eventually):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    studies, root = Studies(tmp_path, workers=1), Path(__file__).parents[2]
    command = [sys.executable, "-c", SERVER, tmp_path]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True) as server:
        try:
            id = server.stdout.readline().strip()
            eventually(lambda: studies.status(id).done)
            family = psutil.Process(server.pid).children(recursive=True)
        finally:
            server.kill()
    assert len(family) >= 3
    eventually(lambda: not any(map(alive, family)))
    kept = studies.status(id)
    assert kept.state == "stopped" and studies.study(id).done == kept.done > 0
    studies.resume(id)
    eventually(lambda: studies.status(id).done > kept.done)
    studies.stop(id)
    assert studies.status(id).state == "stopped" and studies.study(id).done > kept.done


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"runs": 101}, "at most 100 runs"),
        ({"runs": 0}, "number of runs"),
        ({"evaluations": 10**6}, "at most 20000"),
        ({"methods": []}, "No method"),
        ({"methods": ["nsga"]}, "no algorithm"),
        ({"sensitivity": "fine"}, "sensitivity grid"),
    ],
)
def test_limits_are_checked_before_anything_is_stored(tmp_path, asked, said):
    with pytest.raises(InputError, match=said):
        Studies(tmp_path).start(PLANT, **asked)
    assert not any(tmp_path.iterdir())


def test_a_study_that_would_take_days_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("core.study.estimate._costs", lambda _: (0.0, 1.0))
    studies = Studies(tmp_path, workers=1)
    assert studies.estimate(PLANT, **ASKED) == "4 runs, about 31 minutes"  # 4 (60 + 400) seconds
    with pytest.raises(InputError, match="the most here is 12 hours"):
        studies.start(PLANT)


@pytest.mark.parametrize("id", ["..", "", "0" * 16, None, ["a"]])
def test_only_a_studys_id_names_a_folder(tmp_path, id):
    (tmp_path / "studies").mkdir()
    assert Studies(tmp_path).status(id) is None
    with pytest.raises(InputError, match="no such study"):
        Studies(tmp_path).delete(id)
