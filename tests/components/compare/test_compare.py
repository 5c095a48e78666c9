import json
from types import SimpleNamespace

import pytest
from plotly import graph_objects as go
from plotly.io.json import to_json_plotly

from components.compare import figures, form, results, tables
from components.compare.verdict import verdict
from core import InputError, Scenario, Settings, Studies, Workspace, load_plant, run_study

METHODS = ["rmo-qpso", "rmo-qpso-paper", "ga", "de", "pso"]


@pytest.fixture(scope="module")
def study():
    plant = load_plant("flare").replace(inputs=["<b>elevator</b>", "throttle", "spoiler"])
    return run_study(plant, runs=3, evaluations=60, methods=METHODS)


def test_the_summary_marks_the_best_means(study):
    table = tables.summary(study)[0]
    for name, best in (("hypervolume", max), ("fitness", min)):
        column = table.columns.index(tables.title(study, name))
        marked = [row[0] for row in table.rows if row[column]["className"]]
        assert best(METHODS, key=lambda m: sum(run[name] for run in study.runs(m))) in marked
        assert len(marked) < len(METHODS)


def test_a_deviation_is_rounded_as_its_mean_is():
    assert tables.spread(0.19394, 3e-15, 3) == "0.194 ± 0.000"
    assert tables.spread(20500.4, 220.1, 3) == "20500 ± 220"
    assert [tables.spread(*pair, 3) for pair in ((0, 0), (2, None), (None, None))] == [
        "0 ± 0",
        "2",
        "–",
    ]


def test_each_rmo_qpso_has_a_table_of_tests(study):
    _, ours, papers = tables.tests(study)
    test = next(t for t in study.table("tests") if (t["against"], t["metric"]) == ("ga", "cost"))
    cell = ours.rows[1][ours.columns.index("Cost J")]
    assert ours.rows[1][0] == "ga" and f"{test['p']:.3f} / {test['p_holm']:.3f}" in cell["text"]
    assert [row[0] for row in papers.rows] == ["rmo-qpso", "ga", "de", "pso"]


def test_a_staircase_keeps_only_the_trade_off():
    assert figures.staircase([(2, 2), (1, 3), (3, 2), (1, 4), (4, 0)]) == [(1, 3), (2, 2), (4, 0)]


def test_the_figures_hold_the_runs_and_are_valid(study):
    boxes, curves = figures.boxes(study, "iae"), figures.convergence(study)
    assert boxes["data"][2]["x"] == [run["metrics"]["iae"] for run in study.runs("ga")]
    ends = sorted(run["convergence"][-1][1] for run in study.runs("ga"))
    assert (curves["data"][2]["x"][-1], curves["data"][2]["y"][-1]) == (60, ends[1])
    for figure in (boxes, curves, figures.fronts(study, 4, 0)):
        assert len(go.Figure(figure).data) == len(METHODS)


def test_responses_are_the_best_four_methods_and_names_stay_text(study):
    drawn = figures.responses(study)
    ranked = sorted(METHODS, key=lambda method: sum(run["fitness"] for run in study.runs(method)))
    assert [trace["meta"] for trace in drawn[0]["data"]] == ranked[:4]
    titles = [figure["layout"]["yaxis"]["title"]["text"] for figure in drawn]
    assert titles[:2] == ["height (m)", "&lt;b&gt;elevator&lt;/b&gt; (deg)"]


def test_a_study_with_no_design_says_so_everywhere():
    asked = {"runs": 1, "evaluations": 20, "requirements": ["peak_input<=1e-6"]}
    study = run_study("pendulum", methods=["ga"], **asked)
    for tab in ("boxes", "fronts", "convergence", "responses"):
        assert "nothing to draw" in to_json_plotly(results.drawn(study, tab, 4, 0))
    said = to_json_plotly([f(study) for f in (tables.summary, tables.tests, tables.sensitivity)])
    assert all(text in said for text in ("No run has found", "two optimisers", "does not tune"))


def test_the_sensitivity_table_leads_with_the_chosen_cell():
    study = run_study("motor", runs=1, evaluations=20, methods=["qpso"], sensitivity="coarse")
    (table,) = tables.sensitivity(study)[1].children
    chosen = study.to_dict()["methods"]["qpso"]["options"]
    assert table.columns == ["qpso", "Swarm size", "Well parameter g", "Mean fitness"]
    assert table.rows[0][:2] == ["1 of 4", str(chosen["swarm_size"])]


def test_saved_plants_and_stored_runs_can_be_studied(tmp_path):
    workspace, motor = Workspace(tmp_path), load_plant("motor").replace(name="mine")
    settings = Settings(scenario=Scenario(horizon=3), requirements=["peak_input<=9"])
    keys = [f"saved:{workspace.save_plant(motor)}", f"run:{workspace.submit(motor, settings)}"]
    assert list(form.sources(workspace))[-2:] == keys
    for key in keys:
        plant, asked = form.request(workspace, key, "paper", "2", "junk", ["ga"], "none")
        assert json.dumps(plant.to_dict()) == json.dumps(motor.to_dict())
        assert Studies(tmp_path).estimate(plant, **asked).startswith("2 runs, about")
    assert (asked["scenario"], asked["requirements"]) == (settings.scenario, settings.requirements)


@pytest.mark.parametrize("typed", ["", None, "2.5", "many"])
def test_a_bad_count_is_refused_not_defaulted(tmp_path, typed):
    values = ("builtin:motor", "fair", "2", typed, ["ga"], "none")
    plant, asked = form.request(Workspace(tmp_path), *values)
    with pytest.raises(InputError, match="number of evaluations"):
        Studies(tmp_path).estimate(plant, **asked)


@pytest.mark.parametrize(
    ("tests", "ending"),
    [
        ([("b", "a", "better"), ("b", "c", "better")], "every other optimiser is significant."),
        ([("a", "b", "worse"), ("a", "c", "better")], "that lead is significant."),
        ([("a", "b", "undecided")], "with 5 runs, that lead may be chance."),
        ([("c", "b", "worse")], "that lead has not been tested."),
    ],
)
def test_the_verdict_claims_only_what_was_tested(tests, ending):
    means = {"a": 0.5, "b": 0.6, "c": 0.1}
    rows = {
        "summary": [
            {"method": k, "found": 5, "runs": 5, "hypervolume_mean": v} for k, v in means.items()
        ],
        "tests": [
            {"method": m, "against": a, "metric": "hypervolume", "verdict": v} for m, a, v in tests
        ],
    }
    text = verdict(SimpleNamespace(table=rows.get, done=15, total=15))
    assert text.startswith(
        "b finds the best fronts, with a mean hypervolume of 0.6 against 0.5 for a"
    )
    assert text.endswith(ending)
