import numpy as np
import pytest
from scipy import stats

from core.search import mechanisms as paper


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_attractors_lie_between_the_personal_best_and_the_leader(rng):
    points = paper.attractors(np.tile([0.0, 10], (4000, 1)), np.array([2.0, 30]), rng)
    share = points[:, 0] / 2
    np.testing.assert_allclose(points[:, 1], 10 + 20 * share)
    assert 0 < share.min() < share.max() < 1
    assert share.mean() == pytest.approx(0.5, abs=0.02)


def test_the_quantum_well_is_eq_13(rng):
    drawn = paper.quantum_well(np.array(3.0), np.full(5000, 0.4), rng)
    printed = 3 + rng.choice([-1, 1], 5000) * 0.4 * np.log(1 / rng.random(5000))
    assert stats.ks_2samp(drawn, printed).pvalue > 0.01


def test_the_repair_chance_falls_with_the_share_of_negative_weights(rng):
    X = np.array([[1.0, 1, 1, 1], [-1, 1, 1, 1], [-1, -1, -1, 1], [-1, -1, -1, -1]])
    share = paper.violation_share(X, np.zeros(4))
    assert share.tolist() == [0, 0.25, 0.75, 1]
    chosen = paper.chosen_for_repair(np.tile(share, 4000), rng).reshape(-1, 4)
    assert chosen.mean(0) == pytest.approx([0, 0.75, 0.25, 0], abs=0.02)


def test_a_tournament_picks_the_best_of_its_entrants(rng):
    winners = paper.tournament(np.array([3.0, 1, 2, 4]), 8000, 2, rng)
    assert np.bincount(winners) / 8000 == pytest.approx(np.array([3, 7, 5, 1]) / 16, abs=0.02)


def test_repair_blends_good_donors_into_the_bad_entries_only(rng):
    X = np.tile([-1.0, 7], (500, 1))
    donors = np.array([[1.0, 0], [2, 0], [100, 0]])
    fixed = paper.repair(X, X < 0, donors, np.array([0.0, 0, 9]), 30, rng)
    assert (fixed[:, 1] == 7).all()
    assert ((fixed[:, 0] >= 1) & (fixed[:, 0] <= 2)).all()
    assert ((fixed[:, 0] > 1) & (fixed[:, 0] < 2)).any()


def test_the_domination_reward_counts_wins_less_losses():
    F = np.array([[0.0, 0], [1, 2], [2, 1], [2, 2], [2, 2]])
    assert paper.domination_reward(F, F).tolist() == [4, 1, 1, -3, -3]


def test_the_penalty_reward_factor_is_positive_and_ordered():
    factor = paper.penalty_reward(np.arange(-19.0, 20), 20, 0.0, 10)
    assert (factor > 0).all()
    assert (np.diff(factor) < 0).all()
    assert abs(np.diff(factor)).max() < 0.02
    assert paper.penalty_reward(np.zeros(2), 20, np.array([0, 0.5]), 10).tolist() == [0.5, 3]


def test_dynamic_weights_sweep_between_the_terms():
    weights = np.array([paper.dynamic_weights(t, 12) for t in (0, 1, 3, 6, 9)])
    np.testing.assert_allclose(weights[:, 0], [0, 0.5, 1, 0, 1], atol=1e-12)
    np.testing.assert_allclose(weights.sum(1), 1)


def test_a_failed_particle_is_worst_even_under_a_zero_weight():
    terms = np.array([[1.0, 2], [np.inf, np.inf]])
    assert paper.aggregate(terms, np.array([0.0, 1])).tolist() == [2, np.inf]


def test_gaussian_neighbours_move_some_weights_and_never_none(rng):
    moved = paper.gaussian_neighbours(np.zeros((2000, 10)), 0.2, 0.3, rng)
    assert moved.any(1).all()
    assert (moved != 0).mean() == pytest.approx(0.3, abs=0.02)
    assert moved[moved != 0].std() == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize(("rise", "step"), [(-1, 5), (0.3, 1), (0.3, 4)])
def test_annealing_accepts_by_the_metropolis_rule(rng, rise, step):
    passed = paper.accepted(np.ones(8000), np.full(8000, 1 + rise), step, 0.5, rng)
    assert passed.mean() == pytest.approx(min(1, np.exp(-rise / np.exp(-0.5 * step))), abs=0.02)
