"""The workspace as a store, without workers."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from core import InputError, Plant, Scenario, Settings, Workspace, lqr
from core.store import cache
from core.store.database import Database
from core.store.runs import MAX_QUEUED, RunStore
from tests.store.support import SHORT

AWKWARD = "x'); DROP TABLE runs; -- <b>Düse</b> %s ?"


def test_a_submitted_run_is_described_and_its_request_kept_as_given(idle, plant):
    settings = Settings(scenario=Scenario(x0=(0, 0.1, 0, 0)), requirements=("peak_input <= 40",))
    before = time.time()
    run_id = idle.submit(plant, settings, name=AWKWARD)

    reopened = Workspace(idle.data_dir)
    run = reopened.run(run_id)
    assert (run.name, run.plant_name, run.algorithm) == (AWKWARD, plant.name, "rmo-qpso")
    assert (run.status, run.active, run.queue_position) == ("queued", True, 1)
    assert (run.evaluations, run.budget, run.progress, run.revision) == (0, 3000, 0, 0)
    assert run.objectives == (*settings.objectives, "load_error")  # the actuator has a range
    assert before <= run.created <= time.time()
    assert reopened.front(run_id) is None
    stored_plant, stored_settings = reopened.request(run_id)
    assert stored_plant.to_dict() == plant.to_dict() and stored_settings == settings


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"evaluations": 1_000_001}, "evaluations"),
        ({"evaluations": 19}, "evaluations"),
        ({"max_designs": 5001}, "max_designs"),
        ({"seed": -1}, "seed"),
        ({"algorithm": "nothing"}, "algorithm"),
        ({"options": {"swarm_size": 10**9}}, "swarm_size"),
        ({"scenario": Scenario(x0=(1, 2))}, "x0"),
        ({"lower": (1.0, 2.0)}, "lower"),
    ],
)
def test_settings_are_checked_on_the_server(idle, plant, changes, field):
    with pytest.raises(InputError) as refusal:
        idle.submit(plant, Settings().model_copy(update=changes))  # as if the page had not checked
    assert refusal.value.field == field
    assert idle.runs() == []


def test_the_queue_keeps_order_and_refuses_politely_when_full(idle, plant, front):
    def submit(_):
        try:
            return idle.submit(plant, settings)
        except InputError as error:
            return error

    settings = front.settings
    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(submit, range(MAX_QUEUED + 5)))
    refusals = [str(answer) for answer in answers if isinstance(answer, InputError)]
    assert len(refusals) == 5 and all("try again" in text for text in refusals)
    runs = idle.runs()
    assert [run.queue_position for run in runs] == list(range(MAX_QUEUED, 0, -1))
    assert len({run.name for run in runs}) == MAX_QUEUED and len(idle.runs(3)) == 3

    finished = idle.add_front(front)
    with pytest.raises(InputError, match="queue is full"):
        idle.extend(finished, 100)
    assert (idle.run(finished).status, idle.run(finished).budget) == ("finished", 200)

    first = runs[-1].id
    idle.stop(first)
    assert (idle.run(first).status, idle.run(first).queue_position) == ("stopped", None)
    assert idle.run(runs[-2].id).queue_position == 1
    idle.extend(first, 100)
    assert idle.run(first).queue_position == MAX_QUEUED


def test_each_job_is_claimed_once(idle, plant, front):
    queued = [idle.submit(plant, front.settings) for _ in range(20)]

    def claim_all(server):
        store = RunStore(Database(idle.data_dir))
        return [job.run_id for job in iter(lambda: store.claim(str(server)), None)]

    with ThreadPoolExecutor(6) as pool:
        claimed = [run_id for some in pool.map(claim_all, range(6)) for run_id in some]
    assert sorted(claimed) == sorted(queued)


def test_an_added_front_comes_back_exactly(idle, front):
    run_id = idle.add_front(front, "opened")
    run = idle.run(run_id)
    assert (run.status, run.progress, run.designs) == ("finished", 1, len(front))
    assert idle.front(run_id).to_dict() == front.to_dict()


def test_a_design_with_given_weights_is_kept_whole_but_cannot_be_continued(idle, plant):
    Q = np.eye(4) + 0.25
    run_id = idle.add_front(lqr(plant, Q, 1))
    assert np.array_equal(idle.front(run_id).knee.Q, Q)
    with pytest.raises(InputError, match="Run it again"):
        idle.extend(run_id, 100)
    again_plant, again = idle.request(run_id)
    assert again.lower is None and idle.run(idle.submit(again_plant, again)).status == "queued"


def test_continuing_is_checked_before_it_is_queued(idle, plant, front):
    run_id = idle.add_front(front)
    for evaluations, focus in ((5, ()), (10**7, ()), (100, ["speed<=3"])):
        with pytest.raises(InputError):
            idle.extend(run_id, evaluations, focus=focus)
    assert idle.run(run_id).status == "finished"
    idle.extend(run_id, 100)
    with pytest.raises(InputError, match="still queued"):
        idle.extend(run_id, 100)
    assert idle.run(run_id).budget == 300


def test_fronts_are_parsed_once_and_the_cache_is_bounded(idle, front, monkeypatch):
    monkeypatch.setattr(cache, "MAX_FRONTS", 3)
    first, *others = [idle.add_front(front) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        kept, *same = pool.map(idle.front, [first] * 4)
    assert all(other is kept for other in same)
    for other in others:
        idle.front(other)
    assert idle.front(first) is not kept


def test_renaming_and_deleting(idle, front):
    run_id, other = idle.add_front(front), idle.add_front(front)
    idle.rename(run_id, "  two\nlines\0\ud800 ")
    for name in ("", " ", None, "x" * 201):
        with pytest.raises(InputError, match="name"):
            idle.rename(run_id, name)
    assert idle.run(run_id).name == "two lines"

    idle.front(run_id)
    size = sum(path.stat().st_size for path in idle.data_dir.iterdir())
    Workspace(idle.data_dir).delete(run_id)
    assert idle.run(run_id) is None and idle.front(run_id) is None
    assert [run.id for run in idle.runs()] == [other]
    assert sum(path.stat().st_size for path in idle.data_dir.iterdir()) < size


@pytest.mark.parametrize("run_id", ["0" * 24, "", None, 7, ["x"], "\ud800", "' OR 1 --"])
def test_an_id_from_a_bad_link_matches_nothing(idle, front, run_id):
    idle.add_front(front)
    assert idle.run(run_id) is None and idle.front(run_id) is None
    idle.stop(run_id)
    idle.delete(run_id)
    for use in (idle.request, idle.plant, lambda id: idle.extend(id, 100)):
        with pytest.raises(InputError, match="no such"):
            use(run_id)
    assert len(idle.runs()) == 1


def test_saving_a_plant_never_replaces_another(idle):
    first = Plant([[1 / 3]], [[1]], name=AWKWARD, dt=0.1, states=["tilt"])
    second = first.replace(A=[[2.0]])
    ids = [idle.save_plant(plant) for plant in (first, second, first, second)]
    assert ids[:2] == ids[2:]
    assert idle.plants() == {ids[0]: AWKWARD, ids[1]: f"{AWKWARD} (2)"}
    assert Workspace(idle.data_dir).plant(ids[0]).to_dict() == first.to_dict()

    with pytest.raises(InputError, match="already named"):
        idle.rename_plant(ids[1], AWKWARD)
    idle.rename_plant(ids[1], "rig")
    assert idle.plant(ids[1]).to_dict() == second.replace(name="rig").to_dict()

    run_id = idle.submit(idle.plant(ids[1]), SHORT)
    idle.delete_plant(ids[1])
    assert list(idle.plants()) == [ids[0]] and idle.request(run_id)[0].name == "rig"
    with pytest.raises(InputError, match="no such"):
        idle.rename_plant(ids[1], "gone")


def test_the_longest_name_still_gets_its_suffix(idle):
    plants = [Plant([[a]], [[1]], name="n" * 200) for a in (1, 2)]
    assert [len(idle.plant(idle.save_plant(plant)).name) for plant in plants] == [200, 200]
    assert len(idle.plants()) == 2


def test_the_data_folder_comes_from_the_environment_and_may_have_any_name(tmp_path, monkeypatch):
    folder = tmp_path / "Müller #1 100%25 & co"
    monkeypatch.setenv("PARETOLQR_DATA_DIR", str(folder))
    assert Workspace().data_dir == folder
    assert [path.name for path in folder.iterdir()] == ["paretolqr.sqlite3"]
