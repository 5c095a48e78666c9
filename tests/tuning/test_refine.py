"""Full weights: refining one design, and a whole front."""

import json
from pathlib import Path

import numpy as np
import pytest

from core import Front, Plant, Scenario, Search, Workspace, lqr, refine, tune
from core.cli import main
from core.front.comparison import gain_in_words
from core.search.cma import CmaEs, descend
from core.tuning.refine import refinement_settings
from tests.oracle import assert_metrics, regulator_metrics, relative_error, scipy_gain
from tests.store.support import ended

CASES = Path(__file__).parents[1] / "cases"
SPRING = Plant([[0, 1], [-4, -0.5]], [0, 2], x0=[1, 0])
SCRIPT = "A = [0 1; -4 -0.5]; B = [0; 2]; x0 = [1; 0];\nK = lqrd(A, B, diag([30 2]), 0.1, 0.01);"


def covered(design, front):
    names = front.objectives
    return any(all(d.metrics[n] <= design.metrics[n] for n in names) for d in front)


@pytest.mark.parametrize("name", ["pendulum", "flare"])
def test_refined_designs_are_true_lqr_designs_that_beat_the_original(name):
    front = tune(name, evaluations=600)
    design, better = front.knee, refine(front, evaluations=2500)
    assert len(better) and better.beating(design) == better.designs
    assert better.original.metrics == pytest.approx(design.metrics, rel=1e-4, abs=1e-7)
    best = better.designs[0]
    assert best.metrics["settling_time"] < 0.97 * design.metrics["settling_time"]
    assert best.gain_over(design) in better.notes[0]
    assert np.count_nonzero(best.Q - np.diag(best.Q.diagonal()))
    for each in better.designs[::10]:
        size = np.sqrt(each.Q.diagonal())
        assert np.linalg.eigvalsh(each.Q / size / size[:, None])[0] > -1e-12
        assert (
            relative_error(each.K, scipy_gain(front.plant.A, front.plant.B, each.Q, each.R)) < 1e-6
        )
        assert_metrics(each.metrics, regulator_metrics(each))
        assert not each.cautions()


def test_typed_weights_keep_their_requirements_and_may_keep_their_faults():
    front = lqr(SPRING, [30, 2], 0.1, requirements=["|x2|<=1.9", "peak_input<=5"])
    (design,) = front.closest
    found = refine(front, evaluations=1500)
    assert found.closest or found.designs
    for each in found.designs + found.closest:
        assert each.metrics["peak_input"] <= design.metrics["peak_input"]
        assert each.metrics["|x2|"] <= max(1.9, design.metrics["|x2|"])


def test_an_optimal_design_is_left_alone():
    front = lqr(Plant([[0]], [[1]]), 1, 1)  # one gain, so quicker always costs energy
    found = refine(front, evaluations=500)
    assert not found.designs and not found.closest
    assert found.notes[0].startswith("No design nearby is better")


def test_an_observer_and_a_range_are_refined_with_the_gain():
    scenario = Scenario(sensors={0: 0.001, 1: 0.002}, sample_time=0.01, uncertain={"drive": "10%"})
    front = lqr(CASES / "robot.json", 1, 1, W=1e-5, scenario=scenario)
    better = refine(front, evaluations=1000)
    assert better.beating(front.knee) and not np.array_equal(better.knee.W, front.knee.W)
    assert pytest.approx(front.knee.L) == Front.from_dict(better.to_dict()).original.L


def test_full_weights_are_never_worse_than_the_diagonal_front():
    diagonal, full = (tune("flare", evaluations=600, weights=x) for x in ("diagonal", "full"))
    assert full.evaluations == 1800
    assert all(covered(design, full) for design in diagonal)
    assert full.beating(diagonal.knee)
    later = Search(full.plant, full.settings, start=full).run()
    assert later.evaluations == 2400 and all(covered(design, later) for design in full)


def test_continuing_never_makes_a_front_worse():
    front = tune("ball-beam", evaluations=600, max_designs=30)
    later = Search(front.plant, front.settings.replace(evaluations=2000), start=front).run()
    assert all(covered(design, later) for design in front)
    assert later.settings.max_designs == 30


def test_a_scripts_own_design_from_the_command_line(tmp_path, capsys):
    script, own, better = (str(tmp_path / name) for name in ("rig.m", "own.json", "better.json"))
    Path(script).write_text(SCRIPT)
    assert main(["lqr", script, "--out", own]) == 0
    design = Front.load(own).knee
    assert (design.Q.diagonal().tolist(), design.dt) == ([30, 2], 0.01)
    assert main(["refine", own, "--evaluations", "1500", "--out", better]) == 0
    assert "% sooner" in capsys.readouterr().out
    assert Front.load(better).beating(design)
    assert main(["run", script, "--evaluations", "600", "--out", own]) == 0
    assert "the file's own design" in capsys.readouterr().out
    assert main(["run", script, "--sample-time", "0", "--evaluations", "40", "--out", own]) == 0
    assert json.loads(Path(own).read_text())["scenario"]["sample_time"] is None
    assert main(["lqr", "motor", "--r", "1", "--out", own]) == 2
    assert "Give Q (--q)" in capsys.readouterr().err


def test_a_refinement_is_stored_with_its_run(tmp_path):
    with Workspace(tmp_path, workers=1) as workspace:
        parent = workspace.add_front(lqr(SPRING, [30, 2], 0.1))
        child = workspace.refine(parent, workspace.front(parent).knee)
        assert ended(workspace, child).status == "finished"
    again = Workspace(tmp_path)
    assert [run.id for run in again.refinements(parent)] == [child]
    assert again.front(child).beating(again.front(child).original)


def test_gains_in_words():
    names, old = ("settling_time", "overshoot", "control_energy"), (2.0, 0.1, 5.0)

    def words(*new):
        return gain_in_words(*(dict(zip(names, x, strict=True)) for x in (new, old)), names)

    assert words(1.72, 0.1, 4.99) == "settles 14% sooner for the same energy and overshoot"
    assert (
        words(2, 0.04, 4)
        == "overshoots 4.0% in place of 10.0% and takes 20% less energy for the same settling time"
    )
    assert words(1, 0.11, 5) == words(*old) == ""


def test_the_local_search_follows_a_constraint_to_its_optimum():
    seen = []

    def evaluate(X):  # the least sum on the unit ball is -sqrt(6)
        excess = ((X**2).sum(1) - 1).clip(0)
        seen.extend(X[excess == 0].sum(1))
        return 100 * X.sum(1), excess[:, None]

    descend(evaluate, CmaEs(np.zeros(6), np.full(6, 0.2), 30), np.random.default_rng(0), 120)
    assert min(seen) == pytest.approx(-np.sqrt(6), rel=1e-3)


def test_a_refinement_holds_its_guards_to_the_nominal_pace():
    test = Scenario(sensors={0: 0.01}, uncertain={"u1": "50%"}, horizon=40)
    front = lqr(Plant([[0]], [[1]], inputs=["u1"]), 1, 1, W=1, scenario=test)
    nominal = lqr(front.plant, 1, 1, W=1, scenario=test.replace(uncertain=())).knee
    guards = Search(front.plant, refinement_settings(front, front.knee))._problem.constraints.guards
    assert front.knee.metrics["settling_time"] > 1.5 * nominal.metrics["settling_time"]
    assert guards.settling == pytest.approx(nominal.metrics["settling_time"], rel=0.01)
