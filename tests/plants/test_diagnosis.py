import json

import numpy as np
import pytest
from scipy import linalg

from core.plants.catalogue import BUILTIN_PLANTS
from core.plants.diagnosis import diagnose, require_stabilisable, unseen_marginal_modes
from core.plants.plant import Plant
from core.support.errors import InputError


def in_other_units(plant, rng):
    """The same plant with states, inputs and (if continuous) time rescaled by up to 1e6."""
    x, u = 10 ** rng.uniform(-6, 6, plant.n), 10 ** rng.uniform(-6, 6, plant.m)
    time = 1 if plant.dt else 10 ** rng.uniform(-6, 6)
    return Plant(time * x[:, None] * plant.A / x, time * x[:, None] * plant.B * u, dt=plant.dt)


def rotated(A, B, rng, dt=None):
    T = linalg.qr(rng.normal(size=(len(A), len(A))))[0]
    return Plant(T @ A @ T.T, T @ B, dt=dt)


def verdicts(plant):
    return sorted((mode.stability, mode.reachable) for mode in diagnose(plant).modes)


def jordan(pole, size):
    return pole * np.eye(size) + np.eye(size, k=1)


def test_stabilisable_is_enough():
    result = diagnose(Plant([[-11, 30], [-4, 11]], [10, 4]))
    assert result.stabilisable and result.refusal is None
    assert result.poles == pytest.approx([1, -1])
    assert [mode.reachable for mode in result.modes] == [True, False]
    assert "stable mode at -1" in result.warnings[0]


def test_refusal_names_the_mode_and_its_states():
    plant = Plant([[1, -1], [0, 2]], [1, -1], states=["tilt", "rate"])
    with pytest.raises(InputError, match=r"unstable mode at \+1, .*'rate' and 'tilt'") as error:
        require_stabilisable(plant)
    assert str(error.value) == diagnose(plant).refusal


def test_a_state_that_no_input_leads_to_is_named():
    plant = Plant(np.diag([-1, 2]), [1, 0], states=["speed", "tilt"])
    assert "mode at +2, which is mostly state 'tilt'" in diagnose(plant).refusal


@pytest.mark.parametrize(
    ("A", "B", "dt", "stabilisable"),
    [
        ([[0]], [0], None, False),
        ([[-1]], [0], None, True),
        ([[-1]], [0], 0.1, False),
        ([[0]], [0], 0.1, True),
        ([[0.5]], [0], 0.1, True),
        (np.zeros((2, 2)), [1, 1], None, False),
        (np.zeros((2, 2)), np.eye(2), None, True),
        ([[0, 1], [0, 0]], [1, 0], None, False),
        ([[0, 0, 1], [0, 0, 2], [0, 0, -1]], [0, 0, 1], None, False),
        (np.diag([1, -2]), [1e-6, 0], None, True),
        (np.diag([1, 1 + 1e-6]), [1, 1], None, True),
        ([[1, 1], [1e-32, 1]], [0, 1], 0.1, True),  # rounding left behind by discretisation
        ([[1, 1e-6], [0, 1]], [5e-13, 1e-6], 1e-6, True),
        (np.kron(np.eye(2), [[0, 1], [-4, 0]]), [0, 1, 0, 3], None, False),
        (linalg.block_diag([[0, 1], [9, 0]], [[0, 1], [9.01, 0]]), [0, 1, 0, 1], None, True),
    ],
)
def test_known_verdicts_hold_in_any_units(A, B, dt, stabilisable):
    plant, rng = Plant(A, B, dt=dt), np.random.default_rng(0)
    assert diagnose(plant).stabilisable == stabilisable
    for _ in range(8):
        assert verdicts(in_other_units(plant, rng)) == verdicts(plant)


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize(
    ("pole", "dt", "stability"),
    [
        (0, None, "marginal"),
        (2, None, "unstable"),
        (-0.1, None, "stable"),
        (1, 0.1, "marginal"),
        (-1, 0.1, "marginal"),
        (0.9, 0.1, "stable"),
    ],
)
def test_jordan_blocks_in_rotated_coordinates(size, pole, dt, stability):
    rng = np.random.default_rng(size)
    for reached in range(1, size + 1):  # an input at state k moves states 1 to k
        plant = rotated(jordan(pole, size), np.eye(size)[reached - 1], rng, dt)
        expected = [(stability, False)] * (size - reached) + [(stability, True)] * reached
        assert verdicts(plant) == verdicts(in_other_units(plant, rng)) == expected
        assert diagnose(plant).poles == pytest.approx([pole] * size, abs=1e-12)


@pytest.mark.parametrize("poles", [(1, 1), (2, 2, 2, 2), (0, 0, -1), (3, 3, -1, -2), (0.7,) * 12])
def test_one_input_reaches_one_copy_of_a_repeated_pole(poles):
    rng = np.random.default_rng(0)
    for _ in range(10):
        plant = in_other_units(rotated(np.diag(poles), np.ones(len(poles)), rng), rng)
        assert sum(mode.reachable for mode in diagnose(plant).modes) == len(set(poles))


@pytest.mark.parametrize("seed", range(30))
def test_a_hidden_part_built_by_kalman_decomposition_is_found(seed):
    rng = np.random.default_rng(seed)
    n, hidden, m = rng.integers(3, 12), rng.integers(1, 3), rng.integers(1, 3)
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    assert all(mode.reachable for mode in diagnose(in_other_units(Plant(A, B), rng)).modes)
    A[-hidden:, :-hidden], B[-hidden:] = 0, 0
    plant = rotated(A, B, rng)
    found = [mode.pole for mode in diagnose(plant).modes if not mode.reachable]
    expected = linalg.eigvals(A[-hidden:, -hidden:])
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(expected))
    assert verdicts(in_other_units(plant, rng)) == verdicts(plant)


@pytest.mark.parametrize("sign", [-1, 1])
def test_poles_over_eight_decades(sign):
    poles, rng = sign * np.logspace(-4, 4, 9), np.random.default_rng(1)
    expected = [("unstable" if sign > 0 else "stable", True)] * 9
    for plant in (
        Plant(np.diag(poles), np.ones(9)),
        Plant(np.diag(poles) + np.eye(9, k=1), np.eye(9)[-1]),
        Plant(linalg.companion(np.poly(poles)), np.eye(9)[0]),
        rotated(np.diag(poles), np.ones(9), rng),
    ):
        assert verdicts(plant) == verdicts(in_other_units(plant, rng)) == expected
    slowest_lost = rotated(np.diag(poles), np.arange(9) > 0, rng)
    assert [m.pole for m in diagnose(slowest_lost).modes if not m.reachable] == pytest.approx(
        [poles[0]], rel=1e-6
    )


def test_the_longest_chain_of_integrators():
    require_stabilisable(Plant(3 * np.eye(200, k=1), np.eye(200)[-1]))
    with pytest.raises(InputError, match="'x200'"):
        require_stabilisable(Plant(3 * np.eye(200, k=1), np.eye(200)[-2]))


@pytest.mark.parametrize("name", BUILTIN_PLANTS)
def test_builtins_are_reachable_in_any_units(name):
    plant = BUILTIN_PLANTS[name].build()
    assert diagnose(plant).warnings == ()
    assert verdicts(in_other_units(plant, np.random.default_rng(0))) == verdicts(plant)


def test_reference_plants_are_accepted_in_any_units(reference_data):
    rng = np.random.default_rng(0)
    paths = [*reference_data.glob("plants/*.json"), *reference_data.glob("riccati/*.json")]
    assert paths
    for path in sorted(paths):
        data = json.loads(path.read_text(encoding="utf-8"))
        plant = Plant(data["A"], data["B"], dt=1 if "darex" in path.name else data.get("dt"))
        require_stabilisable(plant)
        assert verdicts(in_other_units(plant, rng)) == verdicts(plant), path.name


def test_a_wrong_time_base_is_pointed_out():
    A = np.array([[0, 1], [-4, -3]])
    sampled = linalg.expm(0.05 * A)
    assert "looks discrete" in diagnose(Plant(sampled, [0, 1])).warnings[0]
    assert "looks continuous" in diagnose(Plant(A, [0, 1], dt=0.05)).warnings[0]
    assert diagnose(Plant(A, [0, 1])).warnings == ()
    assert diagnose(Plant(sampled, [0, 1], dt=0.05)).warnings == ()


@pytest.mark.parametrize("dt", [None, 0.1])
def test_a_zero_weight_hides_an_integrator_but_a_tiny_one_does_not(dt):
    A = jordan(1 if dt else 0, 2)
    (mode,) = unseen_marginal_modes(A, np.diag([0.0, 1]), dt, ["position", "speed"])
    assert (mode.pole, mode.states) == (A[0, 0], ("position",))
    assert unseen_marginal_modes(A, np.diag([1e-30, 0]), dt, "xv") == []
    assert len(unseen_marginal_modes(A, np.zeros((2, 2)), dt, "xv")) == 2


def test_a_weight_on_a_difference_hides_the_common_motion():
    A = np.block([[np.zeros((2, 2)), np.eye(2)], [np.array([[-1, 1], [1, -1]]), -np.eye(2)]])
    gap = np.array([[1.0, -1, 0, 0]])
    (mode,) = unseen_marginal_modes(A, gap.T @ gap, None, ["left", "right", "v1", "v2"])
    assert set(mode.states) == {"left", "right"}
    assert unseen_marginal_modes(np.diag([1.0, -1]), np.zeros((2, 2)), None, "ab") == []
