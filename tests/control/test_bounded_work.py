"""Nothing may hang: work is counted on plants whose poles repeat and all but touch the boundary."""

import itertools
import threading

import numpy as np
import pytest
from scipy import linalg

from core import Plant, Scenario, Search, Settings, load_plant, lqr, saturated_trial
from core.checks.nonlinear import outcomes
from core.control.loops.design_model import DesignModel
from core.control.metrics.evaluator import MARGINS
from core.control.responses import simulation
from core.control.solvers.riccati import Accuracy
from core.control.stability import crossings, loop_gain, margins
from core.front.design import controller_of, model_of
from core.store import worker
from core.support.stopping import checkpoint, stoppable

SCENARIOS = (
    {},
    {"sample_time": 0.01},
    {"delay": 0.02},
    {"sample_time": 0.02, "delay": 0.03},
)


def awkward_plant(seed):
    """Copies of one block, each with its own input and output, coupled only by rounding errors."""
    rng = np.random.default_rng(seed)
    copies, decay = rng.integers(2, 4), 10 ** rng.uniform(-12, -5)
    block = [np.eye(2, k=1), np.eye(3, k=1), np.array([[0, 3], [-3, 0]])][seed % 3]
    size = len(block)
    A = linalg.block_diag(*[block - decay * np.eye(size)] * copies)
    A += rng.normal(size=A.shape) * 10 ** rng.uniform(-30, -12, A.shape)
    turn = linalg.qr(rng.normal(size=(copies, copies)))[0]
    return Plant(A, np.eye(len(A))[:, size - 1 :: size] @ turn, np.eye(len(A))[::size])


def awkward_loops(seed, count=6):
    plant, rng = awkward_plant(seed), np.random.default_rng(seed)
    sensors = dict.fromkeys(plant.outputs, 1e-3) if seed % 2 else ()
    model = DesignModel(plant, Scenario(horizon=100, sensors=sensors, **SCENARIOS[seed // 2 % 4]))
    # Equal weights repeat the closed loop's poles too. The smallest leave them all but marginal.
    rows = np.ones((count, model.order + plant.m + (plant.n + plant.m) * model.observed))
    rows[:, : model.order] = 10 ** rng.uniform(-14, 1, (count, 1))
    gains = model.solve(model.matrices(rows), Accuracy.FRONT)
    gains = gains[gains.ok]
    return model, model.controller(gains.K, gains.L)


def measured(model, controller):
    names = [*MARGINS, *["late_margin"] * bool(model.dt)]
    return margins.measure_margins(model, controller, names, model.horizon, True)


@pytest.fixture
def frequencies(monkeypatch):
    """How many the loop gain was asked for, call by call."""
    asked, gain = [], loop_gain.LoopGain.__call__

    def counted(self, loops, w):
        L = gain(self, loops, w)
        asked.append(len(w))
        return L

    monkeypatch.setattr(loop_gain.LoopGain, "__call__", counted)
    return asked


@pytest.mark.parametrize("seed", [*range(12), 25, 52])
def test_margins_take_bounded_work(seed, frequencies):
    model, controller = awkward_loops(seed, 4)
    found = measured(model, controller)
    assert len(controller) and all((values >= 0).all() for values in found.values())
    assert sum(frequencies) < 1500 * len(controller) and len(frequencies) < 100


@pytest.mark.parametrize(
    ("module", "bound", "value"),
    [
        (loop_gain, "_MOST_FREQUENCIES", 10),
        (crossings, "_MOST_GRAZES", 0),
        (margins, "_ROUNDS", 1),
        (margins, "_MOST_POINTS", 1),
    ],
)
@pytest.mark.parametrize("seed", [2, 5, 7])
def test_a_margin_errs_on_the_safe_side_at_each_bound(monkeypatch, seed, module, bound, value):
    model, controller = awkward_loops(seed, 3)
    whole = measured(model, controller)
    monkeypatch.setattr(module, bound, value)
    for name, values in measured(model, controller).items():
        assert (values <= 1.001 * whole[name]).all(), name


def test_a_locus_that_ripples_everywhere_is_not_followed_for_ever(frequencies):
    model, controller = awkward_loops(0, 1)
    gain, rng = loop_gain.LoopGain(model, controller), np.random.default_rng(0)
    loops, w = np.zeros(2000, int), np.linspace(1, 2, 2000)

    def noise(L):
        return rng.random((len(L), 1)) ** 4 + 1e-9, L[:, 0, :1]

    *_, falling = crossings.crossings(gain, noise, loops, w, gain(loops, w))
    assert sum(frequencies) < 4000 and 100 < falling.sum() == (~falling).sum()


def test_loops_that_crowd_the_memory_are_measured_a_few_at_a_time(monkeypatch, frequencies):
    model, controller = awkward_loops(4)
    whole, most = measured(model, controller), max(frequencies)
    frequencies.clear()
    monkeypatch.setattr(loop_gain, "_MOST_ENTRIES", 100)
    for name, values in measured(model, controller).items():
        assert values == pytest.approx(whole[name], rel=1e-4)
    assert max(frequencies) < most / 2


def test_endless_ringing_is_sampled_in_bounded_memory(monkeypatch):
    plant = Plant([[0, 300], [-300, 0]], [[0], [1]])
    design = lqr(plant, [1e-6, 1e-6], 1, horizon=1)
    monkeypatch.setattr(simulation, "_MOST_ELEMENTS", 5000)
    assert 100 < len(design.knee.response(horizon=30).t) < 1000


class Stop(Exception):
    pass


def stop_at(turn):
    turns = itertools.count(1)

    def check():
        if next(turns) == turn:
            raise Stop

    return stoppable(check)


@pytest.mark.parametrize("work", ["margins", "equations", "clipping", "trimming", "set-up"])
def test_a_stop_reaches_into_each_long_loop(work):
    design = lqr("pendulum", [1, 1, 1, 1], 1).knee
    model, controller = model_of(design), controller_of(design)
    run = {
        "margins": lambda: measured(model, controller),
        "equations": lambda: outcomes(model, controller),
        "clipping": lambda: saturated_trial(design, [0.5]),
        "trimming": lambda: design.plant.with_parameters({next(iter(design.plant.parameters)): 2}),
        "set-up": lambda: Search(load_plant("furuta"), Settings()),
    }[work]
    with pytest.raises(Stop), stop_at(1 if work == "trimming" else 5):
        run()
    checkpoint()  # and it is gone afterwards


def test_the_pages_stop_ends_a_long_set_up(monkeypatch):
    def endless(job):
        for _ in range(1000):
            checkpoint()

    monkeypatch.setattr(worker, "_search_for", endless)
    monkeypatch.setattr(worker, "_SET_UP_SECONDS", -1)
    (stop := threading.Event()).set()
    assert worker.carry_out(None, stop, print, 1).status == "stopped"


def test_a_stop_reaches_the_threads_that_share_a_batch():
    search, seen = Search(load_plant("motor"), Settings(evaluations=150)), []

    def on_batch(_):
        with stoppable(lambda: seen.append(threading.current_thread())):
            list(search._share(lambda _: checkpoint(), [slice(1)]))

    search.run(on_batch, threads=2)
    assert seen and threading.current_thread() not in seen


@pytest.mark.parametrize("seed", [1, 2])
def test_a_search_with_sensors_and_integrators_takes_bounded_work(seed, frequencies):
    plant = awkward_plant(seed)
    scenario = Scenario(
        sample_time=0.01,
        sensors=dict.fromkeys(plant.outputs, 1e-3),
        holds=plant.outputs,
        integral=True,
        x0=[1] * plant.n,
    )
    front = Search(plant, Settings(scenario=scenario, evaluations=120, guards=())).run()
    assert front.evaluations == 120 and sum(frequencies) < 1000 * 120
