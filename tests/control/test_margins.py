import control
import numpy as np
import pytest
from scipy import linalg, optimize

from core import Plant, Scenario, load_plant, lqr
from core.control.loops.design_model import DesignModel
from core.control.solvers.riccati import Accuracy
from core.control.solvers.stacks import diagonal
from core.control.stability import margins as measured
from core.control.stability.mu import balanced, mu

BOTH = ("disk_margin", "delay_margin")
INTEGRATOR = Plant([[0]], [[1]])


def measure_margins(model, K, *rest):
    return measured.measure_margins(model, model.controller(K), *rest)


def margins(plant, K, fine=True, horizon=1e3, **scenario):
    K = np.array(K, float, ndmin=3)
    return measure_margins(DesignModel(plant, Scenario(**scenario)), K, BOTH, horizon, fine)


def random_gains(plant, count, decades=2, **scenario):
    model, rng = DesignModel(plant, Scenario(**scenario)), np.random.default_rng(3)
    Q, R = (
        diagonal(10 ** rng.uniform(-decades, decades, (count, k))) for k in (model.order, plant.m)
    )
    gains = model.gains(Q, R, Accuracy.FRONT)
    return gains.K[gains.ok]


def reference_disk_margin(L, w):
    """python-control's, looking again between the neighbours of its worst frequency."""
    pytest.importorskip("slycot")
    i = control.disk_margins(L, w, returnall=True)[0].argmin()
    return control.disk_margins(L, np.linspace(w[max(i - 1, 0)], w[min(i + 1, len(w) - 1)], 41))[0]


def reference_delay_margin(A, B, K):
    """Without a grid: a locus is on the unit circle where L(s) ⊗ L(-s) has the eigenvalue 1."""
    I = np.eye(len(K))
    top = [np.kron(A, I), np.kron(B, I) @ np.kron(I, K)]
    roots = np.linalg.eigvals(np.block([top, [-np.kron(I, B) @ np.kron(K, I), -np.kron(I, A)]]))
    delays = [1e3]
    for w in roots[(roots.imag > 0) & (abs(roots.real) < 1e-5 * abs(roots))].imag:
        loci = np.linalg.eigvals(K @ np.linalg.solve(1j * w * np.eye(len(A)) - A, B))
        delays += list(np.angle(-loci[abs(abs(loci) - 1) < 1e-4]) % (2 * np.pi) / w)
    return min(delays)


def sampled_radius(plant, K, dt, delay):
    """The spectral radius of the sampled loop, from SciPy's exponential alone."""
    n, m, whole = plant.n, plant.m, int(delay // dt)
    F = np.block([[plant.A, plant.B], [np.zeros((m, n + m))]])
    full, newer = linalg.expm(F * dt)[:n], linalg.expm(F * ((whole + 1) * dt - delay))[:n, n:]
    history = np.eye(n * (whole + 2), k=-n)  # x[k], x[k-1], ...
    history[:n, :n] = full[:, :n]
    history[:n, -2 * n : -n] -= newer @ K
    history[:n, -n:] -= (full[:, n:] - newer) @ K
    return abs(np.linalg.eigvals(history)).max()


@pytest.mark.parametrize("fine", [True, False])
def test_first_order_closed_forms(fine):
    found = margins(INTEGRATOR, [[4]], fine)
    assert found["disk_margin"] == pytest.approx(2)
    assert found["delay_margin"] == pytest.approx(np.pi / 8)
    found = margins(Plant([[1]], [[1]]), [[3]], fine)  # S(0) = -1/2
    assert found["disk_margin"] == pytest.approx(1)
    assert found["delay_margin"] == pytest.approx(np.arctan(8**0.5) / 8**0.5)
    found = margins(Plant([[1]], [[1]], dt=0.1), [[1]], fine)  # deadbeat: S = 1 - 1/z
    assert found["disk_margin"] == pytest.approx(2 / 3)
    assert found["delay_margin"] == pytest.approx(0.1)


def test_a_loop_that_no_delay_upsets_is_capped_at_the_horizon():
    assert margins(Plant([[-2]], [[1]]), [[1]], horizon=7)["delay_margin"] == 7
    assert margins(Plant([[-2]], [[1]]), [[0]], horizon=7) == {"disk_margin": 2, "delay_margin": 7}


def test_only_what_is_asked_for_is_measured():
    model = DesignModel(INTEGRATOR, Scenario())
    assert list(measure_margins(model, np.ones((2, 1, 1)), BOTH[1:], 5, False)) == ["delay_margin"]
    assert measure_margins(model, np.ones((0, 1, 1)), BOTH, 5, False)["disk_margin"].shape == (0,)


@pytest.mark.parametrize("name", ["pendulum", "flare", "quadrotor"])
def test_continuous_margins_match_the_references(name):
    plant = load_plant(name)
    K = random_gains(plant, 6)
    found = margins(plant, K)
    L = control.ss(plant.A, plant.B, K[0], 0)
    expected = reference_disk_margin(L, np.geomspace(1e-3, 1e4, 200))
    assert found["disk_margin"][0] == pytest.approx(expected, rel=5e-4)
    delays = [reference_delay_margin(plant.A, plant.B, gain) for gain in K]
    assert found["delay_margin"] == pytest.approx(delays, rel=1e-5)


def test_the_disk_margin_includes_integrators_sampling_and_delay():
    plant, dt = load_plant("flare"), 0.1
    scenario = Scenario(tracked=[4], reference=[1], integral=True, sample_time=dt, delay=2 * dt)
    design = lqr(plant, 1, 30, scenario=scenario).knee
    held = control.c2d(control.ss(plant.A, plant.B, np.eye(6), 0), dt)
    integrator = control.ss(1, dt * plant.C[[4]], design.Ki, design.K, dt)
    late = control.ss(np.zeros((3, 3)), np.eye(3), np.eye(3), 0, dt)
    L = integrator * held * late * late
    expected = reference_disk_margin(L, np.geomspace(1e-2, 0.999 * np.pi / dt, 200))
    assert design.margins()["disk_margin"] == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("share", [0.3, 0.9, 0.9999])
@pytest.mark.parametrize("fine", [True, False])
def test_a_continuous_delay_is_exact(share, fine):
    delay = share * np.pi / 2
    found = margins(INTEGRATOR, [[1]], fine, delay=delay)
    s = 1j * np.r_[np.linspace(0.01, 20, 50_000), np.linspace(0.999, 1.001, 50_000)]
    peak = abs(s / (s + np.exp(-s * delay)) - 0.5).max()
    assert found["disk_margin"] == pytest.approx(1 / peak, rel=1e-3)
    assert found["delay_margin"] == pytest.approx(np.pi / 2 - delay, rel=1e-3)


def test_a_loop_just_past_its_delay_limit_has_no_margin():
    assert margins(INTEGRATOR, [[1]], delay=1.0001 * np.pi / 2)["delay_margin"] == 0


@pytest.mark.parametrize("delay", [0.0, 0.3])
@pytest.mark.parametrize("damping", [1e-3, 1e-7])
def test_a_needle_of_a_resonance_is_found(damping, delay):
    w0, strength = 337.7, -0.8
    A = linalg.block_diag(0, [[0, w0], [-w0, -2 * damping * w0]])
    K = [[1, 0, strength * 2 * damping * w0]]
    s = 1j * w0 * (1 + damping * np.linspace(-8, 8, 40_001))
    L = (1 / s + K[0][2] * s / (s**2 + 2 * damping * w0 * s + w0**2)) * np.exp(-s * delay)
    expected = 1 / abs(1 / (1 + L) - 0.5).max()
    assert expected < 0.9 * margins(INTEGRATOR, [[1]], delay=delay)["disk_margin"][0]
    for fine in (True, False):
        found = margins(Plant(A, [1, 0, 1]), K, fine, delay=delay)
        assert found["disk_margin"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("height", [1.0005, 1.5])
def test_a_late_crossing_sets_the_delay_margin(height):
    w0, damping = 200.0, 1e-4
    A, B = linalg.block_diag(0, [[0, w0], [-w0, -2 * damping * w0]]), np.array([[1.0], [0], [1]])
    K = np.array([[1, 0, height * 2 * damping * w0]])
    expected = reference_delay_margin(A, B, K)
    assert expected < 0.02
    assert margins(Plant(A, B), K, False)["delay_margin"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "dt", "delay"),
    [
        ("pendulum", 0.004, 0),
        ("pendulum", 0.02, 0.007),
        ("pendulum", 0.25, 0),
        ("flare", 0.3, 0.05),
    ],
)
def test_a_sampled_loop_survives_its_delay_margin(name, dt, delay):
    plant = load_plant(name)
    gains = random_gains(plant, 6, 1, sample_time=dt)
    gains = [K for K in gains if sampled_radius(plant, K, dt, delay) < 1]
    found = margins(plant, gains, sample_time=dt, delay=delay)["delay_margin"]
    for K, margin in zip(gains, found, strict=True):
        assert sampled_radius(plant, K, dt, delay + 0.999 * margin) < 1
        beyond = 1.03 if margin > 3 * dt else 1.8
        assert sampled_radius(plant, K, dt, delay + beyond * margin) > 1


def test_a_coarsely_sampled_loop_gets_its_true_margin_where_the_phase_rule_is_optimistic():
    plant, dt = load_plant("pendulum"), 0.3
    K = lqr(plant, 1, 1, scenario=Scenario(sample_time=dt)).knee.K
    found = margins(plant, K, sample_time=dt)["delay_margin"][0]
    true = optimize.brentq(lambda d: sampled_radius(plant, K, dt, d) - 1, 0, 1.5 * found)
    held = control.c2d(control.ss(plant.A, plant.B, np.eye(4), 0), dt)
    assert margins(Plant(held.A, held.B, dt=dt), K)["delay_margin"][0] > 1.1 * true
    assert found == pytest.approx(true, rel=1e-3)


@pytest.mark.parametrize("name", ["pendulum", "motor", "flare", "quadrotor"])
def test_results_depend_on_neither_resolution_nor_units_nor_company(name):
    plant, rng = load_plant(name), np.random.default_rng(0)
    K = random_gains(plant, 12, 4)
    fine = margins(plant, K)
    x, u, second = 10 ** rng.uniform(-5, 5, plant.n), 10 ** rng.uniform(-5, 5, plant.m), 1e-4
    other = Plant(plant.A * x[:, None] / x / second, plant.B * x[:, None] / u / second)
    scaled = margins(other, K * u[:, None] / x, False, 1e3 * second)
    scaled["delay_margin"] /= second
    for key in BOTH:
        assert margins(plant, K, False)[key] == pytest.approx(fine[key], rel=1e-3)
        assert scaled[key] == pytest.approx(fine[key], rel=1e-3)
        assert margins(plant, K[3])[key] == pytest.approx(fine[key][3], rel=1e-6)


def test_separate_loops_have_the_margins_of_the_weakest():
    plant = Plant(np.diag([0.0, 1, -1]), np.eye(3))
    found = margins(plant, np.diag([40, 3, 0.5]))
    assert found["disk_margin"] == pytest.approx(1, rel=1e-4)
    assert found["delay_margin"] == pytest.approx(np.pi / 80)


@pytest.mark.parametrize("m", [2, 3, 4, 7])
def test_mu_matches_slicot(m):
    slycot, rng = pytest.importorskip("slycot"), np.random.default_rng(m)
    M = rng.normal(size=(12, m, m)) + 1j * rng.normal(size=(12, m, m))
    M[:3, : m // 2, m // 2 :] = 0
    expected = [slycot.ab13md(x, np.ones(m, int), np.full(m, 2))[0] for x in M]
    units = 10 ** rng.uniform(-6, 6, m)
    assert mu(balanced(M * units[:, None] / units), 1e-5) == pytest.approx(expected, rel=1e-4)


def test_sixty_states(reference_data):
    plant = load_plant(reference_data / "plants" / "coupled_springs_60.json")
    K = random_gains(plant, 2)
    delays = [reference_delay_margin(plant.A, plant.B, gain) for gain in K]
    assert margins(plant, K, False)["delay_margin"] == pytest.approx(delays, rel=1e-4)


def test_chains_of_integrators_do_not_drown_a_slow_loop_in_rounding():
    A = linalg.block_diag(np.eye(4, k=1), 0)
    B, K = np.eye(5)[:, 3:], np.array([[1e8, 4e6, 6e4, 400, 0], [0, 0, 0, 0, 1e-4]])
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    # S is normal and the slow loop is a pure integrator, so mixing the inputs changes nothing.
    alone = margins(Plant(A[:4, :4], B[:4, :1]), K[:1, :4])
    mixed = margins(Plant(A, B @ turn), turn.T @ K)
    for key in BOTH:
        assert mixed[key] == pytest.approx(alone[key], rel=1e-4)


def test_rounding_errors_between_integrators_do_not_lower_a_margin():
    rng = np.random.default_rng(0)
    A = linalg.block_diag(*[np.eye(2, k=1)] * 3) + rng.normal(size=(6, 6)) * 1e-20
    plant = Plant(A, np.eye(6)[:, 1::2] @ linalg.qr(rng.normal(size=(3, 3)))[0])
    # With a diagonal R, continuous LQR has a disk margin of at least 1, in any plant.
    assert (margins(plant, random_gains(plant, 6))["disk_margin"] >= 1).all()
