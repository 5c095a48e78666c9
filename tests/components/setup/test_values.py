import numpy as np
import pytest

from components.setup.fields import Fields
from components.setup.layout import bodies
from components.setup.preview import preview
from components.setup.sections import sensors
from components.setup.sections.method import algorithm_options
from components.setup.settings import read_settings, starting_values, written
from core import (
    ALGORITHMS,
    BUILTIN_PLANTS,
    Plant,
    Scenario,
    Settings,
    Workspace,
    plant_from_text,
    read_plant,
    resolve,
)

PENDULUM = BUILTIN_PLANTS["pendulum"].build()
LARGE = Plant(-np.eye(30), np.eye(30)[:, :13], np.eye(30)[:15], outputs=list("abcdefghijklmno"))


def shown(plant, values):
    """The values of the form's controls, as a browser would send them."""
    tops = (top for body in bodies("key", plant, values) for top in body)
    parts = (part for top in tops for part in (top, *top._traverse()))
    return {x.id["field"]: x.value for x in parts if isinstance(getattr(x, "id", None), dict)}


def checked(values, key="builtin:pendulum"):
    return preview(None, {"plant": key, "values": values})[0]


def test_an_untouched_form_is_the_default_search():
    assert read_settings(PENDULUM, {}) == Settings()


@pytest.mark.parametrize("plant", [PENDULUM, LARGE])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_settings_go_through_the_form_unchanged(plant, algorithm):
    scenario = Scenario(
        x0=np.linspace(0.1, 1, plant.n),
        horizon=7.5,
        outputs=[0, 1, 2],
        tracked=[1, 0, 2],
        reference=[1 / 3, 2, 0],
        integral=True,
        disturbance=np.full(plant.m, 0.25),
        sample_time=0.01,
        delay=0.02,
        other_starts=[np.ones(plant.n).tolist()],
        band=0.07,
        bands={1: 0.1},
        pace=2,
        between_samples=False,
        sensors={2: 0.5, 0: 1e-3} | ({"x30": 2} if plant is LARGE else {}),
        sensor_lags={0: 0.05},
        observer=False,
        uncertain={plant.inputs[0]: "20%"} | dict.fromkeys(list(plant.parameters)[:1], "0.1:2"),
        variants=[plant.replace(B=2 * plant.B)],
        robust="stability",
        limits={plant.inputs[0]: (-3, None if plant is LARGE else 4), plant.states[-1]: (None, 9)},
        moves=[{0: (0.5, 1), 1: (0, 2)}, {0: (1, 0.5), 1: (2, 0)}, {1: (3, 4)}],
        holds=[2],
        loads=[(plant.inputs[0], ends) for ends in ((0, 1), (1, 0), (0, -2))],
        sensor_biases={0: 0.01},
        wrapped=[plant.outputs[2]],
    )
    defaults = [name for name, x in scenario if x == Scenario.model_fields[name].default]
    # Every new design starts from its reading, and a schedule rules out the variants above.
    scheduling = ["schedule", "schedule_points", "schedule_gaps", "feedforward"]
    assert defaults == ["start_from_reading", *scheduling]
    settings = Settings(
        scenario=scenario,
        objectives=["iae", "peak_input"],
        requirements=["overshoot<=0.1", "peak_input<=40", "peak_input<=50", "iae<=3"],
        algorithm=algorithm,
        options={"swarm_size": 17} if algorithm == "rmo-qpso" else {},
        weights="full",
        guards=["swing"],
        evaluations=123,
        seed=2**53 - 1,
        lower=[1e-3],
        upper=[1e3],
        scale="log",
        max_designs=50,
    )
    values = written(plant, settings)
    assert read_settings(plant, values) == settings
    assert read_settings(plant, shown(plant, values) | {"variants": values["variants"]}) == settings


def test_fields_take_what_people_type():
    values = {"sample_time": "100 Hz", "delay": "5 ms", "limit:settling_time": "1500 ms"}
    values |= {"sensor:0": True, "noise:0": "0.012 step", "lag:0": "20 ms", "noise:1": "unticked"}
    values |= {"limit:overshoot": "5%", "limit:phase_margin": "45°", "range:length": "±0.1"}
    settings = read_settings(PENDULUM, values)
    full = settings.scenario.resolve(PENDULUM)
    assert (full.sample_time, full.delay, full.sensor_lags) == (0.01, 0.005, ((0, 0.02),))
    assert dict(full.sensors) == {0: pytest.approx(0.012 / 12**0.5)}
    assert settings.requirements == ("settling_time<=1.5", "overshoot<=0.05", "phase_margin>=45")
    assert checked(values)["readouts"]["range:length"] == "0.5 to 0.7 m"


def test_closed_sections_say_what_they_hold_despite_a_fault_in_one():
    gists = checked({"parameter:length": "2", "range:force": "10%", "delay": "soon"})["gists"]
    assert gists["parameters"] == "pendulum length = 2 m · gain of force ±10%"
    assert (gists["timing"], gists["sensors"]) == ("needs correcting", "all states, with no noise")


def test_each_kind_of_plant_starts_with_a_job_that_suits_it():
    def first(plant):
        return resolve(plant, read_settings(plant, shown(plant, starting_values(plant)))).scenario

    lag = first(plant_from_text({"numerator": "50/(s^2 + 3 s + 5)"}).plant)
    assert (lag.sensors, lag.moves, lag.x0) == (((0, 0.001),), (((0, (0, 1)),),), (0, 0))
    washout = first(plant_from_text({"numerator": "s/(s^2 + 3 s + 5)"}).plant)
    assert washout.sensors and not washout.tracked
    robot = first(BUILTIN_PLANTS["robot"].build())
    assert (len(robot.sensors), robot.sample_time) == (3, 0.01)
    assert first(PENDULUM) == resolve(PENDULUM, Settings()).scenario

    script = b"b = 2; A = [0 1; 0 -b]; B = [0; 5]; C = [1 0];"
    suggested = {"sample_time": 0.005, "integral": [0], "ranges": {"b": [1, 3]}}
    own = first(read_plant([("rig.m", script)]).plant.replace(suggested=suggested))
    assert (own.sample_time, own.integral, own.uncertain) == (0.005, True, (("b", (1, 3)),))


def test_blank_entries_of_the_initial_state_keep_their_defaults():
    assert read_settings(PENDULUM, {"x0:0": "1"}).scenario.x0 == (1, 0, 0, 9)
    stepping = {"x0:2": "0.1", "move:0:to:0": "1"}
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
        ({"parameter:length": "-1"}, "parameter:length"),
        ({"range:length": "20"}, "range:length"),
        ({"range:length": "1:2"}, "range:length"),
        ({"range:length": "150%"}, "range:length"),
        ({"sensor:0": True}, "noise:0"),
        ({"sensor:0": True, "noise:0": "1", "lag:0": "-1"}, "lag:0"),
        ({"sensor:2": True, "noise:2": "1"}, "sensors"),
        ({"limit:overshoot": "%"}, "limit:overshoot"),
        ({"limit:input_noise": "-1"}, "limit:input_noise"),
        ({"x0:0": "45 deg"}, "x0:0"),
        ({"other_starts": "1 2"}, "other_starts"),
        ({"delay": "1 sample"}, "delay"),
        ({"move:0:from:0": "1"}, "move:0:to"),
        ({"move:0:to:2": "200 deg", "wrapped": ["angle"]}, "moves"),
        ({"move:0:to:0": "1,5"}, "move:0:to:0"),
        ({"load:0:to": "1"}, "load:0:name"),
        ({"load:0:name": "length"}, "load:0:to"),
        ({"integral": True}, "reference"),
        ({"ends:input:0:low": "5"}, "ends:input:0"),
        ({"ends:input:0:low": "200"}, "ends:input:0"),
        ({"bound:0:name": "angle", "bound:0:high": "3 V"}, "bound:0:high"),
        ({"bias:0:name": "angle"}, "bias:0:size"),
        ({"option:rmo-qpso:swarm_size": "1"}, "swarm_size"),
    ],
)
def test_a_bad_value_names_its_field(values, field):
    assert checked(values)["field"] == field


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_scalar_method_says_that_the_objectives_do_not_steer_it(name):
    shown = str(algorithm_options(Fields("builtin:pendulum", {}), name))
    assert ("ignores your objectives" in shown) == ALGORITHMS[name].scalar


def test_a_suggested_range_that_no_longer_fits_is_a_fault_at_its_field():
    plant = PENDULUM.replace(suggested={"ranges": {"length": [1, 2]}})
    assert checked(starting_values(plant))["field"] == "range:length"


def test_a_guessed_noise_is_named_until_it_is_typed():
    plant = plant_from_text({"numerator": "50/(s^2 + 3 s + 5)", "outputs": "speed"}).plant
    values = starting_values(plant)
    assert sensors.guessed(plant, values) == ["speed"]
    assert not sensors.guessed(plant, values | {"noise:0": "0.02"})


def test_an_overshoot_that_no_design_avoids_is_named_before_the_run():
    def remarks(values):
        return str(preview(None, {"plant": "builtin:pendulum", "values": values})[2])

    travelling = {"x0:0": "-0.01", "x0:1": "0", "x0:2": "0.2", "x0:3": "0"}
    assert "poor objective" not in remarks({})
    assert "poor objective" in remarks(travelling)
    assert "poor objective" not in remarks(travelling | {"objectives": ["iae", "peak_input"]})


def test_an_output_that_only_reacts_can_be_left_unwatched(tmp_path):
    workspace = Workspace(tmp_path)
    plant = Plant([[0, 1], [0, -1]], [[0], [1]], np.eye(2), x0=[1, 0], outputs=["ball", "servo"])
    key = f"saved:{workspace.save_plant(plant)}"
    assert "Watch only ball" in str(preview(workspace, {"plant": key, "values": {}})[2])
    assert not preview(workspace, {"plant": key, "values": {"outputs": [0]}})[2]
