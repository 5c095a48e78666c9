"""Logs as real rigs give them, and models in every form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from core import FitStopped, InputError, fit, load_plant
from core.logs import Log
from tests.fitting import rigs
from tests.fitting.rigs import SPRING, plant_of, steps

LAG = "gain = 1; tau = 2\ntau*y' = gain*u - y"


def codes(found):
    return [finding.code for finding in found.findings]


def changed(log, **columns):
    return replace(log, columns={**log.columns, **columns})


def spring_fit(log, **options):
    found = fit(SPRING.guessed(np.random.default_rng(1)), log, SPRING.free, **options)
    assert found.record.values == pytest.approx(SPRING.truth, rel=0.06)
    return found


def lag_log(rng, size=300, dt=0.05, gain=3.0, tau=0.8, noise=0.02, length=31):
    u, pole = steps(rng, size, -1, 1, length), np.exp(-dt / tau)
    y = signal.lfilter([0, gain * (1 - pole)], [1, -pole], u)
    return Log("lag", dt * np.arange(size), {"u": u, "y": y + rng.normal(0, noise, size)})


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize("delay", [0, 0.033, 0.25])
def test_a_delay_and_an_offset(rng, delay):
    log = rigs.spring_log(rng, delay)
    record = spring_fit(changed(log, x=log.columns["x"] + 0.2), delay=True, offsets=True).record
    assert record.delay == pytest.approx(delay, abs=0.003)
    assert record.offsets == pytest.approx({"x": 0.2}, abs=0.005)


def test_a_delay_that_was_not_asked_for_shows_as_a_poor_fit(rng):
    log = rigs.spring_log(rng, 0.25)
    assert "poor_fit" in codes(fit(plant_of(SPRING.text), log, SPRING.free, hold_out=False))


def test_a_sensor_that_clips(rng):
    log = SPRING.log(rng)
    found = spring_fit(changed(log, x=log.columns["x"].clip(-0.3, 0.2)))
    assert codes(found).count("clipped") == 2
    assert found.record.errors["x"].fitted < 0.011
    assert found.record.noise["x"] == pytest.approx(0.01, rel=0.2)


def test_spikes_are_left_out(rng):
    log = SPRING.log(rng)
    x = log.columns["x"] + 5 * np.isin(np.arange(log.rows), [50, 170, 333])
    assert "spikes" in codes(spring_fit(changed(log, x=x)))


def test_jitter_gaps_and_missing_values(rng):
    t, push = np.cumsum(rng.uniform(0.012, 0.028, 600)), steps(rng, 600, -6, 6, 40)
    x, u = rigs.integrated(rigs.spring, [0, 0], t, lambda k, _: push[k])
    y = np.where(rng.random(600) < 0.2, np.nan, x[:, 0] + rng.normal(0, 0.01, 600))
    kept = np.r_[:125, 155:600]
    spring_fit(Log("rough", t[kept], {"force": u[kept], "x": y[kept]}))


def test_an_angle_that_wraps(rng):
    t = 0.01 * np.arange(600)
    x = rigs.odeint(lambda s, _: [s[1], -42 * np.sin(s[0]) - 0.3 * s[1]], [0, 19], t)[:, 0]
    log = Log("spin", t, {"angle": np.angle(np.exp(1j * (x + rng.normal(0, 0.01, 600))))})
    found = fit(rigs.SWING.guessed(rng), log, "w2,c", hold_out=False)
    assert found.record.values == pytest.approx(rigs.SWING.truth, rel=0.01)


@pytest.mark.parametrize(("dt", "tau", "length"), [(0.001, 8.0, 9001), (0.05, 0.1, 3)])
def test_a_long_log_is_averaged_or_sampled(rng, dt, tau, length):
    found = fit(plant_of(LAG), lag_log(rng, 60_000, dt, tau=tau, length=length), "gain,tau")
    assert found.record.values == pytest.approx({"gain": 3, "tau": tau}, rel=0.005)
    assert ("long_logs" in codes(found)) == (length == 3)
    assert len(found.traces[0].t) == 60_000
    errors = found.record.errors["y"]
    assert [errors.fitted, errors.held_out, found.record.noise["y"]] == pytest.approx(
        [0.02] * 3, 0.1
    )


def test_readings_with_no_noise_give_the_exact_values(rng):
    found = fit(plant_of(LAG), lag_log(rng, noise=0), "gain,tau")
    assert found.record.values == pytest.approx({"gain": 3, "tau": 0.8}, rel=1e-4)
    assert all(low < high for low, high in found.plant.uncertain.values())
    assert found.record.findings == ()


def test_the_ranges_cover_the_differences_between_logs(rng):
    gains = [2.7, 3.0, 3.1, 3.3, 2.9]
    found = fit(plant_of(LAG), [lag_log(rng, gain=gain) for gain in gains], "gain,tau")
    low, high = found.plant.uncertain["gain"]
    assert 2.2 < low < 2.7 and 3.3 < high < 4


def test_a_parameter_for_each_log_is_also_fitted_to_one_held_out(rng):
    *logs, last = (lag_log(rng, gain=gain) for gain in (2, 3, 4, 5))
    found = fit(plant_of(LAG), logs, "tau", each="gain", validate=last)
    assert found.record.each["gain"] == pytest.approx([2, 3, 4], rel=0.01)
    assert found.record.values == pytest.approx({"tau": 0.8, "gain": 3}, rel=0.01)
    assert found.record.errors["y"].held_out == pytest.approx(0.02, rel=0.2)
    low, high = found.plant.uncertain["gain"]
    assert 1.9 < low < 2 and 4 < high < 4.2


def test_parameters_that_cannot_be_told_apart_are_named_and_move_together(rng):
    plant = plant_of("a = 1; b = 2; tau = 2; idle = 4\ntau*y' = a*b*u - y")
    found = fit(plant, lag_log(rng), "a,b,tau,idle")
    assert found.record.undetermined == ("a", "b", "idle")
    assert found.record.values["idle"] == pytest.approx(4)
    assert [own["a"] * own["b"] for own in found.record.parameter_sets] == pytest.approx(
        [3] * len(found.record.parameter_sets), rel=0.03
    )
    low, high = found.plant.uncertain["a"]
    assert high > 4 * low


@pytest.mark.parametrize("size", [0, 0.003])
def test_an_input_that_moved_too_little(rng, size):
    u, pole = 1 + size * steps(rng, 300, -1, 1, 31), np.exp(-0.05 / 0.8)
    y = signal.lfilter([0, 3 * (1 - pole)], [1, -pole], u) + rng.normal(0, 0.02, 300)
    assert "weak_input" in codes(
        fit(plant_of(LAG), Log("a", 0.05 * np.arange(300), {"u": u, "y": y}), "gain,tau")
    )


def test_a_guess_of_zero_may_take_either_sign_and_any_other_keeps_its_own(rng):
    log = lag_log(rng)
    log = changed(log, u=log.columns["u"] - 2000)
    text = "gain = 1; tau = 2; bias = 0\ntau*y' = gain*(u - bias) - y\nat: y = 0"
    assert fit(plant_of(text), log, "gain,tau,bias").record.values["bias"] == pytest.approx(
        -2000, abs=0.01
    )
    found = fit(plant_of("tau = 2; c = 0.3\ntau*y' = 3.1*u - y + c*u"), lag_log(rng), "tau,c")
    assert "vanished" in codes(found)


def test_a_scripts_parameters(rng, tmp_path):
    (tmp_path / "lag.m").write_text("gain = 1; tau = 2;\nA = -1/tau; B = gain/tau; C = 1; D = 0;\n")
    plant = load_plant(tmp_path / "lag.m")
    columns = {plant.inputs[0]: "u", plant.outputs[0]: "y"}
    fit(plant, lag_log(rng), "gain,tau", columns=columns).save(tmp_path / "rig.json")
    fitted = load_plant(tmp_path / "rig.json")
    assert [fitted.A[0, 0], fitted.B[0, 0]] == pytest.approx([-1 / 0.8, 3 / 0.8], rel=0.02)
    assert fitted.uncertain.keys() == {"gain", "tau"}


def test_a_discrete_scripts_parameters(rng, tmp_path):
    (tmp_path / "lag.m").write_text("a = 0.5; b = 0.1;\nsys = ss(a, b, 1, 0, 0.05);\n")
    plant, pole = load_plant(tmp_path / "lag.m"), np.exp(-0.05 / 0.8)
    columns = {plant.inputs[0]: "u", plant.outputs[0]: "y"}
    found = fit(plant, lag_log(rng), "a,b", columns=columns)
    assert found.record.values == pytest.approx({"a": pole, "b": 3 * (1 - pole)}, rel=0.02)
    with pytest.raises(InputError, match="is discrete"):
        fit(plant, lag_log(rng, dt=0.1), "a,b", columns=columns)


@pytest.mark.parametrize("name", ["motor", "suspension"])
def test_a_built_in_plants_parameters(rng, name):
    true = load_plant(name)
    free = dict(list(true.parameters.items())[:2])
    t = np.arange(500) * 0.01
    u = steps(rng, 500, -1, 1, 19) * true.input_ranges
    y = signal.lsim((true.A, true.B, true.C, true.D), u, t, interp=False)[1].reshape(500, -1)
    y += rng.normal(0, 0.01, y.shape) * y.std(0)
    log = Log("a", t, {true.inputs[0]: u, **dict(zip(true.outputs, y.T, strict=True))})
    found = fit(true.with_parameters({k: 3 * x for k, x in free.items()}), log, list(free))
    assert found.record.values == pytest.approx(free, rel=0.03)
    assert found.plant.builtin["parameters"].items() >= found.record.values.items()


def test_a_log_held_out_must_have_a_sensor_that_was_fitted(rng):
    log = rigs.MOTOR.log(rng)
    speed, current = (replace(log, columns={k: log.columns[k] for k in ("V", y)}) for y in "wi")
    with pytest.raises(InputError, match="cannot judge the fit"):
        fit(plant_of(rigs.MOTOR.text), speed, "J", validate=current)


def test_progress_rises_and_a_stop_ends_the_fit(rng):
    seen = []
    fit(plant_of(LAG), lag_log(rng), "tau,gain", progress=lambda share, _: seen.append(share))
    assert seen == sorted(seen) and seen[-1] == 1
    with pytest.raises(FitStopped):
        fit(plant_of(LAG), lag_log(rng), "tau", stop=iter([False] * 20 + [True]).__next__)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": "tua"}, "not a parameter.*tau"),
        ({"free": ()}, "Name the parameters"),
        ({"offsets": "u"}, "not a sensor"),
        ({"logs": []}, "no log"),
        ({"model": {"A": [[-1]], "B": [[1]]}}, "no parameters"),
        ({"logs": Log("a", np.arange(5.0), {"u": np.ones(5), "y": np.arange(5.0)})}, "5 readings"),
        ({"logs": Log("a", np.arange(50.0), {"u": np.ones(50), "y": np.ones(50)})}, "never change"),
        ({"validate": lag_log(np.random.default_rng(7))}, "both fitted and held out"),
        ({"model": plant_of("tau = 1\ntau*y' = u - log(y)\nat: y = 1")}, "have no value"),
    ],
)
def test_bad_requests(rng, options, message):
    with pytest.raises(InputError, match=message):
        fit(**{"model": plant_of(LAG), "logs": lag_log(rng), "free": "tau"} | options)
