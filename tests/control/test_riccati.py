import json

import control
import numpy as np
import pytest
from scipy import linalg

from core import InputError, Plant, Scenario, lqr
from core.control.solvers import doubling
from core.control.solvers.riccati import Accuracy, solve_lqr
from tests.oracle import badly_scaled_riccati, relative_error, scipy_gain

DOUBLE_INTEGRATOR = np.array([[0.0, 1], [0, 0]]), np.array([[0.0], [1]])


def random_problem(seed, count=8):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 8), rng.integers(1, 4)
    W = rng.normal(size=(count, n + m, n + m))
    W = W @ W.mT + 0.1 * np.eye(n + m)
    A, B = rng.normal(size=(n, n)) / np.sqrt(n), rng.normal(size=(n, m))
    return A, B, W[:, :n, :n], W[:, n:, n:], W[:, :n, n:]


def test_the_double_integrator_has_its_closed_form():
    q = np.geomspace(1e-8, 1e8, 17)
    gains = solve_lqr(*DOUBLE_INTEGRATOR, q[:, None, None] * np.diag([1, 0]), np.ones((17, 1, 1)))
    assert gains.ok.all()
    np.testing.assert_allclose(gains.K[:, 0], np.c_[q**0.5, (4 * q) ** 0.25], rtol=1e-10)


@pytest.mark.parametrize("accuracy", list(Accuracy))
@pytest.mark.parametrize("discrete", [False, True])
def test_random_problems_with_cross_terms_agree_with_python_control(discrete, accuracy):
    for seed in range(10):
        A, B, Q, R, S = random_problem(seed)
        gains = solve_lqr(A, B, Q, R, S, discrete=discrete, accuracy=accuracy)
        assert gains.ok.all()
        for i in range(len(Q)):
            K, P, _ = (control.dlqr if discrete else control.lqr)(A, B, Q[i], R[i], S[i])
            assert relative_error(gains.K[i], K) < 1e-7
            assert relative_error(gains.P[i], P) < 1e-7


@pytest.mark.parametrize("discrete", [False, True])
def test_units_of_the_states_do_not_change_the_answer(discrete):
    for seed in range(10):
        A, B, Q, R, _ = random_problem(seed)
        s = 10 ** np.random.default_rng(seed).uniform(-6, 6, len(A))
        gains = solve_lqr(
            s[:, None] * A / s, s[:, None] * B, Q / s / s[:, None], R, discrete=discrete
        )
        assert gains.ok.all()
        assert relative_error(gains.K[0] * s, scipy_gain(A, B, Q[0], R[0], discrete)) < 1e-7


@pytest.mark.parametrize("accuracy", list(Accuracy))
def test_failing_candidates_do_not_fail_their_batch(accuracy):
    Q = np.array([np.eye(2), np.diag([0, 1]), np.full((2, 2), np.nan), np.eye(2), np.eye(2)])
    R = np.array([1.0, 1, 1, 0, 1])[:, None, None]
    gains = solve_lqr(*DOUBLE_INTEGRATOR, Q, R, accuracy=accuracy)
    assert gains.ok.tolist() == [True, False, False, False, True]
    np.testing.assert_allclose(gains.K[[0, 4], 0], [[1, 3**0.5]] * 2, rtol=1e-10)


@pytest.mark.parametrize("factor", [1.05, np.nan, -1])
def test_a_wrong_fast_solution_is_repaired_and_never_returned(monkeypatch, factor):
    honest = doubling.riccati
    monkeypatch.setattr(doubling, "riccati", lambda *given: factor * honest(*given))
    A, B, Q, R, _ = random_problem(3)
    gains = solve_lqr(A, B, Q, R, accuracy=Accuracy.SEARCH)
    assert gains.ok.all()
    assert relative_error(gains.K[2], scipy_gain(A, B, Q[2], R[2])) < 1e-7


def test_an_unstable_mode_with_no_weight_is_mirrored():
    design = lqr(Plant([[2.0]], [[1.0]]), [0], [1]).knee
    np.testing.assert_allclose(design.K, [[4.0]])


def test_a_stable_plant_with_no_weight_is_left_alone():
    assert not lqr(Plant([[-2.0, 1], [0, -1]], [0, 1]), [0, 0], [1]).knee.K.any()


@pytest.mark.parametrize("sample_time", [None, 0.01])
def test_a_zero_weight_that_hides_an_integrator_is_refused_by_state(sample_time):
    with pytest.raises(InputError, match="'position'"):
        lqr("pendulum", [0, 1, 1, 1], [1], scenario=Scenario(sample_time=sample_time))


def test_a_hidden_integrator_is_refused_in_any_coordinates():
    T = np.array([[0.8, -0.6], [0.6, 0.8]])
    A, B = DOUBLE_INTEGRATOR
    with pytest.raises(InputError, match="marginally stable"):
        lqr(Plant(T @ A @ T.T, T @ B), T @ np.diag([0, 1.0]) @ T.T, [1])


def test_real_poles_over_eight_decades_pass():
    A, B = np.diag(-np.geomspace(1e-4, 1e4, 5)), np.ones((5, 1))
    for Q in (np.eye(5), np.diag([0, 0, 1.0, 1, 1])):
        design = lqr(Plant(A, B), Q, [1]).knee
        assert relative_error(design.K, scipy_gain(A, B, Q, np.eye(1))) < 1e-7


@pytest.mark.parametrize(
    ("Q", "R", "message"),
    [
        ([1, -1, 1, 1], [1], "Q must be positive semi-definite.*'velocity'"),
        ([1, 1, 1, 1], [0], "R must be positive definite.*'force'"),
        ([1, 1, 1], [1], "Q has 3 numbers. Give 4"),
        (np.triu(np.ones((4, 4))), [1], "symmetric"),
        (2 * np.ones((4, 4)) - np.eye(4), [1], "eigenvalue -1"),
    ],
)
def test_weights_that_make_no_lqr_problem_are_refused(Q, R, message):
    with pytest.raises(InputError, match=message):
        lqr("pendulum", Q, R)


def test_published_gains(reference_data):
    cases = json.loads((reference_data / "published_gains.json").read_text())
    assert len(cases) == 11
    for case in cases:
        K = lqr(Plant(case["A"], case["B"], dt=case.get("dt")), case["Q"], case["R"]).knee.K
        np.testing.assert_allclose(K, case["K"], rtol=0, atol=case["K_atol"], err_msg=case["name"])


def test_carex_and_darex(reference_data):
    refused = []
    for path in sorted(reference_data.glob("riccati/*.json")):
        case, discrete = json.loads(path.read_text()), path.name.startswith("darex")
        A, B, Q, R = (np.array(case[key], float) for key in "ABQR")
        plant = Plant(A, B, dt=1 if discrete else None)
        if not (case["Q_psd"] and case["R_pd"]):
            with pytest.raises(InputError, match="R must be" if case["Q_psd"] else "Q must be"):
                lqr(plant, Q, R)
            continue
        try:
            K = lqr(plant, Q, R).knee.K
        except InputError as error:
            assert "marginally stable" in str(error), path.name
            refused.append(path.name)
            continue
        gains = solve_lqr(A, B, Q[None], R[None], discrete=discrete, accuracy=Accuracy.UTMOST)
        assert abs(K - gains.K[0]).max() <= 1e-7 * abs(K).max(), path.name
        theirs = (linalg.solve_discrete_are if discrete else linalg.solve_continuous_are)(
            A, B, Q, R
        )
        if "X" in case:
            allowed = max(10 * relative_error(theirs, case["X"]), 1e-10)
            allowed = 1e-10 if "carex_2_6" in path.name else allowed
            assert relative_error(gains.P[0], case["X"]) <= allowed, path.name
        else:
            assert relative_error(gains.P[0], theirs) < 1e-3, path.name
    assert len(refused) <= 2, refused


def test_the_badly_scaled_case_that_the_readme_quotes():
    A, B, Q, R, P = badly_scaled_riccati()
    allowed = 1e-15 if np.finfo(np.longdouble).eps < 1e-16 else 1e-10  # Windows has only double
    assert relative_error(lqr(Plant(A, B), Q, R).knee.K, B.T @ P / R[0, 0]) < allowed


def close_poles(gap):
    poles = 1 + gap * np.arange(4)
    return poles, Plant(np.diag(poles), np.ones(4))


def test_close_unstable_poles_are_mirrored_exactly():
    poles, plant = close_poles(0.2)
    gaps = poles[:, None] - poles + np.eye(4)
    K = lqr(plant, 1e-9, 1).knee.K
    assert relative_error(K[0], (poles[:, None] + poles).prod(1) / gaps.prod(1)) < 1e-6


def test_a_gain_whose_response_rounding_decides_is_refused():
    with pytest.raises(InputError, match=r"so sensitive|ill-conditioned"):
        lqr(close_poles(0.02)[1], 1, 1)
