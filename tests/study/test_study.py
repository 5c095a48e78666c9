import csv
import io
import json
import multiprocessing
import shutil

import numpy as np
import pytest
from scipy import linalg, stats

from core import ALGORITHMS, InputError, Plant, Scenario, Search, Settings, Study, run_study
from core.study import execution, journal
from core.study.plan import Plan
from core.study.runner import FRONT_SIZE
from core.study.sensitivity import grid

SMALL = {"runs": 3, "evaluations": 60, "methods": ["rmo-qpso", "ga"]}


@pytest.fixture(scope="module")
def study():
    return run_study("flare", runs=2, evaluations=120)


@pytest.fixture
def performed(monkeypatch):
    """The tasks that are carried out in this process."""
    from core.study import pools

    tasks, perform = [], pools.perform
    monkeypatch.setattr(pools, "perform", lambda t, stop: tasks.append(t) or perform(t, stop))
    return tasks


def test_a_fair_study_spends_equal_budgets(study):
    data = json.loads(json.dumps(study.to_dict(), allow_nan=False))
    assert data["format_version"] == 1 and data["complete"] and data["mode"] == "fair"
    assert list(data["methods"]) == list(ALGORITHMS)
    for method in data["methods"].values():
        assert [(run["seed"], run["evaluations"]) for run in method["runs"]] == [(0, 120), (1, 120)]
        assert all(0 < run["hypervolume"] <= 1 for run in method["runs"])


@pytest.mark.parametrize("method", ["rmo-qpso", "rmo-qpso-paper", "de"])
def test_a_run_is_an_ordinary_search_and_its_design_of_least_fitness(study, method):
    plan, run = study.to_dict()["plan"], study.runs(method)[1]
    shared = {key: plan[key] for key in ("scenario", "evaluations", "lower", "upper")}
    settings = Settings(
        objectives=study.objectives, algorithm=method, scale="log", seed=1, **shared
    )
    table = np.array(
        [[d.metrics[n] for n in study.objectives] for d in Search(study.plant, settings).run()]
    )
    assert len(table) <= FRONT_SIZE
    assert np.sort(run["front"], axis=0) == pytest.approx(np.sort(table, axis=0), rel=1e-3)
    least = (np.log10(1 + table[:, 0]) + table[:, 1:].sum(1)).min() / 2
    assert run["fitness"] == pytest.approx(least, rel=1e-4)
    assert run["convergence"][-1] == [120, pytest.approx(least, rel=1e-2)]


def test_a_runs_cost_is_that_of_its_weights(study):
    plant, run = study.plant, study.runs("pso")[0]
    Q, R = np.diag(run["weights"][:6]), np.diag(run["weights"][6:])
    P = linalg.solve_continuous_are(plant.A, plant.B, Q, R)
    assert run["metrics"]["cost"] == pytest.approx(plant.x0 @ P @ plant.x0, rel=1e-6)
    median = max(study.runs("pso"), key=lambda run: run["fitness"])
    assert study.design("pso").metrics == pytest.approx(median["metrics"], rel=1e-3)


def test_the_tables_follow_from_the_runs(study):
    def times(method):
        return [run["metrics"]["settling_time"] for run in study.runs(method)]

    row = next(row for row in study.table("summary") if row["method"] == "ga")
    assert row["settling_time_mean"] == pytest.approx(np.mean(times("ga")))
    assert row["settling_time_sd"] == pytest.approx(np.std(times("ga"), ddof=1))
    p = {(t["method"], t["against"], t["metric"]): t["p"] for t in study.table("tests")}
    for method in ("rmo-qpso", "rmo-qpso-paper"):
        test = stats.ttest_ind(times(method), times("ga"), equal_var=False, alternative="less")
        assert p[method, "ga", "settling_time"] == pytest.approx(test.pvalue)
    rows = [row for row in csv.DictReader(io.StringIO(study.csv("runs"))) if row["method"] == "ga"]
    assert [float(row["settling_time"]) for row in rows] == times("ga")


def test_the_papers_mode_has_table_1s_budgets_in_one_linear_box():
    study = run_study("flare", runs=1, methods=["pso", "manual"])
    (run,), plan = study.runs("pso"), study.to_dict()["plan"]
    assert (run["evaluations"], study.runs("manual")[0]["evaluations"]) == (40 * 51, 100)
    assert (set(plan["lower"]), set(plan["upper"])) == ({1e-3}, {1e3})
    assert FRONT_SIZE // 2 < len(run["front"]) <= FRONT_SIZE
    assert run["fitness"] == pytest.approx(run["convergence"][-1][1], rel=1e-2)  # thinning kept it


def test_runs_without_a_design_count_as_empty(tmp_path):
    run_study("pendulum", tmp_path / "s.json", **SMALL, requirements=["peak_input<=1e-6"])
    study = Study.load(tmp_path / "s.json")
    assert {(run["hypervolume"], run["fitness"]) for run in study.runs("ga")} == {(0, None)}
    assert study.design("ga") is None and study.table("summary")[0]["found"] == 0
    assert {test["verdict"] for test in study.table("tests")} == {"untested"}


def test_an_interrupted_study_resumes_and_grows(tmp_path, performed, untimed):
    def interrupt(done, _):
        if done == 3:
            raise KeyboardInterrupt

    out = tmp_path / "s.json"
    with pytest.raises(KeyboardInterrupt):
        run_study("motor", out, **SMALL | {"runs": 2}, on_progress=interrupt)
    assert Study.load(out).done == 3
    run_study("motor", out, **SMALL | {"methods": ["ga", "pso"]})
    assert len(performed) == 9 and list(tmp_path.iterdir()) == [out]
    whole = run_study("motor", **SMALL | {"methods": ["rmo-qpso", "ga", "pso"]})
    assert untimed(Study.load(out)) == untimed(whole)
    assert run_study("motor", out, **SMALL | {"runs": 1}).done == 9  # asking for less drops nothing


def test_the_journal_holds_what_the_file_does_not_yet(tmp_path, monkeypatch, performed):
    monkeypatch.setattr(journal, "_SAVING_SHARE", 1e-9)
    monkeypatch.setattr(journal.Journal, "__exit__", lambda self, *_: self._close(remove=False))
    out, log = tmp_path / "s.json", tmp_path / "s.json.journal"
    run_study("motor", out, **SMALL)  # ends as a killed process would
    shutil.copy(log, tmp_path / "deleted.json.journal")
    assert Study.load(out).done == 0
    assert run_study("motor", out, **SMALL).done == len(performed) == 6
    run_study("motor", tmp_path / "deleted.json", **SMALL)
    assert len(performed) == 12


def test_two_cannot_share_a_file(tmp_path):
    def intrude(done, _):
        if done == 1:
            with pytest.raises(InputError, match="Another process"):
                run_study("motor", tmp_path / "s.json", **SMALL)

    assert run_study("motor", tmp_path / "s.json", **SMALL, on_progress=intrude).done == 6


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"plant": Plant([[0, 1], [0, 0]], [[0], [1]])}, "the plant"),
        ({"evaluations": None}, "evaluations"),
        ({"seed": 1}, "the seed"),
        ({"scenario": Scenario(horizon=7.5)}, "the scenario"),
        ({"upper": [1e9]}, "the bounds"),
        ({"options": {"ga": {"mutation": 0.3}}}, "the options of ga"),
    ],
)
def test_another_study_is_never_overwritten(tmp_path, change, named):
    asked = {"plant": "motor", "out": tmp_path / "s.json", **SMALL, "runs": 1}
    run_study(**asked)
    before = asked["out"].read_bytes()
    with pytest.raises(InputError, match=named):
        run_study(**asked | change)
    assert asked["out"].read_bytes() == before and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data.update(format_version=99),
        lambda data: data.pop("tests"),
        lambda data: data.update(plan=[]),
        lambda data: data.update(methods=None),
        lambda data: data["methods"]["ga"]["runs"][0].update(weights=[1]),
        lambda data: data["methods"]["ga"]["runs"][0].update(front=[[1, 2]]),
        lambda data: data["methods"]["ga"]["runs"][0].update(fitness=float("nan")),
        lambda data: data["methods"]["ga"]["sensitivity"].append({"cell": 9, "fitness": []}),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(tmp_path, study, damage):
    data = json.loads(json.dumps(study.to_dict()))
    damage(data)
    (out := tmp_path / "s.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="left as it is"):
        run_study("flare", out, runs=2, evaluations=120)
    assert out.read_text() == json.dumps(data)


def test_processes_give_the_same_results_even_if_one_is_killed(untimed):
    killed = []

    def kill(done, _):
        if done == 2 and not killed:
            killed.append(next(p for p in multiprocessing.active_children() if p not in before))
            killed[0].kill()

    before, asked = multiprocessing.active_children(), SMALL | {"runs": 8}
    shared = run_study("motor", **asked, workers=2, on_progress=kill)
    assert killed and untimed(shared) == untimed(run_study("motor", **asked))
    assert set(multiprocessing.active_children()) <= set(before)


def test_the_full_grids_are_section_6_2s():
    sizes = {name: len(grid(Plan(sensitivity="full"), name)) for name in ALGORITHMS}
    assert sizes == {
        **dict.fromkeys(["rmo-qpso", "manual"], 0),
        **dict.fromkeys(["rmo-qpso-paper", "qpso"], 6 * 10 * 5),
        **dict.fromkeys(["ga", "de"], 6 * 10 * 7 * 6),
        **dict.fromkeys(["pso", "cpso", "aiwpso"], 6 * 10 * 16 * 16),
        "lm": 6 * 11,
        "abc": 6 * 10,
    }
    for name, algorithm in ALGORITHMS.items():
        for cell in (cells := grid(Plan(sensitivity="full"), name))[:1] + cells[-1:]:
            assert algorithm.options(**cell).model_dump().items() >= cell.items()


def test_the_runs_use_the_best_cell_found_on_other_seeds(tmp_path, performed):
    asked = {"runs": 2, "evaluations": 200, "methods": ["abc"], "sensitivity": "coarse"}
    run_study("motor", tmp_path / "s.json", **asked)
    study = Study.load(tmp_path / "s.json")
    stored = study.to_dict()["methods"]["abc"]
    best = min(stored["sensitivity"], key=lambda cell: np.mean(cell["fitness"]))
    assert study.done == study.total == 2 * 5 + 2
    assert study.table("sensitivity")[0]["fitness_mean"] == pytest.approx(np.mean(best["fitness"]))
    assert performed[-1]["settings"]["options"] == stored["options"]
    assert stored["options"]["swarm_size"] == best["options"]["swarm_size"]
    assert len(set(performed[0]["seeds"]) - {0, 1}) == execution.REPEATS


def test_a_name_in_a_csv_is_no_formula():
    from core.study.tables import as_csv

    assert as_csv([{"method": "=1+1", "t": -2.0}]).split() == ["method,t", "'=1+1,-2.0"]
