"""Both variants, on functions whose fronts are known."""

import contextlib

import numpy as np
import pytest

from core.search import rmo_qpso, rmo_qpso_paper
from core.search.indicators import hypervolume
from core.search.moves import Guides, Moves
from core.search.session import Finished, Scores, Session


class Zdt:
    """ZDT1 (power 0.5, convex) or ZDT2 (power 2, concave), with the optimum off the bounds."""

    def __init__(self, power=0.5, at_least=0.0):
        self.lower, self.upper = np.zeros(6), np.ones(6)
        self.power, self.at_least, self.batches = power, at_least, []

    def evaluate(self, X):
        self.batches.append(X)
        g = 1 + 9 * ((X[:, 1:] - [0.2, 0.7, 0.4, 0.9, 0.1]) ** 2).sum(1)
        F = np.c_[X[:, 0], g * (1 - (X[:, 0] / g) ** self.power)]
        return Scores(F, np.maximum(self.at_least - X[:, 0], 0), F + 1)

    def share(self, F):
        x = np.linspace(self.at_least, 1, 2000)
        true = np.c_[x, 1 - x**self.power]
        return hypervolume(F, true) / hypervolume(true, true)


def search(module, objective, budget, seed=0, **options):
    algorithm = rmo_qpso.RMO_QPSO if module is rmo_qpso else rmo_qpso_paper.RMO_QPSO_PAPER
    session = Session(objective, budget)
    with contextlib.suppress(Finished):
        algorithm.run(session, np.random.default_rng(seed), algorithm.options(**options))
    return session


@pytest.mark.parametrize("objective", [Zdt(0.5), Zdt(2), Zdt(0.5, at_least=0.7)])
def test_the_default_finds_known_fronts(objective):
    assert objective.share(search(rmo_qpso, objective, 3000).archive.front) > 0.96


def test_the_default_finds_a_feasible_region_that_sampling_misses():
    class Needle(Zdt):
        def evaluate(self, X):
            scores = super().evaluate(X)
            return Scores(scores.objectives, np.maximum(scores.objectives[:, 1] - 0.01, 0))

    assert search(rmo_qpso, Needle(), 2000).archive.feasible


def test_the_papers_variant_beats_random_sampling():
    objective = Zdt()
    random = objective.evaluate(np.random.default_rng(0).random((1720, 6))).objectives
    shares = [
        objective.share(search(rmo_qpso_paper, objective, 1720, seed).archive.front)
        for seed in range(5)
    ]
    assert np.median(shares) > objective.share(random)


@pytest.mark.parametrize("module", [rmo_qpso, rmo_qpso_paper])
def test_whole_swarms_are_evaluated_in_bounds_to_the_exact_budget(module):
    objective = Zdt()
    session = search(module, objective, 510, swarm_size=20)
    assert [len(X) for X in objective.batches] == [20] * 25 + [10]
    assert session.spent == 510
    assert 0 <= np.vstack(objective.batches).min() <= np.vstack(objective.batches).max() <= 1


@pytest.mark.parametrize("module", [rmo_qpso, rmo_qpso_paper])
def test_a_seed_repeats_its_run(module):
    first, again, other = (search(module, Zdt(), 400, seed).archive.X for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("module", [rmo_qpso, rmo_qpso_paper])
def test_the_annealed_start_improves_its_particles(module):
    options = rmo_qpso.DefaultOptions if module is rmo_qpso else rmo_qpso_paper.PaperOptions

    def start(steps):
        session = Session(Zdt(), 9999)
        given = [session]
        if module is rmo_qpso:
            given = [session.evaluate, session.archive, np.zeros((0, 6))]
        rng = np.random.default_rng(0)
        return module.annealed_start(*given, rng, options(annealing_steps=steps)).F.sum(1)

    cold, annealed = start(0), start(30)
    assert annealed.mean() < 0.8 * cold.mean()


def test_the_papers_defaults_are_table_1s():
    options = rmo_qpso_paper.PaperOptions()
    assert (options.swarm_size, options.iterations) == (20, 75)
    assert 1 / options.g == pytest.approx(1.92, abs=0.005)


def test_rotating_weights_visit_every_objective():
    phases = np.array([[0, 1, 2.0]])
    favourites = {rmo_qpso.rotating_weights(t, 50, phases).argmax() for t in range(25)}
    assert favourites == {0, 1, 2}


def test_leaders_led_by_weights_are_the_best_under_them():
    archive = search(rmo_qpso, Zdt(), 600).archive
    options = rmo_qpso.DefaultOptions(weighted_share=1)
    leaders = rmo_qpso.choose_leaders(archive, np.eye(2), np.random.default_rng(0), options)
    assert leaders.tolist() == archive.F.argmin(0).tolist()


def test_moves_that_pay_are_dealt_more_often_but_none_dies_out():
    rng, moves = np.random.default_rng(0), Moves(1.0)
    before = moves.chances
    for _ in range(20):
        moves.draw(Guides(*rng.random((4, 100, 3))), rng)
        moves.credit((moves._dealt == 1).astype(float))
    assert moves.chances[1] > 3 * before[1]
    assert (moves.chances >= 0.29 * before).all()
