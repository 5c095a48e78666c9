import pytest

from components.runs.contrast import contrast
from components.runs.history import listing
from components.runs.status import badge, is_doubtful
from components.setup.sources import plant_key, run_setup, setup_run
from core import BUILTIN_PLANTS, Plant, Scenario, Settings, Workspace, lqr, tune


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
    rows, more = listing(workspace, runs, None, {}).children
    assert (len(rows.children), more.children) == (20, ["Show older runs"])
    (rows,) = listing(workspace, runs, None, {"do": "more", "run": runs[20].id}).children
    assert len(rows.children) == 25


def test_a_card_says_how_its_run_differs_from_the_last_on_that_plant(tmp_path):
    workspace, build = Workspace(tmp_path), BUILTIN_PLANTS["pendulum"].build
    sampled = Settings(scenario=Scenario(sample_time=0.01))
    workspace.submit(build(), sampled.replace(seed=3))
    workspace.submit(BUILTIN_PLANTS["motor"].build(), Settings())
    workspace.submit(build({"length": 2}), sampled.replace(requirements=["peak_input<=40"]))
    runs = workspace.runs()
    cards = [contrast(workspace, run, runs[i:]).children for i, run in enumerate(runs, 1)]
    assert [lead.children + rest for lead, rest in cards] == [
        "Unlike pendulum #1: pendulum length = 2 m · peak input ≤ 40 N · "
        "search settings: automatic",
        "The default set-up",
        "Set-up: 100 Hz · seed 3",
    ]


def test_a_run_with_no_acceptable_design_says_so(tmp_path):
    workspace = Workspace(tmp_path)
    run = workspace.add_front(lqr("motor", 1, 1, requirements=["peak_input<=0"]))
    assert badge(workspace.run(run)).children == "No acceptable design"


@pytest.mark.parametrize(("r", "text"), [(1, "Finished"), (1e-6, "No design passes every check")])
def test_a_run_is_green_only_if_a_design_passes_its_checks(tmp_path, r, text):
    workspace = Workspace(tmp_path)
    run = workspace.run(workspace.add_front(lqr("motor", 1, r)))
    assert badge(run, is_doubtful(workspace, run)).children == badge(run).children == text
    assert not run.message


def test_an_imported_front_leaves_automatic_values_automatic(tmp_path):
    workspace = Workspace(tmp_path)
    for horizon in (None, 12):
        run = workspace.add_front(tune("pendulum", evaluations=40, horizon=horizon))
        settings = run_setup(workspace, run)[1]
        assert (settings.lower, settings.scenario.x0) == (None, None)
        assert settings.scenario.horizon == horizon


def test_a_refinement_has_the_set_up_of_its_parent_while_that_is_kept(tmp_path):
    workspace, front = Workspace(tmp_path), lqr("motor", 1, 1, requirements=["overshoot<=0.5"])
    parent = workspace.add_front(front)
    child = workspace.refine(parent, front.knee)
    assert setup_run(workspace, child) == parent
    workspace.delete(parent)
    assert setup_run(workspace, child) == child
    settings = run_setup(workspace, child)[1]
    assert (settings.algorithm, settings.requirements) == ("rmo-qpso", ("overshoot<=0.5",))
