"""Gain schedules and feedforward on the page, without a browser."""

import json
from pathlib import Path

import numpy as np
import pytest
from plotly.io.json import to_json_plotly
from scipy.linalg import solve_continuous_are

from components.analysis import pins, schedule, slider, trials
from components.common import scheduled
from components.common.state import Designs, as_text
from components.runs.remedies import remedied
from components.setup.layout import bodies
from components.setup.settings import read_settings, starting_values, written
from components.setup.sources import run_values
from components.shell.dashboard import build
from core import InputError, Workspace, load_plant, lqr, plant_from_text, schedule_of, tune

ROOT = Path(__file__).parents[2]
CAR, ARM = (load_plant(ROOT / "tests" / "rigs" / f"{name}.txt") for name in ("car", "arm"))
MEASURED = {"range:v": "4:25", "known:v": "measured"}


def scenario(plant, values):
    return read_settings(plant, starting_values(plant) | values).scenario


def text(tree):
    return json.dumps(json.loads(to_json_plotly(tree)), ensure_ascii=False)


@pytest.mark.parametrize(
    ("plant", "values", "expected"),
    [
        (CAR, MEASURED, ("v", (4, 25))),
        (CAR, MEASURED | {"range:v": "20%"}, ("v", (8, 12))),
        (CAR, MEASURED | {"range:v": "±3"}, ("v", (7, 13))),
        (CAR, MEASURED | {"range:v": "12 to 30"}, ("v", (12, 30))),
        (ARM, {"span:angle": "0:90 deg"}, ("angle", (0, np.pi / 2))),
    ],
)
def test_a_measured_range_is_a_schedule_and_reads_back(plant, values, expected):
    settings = read_settings(plant, starting_values(plant) | values)
    assert (settings.scenario.schedule, settings.scenario.uncertain) == ((expected,), ())
    assert read_settings(plant, written(plant, settings)).scenario.schedule == (expected,)


def test_a_range_is_unknown_until_it_is_called_measured():
    assert scenario(CAR, {"range:v": "4:25"}).uncertain
    assert not scenario(CAR, {"range:v": "4:25"}).schedule
    assert not scenario(CAR, MEASURED | {"range:v": ""}).schedule


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"range:v": "25:4"}, "range:v"),
        ({"range:v": "7"}, "range:v"),
        ({"range:v": "a:b"}, "range:v"),
        ({"range:mass": "10%", "known:mass": "measured"}, "range:mass"),
    ],
)
def test_a_faulty_schedule_is_marked_at_its_box(values, field):
    with pytest.raises(InputError) as caught:
        scenario(CAR, MEASURED | values)
    assert caught.value.field == field


def test_feedforward_keeps_the_order_that_exported_code_takes():
    settings = read_settings(CAR, {"fed:0:name": "mass", "fed:1:name": "curvature"})
    assert read_settings(CAR, written(CAR, settings)).scenario.feedforward == ("mass", "curvature")


def test_a_plant_of_matrices_is_offered_none_of_it():
    plant = plant_from_text({"A": "0 1; 0 0", "B": "0; 1"}).plant
    form = text(bodies("saved:1", plant, starting_values(plant))).lower()
    assert "schedule the" not in form and "feedforward" not in form and "setpoint of" not in form


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("data"))
    front = tune(CAR, schedule={"v": (8, 14)}, evaluations=60, max_designs=10, guards=())
    run = workspace.add_front(front)
    client = build(workspace, ROOT / "assets", None, "/").server.test_client()

    def fetch(position):
        asked = {"run": run, "design": front.knee.id, "view": [None, "deciding", None, position]}
        return client.post("/_design", json=asked).json

    return Designs(workspace), run, fetch


def test_the_slider_moves_the_gain_and_the_response_but_not_the_metrics(stored):
    designs, run, fetch = stored
    design, there = designs.front(run).knee, CAR.with_parameters({"v": 14})
    usual, moved = fetch(None), fetch({"run": run, "value": 14})
    P = solve_continuous_are(there.A, there.B, design.Q, design.R)
    K, panel = np.linalg.solve(design.R, there.B.T @ P), text(moved["trees"]["design-body"])
    assert "Gain at v = 14 m/s" in panel and f'"{K[0, 2]:.5g}"' in panel
    assert "the worst over the schedule (v from 8 to 14 m/s)" in panel
    assert "At v = 14 m/s" in text(moved["trees"]["response"])
    assert moved["shown"]["metrics"] == usual["shown"]["metrics"]
    for stale in ({"run": "another", "value": 14}, {"run": run, "value": 99}):
        assert fetch(stale)["shown"]["at"] == usual["shown"]["at"] == 10


def test_the_plotted_metrics_peak_at_the_figure_on_the_front(stored):
    designs, run, _ = stored
    front = designs.front(run)
    figures = schedule.metric_figures(front, scheduled.schedule(front.knee), 10)
    assert max(next(figures)["data"][0]["y"]) == pytest.approx(front.knee.metrics["settling_time"])


def test_typed_weights_and_pins_follow_the_slider(stored):
    designs, run, fetch = stored
    knee = designs.front(run).knee
    own = {"run": run, "design": "own", "q": as_text(knee.Q), "r": as_text(knee.R), "slot": 0}
    typed = schedule_of(designs.find(own).design)
    assert typed.gains["K"] == pytest.approx(schedule_of(knee).gains["K"])
    fixed = {"run": designs.workspace.add_front(lqr(CAR, 1, 1)), "design": 0, "slot": 1}
    shown = fetch({"run": run, "value": 14})["shown"]
    drawn = text(pins.comparison(designs, shown, [own, fixed], None, None, None))
    assert '["At", "v = 14 m/s", "every value", "v = 14 m/s"]' in drawn
    assert "Pin B, at v = 10" in drawn and "Pin A, at" not in drawn


def test_a_reopened_run_keeps_its_range_and_drops_its_table(stored):
    designs, run, _ = stored
    again = read_settings(CAR, run_values(designs.workspace, run)).scenario
    assert (again.schedule, again.schedule_points) == ((("v", (8, 14)),), ())
    remedy = json.loads(json.dumps(schedule_of(designs.front(run).knee).findings[0].remedy))
    fixed = designs.workspace.request(remedied(designs.workspace, run, remedy))[1].scenario
    assert (fixed.schedule, fixed.uncertain) == ((), (("v", (8, 14)),))


def test_with_unknowns_the_metrics_are_plotted_only_where_those_were_tried():
    front = lqr(CAR, 1, 1, schedule={"v": (9, 11)}, uncertain={"mass": "10%"})
    table = scheduled.schedule(front.knee)
    assert tuple(next(schedule.metric_figures(front, table, 10))["data"][0]["x"]) == table.points


def test_the_slider_and_the_metrics_skip_a_gap():
    lines = "states: x, angle\ninputs: u\nv = 1\nx' = v*angle\nangle' = u\nx0: x = 1"
    front = lqr(plant_from_text({"equations": lines}).plant, 1, 1, schedule={"v": (-1, 2)})
    table = scheduled.schedule(front.knee)
    (low, high), stops = table.gaps[0], slider.stops(table)
    assert low < 0 < high and stops[stops.index(low) + 1] == high
    assert (stops[0], stops[-1]) == (-1, 2) and 1 in stops
    along = next(schedule.metric_figures(front, table, 1))["data"][0]["x"].tolist()
    assert np.isnan(along[along.index(low) + 1])
    assert next(iter(trials.offered(front))) == "sweep"
