import numpy as np
import pytest

from core import BUILTIN_PLANTS, Plant, Scenario, Settings, resolve, tune
from core.front.front import objective_table
from core.search.indicators import hypervolume

PLANTS = {name: entry.build() for name, entry in BUILTIN_PLANTS.items()} | {
    "double integrator": Plant([[0, 1], [0, 0]], [0, 1]),
    "discrete": Plant([[1, 0.1], [0, 0.95]], [0.005, 0.1], dt=0.1),
}


def in_other_units(plant, states=1.0, time=1.0, strength=1.0):
    """The same plant with x multiplied by `states`, t by `time`, and B by `strength`."""
    s, rate = np.resize(states, plant.n), 1 if plant.dt else 1 / time
    return Plant(
        rate * s[:, None] * plant.A / s,
        rate * strength * s[:, None] * plant.B,
        plant.C / s,
        strength * plant.D,
        dt=plant.dt and plant.dt * time,
        x0=s * plant.x0,
        watched=plant.watched,
    )


CHANGES = [{"states": [1e3, 1, 1e-2]}, {"time": 1e3}, {"strength": 1e-3}]


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: next(iter(change)))
@pytest.mark.parametrize("name", PLANTS)
def test_the_horizon_and_bounds_follow_a_change_of_units(name, change):
    plant = PLANTS[name]
    before, after = resolve(plant, Settings()), resolve(in_other_units(plant, **change), Settings())
    horizon = before.scenario.horizon * change.get("time", 1)
    assert after.scenario.horizon == pytest.approx(horizon)
    q = np.resize(change.get("states", 1.0), plant.n) * change.get("strength", 1)
    factors = np.r_[q**2, np.ones(plant.m)]
    np.testing.assert_allclose(after.lower * factors, before.lower, rtol=1e-5)
    np.testing.assert_allclose(after.upper * factors, before.upper, rtol=1e-5)


def test_all_three_changes_at_once_give_an_equally_good_front():
    plant = PLANTS["pendulum"]
    changed = in_other_units(plant, [1e3, 1e3, 1, 1], 1e3, 1e-3)
    before, after = (tune(p, evaluations=1000) for p in (plant, changed))
    F, G = (objective_table(front.designs, front.objectives) for front in (before, after))
    G = G / [1e3, 1, 1] - [0, 0, 9]
    assert hypervolume(G, F) == pytest.approx(hypervolume(F, F), rel=0.02)


def test_a_chosen_horizon_moves_the_bounds():
    short, long = (
        resolve(PLANTS["motor"], Settings(scenario=Scenario(horizon=horizon)))
        for horizon in (0.02, 20)
    )
    assert short.lower[0] > 100 * long.lower[0]
    assert short.upper[0] > long.upper[0]


@pytest.mark.parametrize(
    "plant",
    [
        Plant(np.diag(-np.geomspace(1e-4, 1e4, 5)), np.ones(5)),
        Plant([[-11, 30], [-4, 11]], [10, 4]),
        Plant([[1, 0], [0, -0.01]], [1, 0]),
        Plant(np.eye(4, k=1), [0, 0, 0, 1], [[1, 0, 0, 0]], x0=[1, 0, 0, 0]),
        Plant([[0, 1], [-1, 0]], [[0, 0], [1, 0]]),
        Plant([[0, 1], [0, 0]], [0, 1], dt=1e-3),
        Plant([[-1.5]], [[1]], dt=2),
    ],
    ids=["stiff", "uncontrollable", "slow mode", "chain", "idle input", "shift", "alternating"],
)
def test_awkward_plants_get_a_front_with_no_options(plant):
    front = tune(plant, evaluations=300)
    assert len(front) >= 1
    assert front.failures < 15
