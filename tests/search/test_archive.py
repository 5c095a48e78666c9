import numpy as np
import pytest

from core.search.archive import Archive
from core.search.indicators import contributions, hypervolume, knee, nondominated, normalise, thin


def sphere(count, objectives, seed=0):
    points = abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_nondominated_agrees_with_the_definition():
    F = np.random.default_rng(0).random((200, 3))
    beaten = [((f >= F).all(1) & (f > F).any(1)).any() for f in F]
    assert (nondominated(F) != beaten).all()


def test_hypervolume_and_contributions_of_a_staircase():
    F = np.array([[0, 1], [0.5, 0.5], [1, 0]])
    assert hypervolume(10 * F + 3, 10 * F + 3) == pytest.approx((0.21 + 0.25) / 1.21)
    assert contributions(F) == pytest.approx([0.05, 0.25, 0.05])
    assert hypervolume(F + 5, F) == 0


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_thinning_keeps_the_extremes_and_beats_chance(objectives):
    F = sphere(300, objectives)
    kept = thin(F, 40)
    assert len(kept) == 40
    assert set(F.argmin(0)) <= set(kept)
    assert hypervolume(F[kept], F) > hypervolume(F[:40], F)


def test_the_knee_is_the_bend_whatever_the_units():
    x = np.geomspace(0.1, 10, 41)
    assert knee(np.c_[1e6 * x, 1 / x]) == 20


def test_the_archive_holds_near_misses_until_something_is_feasible():
    archive, X = Archive(10), np.zeros((3, 1))
    archive.add(X, np.zeros((3, 2)), np.array([2, np.inf, 1]), np.arange(3))
    assert (archive.feasible, archive.ids.tolist(), len(archive.front)) == (False, [2, 0], 0)
    archive.add(X, np.array([[1.0, 2], [2, 1], [2, 2]]), np.zeros(3), np.arange(3, 6))
    assert (archive.feasible, archive.ids.tolist()) == (True, [3, 4])


def test_the_archive_never_outgrows_its_capacity():
    archive = Archive(25)
    for seed in range(5):
        F = sphere(40, 3, seed)
        archive.add(F, F, np.zeros(40), 40 * seed + np.arange(40))
        assert len(archive.best()) == 25
        assert len(archive) < 40
    np.testing.assert_array_equal(archive.X, archive.F)


def test_estimated_contributions_follow_the_exact_ones():
    N = normalise(sphere(25, 5, seed=4))
    whole = hypervolume(N, N)
    exact = [whole - hypervolume(np.delete(N, row, 0), N) for row in range(len(N))]
    assert np.corrcoef(contributions(N), exact)[0, 1] > 0.9
