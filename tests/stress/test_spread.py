import numpy as np
import pytest

from core import InputError, Plant, Scenario, load_plant, lqr, spread_trial
from core.stress.spread import varied


def plants(plant, error, samples=20, seed=0):
    return list(varied(plant, error, samples, np.random.default_rng(seed)))


def test_no_error_gives_the_nominal_response():
    design = lqr("suspension", 1, 1e-8, scenario=Scenario(sample_time=0.002, delay=0.003)).knee
    spread = spread_trial(design, 0, 2)
    assert (spread.samples, spread.unstable) == (2, 0)
    assert spread.responses[1].outputs == pytest.approx(design.response().outputs)
    assert f"settles within {design.metrics['settling_time']:.3g} s" in spread.verdict


def test_the_unstable_plants_are_counted():
    design = lqr(Plant([[1]], [[1]]), 1e-6, 1).knee
    spread = spread_trial(design, 0.9, 40, seed=4)
    poles = [(p.A - p.B @ design.K).item() for p in plants(design.plant, 0.9, 40, 4)]
    assert 0 < spread.unstable == sum(pole > 0 for pole in poles)
    assert f"unstable on {spread.unstable} of 40 plants" in spread.verdict
    for response, pole in zip(spread.responses, [p for p in poles if p < 0], strict=True):
        assert response.states[0] == pytest.approx(np.exp(pole * response.t))


@pytest.mark.parametrize("integral", [False, True])
def test_a_prefilter_misses_its_target_and_an_integrator_does_not(integral):
    scenario = Scenario(tracked=[0], reference=[1], integral=integral, horizon=60)
    design = lqr(Plant([[-1]], [[1]]), 1, 1, scenario=scenario).knee
    spread = spread_trial(design, 0.3)
    for response, p in zip(spread.responses, plants(design.plant, 0.3), strict=True):
        final = 1 if integral else (p.B * design.prefilter / (p.B * design.K - p.A)).item()
        assert response.outputs[0, -1] == pytest.approx(final)
        assert response.targets == pytest.approx([1])
    assert ("not on target" in spread.verdict) != integral


def test_a_built_in_plant_varies_by_its_physics():
    for plant in plants(load_plant("pendulum"), 0.2):
        cart, length = 1 / plant.B[1, 0], -plant.B[1, 0] / plant.B[3, 0]
        bob = -plant.A[1, 2] * cart / 9.81
        assert plant.A[3, 2] == pytest.approx(9.81 * (cart + bob) / (length * cart))
        assert 0 < abs(np.array([cart, bob, length]) / [0.5, 0.2, 0.6] - 1).max() <= 0.2


def test_a_discrete_plant_keeps_its_integrators_and_delays():
    plant = Plant([[1, 0.01, 0], [0, 0.999, 0.01], [0, 0, 0]], [0, 0, 1], dt=0.01)
    A = np.array([p.A for p in plants(plant, 0.1)])
    assert (A[:, 0, 0] == 1).all()
    assert not A[:, 2].any()
    assert 0.5e-4 < abs(A[:, 1, 1] - 0.999).max() <= 1e-4


@pytest.mark.parametrize(
    "arguments", [(-0.1,), (10,), (np.nan,), ("5%",), (0.1, 0), (0.1, 10**6), (0.1, 5, -1)]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        spread_trial(lqr(Plant([[1]], [[1]]), 1, 1).knee, *arguments)
