"""The fitting dialog, without a browser."""

import threading

import numpy as np
import pytest

from components.fitting.columns import guessed_roles
from components.fitting.dialog import Dialog, without_flags
from components.fitting.plots import as_read
from components.fitting.recognising import are_logs
from components.setup.settings import read_settings, starting_values, written
from core import InputError, Log, Scenario, Workspace, as_fitted, plant_from_text, plant_to_text
from core.store.fitting import carry_out_fit
from tests.store.test_fits import lag_log

EQUATIONS = b"inputs: volts\nk = 5\nT = 0.5\nT*speed' = k*volts - speed"


@pytest.fixture
def dialog(tmp_path):
    return Dialog(Workspace(tmp_path), {})


def fitted(dialog):
    """Start the fit, and carry it out as a worker would."""
    dialog.start()
    assert dialog.view().stage == "running"
    store = dialog.workspace._fit_store
    job = store.claim("here")
    store.finish(job.run_id, "here", carry_out_fit(job, threading.Event(), lambda _: None))
    view = dialog.view()
    assert (view.stage, view.error) == ("result", "")
    return dialog.workspace.fits.save_plant(dialog.fit)


@pytest.mark.parametrize(
    ("headers", "inputs", "outputs"),
    [
        (("steps", "smooth"), ["steps"], ["smooth"]),
        (("smooth", "steps"), ["steps"], ["smooth"]),
        (("smooth", "setpoint", "pwm"), ["pwm"], ["smooth"]),
        (("T1", "Q1", "Q2"), ["Q1"], ["T1"]),
    ],
)
def test_roles_are_guessed_by_name_or_by_shape(headers, inputs, outputs):
    t = np.arange(100.0)
    shapes = {"smooth": np.sin(t / 9), "T1": np.sin(t / 9), "Q2": 0 * t}
    log = Log("log", t, {name: shapes.get(name, t // 20) for name in headers})
    assert guessed_roles([log]) == (inputs, outputs)


def test_a_long_plot_is_thinned_and_keeps_its_spikes():
    y = np.zeros(200_000)
    y[123_457] = 9
    (plots,) = as_read([Log("log", None, {"y": y})], {"y": "y"})
    (line,) = plots.children[0].figure["data"]
    assert len(line["y"]) < 3000
    assert line["x"][line["y"].index(9)] == 123_458


def test_logs_are_told_from_matrices():
    def table(rows, columns):
        values = np.random.default_rng(0).normal(size=(rows, columns)).round(3)
        return "\n".join(",".join(map(str, row)) for row in values).encode()

    assert are_logs([("lag.csv", lag_log()), ("model.txt", EQUATIONS)], {})
    assert are_logs([("bare.csv", table(200, 2))], {})
    assert not are_logs([("ab.csv", table(30, 32))], {})
    assert not are_logs([("B.csv", table(40, 1))], {})
    assert not are_logs([("model.m", b"A = [0 1; 0 0]; B = missing(3);")], {})


def test_a_bad_file_is_refused_and_the_others_stay(dialog):
    with pytest.raises(InputError, match=r"notes\.pdf"):
        dialog.add([("notes.pdf", b"%PDF-1.4"), ("lag.csv", lag_log())])
    assert [dialog.workspace.fits.log_name(id) for id in dialog.files] == ["lag.csv"]
    assert dialog.view().stage == "setup"


def test_what_is_missing_is_asked_for_at_its_field(dialog):
    untimed = b"\n".join(line.partition(b",")[2] for line in lag_log().splitlines())
    dialog.add([("lag.csv", untimed), ("model.txt", EQUATIONS)])
    for field, values in [
        ("free", {"free:k": True, "column:speed": "u"}),
        ("column", {"column:speed": "y"}),
        ("sample_time", {"sample_time": "50 Hz"}),
    ]:
        with pytest.raises(InputError) as refusal:
            dialog.start()
        assert refusal.value.field == field
        dialog.values |= values
    dialog.start()
    asked = dialog.workspace.fits.request(dialog.fit).options
    assert (asked["sample_time"], asked["columns"]) == (0.02, {"volts": "u", "speed": "y"})


@pytest.mark.parametrize("model", [[], [("model.txt", EQUATIONS)]])
def test_the_form_and_the_editor_keep_what_the_fit_found(dialog, model):
    dialog.add([("lag.csv", lag_log()), *model])
    dialog.values |= {"free:k": True, "free:T": True}
    id = fitted(dialog)
    plant = dialog.workspace.plant(id)

    settings = read_settings(plant, starting_values(plant))
    scenario = settings.scenario.resolve(plant)
    assert scenario == as_fitted(plant, Scenario())[0].resolve(plant)
    assert scenario.sensors and (scenario.uncertain if model else scenario.variants)
    assert read_settings(plant, written(plant, settings)) == settings
    assert not read_settings(plant, {"fitted_set": False}).scenario.variants

    edited = plant_from_text(plant_to_text(plant)).plant
    assert (edited.fit, edited.uncertain) == (plant.fit, plant.uncertain)
    np.testing.assert_allclose(edited.operating_point.outputs, plant.operating_point.outputs)

    again = Dialog(dialog.workspace, {})
    again.show(f"saved:{id}")
    assert again.draft() == dialog.draft()


def test_editing_a_linear_fit_renames_it_or_outdates_it(dialog):
    dialog.add([("lag.csv", lag_log())])
    plant = dialog.workspace.plant(fitted(dialog))
    renamed = plant_from_text(plant_to_text(plant) | {"states": "speed"}).plant
    assert [*renamed.fit.noise] == [*renamed.fit.moves[0]] == ["speed"]
    changed = plant_from_text(plant_to_text(plant) | {"A": "-3"})
    assert changed.plant.fit is None
    assert "no longer the model that was fitted" in changed.warnings[-1]
    assert changed.plant.operating_point.named() == plant.operating_point.named()


def test_remedies_by_flag_are_left_out():
    message = 'It has no column for V. Its columns are: a, b. Say which, as in --column "V=a".'
    assert without_flags(message) == "It has no column for V. Its columns are: a, b."
