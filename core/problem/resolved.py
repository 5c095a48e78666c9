"""A scenario checked against its plant, as the jobs and arrays that the numerics use."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from .jobs import load_unit
from .loads import friction_loads, point_shifts
from .measured import move_ending_at, plant_at, point_slopes, variable_named
from .scenario import Scenario
from .sensors import sensor_row
from .signals import Signal, signal_at

Steps = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Job:
    """One test of the loop, as values of the generalised plant's inputs, by channel.

    A 'start' switches the controller on with the plant at `start`, and the `steps` applied. In any
    other kind the loop rests under the values `before`, which then change to the `steps`. Where a
    parameter steps, `parameter` has its name and its two values.

    Where a move takes a schedule's table with it, the rest before it is known exactly. It is
    `start` away from the linear model's, and `holding` is its input.

    A load that is `fed_forward` has no overshoot. Its error is what is left of two effects that
    nearly cancel, so a rebound is no share of anything that matters.
    """

    start: Array
    steps: Steps
    before: Steps = field(default_factory=dict)
    kind: Literal["start", "move", "load", "bias"] = "start"
    name: str = ""
    parameter: tuple[str, float, float] | None = None
    holding: Array | None = None
    fed_forward: bool = False


class ResolvedScenario:
    """`stated` is the scenario with its defaults filled in. `horizon` is 0 until one is chosen.

    The controller measures the rows `sensed` of [outputs; states]: the scenario's sensors, or else
    every state and the outputs that are integrated. Those at the places `lagged` have `lags`.
    `biases` has a column for each stated bias, with its size at the readings that it is in.

    Each metric is the worst among the `jobs`. `shown` adds a job for each bias. `loads` lists what
    each entry of the channel 'load' stands for: a disturbance or a parameter, at a value. Those at
    the places `frictions` are the dry frictions that the linear model leaves out.

    `variable` is what the gains are scheduled on, and `followed` its place among the references,
    if it is one. The model is `scheduled` once its table has points, unless it is frozen at one.
    """

    def __init__(self, scenario: Scenario, plant: Plant) -> None:
        self.stated = stated = scenario.resolve(plant)
        self.horizon = stated.horizon or 0.0
        self.watched = [int(row) for row in stated.outputs or ()]
        self.tracked = [int(row) for row in stated.tracked]
        self.integrated = self.tracked if stated.integral else []
        self.starts = np.array([stated.x0, *stated.other_starts])
        self.reference = np.array(stated.reference)
        self.disturbance = np.array(stated.disturbance or np.zeros(plant.m))
        named = [sensor_row(name, plant) for name, _ in stated.sensors]
        self.sensed: Indices = np.array(named or [*plant.p + np.arange(plant.n), *self.integrated])
        self.noise = np.array([noise for _, noise in stated.sensors])
        lags = {sensor_row(name, plant): lag for name, lag in stated.sensor_lags}
        self.lagged: Indices = np.flatnonzero([row in lags for row in named])
        self.lags = np.array([lags[named[i]] for i in self.lagged.tolist()])
        self.variable = variable_named(stated.schedule[0][0], plant) if stated.schedule else None
        row = self.variable.output if self.variable else None
        self.followed = None if row is None else self.tracked.index(row)
        self.scheduled = len(stated.schedule_points) > 1
        ranged = bool(stated.uncertain or stated.variants)
        # Whether metrics and margins are the worst among several plants.
        self.worst_case = (ranged and stated.robust != "stability") or self.scheduled
        # Whether a range may move the operating point, which the controller is not told of.
        self.trimmed = bool(stated.uncertain and plant.operating_point)

        loads: Any = stated.loads
        own = {*plant.parameters, *plant.disturbances}
        self.loads = list(dict.fromkeys((k, x) for k, ends in loads for x in ends if k in own))
        self.frictions = [len(self.loads) + i for i, _ in enumerate(friction_loads(plant))]
        self.loads += friction_loads(plant)
        self.jobs = [
            *self._start_jobs(),
            *(self._move(move, plant) for move in stated.moves),
            *(self._load(name, ends, plant) for name, ends in loads),
        ]
        biases = [self._bias(i, plant) for i in range(len(stated.sensor_biases))]
        self.biases = np.array([column for column, _ in biases]).reshape(-1, len(self.sensed)).T
        self.shown = [*self.jobs, *(job for _, job in biases)]

    @property
    def stepping(self) -> bool:
        """Whether the commands end away from the operating point in some job."""
        stated = self.stated
        return bool(self.reference.any() or self.disturbance.any() or stated.moves or stated.loads)

    @property
    def only_loads(self) -> bool:
        """Whether nothing but loads disturbs the loop. No limit then need hold its gain back."""
        return all(
            job.kind == "load"
            or (job.kind == "start" and not (job.start.any() or self.reference.any()))
            for job in self.jobs
        )

    @property
    def energy(self) -> str:
        """The metric for what a design spends. It has no say in the input that holds a step."""
        return "control_effort" if self.stepping else "control_energy"

    def _start_jobs(self) -> list[Job]:
        steps = {"reference": self.reference, "disturbance": self.disturbance}
        driven, several = self.reference.any() or self.disturbance.any(), len(self.starts) > 1
        if (self.stated.moves or self.stated.loads) and not (driven or self.starts.any()):
            return []
        name = "Step" if driven else "Return"
        return [
            Job(
                start, steps, name=f"{name} from start {i}" if several else f"{name} from the start"
            )
            for i, start in enumerate(self.starts, 1)
        ]

    def _move(self, move: Any, plant: Plant) -> Job:
        before, after, words = *np.zeros((2, len(self.tracked))), []
        exact: dict[str, Any] = {}
        for row, (first, second) in move:
            output, place = signal_at(plant, "output", row), self.tracked.index(row)
            if place == self.followed:
                ends: Any = self.stated.schedule[0][1]
                first, second = move_ending_at(output.level, (first, second), ends), output.level
                exact = _exact_rest(plant, output, first) if len(move) == 1 else {}
            before[place], after[place] = first - output.level, second - output.level
            words.append(f"{output.name} from {first:.4g} to {output.shown(second)}")
        job = self._step("move", f"Move {' and '.join(words)}", "reference", before, after)
        return replace(job, **exact)

    def _load(self, name: str, ends: tuple[float, float], plant: Plant) -> Job:
        words = f"{name} from {ends[0]:.4g} to {ends[1]:.4g} {load_unit(name, plant)}".rstrip()
        if (name, ends[0]) not in self.loads:
            before, after = np.outer(ends, np.eye(plant.m)[plant.inputs.index(name)])
            return self._step("load", f"Load: offset on {words}", "disturbance", before, after)
        before, after = (np.eye(len(self.loads))[self.loads.index((name, x))] for x in ends)
        parameter = (name, *ends) if name in plant.parameters else None
        job = self._step("load", f"Load: {words}", "load", before, after, parameter)
        return replace(job, fed_forward=name in self.stated.feedforward)

    def _step(
        self, kind: Any, name: str, channel: str, before: Array, after: Array, parameter: Any = None
    ) -> Job:
        trim = {"trim": np.ones(int(self.trimmed))}
        steps = {channel: after} | trim, {channel: before} | trim
        return Job(0 * self.starts[0], *steps, kind, name, parameter)

    def _bias(self, i: int, plant: Plant) -> tuple[Array, Job]:
        name, size = self.stated.sensor_biases[i]
        row = sensor_row(name, plant)
        signal = _sensor(plant, row)
        meaning = np.vstack([np.hstack([plant.C, plant.D]), np.eye(plant.n, plant.n + plant.m)])
        same = (meaning[self.sensed] == meaning[row]).all(1)
        if self.noise.size and row in self.sensed:
            same = self.sensed == row
        if not same.any():
            raise InputError(
                f"{signal.name!r} has a bias but is not measured. Name it as a sensor, or give the "
                "bias of one that is.",
                "sensor_biases",
            )
        steps = {"bias": np.eye(len(self.stated.sensor_biases))[i]}
        words = f"Bias of {signal.shown(float(size))} in {signal.name}"
        return same * float(size), Job(0 * self.starts[0], steps, {}, "bias", words)


def _exact_rest(plant: Plant, output: Signal, value: float) -> dict[str, Array]:
    """A move's `start` and `holding`, where the scheduled output rests at a value before it."""
    try:
        x, u, _ = point_shifts(plant, plant_at(plant, output.name, value))
    except InputError:  # just beyond the range
        return {}
    return {"start": x - point_slopes(plant, output.name)[0] * (value - output.level), "holding": u}


def _sensor(plant: Plant, row: int) -> Signal:
    return signal_at(plant, *(("output", row) if row < plant.p else ("state", row - plant.p)))
