import numpy as np
import pytest
from scipy import linalg

from benchmarks.plants import mass_chain
from core import Scenario, Search, Settings
from core.control.solvers.riccati import Accuracy, rough_lqr, solve_lqr
from core.control.solvers.stacks import diagonal
from core.search.indicators import hypervolume
from core.tuning.methods.diagonal import diagonal_problem
from core.tuning.question import screen
from core.tuning.question.evaluator import Evaluator


def weights(n, m, count=6):
    rng = np.random.default_rng(n)
    return (diagonal(10 ** rng.uniform(-1, 2, (count, size))) for size in (n, m))


def scipy_gains(A, B, Q, R):
    solutions = (linalg.solve_continuous_are(A, B, q, r) for q, r in zip(Q, R, strict=True))
    return np.linalg.solve(R, B.T @ np.array(list(solutions)))


@pytest.mark.parametrize("states", [12, 30])
def test_rough_gains_are_near_scipys(states):
    plant = mass_chain(states)
    Q, R = weights(plant.n, plant.m)
    gains, exact = (
        rough_lqr(plant.A, plant.B, Q, R, None, False),
        scipy_gains(plant.A, plant.B, Q, R),
    )
    assert gains.ok.all()
    assert abs(gains.K - exact).max() < 1e-3 * abs(exact).max()


def test_a_poor_rough_solution_is_solved_again():
    plant = mass_chain(12)
    Q, R = weights(plant.n, plant.m)
    P = rough_lqr(plant.A, plant.B, Q, R, None, False).P
    P[0], P[1], P[2] = np.nan, -P[1], 1.05 * P[2]
    gains = solve_lqr(plant.A, plant.B, Q, R, accuracy=Accuracy.SEARCH, rough=P)
    assert gains.ok.all()
    np.testing.assert_allclose(gains.K[:3], scipy_gains(plant.A, plant.B, Q, R)[:3], atol=1e-7)


@pytest.mark.parametrize(
    "scenario", [{}, {"sample_time": 0.2}, {"tracked": [0], "reference": [1], "integral": True}]
)
def test_rough_metrics_are_near_the_full_ones(scenario):
    problem = diagonal_problem(mass_chain(12), Settings(scenario=Scenario(**scenario)))
    X = np.random.default_rng(0).uniform(0.3, 0.7, (30, len(problem.lower)))
    rough = problem.evaluator.screen.measure(problem.space.weights_at(X))[0]
    full = problem.judge(X).measured.metrics
    for name in problem.settings.objectives:
        assert np.isclose(rough[name], full[name], 1e-2, 1e-3).mean() > 0.9, name


def run(monkeypatch, requirements=()):
    """A front's objectives, and how many candidates were measured in full."""
    search, full = Search(mass_chain(12), Settings(evaluations=1500, requirements=requirements)), []
    measure = Evaluator.measure

    def counted(self, weights, *rest):
        full.append(len(weights.Q))
        return measure(self, weights, *rest)

    monkeypatch.setattr(Evaluator, "measure", counted)
    front = search.run()
    assert not any(design.unmet for design in front)
    return search._session.archive.front, sum(full)


@pytest.mark.parametrize("requirements", [(), ("overshoot<=0.5", "disk_margin>=0.5")])
def test_the_screen_spares_work_and_keeps_the_front(monkeypatch, requirements):
    screened, work = run(monkeypatch, requirements)
    monkeypatch.setattr(screen, "_LEAST_ORDER", 1000)
    plain, everything = run(monkeypatch, requirements)
    both = np.vstack([screened, plain])
    assert everything == 1500 and work < 1000
    assert hypervolume(screened, both) > 0.93 * hypervolume(plain, both)


def test_a_screen_that_underrates_steps_aside(monkeypatch):
    honest = screen.Screen.measure

    def gloomy(self, weights):
        found, P = honest(self, weights)
        return found | {"control_energy": 100 * found["control_energy"]}, P

    monkeypatch.setattr(screen.Screen, "measure", gloomy)
    assert run(monkeypatch)[1] > 1100
