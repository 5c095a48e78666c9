"""The fit with no equations, against rigs that SciPy simulates."""

import numpy as np
import pytest
from scipy import signal

from core import FitStopped, InputError, Plant, Scenario, as_fitted, fit_linear, lqr, tune
from core.fitting.linear.modes import state_responses
from core.logs import Log
from tests.fitting.linear_rigs import (
    STEP,
    closed_loop,
    codes,
    fitted,
    frequency_response,
    log,
    mismatch,
    noisy,
    random_system,
    response,
    steps,
)

MOTOR = ([[-4.0]], [[40.0]], [[1.0]])
SERVO = ([[0, 1], [0, -4.0]], [[0], [40.0]], [[1.0, 0]])
TWO_LAGS = ([[0, 1], [-6, -5.0]], [[0], [6.0]], [[1.0, 0]])
PENDULUM = ([[0, 1], [20, -0.3]], [[0], [4.0]], [[1.0, 0]])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def stepped(rng, system, rows=900, **options):
    u = steps(rng, rows, np.shape(system[1])[1])
    return u, noisy(rng, response(system, u, **options))


@pytest.mark.parametrize(
    "a", [(0.3,), (-0.2,), (0.0, 0.0), (0.2, 0.1), (-0.02, 0.01), (0.05, -0.3)]
)
def test_a_section_solves_its_equation_whichever_way_it_is_run(rng, a):
    size, u = len(a), rng.normal(size=(1, 60))
    forced, free = state_responses(a, u, 1.0, 2.25)
    A = np.vstack([np.eye(size)[1:], np.negative(a)])
    Ad, Bd, *_ = signal.cont2discrete((A, np.eye(size)[:, -1:], np.eye(size), 0), 0.25)
    for x, inputs in ((forced[0], u[0]), *((motion, 0 * u[0]) for motion in free)):
        for k in range(3, 59):
            state = x[:, k]
            for held in inputs[[k - 3, k - 2, k - 2, k - 2]]:
                state = Ad @ state + Bd[:, 0] * held
            np.testing.assert_allclose(state, x[:, k + 1], atol=1e-9 * abs(x).max())
    assert abs(forced).max() < 1e4
    assert np.linalg.matrix_rank(free.reshape(size, -1)) == size


@pytest.mark.parametrize(
    ("seed", "order", "m", "p", "delay"),
    [(0, 1, 1, 1, 0), (1, 2, 1, 1, 0.07), (2, 3, 1, 1, 0.5), (5, 3, 2, 2, 0.05), (6, 2, 1, 3, 0)],
)
def test_a_random_rig_gives_its_order_delay_noise_and_operating_point(seed, order, m, p, delay):
    rng = np.random.default_rng(seed)
    A, B, C = system = random_system(rng, order, m, p)
    u = steps(rng, 1000, m)
    y = response(system, u, delay=delay, fine=2)
    fit = fitted(log(u + 3, noisy(rng, y) - 10))

    assert fit.plant.n == order
    assert fit.record.delay == pytest.approx(delay, abs=0.01)
    assert mismatch(fit, system, delay) < 0.02
    np.testing.assert_allclose(list(fit.record.noise.values()), 0.02 * y.std(0), rtol=0.15)
    point = fit.plant.operating_point
    at_rest = -C @ np.linalg.solve(A, B @ (point.inputs - 3)) - 10
    assert (abs(point.outputs - at_rest) < 0.02 * y.std(0)).all()
    assert all(errors.held_out_percent > 95 for errors in fit.record.errors.values())
    assert not codes(fit)
    assert "realigned" not in {finding.code for finding in fit.findings}
    assert Plant.from_dict(fit.plant.to_dict()).to_dict() == fit.plant.to_dict()


@pytest.mark.parametrize("before", [0, 2, 50])
@pytest.mark.parametrize(("system", "noise"), [(MOTOR, 0.05), (SERVO, 0.002)])
def test_one_step_of_a_motor_is_enough(rng, system, noise, before):
    u = 6.0 * (np.arange(150) >= before)[:, None]
    fit = fitted(log(u, noisy(rng, response(system, u), noise)))
    assert fit.plant.n == len(system[0])
    assert mismatch(fit, system) < 0.08
    assert codes(fit) == ({"assumed_rest"} if before == 0 else set())
    low, high = fit.plant.limits["u1"]
    assert low + 2 < fit.plant.operating_point.inputs[0] < high - 2


def test_an_integrator_is_exact_and_rests_at_the_input_that_holds_it(rng):
    u, y = stepped(rng, SERVO)
    fit = fitted(log(u + 2, y))
    assert sorted(np.linalg.eigvals(fit.plant.A)) == [pytest.approx(-4, rel=0.1), 0]
    assert fit.plant.operating_point.inputs[0] == pytest.approx(2, abs=0.01)


def test_drift_and_hum_do_not_become_states(rng):
    u, y = stepped(rng, MOTOR)
    t = STEP * np.arange(len(u))[:, None]
    fit = fitted(log(u, y + 2 * np.exp(-t / 6) + 0.5 * np.sin(9 * t)))
    assert fit.plant.n == 1
    assert mismatch(fit, MOTOR) < 0.05


def test_jitter_gaps_and_missing_readings(rng):
    u, y = stepped(rng, TWO_LAGS, 1500)
    kept = rng.random(1500) > 0.05
    kept[700:900], y[rng.random(1500) < 0.2] = False, np.nan
    t = STEP * (np.arange(1500) + rng.uniform(-0.2, 0.2, 1500))
    fit = fitted(log(u[kept], y[kept], t[kept]))
    assert fit.plant.n == 2
    assert mismatch(fit, TWO_LAGS) < 0.02


def test_logs_at_other_rates_offsets_and_gains_give_a_set_that_spans_them(rng):
    logs = []
    for gain, step, offset in ((0.85, 0.02, 0), (1, 0.01, 5), (1.15, 0.015, -5)):
        u, y = stepped(rng, MOTOR, round(10 / step), step=step)
        logs.append(log(u, gain * y + offset, name=str(gain), step=step))
    fit = fitted(*logs)
    gains = [frequency_response([v[k] for k in "ABC"], 0, [0]).real for v in fit.record.variants]
    np.testing.assert_allclose(np.ravel(gains), [8.5, 10, 11.5], rtol=0.02)


def test_logs_in_different_units_are_converted(rng):
    logs = []
    for unit, size in (("rad/s", 1), ("rpm", 30 / np.pi)):
        own = log(*stepped(rng, MOTOR, 400))
        logs.append(
            Log(unit, own.time, own.columns | {"y1": own.columns["y1"] * size}, {"y1": unit})
        )
    fit = fitted(*logs)
    assert fit.plant.output_units == ("rad/s",)
    assert mismatch(fit, MOTOR) < 0.02


@pytest.mark.parametrize(
    ("system", "gains", "noise", "load", "allowed"),
    [(PENDULUM, (12, 1.8), 0.001, 0.1, 0.05), (TWO_LAGS, (6, 0.3), 0.002, 0.5, 0.15)],
)
def test_feedback_does_not_bias_the_model(rng, system, gains, noise, load, allowed):
    fit = fitted(log(*closed_loop(system, gains, rng, 4000, noise, load, excitation=1)))
    assert fit.plant.n == 2
    assert mismatch(fit, system, rates=(1, 2, 4, 8)) < allowed


def test_feedback_alone_is_called_out(rng):
    u, y = closed_loop(TWO_LAGS, (6, 0.3), rng, 600, 0.002, 0.5, excitation=0)
    assert "only_feedback" in codes(fitted(log(u, y), order=1))


@pytest.mark.parametrize(("step", "hold"), [(1e-4, 5000), (0.02, 25), (0.005, 4000)])
def test_long_logs_whether_slow_or_fast(rng, step, hold):
    u, pole = steps(rng, 100_000, 1, hold), np.exp(-4 * step)
    y = signal.lfilter([0, 10 * (1 - pole)], [1, -pole], u, axis=0)
    fit = fitted(log(u, noisy(rng, y, 0.01), step=step))
    assert fit.plant.n == 1
    assert mismatch(fit, MOTOR) < 0.01
    assert np.isfinite(fit.traces[0].simulated).mean() > 0.99


@pytest.mark.parametrize("code", ["weak_input", "inputs_together", "one_frequency"])
def test_poor_tests_are_called_out(rng, code):
    u = steps(rng, 600, 2)
    u[:, 1] = {
        "weak_input": 0.005 * u[:, 1],
        "inputs_together": u[:, 0] + 0.02 * u[:, 1],
        "one_frequency": np.sin(0.2 * np.arange(600)),
    }[code]
    y = noisy(rng, response(([[-4.0]], [[40.0, 40.0]], [[1.0]]), u))
    assert code in codes(fitted(log(u, y), order=1))


def test_inputs_that_were_logged_a_row_late_are_realigned(rng):
    u, y = stepped(rng, MOTOR, 400)
    fit = fitted(log(u[:-1], y[1:]))
    assert fit.plant.n == 1
    assert mismatch(fit, MOTOR) < 0.02


def test_a_glitch_is_left_out(rng):
    u, y = stepped(rng, MOTOR, 400)
    y[123] = 500
    fit = fitted(log(u, y), order=1)
    assert codes(fit) == {"spikes"}
    assert mismatch(fit, MOTOR) < 0.02


def test_needless_states_and_too_slow_a_log_are_called_out(rng):
    u, y = stepped(rng, MOTOR, 400)
    fit = fitted(log(u, y), order=3)
    assert fit.plant.n == 3
    assert "needless_order" in codes(fit)
    at_once = fitted(log(u, 2 * u))
    assert "too_fast" in codes(at_once)
    assert np.linalg.eigvals(at_once.plant.A).real.max() < 0


def test_a_log_held_out_is_only_simulated(rng):
    (u, y), (other_u, other_y) = stepped(rng, MOTOR, 400), stepped(rng, MOTOR, 400)
    fit = fitted(log(u, y), validate=log(other_u, 2 * other_y, name="twice"), order=1)
    assert mismatch(fit, MOTOR) < 0.02
    assert [trace.held_out.mean() for trace in fit.traces] == [0, 1]
    assert fit.record.errors["y1"].held_out_percent == pytest.approx(50, abs=5)
    assert "poor_fit" in codes(fit)


def test_a_first_search_needs_nothing_more(rng):
    u, y = stepped(rng, TWO_LAGS, delay=2 * STEP)
    plant = fitted(log(u + 3, y + 20)).plant
    design = tune(plant, evaluations=600).knee
    scenario = design.scenario
    assert scenario.integral and scenario.sensors and len(scenario.variants) == 4
    assert (scenario.sample_time, scenario.delay) == (STEP, pytest.approx(2 * STEP, abs=0.02))
    assert not design.cautions()
    ((_, (first, second)),) = scenario.moves[0]
    assert 19 < first < second < 21

    assert not as_fitted(plant, Scenario(x0=[1, 0]))[0].moves
    assert lqr(plant, np.eye(2), 1).knee.K.shape == (1, 2)


def test_bad_requests_say_what_to_do(rng):
    u, y = stepped(rng, MOTOR, 200)
    for inputs, outputs, order, words in [
        (0 * u, y, None, "never moves"),
        (u, 0 * y, None, "never changes"),
        (u[15:30], y[15:30], None, "at least 24 readings"),
        (u, y, 0, "from 1 to 12"),
    ]:
        with pytest.raises(InputError, match=words):
            fitted(log(inputs, outputs), order=order)
    with pytest.raises(InputError, match="no column for the output 'y9'"):
        fit_linear(log(u, y), "u1", ["y1", "y9"])
    with pytest.raises(FitStopped):
        fitted(log(u, y), stop=lambda: True)


def test_the_dryer_fits_to_ninety_percent_held_out(reference_data):
    fit = fit_linear(reference_data / "logs/dryer/dryer.dat", "1", "2", sample_time=0.08)
    assert fit.record.errors["y2"].held_out_percent >= 90
    assert np.linalg.eigvals(fit.plant.A).real.max() < -1
