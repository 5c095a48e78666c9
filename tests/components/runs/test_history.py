from components.runs.history import listing, plant_key
from core import BUILTIN_PLANTS, Plant, Workspace, lqr


def test_running_again_finds_the_plant_that_a_run_used(tmp_path):
    workspace = Workspace(tmp_path)
    longer = BUILTIN_PLANTS["pendulum"].build({"length": 2})
    own = Plant([[0]], [[1]], name="rig")
    saved = workspace.save_plant(own)
    assert plant_key(workspace, "r", longer) == "builtin:pendulum"
    assert plant_key(workspace, "r", own) == f"saved:{saved}"
    for changed in (longer.replace(x0=[1, 0, 0, 0]), own.replace(A=[[1]])):
        assert plant_key(workspace, "r", changed) == "run:r"


def test_a_long_history_is_listed_a_page_at_a_time(tmp_path):
    workspace, front = Workspace(tmp_path), lqr("motor", 1, 1)
    for _ in range(25):
        workspace.add_front(front)
    runs = workspace.runs()
    rows, more = listing(runs, None, {}).children
    assert (len(rows.children), more.children) == (20, ["Show older runs"])
    (rows,) = listing(runs, None, {"do": "more", "run": runs[20].id}).children
    assert len(rows.children) == 25
