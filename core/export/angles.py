"""The tables with which code takes angles that wrap the short way round.

The code keeps each such state within half a turn of its operating point. When it adds a turn to do
so, the filter's lags and the integrators move with it, and so the command does not jump.
"""

import numpy as np

from ..control.loops.controller import Controller
from ..control.loops.generalised_plant import GeneralisedPlant
from ..plants.plant import Plant
from ..problem.jobs import turn_of
from ..support.arrays import Array
from ..support.errors import InputError
from .tables import Tables


def angle_tables(rig: GeneralisedPlant, controller: Controller, sensors: bool) -> Tables:
    """Empty if nothing wraps. `sensors` is whether the code reads any, or only the states."""
    plant, task = rig.plant, rig.task
    if not rig.scenario.wrapped:
        return {}
    rows = np.vstack([plant.C, np.eye(plant.n)])
    turns = _turns(plant, rig.scenario.wrapped, [*task.sensed, *task.tracked])
    tables: Tables = {"turns_states": turns[plant.p :]}
    if sensors:
        tables["turns_sensors"] = turns[task.sensed]
    if task.tracked:
        tables["turns_tracked"] = turns[task.tracked]
    tracked = plant.C[task.tracked] * (turns[task.tracked] > 0)[:, None]
    if controller.F is not None or (task.variable and controller.Ki is not None):
        tables["tracked_C"] = tracked
    if controller.L is not None:
        tables["turn_p"] = np.vstack([np.eye(plant.n), rows[task.sensed[task.lagged]]])
    if controller.Ki is not None:
        jump = (0 if controller.F is None else controller.F[0] @ tracked) - controller.K[0]
        tables["turn_z"] = np.linalg.pinv(controller.Ki[0]) @ jump * tracked.any(0)
        if task.followed is not None:  # the operating point goes round with this reference
            tables["turn_z"] = tables["turn_z"] * (tracked[task.followed] == 0)
    return tables


def _turns(plant: Plant, wrapped: tuple[str, ...], used: list[int]) -> Array:
    """A whole turn of each of [outputs; states], or 0 if it does not wrap.

    An output that is a multiple of one state makes that state wrap, and an angle that a state's
    turn takes round too wraps with it.
    """
    names, units = plant.outputs + plant.states, plant.output_units + plant.state_units
    turns = np.array([turn_of(u) * (name in wrapped) for name, u in zip(names, units, strict=True)])
    outputs, states = turns[: plant.p], turns[plant.p :]
    for row, turn in zip(plant.C, outputs, strict=True):
        if turn and np.count_nonzero(row) == 1 and not row @ states:
            states[row != 0] = turn / abs(row.sum())
    for i, j in np.argwhere(plant.C * states).tolist():
        whole = turn_of(units[i]) if units[i] else states[j]
        laps = plant.C[i, j] * states[j] / whole if whole else 0.0
        if round(laps) and np.isclose(laps, round(laps), rtol=1e-4):
            outputs[i] = whole
        elif i in used and not _repeats(plant, i, np.eye(plant.n)[j] * states[j]):
            raise InputError(
                f"{plant.states[j]!r} wraps, but a whole turn of it changes {names[i]!r}, so the "
                "code has to know how many turns it has made. Count the turns in your reading, "
                "and design again without wrapping that angle.",
                "wrapped",
            )
    return turns


def _repeats(plant: Plant, output: int, turn: Array) -> bool:
    """Whether an output's equation gives the same after a turn, as an accelerometer's does."""
    if not plant.dynamics:
        return False
    both = plant.dynamics.outputs(np.c_[0 * turn, turn], np.zeros((plant.m, 2)))[output]
    return bool(abs(both[1] - both[0]) < 1e-6 * abs(plant.C[output] @ turn))
