import numpy as np
import pytest

from components.setup.form import Fields, algorithm_options, form
from components.setup.values import chosen_plant, read_settings, written
from core import ALGORITHMS, BUILTIN_PLANTS, InputError, Plant, Scenario, Settings, resolve

PENDULUM = BUILTIN_PLANTS["pendulum"].build()
LARGE = Plant(-np.eye(15), np.eye(15)[:, :13])


def field_names(components):
    parts = (part for top in components for part in top._traverse())
    ids = (getattr(part, "id", None) for part in parts)
    return {id["field"] for id in ids if isinstance(id, dict)}


def test_an_untouched_form_is_the_default_search():
    assert read_settings(PENDULUM, {}) == Settings()


@pytest.mark.parametrize("plant", [PENDULUM, LARGE])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_settings_go_through_the_form_unchanged(plant, algorithm):
    scenario = Scenario(
        x0=np.linspace(0.1, 1, plant.n),
        horizon=7.5,
        outputs=[0, 1],
        tracked=[0],
        reference=[1 / 3],
        integral=True,
        disturbance=np.full(plant.m, 0.25),
        sample_time=0.01,
        delay=0.02,
    )
    settings = Settings(
        scenario=scenario,
        objectives=["iae", "peak_input"],
        requirements=["overshoot<=0.1", "peak_input<=40"],
        algorithm=algorithm,
        options=ALGORITHMS[algorithm].options().model_dump(exclude_none=True),
        evaluations=123,
        seed=2**53 - 1,
        lower=[1e-3],
        upper=[1e3],
        scale="log",
        max_designs=50,
    )
    values = written(plant, settings)
    assert read_settings(plant, values) == settings
    key = "builtin:pendulum" if plant.builtin else "saved:1"
    assert values.keys() <= field_names(form(key, plant, values))


def test_blank_entries_of_the_initial_state_keep_their_defaults():
    assert read_settings(PENDULUM, {"x0:0": "1"}).scenario.x0 == (1, 0, 0, 9)
    stepping = {"x0:2": "0.1", "reference:0": "1"}
    assert read_settings(PENDULUM, stepping).scenario.x0 == (0, 0, 0.1, 0)


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"horizon": "soon"}, "horizon"),
        ({"horizon": "-1"}, "horizon"),
        ({"x0:1": "nan"}, "x0:1"),
        ({"seed": "1.5"}, "seed"),
        ({"evaluations": "3,000"}, "evaluations"),
        ({"objectives": ["iae"]}, "objectives"),
        ({"outputs": []}, "outputs"),
        ({"lower": "1 2"}, "lower"),
        ({"upper": "a"}, "upper"),
        ({"requirements": "speed<3"}, "requirements"),
        ({"parameter:length": "-1"}, "length"),
        ({"option:rmo-qpso:swarm_size": "1"}, "swarm_size"),
    ],
)
def test_a_bad_value_names_its_field(values, field):
    with pytest.raises(InputError) as caught:
        plant = chosen_plant(None, "builtin:pendulum", values)
        resolve(plant, read_settings(plant, values))
    assert caught.value.field == field


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_scalar_method_says_that_the_objectives_do_not_steer_it(name):
    shown = str(algorithm_options(Fields("builtin:pendulum", {}), name))
    assert ("whatever the objectives" in shown) == ALGORITHMS[name].scalar
