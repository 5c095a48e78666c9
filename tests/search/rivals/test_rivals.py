"""Each rival on functions with known minima, and on the project's own problem."""

import contextlib

import numpy as np
import pytest

from core import ALGORITHMS, Plant, Scenario, Search, Settings, load_plant
from core.search.rivals.fitness import rank
from core.search.rivals.swarms import logistic_map
from core.search.session import Finished, Scores, Session
from core.tuning.methods.diagonal import diagonal_problem
from core.tuning.methods.trial_and_error import adjust, bryson_weights

OPTIMISERS = ["lm", "ga", "de", "abc", "pso", "qpso", "cpso", "aiwpso"]
RIVALS = ["manual", *OPTIMISERS]
SHIFT = 1.3  # off the middle of the box


def sphere(X):
    return (X - SHIFT) ** 2


def rosenbrock(X):
    return np.c_[100 * (X[:, 1] - X[:, 0] ** 2) ** 2, (1 - X[:, 0]) ** 2]


def rastrigin(X):
    return sphere(X) + 10 - 10 * np.cos(2 * np.pi * (X - SHIFT))


class Function:
    """A sum of non-negative parts, as an objective that remembers its least feasible value."""

    def __init__(self, parts, size, reach, violation=lambda X: np.zeros(len(X))):
        self.parts, self.violation = parts, violation
        self.lower, self.upper = np.full(size, -reach, float), np.full(size, reach, float)
        self.least, self.batches = np.inf, []

    def evaluate(self, X):
        assert (self.lower - 1e-12 <= X).all() and (self.upper + 1e-12 >= X).all()
        parts, violation = self.parts(X), self.violation(X)
        terms = np.c_[parts[:, ::2].sum(1), parts[:, 1::2].sum(1)]
        self.least = terms.sum(1)[violation == 0].min(initial=self.least)
        self.batches.append(X)
        return Scores(terms, violation, terms)


def minimise(name, function, seed=0, budget=None):
    algorithm = ALGORITHMS[name]
    options = algorithm.options()
    session = Session(function, budget or algorithm.budget(options))
    with contextlib.suppress(Finished):
        algorithm.run(session, np.random.default_rng(seed), options)
    return function.least


@pytest.mark.parametrize("name", OPTIMISERS)
def test_finds_the_minimum_of_a_sphere(name):
    # Random search with the largest of these budgets reaches about 1.
    assert np.median([minimise(name, Function(sphere, 5, 5), seed) for seed in range(3)]) < 1e-3


@pytest.mark.parametrize("name", OPTIMISERS)
def test_follows_rosenbrocks_valley(name):
    # Operators that change one coordinate at a time are known to crawl along it.
    tolerance = 0.1 if name in ("ga", "abc", "qpso") else 1e-3
    found = [minimise(name, Function(rosenbrock, 2, 2), seed) for seed in range(3)]
    assert np.median(found) < tolerance


@pytest.mark.parametrize("name", [name for name in OPTIMISERS if name != "lm"])
def test_escapes_rastrigins_local_minima(name):
    # The best local minimum is 0.995.
    assert min(minimise(name, Function(rastrigin, 2, 5), seed) for seed in range(3)) < 1e-2


@pytest.mark.parametrize("name", OPTIMISERS)
def test_stops_at_a_constraint_that_hides_the_minimum(name):
    function = Function(sphere, 2, 5, lambda X: np.maximum(X[:, 0] + 4, 0))
    assert minimise(name, function, budget=2000) == pytest.approx((4 + SHIFT) ** 2, rel=5e-3)


@pytest.mark.parametrize("name", OPTIMISERS)
@pytest.mark.parametrize("value", [1.0, np.inf])
def test_spends_its_budget_even_with_nothing_to_follow(name, value):
    violation = 0.0 if np.isfinite(value) else value
    function = Function(
        lambda X: np.full_like(X, value), 3, 1, lambda X: np.full(len(X), violation)
    )
    minimise(name, function, budget=777)
    assert sum(map(len, function.batches)) == 777


@pytest.mark.parametrize("name", OPTIMISERS)
def test_a_seed_repeats_a_run(name):
    functions = [Function(sphere, 3, 5) for _ in range(3)]
    for function, seed in zip(functions, (1, 1, 2), strict=True):
        minimise(name, function, seed, 200)
    first, again, other = (np.vstack(function.batches) for function in functions)
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_lm_repeats_to_the_last_digit_on_a_jacobian_of_low_rank():
    def points(litter):
        function = Function(
            lambda X: 1 + np.sin(X @ np.cos(np.arange(16).reshape(4, 4))) ** 2, 4, 1
        )
        [np.full(size, litter) for size in range(1, 99)]  # what freed memory holds must not matter
        minimise("lm", function, budget=300)
        return np.vstack(function.batches).tobytes()

    assert len({points(10.0**power) for power in range(6)}) == 1


def test_defaults_are_table_1():
    table = {
        "lm": {"damping": 10, "iterations": 150},
        "ga": {"swarm_size": 70, "iterations": 150, "crossover": 0.9, "mutation": 0.1},
        "de": {"swarm_size": 50, "iterations": 150, "crossover": 0.15, "mutation": 0.8},
        "abc": {"swarm_size": 30, "iterations": 175},
        "pso": {"swarm_size": 40, "iterations": 50, "cognitive": 0.7, "social": 1.5},
        "cpso": {"swarm_size": 20, "iterations": 175},
        "aiwpso": {"swarm_size": 40, "iterations": 70, "inertia_min": 0.05, "inertia_max": 0.95},
    }
    for name, row in table.items():
        assert row.items() <= ALGORITHMS[name].options().model_dump().items()


def test_any_feasible_vector_outranks_any_other():
    terms = np.array([[1, 1], [1e300, 1e300], [0, 0], [0, 0], [np.inf, np.inf]])
    order = rank(Scores(terms, np.array([0, 0, 1e-6, 1e300, np.inf]), terms))
    assert np.isfinite(order).all() and (np.diff(order) > 0).all()


def test_the_chaos_is_the_logistic_map():
    chaos = logistic_map((50,), np.random.default_rng(0))
    first, second = next(chaos), next(chaos)
    assert second == pytest.approx(4 * first * (1 - first))


@pytest.mark.parametrize("name", RIVALS)
def test_meets_a_requirement_on_a_plant(name):
    plant, settings = load_plant("motor"), Settings(algorithm=name, evaluations=400, scale="log")
    limit = 0.2 * max(design.metrics["peak_input"] for design in Search(plant, settings).run())
    front = Search(plant, settings.replace(requirements=[f"peak_input<={limit}"])).run()
    assert front.evaluations == 400 and front.designs
    assert all(design.metrics["peak_input"] <= limit for design in front)


def test_trial_and_error_finds_the_minimum_of_a_sphere_in_log_weights():
    function = Function(sphere, 4, 5)
    function.encode, function.decode = lambda weights: np.clip(np.log(weights), -5, 5), np.exp
    function.box = function
    adjust(Session(function, 1000), np.ones(4), 10, np.random.default_rng(0))
    assert function.least < 1e-2


def test_brysons_weights_follow_a_change_of_units():
    plant, T = load_plant("pendulum"), np.diag([100, 1, 57.3, 1])
    scaled = Plant(T @ plant.A @ np.linalg.inv(T), T @ plant.B, x0=T @ plant.x0)
    settings = Settings(algorithm="manual", scale="log", scenario=Scenario(horizon=10))
    ours, theirs = (bryson_weights(diagonal_problem(p, settings).box) for p in (plant, scaled))
    assert theirs / theirs[-1] == pytest.approx(ours / ours[-1] / np.r_[np.diag(T), 1] ** 2, 1e-2)


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(tracked=(0,), reference=(1,), integral=True, outputs=(0,)),
        Scenario(sample_time=0.02, delay=0.02),
    ],
)
def test_trial_and_error_handles_other_scenarios(scenario):
    front = Search(load_plant("pendulum"), Settings(algorithm="manual", scenario=scenario)).run()
    assert front.evaluations == 100 and front.designs
