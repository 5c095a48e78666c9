"""The job as it is typed: absolute values and units, and what earlier releases kept."""

import math
from pathlib import Path

import pytest

from components.setup.drafts import Drafts
from components.setup.preview import preview
from components.setup.rows import edited
from components.setup.sections import ends, job, limits
from components.setup.settings import read_settings, written
from core import Plant, Scenario, Settings, Workspace, lqr, plant_from_text, resolve
from tests.components.setup.test_values import shown

RIGS = Path(__file__).parents[2] / "rigs"
TANKS, ARM = (
    plant_from_text({"equations": (RIGS / f"{name}.txt").read_text()}).plant
    for name in ("tanks", "arm")
)


def test_every_box_is_absolute_and_takes_units():
    values = {"x0:0": "90 deg", "other_starts": "0, 60 rpm", "parameter:length": "50 cm"}
    values |= {"move:0:from:0": "0", "move:0:to:0": "pi/2", "move:0:back": True}
    values |= {"load:0:name": "payload", "load:0:to": "1500 g", "range:length": "±5 mm"}
    values |= {"ends:input:0:high": "12000 mV", "bound:0:name": "angle", "bound:0:low": "-9 deg"}
    values |= {"sensor:0": True, "noise:0": "1 mrad", "bias:0:name": "angle", "bias:0:size": "2°"}
    values |= {"sample_time": "50 Hz", "delay": "1 sample", "bands": "angle = 1 deg"}
    found = read_settings(ARM, values).scenario
    assert found.x0 == pytest.approx((math.pi / 4, 0))
    assert found.other_starts[0] == pytest.approx((-math.pi / 4, math.tau))
    assert found.moves == (((0, (0, math.pi / 2)),), ((0, (math.pi / 2, 0)),))
    assert (found.loads, found.uncertain) == ((("payload", (1, 1.5)),), (("length", "±0.005"),))
    assert dict(found.limits) == {"voltage": (None, 12), "angle": (math.radians(-9), None)}
    assert (found.sensors, found.delay) == (((0, 0.001),), 0.02)
    assert (found.sensor_biases, found.bands) == (((0, math.radians(2)),), ((0, math.radians(1)),))


def test_an_encoders_noise_is_in_its_sensors_unit():
    plant = Plant([[-1]], [[1]], outputs=["angle"], output_units=["deg"])
    found = read_settings(plant, {"sensor:0": True, "noise:0": "360 cpr"}).scenario
    assert found.sensors == ((0, pytest.approx(12**-0.5)),)


def test_the_operating_value_as_the_form_shows_it_is_no_deviation():
    blanks = job.automatic(TANKS, {}, Settings(scenario=Scenario(moves="h1=12.4:13")))
    assert (blanks["x0:0"], blanks["x0:2"]) == ("12.4", "1.59195")
    assert read_settings(TANKS, blanks | {"x0:0": "13.4"}).scenario.x0 == (1, 0, 0, 0)


def test_a_blank_end_is_the_plants_own_and_none_opens_it():
    plant = Plant([[-1]], [[1]], limits={"u1": (0, 10)})
    assert ends.automatic(plant, Settings()) == {"ends:input:0:low": "0", "ends:input:0:high": "10"}
    for low, expected in (("", 0), ("none", None)):
        values = {"ends:input:0:low": low, "ends:input:0:high": "8"}
        settings = read_settings(plant, values)
        assert settings.scenario.limits == (("u1", (expected, 8)),)
        assert (
            read_settings(plant, written(plant, settings)).scenario.limits
            == settings.scenario.limits
        )


def test_a_finished_runs_limits_are_not_typed_in_again_as_requirements():
    front = lqr(TANKS, 1, 1, moves="h1=12.4:13", limits="h1=:20", requirements=["iae<=5000"])
    values = written(TANKS, front.settings)
    assert (values["requirements"], values["bound:0:high"]) == ("iae<=5000", "20")
    assert (values["holds"], values["move:0:to:0"]) == ([], "13")
    assert limits.describe(TANKS, front.settings)[0] == "h1 at most 20 cm"


def test_a_released_step_opens_as_a_move_with_its_order_kept():
    old = Settings(scenario=Scenario(tracked=[1, 0], reference=[0, 2], integral=True))
    new = read_settings(TANKS, shown(TANKS, written(TANKS, old))).scenario.resolve(TANKS)
    assert (new.tracked, new.holds, new.integral) == ((1, 0), (1,), True)
    assert new.moves == (((0, (pytest.approx(12.4), 14.4)),),)


def test_a_released_step_beside_a_start_and_a_disturbance_stays_as_it_was():
    old = Scenario(x0=[1, 0, 0.25, 0], tracked=[0], reference=[2], disturbance=[0, -0.5])
    values = shown(TANKS, written(TANKS, Settings(scenario=old)))
    assert (values["x0:0"], values["x0:3"], values["reference:0"]) == ("13.4", "1.4551", "14.4")
    assert read_settings(TANKS, values).scenario.resolve(TANKS) == old.resolve(TANKS)


def test_a_released_draft_keeps_its_meaning(tmp_path):
    workspace = Workspace(tmp_path)
    key = f"saved:{workspace.save_plant(TANKS)}"
    started = {"x0:0": "1", "other_starts": "0 0 -0.5 0", "limit:input:1": "2", "horizon": "soon"}
    stepped = {"reference:0": "2", "reference:1": "", "limit:peak_input": "3"}
    drafts = Drafts.of(workspace, {"values": {key: started}}, {"aside": {key: [stepped]}})
    values = shown(TANKS, drafts.current(key))
    assert (values["x0:0"], values["horizon"]) == ("13.4", "soon")
    again = Drafts.of(workspace, {"values": {key: values}}, None).current(key)
    settings = read_settings(TANKS, again | {"horizon": ""})
    assert (settings.scenario.x0[0], settings.scenario.other_starts) == (1, ((0, 0, -0.5, 0),))
    assert settings.requirements == ("|v2|<=2",)
    values = shown(TANKS, drafts.take_aside(key))
    assert (values["move:0:to:0"], values["requirements"]) == ("14.4", "peak_input<=3")


def test_the_form_names_the_objectives_that_the_search_will_take(tmp_path):
    workspace = Workspace(tmp_path)
    key, ranged = f"saved:{workspace.save_plant(ARM)}", {"range:payload": "0:2"}
    marks = preview(workspace, {"plant": key, "values": ranged | {"move:0:to:0": "1"}})[0]
    assert marks["objectives"] == ("settling_time", "overshoot", "control_effort", "load_error")
    own = read_settings(ARM, ranged | {"objectives": list(Settings().objectives)})
    assert resolve(ARM, own).objectives == Settings().objectives
    assert written(ARM, own)["objectives"] and not written(ARM, Settings())["objectives"]


def test_removing_a_row_keeps_the_others():
    values = {"load:0:to": "1", "load:1:to": "2", "move:0:to:1": "3"}
    assert edited(values, "load", 0) == {"load:0:to": "2", "move:0:to:1": "3"}
    assert "load:2:to" in shown(ARM, edited(values, "load", None))
