"""Frequency responses, damping and the weights' effects, against python-control."""

import math

import control
import numpy as np
import pytest

from core import (
    InputError,
    Plant,
    Scenario,
    damping,
    frequency_response,
    limiting_outputs,
    lqr,
    weight_effects,
)

CASES = {
    "plain": {},
    "sampled": {"sample_time": 0.02},
    "delayed": {"delay": 0.02},
    "sampled and delayed": {"sample_time": 0.02, "delay": 0.04},
    "observer": {"sensors": {0: 0.1, 1: 0.1}},
    "all": {"sensors": {0: 0.1, 1: 0.1}, "sample_time": 0.02, "delay": 0.02},
}


def random_design(m, case, seed=0):
    rng = np.random.default_rng(seed)
    plant = Plant(*(rng.normal(size=shape) for shape in ((4, 4), (4, m), (2, 4))))
    W = (1e-3 if "sample_time" in case else 1) if "sensors" in case else None
    return lqr(plant, 2, 1, W=W, scenario=Scenario(**case)).knee


def loop_gain(design, w):
    plant = design.plant
    C = plant.C if design.scenario.sensors else np.eye(plant.n)
    system = control.ss(plant.A, plant.B, C, 0)
    system = control.c2d(system, design.dt) if design.dt else system
    loop = -design.controller() * system
    L = loop(np.exp(1j * w * design.dt) if design.dt else 1j * w, squeeze=False)
    return np.moveaxis(L * np.exp(-1j * w * design.scenario.delay), -1, 0)


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("case", CASES)
def test_the_loop_and_its_margins_are_python_controls(case, m):
    design = random_design(m, CASES[case])
    found = frequency_response(design)
    L = loop_gain(design, found.frequencies)
    S = np.linalg.inv(np.eye(m) + L)
    for name, true in {"L": L, "S": S, "T": np.eye(m) - S}.items():
        np.testing.assert_allclose(getattr(found, name), true, 1e-6, 1e-9)
        sizes = np.linalg.svd(true, compute_uv=False).T
        np.testing.assert_allclose(found.singular_values(name), sizes, 1e-6, 1e-9)
    closed = np.linalg.solve(np.eye(m - 1) + L[:, 1:, 1:], L[:, 1:, :1])
    own = L[:, 0, 0] - (L[:, :1, 1:] @ closed)[:, 0, 0]
    np.testing.assert_allclose(found.loops[0], own, 1e-6)
    np.testing.assert_allclose(np.exp(1j * np.radians(found.phases[0])), own / abs(own), 1e-6)

    margins = design.margins()
    gains = [abs(c.margin) for c in found.phase_crossovers] or [120]
    assert gains[0] == pytest.approx(margins["gain_margin"], 1e-4)
    assert found.gain_crossovers[0].margin == pytest.approx(margins["phase_margin"], 1e-4)
    _, phases, _, _, at, _ = control.stability_margins(control.frd(own, found.frequencies), True)
    first = sorted((c.frequency, c.margin) for c in found.gain_crossovers if c.input == 0)
    np.testing.assert_allclose(np.reshape(first, (-1, 2)), np.c_[at, abs(phases)], 1e-3)

    L = loop_gain(design, np.array([found.bandwidth]))[0]
    T = np.linalg.solve(np.eye(m) + L, L)
    assert abs(T.diagonal()).max() == pytest.approx(0.5**0.5, 1e-5)


def test_an_integrator_has_its_textbook_figures():
    found = frequency_response(lqr(Plant([[0]], [[1]]), 9, 1).knee)
    (crossover,) = found.gain_crossovers
    assert (crossover.frequency, crossover.margin, found.bandwidth) == pytest.approx((3, 90, 3))
    assert found.phases == pytest.approx(-90) and not found.phase_crossovers


def test_a_fall_in_gain_is_a_negative_margin():
    (crossover,) = frequency_response(lqr(Plant([[1]], [[1]]), 3, 1).knee).phase_crossovers
    assert (crossover.frequency, crossover.margin) == pytest.approx((0, -20 * math.log10(3)))


def test_a_weak_loop_has_no_bandwidth_and_a_deadbeat_one_has_all():
    weak = frequency_response(lqr(Plant([[-1]], [[1]]), 0.01, 1).knee)
    assert weak.bandwidth is None and not weak.gain_crossovers
    deadbeat = lqr(Plant([[1]], [[1]], dt=0.1), 1e12, 1).knee
    assert frequency_response(deadbeat).bandwidth == damping(deadbeat)[0].frequency == math.inf


@pytest.mark.parametrize("case", ["plain", "sampled", "observer"])
def test_damping_is_python_controls(case):
    design = random_design(1, CASES[case])
    frequencies, ratios, poles = control.damp(design.closed_loop(), doprint=False)
    true = sorted(np.c_[frequencies, ratios][poles.imag >= 0].tolist())
    np.testing.assert_allclose(sorted((m.frequency, m.damping) for m in damping(design)), true)


def test_each_effect_is_that_of_typing_the_doubled_weight():
    G = np.random.default_rng(1).normal(size=(4, 2))
    base = random_design(1, CASES["observer"])
    own = {"Q": G @ G.T, "R": base.R, "W": base.W}
    design = lqr(base.plant, **own, scenario=base.scenario).knee
    effects = weight_effects(design, ["control_energy", "overshoot"])
    assert sorted(effect.matrix for effect in effects) == list("QQQQRWWWW")
    sizes = [max(map(abs, effect.changes.values())) for effect in effects]
    assert sizes == sorted(sizes, reverse=True)
    for effect in effects:
        names = design.plant.inputs if effect.matrix == "R" else design.plant.states
        scale = np.diag([2**0.5 if name == effect.signal else 1 for name in names])
        weights = own | {effect.matrix: scale @ own[effect.matrix] @ scale}
        before, after = design.metrics, lqr(base.plant, **weights, scenario=base.scenario).knee
        assert effect.changes == pytest.approx(
            {
                "control_energy": after.metrics["control_energy"] / before["control_energy"] - 1,
                "overshoot": after.metrics["overshoot"] - before["overshoot"],
            },
            abs=1e-6,
        )


def test_a_doubling_that_breaks_the_loop_comes_first():
    design = lqr(Plant([[0]], [[1]]), 1.5, 1, scenario=Scenario(delay=1, horizon=100)).knee
    first, second = weight_effects(design)
    assert (first.matrix, first.stable, second.stable) == ("Q", False, True)
    with pytest.raises(InputError, match="speed"):
        weight_effects(design, ["speed"])


def test_the_outputs_behind_the_metrics_are_named():
    # A slow state that decays alone, and a spring that is struck: it starts on target and rebounds.
    A = [[-0.1, 0, 0], [0, 0, 1], [0, -25, -2]]
    plant = Plant(A, [0, 0, 1], np.eye(2, 3), x0=[1, 0, 1], outputs=["drift", "spring"])
    named = limiting_outputs(lqr(plant, 1e-3, 1).knee)
    assert named.startswith("'drift' settles last. The overshoot is that of 'spring', which swings")
    assert not limiting_outputs(lqr(plant, 1e-3, 1, scenario=Scenario(outputs=[1])).knee)
