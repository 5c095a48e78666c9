import numpy as np
import pytest

from core import Front, InputError, Plant, Search, Settings, nonlinear_trial, resolve, tune
from tests.doubt import doubts

# The output settles soonest if the slow zero is cancelled, which leaves its mode behind.
HIDING = Plant([[0, 1], [-1, -1]], [0, 1], [[0.02, 1]])
STUCK = Plant([[1]], [[1]], input_ranges=[1.5])  # any stabilising LQR gain is at least 2


def faulty(front):
    return [
        d for d in front if doubts(front.plant, front.plant.x0, d.K, d.metrics["settling_time"])
    ]


def test_guards_keep_doubtful_designs_off_the_front():
    options = {"evaluations": 800, "max_designs": 15}
    guarded, bare = tune(HIDING, **options), tune(HIDING, guards=(), **options)
    assert faulty(bare) and not faulty(guarded)
    assert all(bare.failed_checks[design.id] for design in faulty(bare))
    assert not bare.knee.cautions()
    assert "fail, most often" in bare.knee_reason


def test_a_guard_that_nothing_meets_is_dropped_with_a_note_and_stays_dropped():
    front = tune(STUCK, evaluations=600)
    assert front.dropped_guards == ("input_limits",)
    assert len(front) > 50
    assert "No design passes" in front.knee_reason
    stored = Front.from_dict(front.to_dict())
    later = Search(STUCK, stored.settings, start=stored).run()
    for each in (front, later):
        assert each.dropped_guards == ("input_limits",)
        assert any("the search stopped requiring" in note for note in each.notes)


def test_a_front_is_there_before_the_guards_are_given_up():
    fronts = []
    Search(STUCK, Settings(evaluations=600)).run(lambda s: fronts.append(s.front()) or s.stop())
    assert len(fronts[0]) > 5


@pytest.mark.parametrize("seed", range(4))
def test_the_default_pendulum_stays_up(seed):
    design = tune("pendulum", seed=seed).knee
    assert nonlinear_trial(design).ok and not design.cautions()


def test_the_search_seeks_designs_that_survive_the_nonlinear_model():
    front = tune(
        "pendulum", x0=[0, 0, 0, 9.7], requirements=["settling_time<=4.2"], evaluations=1500
    )
    assert nonlinear_trial(front.knee).ok


def test_the_flare_keeps_to_its_elevator():
    front = tune("flare", evaluations=600)
    assert all((abs(d.response().inputs).max(1) <= [25, 5, 45]).all() for d in front.designs[::20])


def test_the_papers_method_and_objectives_have_no_guards():
    paper = ("cost", "steady_state_error", "overshoot", "rise_time", "settling_time")
    for settings in (Settings(algorithm="rmo-qpso-paper"), Settings(objectives=paper)):
        assert resolve(STUCK, settings).guards == ()
    with pytest.raises(InputError, match="cannot require a check named 'ringing'"):
        Settings(guards=["ringing"])


def test_weights_are_scaled_so_that_r_starts_with_one():
    front = tune("flare", evaluations=300)
    later = Search(front.plant, front.settings, start=front).run()
    assert {design.R[0, 0] for design in (*front, *later)} == {1}
    boxed = tune("motor", lower=[1, 1, 1, 50], upper=[9, 9, 9, 90], horizon=99, evaluations=99)
    assert all(np.diag(d.Q).min() == pytest.approx(1) or pytest.approx(50) == d.R for d in boxed)


def test_a_margin_that_nothing_meets_is_eased_and_not_dropped():
    # A pole at 1 and a zero at 1.4 leave any controller a disk margin under 0.4.
    plant = Plant([[0, 1], [3, -2]], [[0], [1]], [[-1.4, 1]])
    front = tune(plant, sensors={0: 1e-4}, guards=["margin"], evaluations=1500)
    further = Search(plant, front.settings.replace(evaluations=600), start=front).run()
    for each in (front, further):
        margins = [design.metrics["disk_margin"] for design in each]
        assert each.dropped_guards == ("margin",)
        assert 0.03 < 0.5 * max(margins) < min(margins) < 0.4
    unguarded = front.settings.replace(evaluations=120, guards=())
    assert Search(plant, unguarded, start=front).run().evaluations == front.evaluations + 120
