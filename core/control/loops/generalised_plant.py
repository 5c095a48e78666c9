"""A plant as a controller meets it: in its scenario, measured, sampled and delayed."""

import math
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ...plants.plant import Plant
from ...problem.loads import load_columns
from ...problem.measured import told_rows
from ...problem.resolved import ResolvedScenario
from ...problem.scenario import Scenario
from ...support.arrays import Array
from ...support.errors import InputError
from ..solvers.stacks import Poles, eigenvalues
from .controller import ControllerDynamics
from .system import (
    Channels,
    System,
    sampled,
    with_controller,
    with_delay,
    with_lags,
    with_stepped_delay,
)

MAX_DELAY_STATES = 200


class GeneralisedPlant:
    """Any controller that was made for the same scenario can be closed around this.

    `bare` is the plant with its sensors, `lagged` adds their lags, and `system` is that at the
    controller's sample time `dt`, if it has one. `w` names the inputs from outside the loop.

    A variant of a `nominal` plant takes its scenario and its time grids, so that their loops can
    share a stack. `loads` has the variant's own columns for 'load' and 'trim'. They act on
    dx/dt, on y, and on what the controller is 'told': the parameters that it measures.
    """

    task: ResolvedScenario
    loads: Array

    def __init__(
        self,
        plant: Plant,
        scenario: Scenario,
        nominal: "GeneralisedPlant | None" = None,
        loads: Array | None = None,
    ) -> None:
        self.task = task = nominal.task if nominal else ResolvedScenario(scenario, plant)
        self.plant, self.scenario, self.horizon = plant, task.stated, task.horizon
        if nominal:
            self.poles = nominal.poles
        self.dt, self.delay = plant.dt or task.stated.sample_time, task.stated.delay
        self.w = Channels(
            reference=len(task.tracked),
            noise=len(task.noise),
            bias=task.biases.shape[1],
            disturbance=plant.m,
            load=len(task.loads),
            trim=int(task.trimmed),
        )
        if loads is None:
            loads = nominal.loads if nominal else self._nominal_loads()
        self.loads = loads
        self.bare = self._bare()
        self.lagged = with_lags(self.bare, task.lagged, task.lags)
        self.system = system = self._at_the_sample_time()
        # From the command to the sensors, which is what an estimator knows.
        (self.Cs, D), u = system.output("measured"), system.inputs["u"]
        self.Ap, self.Bp, self.Ds = system.A, system.B[:, u], D[:, u]
        self.slots, self.early = self._sampled_delay(self.dt) if self.dt else (0, 0 * self.Bp)
        self.signal_maps: dict[tuple[int, bytes], Array] = {}
        self._loops: WeakKeyDictionary[ControllerDynamics, dict[bool | None, System]]
        self._loops = WeakKeyDictionary()

    @cached_property
    def poles(self) -> Poles:
        """The plant's own poles."""
        return eigenvalues(self.plant.A[None])[0]

    def undelayed(self, dynamics: ControllerDynamics) -> System:
        """The plant with a controller's states, as it would run without the delay."""
        loops = self._loops.setdefault(dynamics, {})
        if None not in loops:
            on_read = np.concatenate([dynamics.A, dynamics.B], -1)
            loops[None] = with_controller(self.system, on_read, dynamics.E)
        return loops[None]

    def open_loop(self, dynamics: ControllerDynamics, fine: bool = True) -> System:
        """The same, as it will run. `fine` matters only for a delay in continuous time."""
        loop = self.undelayed(dynamics)
        if not (self.delay or self.slots):
            return loop
        loops = self._loops[dynamics]
        if fine not in loops and self.dt:
            loops[fine] = with_delay(loop, self.slots, self.early, late=bool(self.delay))
        elif fine not in loops:
            loops[fine] = with_stepped_delay(loop, self.delay, self._delay_slots(fine))
        return loops[fine]

    def _nominal_loads(self) -> Array:
        columns = load_columns(self.plant, self.task.loads, self.scenario.feedforward)
        for name, _ in self.task.loads:
            if not columns[:, [own == name for own, _ in self.task.loads]].any():
                raise InputError(
                    f"A step in {name!r} does not disturb the plant at its operating point. If "
                    "its value is unknown, give it as uncertain instead. For a force that the "
                    "model lacks, step an input as the load.",
                    "loads",
                )
        told = told_rows(self.plant, self.scenario.feedforward, self.task.loads)
        return np.pad(np.vstack([columns, told]), ((0, 0), (0, self.w.sizes["trim"])))

    def _bare(self) -> System:
        plant, sensed, n = self.plant, self.task.sensed, self.plant.n
        inputs = Channels(u=plant.m, command=plant.m, **self.w.sizes)
        acting = inputs.pick("u") + inputs.pick("disturbance")
        C, D = np.vstack([plant.C, np.eye(n)]), np.vstack([plant.D, 0 * plant.B]) @ acting
        loads = self.loads @ np.vstack([inputs.pick("load"), inputs.pick("trim")])
        loads, told = np.split(loads, [n + plant.p])
        B, D[: plant.p] = plant.B @ acting + loads[:n], D[: plant.p] + loads[n:]
        errors = self.task.biases @ inputs.pick("bias")
        errors += inputs.pick("noise") if self.task.noise.size else 0
        iae = np.zeros((0, n)) if plant.iae_signal is None else plant.iae_signal
        parts = {
            "output": (plant.C, D[: plant.p]),
            "input": (0 * plant.B.T, inputs.pick("command")),
            "state": (np.eye(n), D[plant.p :]),
            "iae": (iae, np.zeros((len(iae), inputs.size))),
            "told": (np.zeros((len(told), n)), told),
            "measured": (C[sensed], D[sensed] + errors),
        }
        outputs = Channels(**{name: len(rows) for name, (rows, _) in parts.items()})
        C, D = (np.vstack(rows) for rows in zip(*parts.values(), strict=True))
        return System(plant.A, B, C, D, plant.dt, Channels(plant=n), inputs, outputs)

    def _at_the_sample_time(self) -> System:
        if not self.scenario.sample_time:
            return self.lagged
        with np.errstate(all="ignore"):
            system = sampled(self.lagged, self.scenario.sample_time)
        if not abs(system.A).max() < 1e100:
            raise InputError("The plant runs away within one sample. Sample faster.", "sample_time")
        return system

    def _sampled_delay(self, dt: float) -> tuple[int, Array]:
        """Return how many past commands act, and the part of B that the second oldest drives."""
        plant, samples = self.plant, self.delay / dt
        if samples * plant.m > MAX_DELAY_STATES:
            raise InputError(
                f"A delay of {samples:.0f} samples needs more than {MAX_DELAY_STATES} states to "
                "hold its commands. Choose a longer sample time or a shorter delay.",
                "delay",
            )
        if not samples and self.task.noise.size and self.Ds.any():
            return 1, self.Bp  # a sensor is read just before the command that it leads to
        if math.isclose(samples, round(samples), rel_tol=1e-9):
            return round(samples), 0 * self.Bp
        if plant.dt:
            raise InputError(
                f"A discrete plant says nothing of what happens between samples, so its delay "
                f"must be a multiple of {dt:g} s; found {self.delay:g} s.",
                "delay",
            )
        slots = math.ceil(samples)
        return slots, sampled(self.lagged, slots * dt - self.delay).B[:, self.system.inputs["u"]]

    def _delay_slots(self, fine: bool) -> int:
        """Enough steps to resolve the delay and the plant's own oscillations during it."""
        turn = self.delay * abs(self.poles.imag).max()
        wanted = max(32, 16 * turn) if fine else max(8, 4 * turn)
        return int(min(wanted, max(4, MAX_DELAY_STATES // self.plant.m // (1 if fine else 2))))
