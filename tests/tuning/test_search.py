import json

import control
import numpy as np
import pytest

from benchmarks.plants import mass_chain
from core import (
    BUILTIN_PLANTS,
    Front,
    InputError,
    Plant,
    Search,
    Settings,
    bryson,
    lqr,
    paper_objectives,
    tune,
)
from core.control.loops import design_model as control_model
from core.front.front import objective_table
from core.search.indicators import hypervolume
from core.tuning.question.evaluator import Evaluator
from tests.oracle import assert_metrics, regulator_metrics, relative_error, scipy_gain

PENDULUM = BUILTIN_PLANTS["pendulum"].build()


def assert_sound(front, checked=6):
    """No design is dominated, and a spread of them agree with SciPy and brute force."""
    F = objective_table(front.designs, front.objectives, log=False)
    assert len(F) and np.isfinite(F).all()
    assert not any(((f >= F).all(1) & (f > F).any(1)).any() for f in F)
    plant = front.plant
    for design in front.designs[:: -(-len(front) // checked)]:
        expected = scipy_gain(plant.A, plant.B, design.Q, design.R, plant.dt)
        assert relative_error(design.K, expected) < 1e-5
        assert_metrics(design.metrics, regulator_metrics(design), rel=0.01)
        weights = np.r_[np.diag(design.Q), np.diag(design.R)]
        assert ((front.settings.lower <= weights) & (weights <= front.settings.upper)).all()


def content(front):
    return front.to_dict() | {"search_seconds": 0}


@pytest.fixture(scope="module")
def front():
    return tune("pendulum", evaluations=600)


@pytest.mark.parametrize("name", ["pendulum", "flare"])
def test_default_runs_on_the_papers_plants(name):
    front = tune(name)
    assert (front.evaluations, front.failures) == (3000, 0)
    assert len(front) >= 30
    assert_sound(front)
    spent, volumes = np.array(front.convergence).T
    assert spent[-1] == 3000
    assert (np.diff(spent) > 0).all()
    assert volumes[0] < volumes[-1] <= 1


def test_the_papers_variant_with_its_five_objectives():
    objectives = paper_objectives(BUILTIN_PLANTS["flare"].build())
    front = tune("flare", algorithm="rmo-qpso-paper", objectives=objectives)
    assert objectives == ("cost", "iae", "overshoot", "rise_time", "settling_time")
    assert (front.evaluations, front.settings.scale) == (20 * (1 + 10 + 75), "linear")
    assert_sound(front)


def test_public_plants_run_with_no_options(reference_data):
    for path in sorted(reference_data.glob("plants/*.json")):
        plant = Plant.from_dict(json.loads(path.read_text()))
        front = tune(plant, evaluations=200, max_designs=10)
        assert len(front), path.name
        if plant.n <= 20:
            assert_metrics(front.knee.metrics, regulator_metrics(front.knee), rel=0.01)


def test_a_python_control_system_goes_in_and_comes_out():
    design = tune(control.tf([1], [1, 1, 0]), evaluations=200).knee
    loop = design.closed_loop()
    assert isinstance(loop, control.StateSpace)
    K, _, poles = control.lqr(design.plant.A, design.plant.B, design.Q, design.R)
    assert relative_error(design.K, K) < 1e-8
    np.testing.assert_allclose(np.sort_complex(loop.poles()), np.sort_complex(poles), rtol=1e-6)
    np.testing.assert_allclose(np.sort_complex(design.poles), np.sort_complex(poles), rtol=1e-6)


def test_a_seed_repeats_its_run_however_often_it_is_watched(front):
    watched = Search(PENDULUM, Settings(evaluations=600)).run(lambda search: search.front())
    assert content(watched) == content(front)
    assert content(tune("pendulum", evaluations=600, seed=1)) != content(front)


def test_threads_change_nothing():
    one, three = (Search(mass_chain(24), Settings(evaluations=120)).run(threads=n) for n in (1, 3))
    assert len(one)
    assert content(one) == content(three)


def test_stopping_keeps_the_front_so_far():
    search = Search(PENDULUM, Settings())
    front = search.run(lambda s: s.stop() if s.evaluations >= 420 else None)
    assert front.evaluations == 420
    assert_sound(front, 2)


def test_continuing_extends_a_stored_front(front):
    start = Front.from_dict(json.loads(json.dumps(front.to_dict())))
    later = Search(start.plant, start.settings.replace(evaluations=800), start=start).run()
    F, G = (objective_table(f.designs, f.objectives) for f in (front, later))
    assert later.evaluations == 1400
    assert hypervolume(G, F) > hypervolume(F, F)
    assert len({design.id for design in later}) == len(later)
    assert later.convergence[0][0] == front.convergence[0][0]
    for design in later:
        assert design.id >= 600 or np.array_equal(design.K, front.design(design.id).K)
    assert_sound(later, 2)


def test_a_focused_search_fills_its_region_and_keeps_the_rest(front):
    focus = ["settling_time>=2", "settling_time<=3"]
    later = Search(PENDULUM, front.settings, start=front, focus=focus).run()
    assert later.settings.requirements == ()
    new = [design.metrics["settling_time"] for design in later if design.id >= 600]
    assert len(new) > 20
    assert 2 <= min(new) <= max(new) <= 3
    for old in front:
        assert old.id in {design.id for design in later} or later.beating(old)


def test_a_front_is_not_continued_on_another_problem(front):
    with pytest.raises(InputError, match="its own plant"):
        Search(PENDULUM, front.settings.replace(requirements=["overshoot<=1"]), start=front)


@pytest.mark.parametrize("name", ["pendulum", "flare"])
def test_the_default_search_cannot_lower_the_cost_by_scaling(name):
    front = tune(name, objectives=["cost", "settling_time"], evaluations=300)
    lower = np.array(front.settings.lower[front.plant.n :])
    assert [min(np.diag(design.R) / lower) for design in front] == pytest.approx([1] * len(front))


def test_bounds_can_be_set_and_pressing_on_them_is_reported():
    front = tune(
        "motor",
        lower=[1e-3, 1e-9, 1e-9, 1],
        upper=[1e-2, 1e-8, 1e-8, 1],
        horizon=400,
        objectives=["settling_time", "rise_time"],
        evaluations=400,
    )
    assert front.to_dict()["bounds"]["upper"] == [1e-2, 1e-8, 1e-8, 1]
    assert any("Q[angle]" in note and "upper bound" in note for note in front.notes)
    assert not any("R[" in note for note in front.notes)


def test_failures_are_counted_and_do_not_stop_the_search(monkeypatch):
    solve = control_model.solve_lqr

    def first_fails(*given, accuracy, **more):
        gains = solve(*given, accuracy=accuracy, **more)
        gains.ok[0] &= bool(accuracy)
        return gains

    monkeypatch.setattr(control_model, "solve_lqr", first_fails)
    front = tune("pendulum", evaluations=400, options={"swarm_size": 40})
    assert front.failures == 10
    assert "10 candidates" in front.notes[-1]
    assert_sound(front, 2)


def test_a_horizon_too_short_to_settle_in_says_so():
    front = tune("pendulum", horizon=0.05, evaluations=100, upper=[10], lower=[0.1])
    assert not front.designs
    with pytest.raises(InputError, match="Lengthen the horizon"):
        _ = front.knee


def test_a_typed_design_is_placed_among_the_front(front):
    Q, R = bryson([0.5, 2, 0.1, 5]), bryson([20])
    assert pytest.approx([4, 0.25, 100, 0.04]) == Q
    mine = lqr(PENDULUM, Q, R, scenario=front.scenario).knee
    better = [
        design
        for design in front
        if all(design.metrics[name] <= mine.metrics[name] for name in front.objectives)
    ]
    assert list(front.beating(mine)) == better
    assert front.beating(front.knee) == ()


@pytest.mark.parametrize(
    ("given", "field", "message"),
    [
        ({"evaluations": 10**9}, "evaluations", "must be at most 1,000,000"),
        ({"evaluations": 50.5}, "evaluations", "must be a whole number; found 50.5"),
        ({"horizon": 0}, "horizon", "at least 1e-12; found 0"),
        ({"seed": -1}, "seed", "The seed must be"),
        ({"horizon": float("nan")}, "horizon", "finite"),
        ({"x0": [1, 2]}, "x0", "2 numbers but needs 4"),
        ({"x0": [0, 0, 0, 0]}, "x0", "nothing moves"),
        ({"outputs": [9]}, "outputs", "no output 9"),
        ({"outputs": []}, "outputs", "at least one"),
        ({"objectives": ["overshoot"]}, "objectives", "2 to 6"),
        ({"objectives": ["overshoot", "speed"]}, "objectives", "no metric 'speed'"),
        ({"algorithm": "magic"}, "algorithm", "no algorithm 'magic'"),
        ({"options": {"swarm_size": 0}}, "swarm_size", "Swarm size must be"),
        ({"options": {"colour": 1}}, "colour", "no setting 'colour'"),
        ({"lower": [0]}, "lower", "must be positive"),
        ({"upper": [1, 2]}, "upper", "or 5"),
        ({"lower": [5], "upper": [1]}, "lower", "above its upper bound"),
        ({"integral": True}, "reference", "needs an output"),
    ],
)
def test_bad_settings_name_their_field(given, field, message):
    with pytest.raises(InputError, match=message) as caught:
        tune("pendulum", **given)
    assert caught.value.field == field


def test_the_widest_bounds_and_the_smallest_swarm_are_usable():
    wide = tune("motor", lower=[1e-200], upper=[1e200], evaluations=120)
    assert wide.evaluations == 120
    assert all(np.isfinite(design.K).all() for design in wide.designs + wide.closest)
    options = {"swarm_size": 4, "iterations": 1, "annealing_steps": 0}
    assert tune("motor", algorithm="rmo-qpso-paper", options=options).evaluations == 20


def test_a_stop_cuts_batches_and_verification_short_and_keeps_what_was_verified(monkeypatch):
    monkeypatch.setattr("core.tuning.running.search._STOP_SECONDS", -1)
    monkeypatch.setattr("core.tuning.question.screen._LEAST_ORDER", 1000)
    search, pieces = Search(mass_chain(24), Settings(options={"swarm_size": 40})), []
    measure = Evaluator._measure

    def stop_midway(*given):
        pieces.append(measure(*given))
        if len(pieces) == 30:
            search.stop()
        return pieces[-1]

    monkeypatch.setattr(Evaluator, "_measure", stop_midway)
    front = search.run(threads=1)
    assert (len(pieces), front.evaluations) == (30, 280)
    assert 0 < len(front) <= 10
    assert "before it could verify" in front.notes[-1]
    assert_sound(front, 2)


def test_a_long_search_has_smaller_swarms_unless_told():
    asked = ({}, {"evaluations": 5000}, {"evaluations": 5000, "options": {"swarm_size": 60}})
    sizes = [Search(PENDULUM, Settings(**given)).settings.options["swarm_size"] for given in asked]
    assert sizes == [60, 40, 60]
