"""What is lost halfway between two points of a schedule's table, against solving there."""

from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array
from ..loops.closed_loop import close
from ..loops.controller import Controller
from ..loops.design_model import DesignModel
from ..loops.gains import TabledGains
from ..loops.schedule import frozen, gains_at, solved_at
from ..solvers.riccati import Gains
from .evaluator import MetricEvaluator

# These change smoothly with the gains, as settling time and overshoot do not.
_COMPARED = ("iae", "control_effort", "peak_input")
_RESPONSE = 0.01
_OF_THE_BAND = 0.05  # the lasting error that the operating point may leave
_OF_THE_PUSH = 0.002  # of the error that a measured signal would cause, were it not fed forward


class InterpolationErrors(NamedTuple):
    """For each design, how far its `response` differs, as a share, and its `lasting` errors.

    Those are the watched outputs', from the straight line between two operating points; `bands` are
    the same outputs' settling bands. `forward` is the share of a measured signal's effect that the
    feedforward leaves.
    """

    response: Array
    lasting: Array
    bands: Array
    forward: Array

    @property
    def excess(self) -> float:
        """Above 1 if most of the designs need a point between these two."""
        lasting = (self.lasting / (_OF_THE_BAND * self.bands)).max(1)
        each = np.fmax.reduce([self.response / _RESPONSE, lasting, self.forward / _OF_THE_PUSH])
        return float(np.quantile(each, 0.7)) if len(each) else 0.0


def interpolation_errors(
    model: DesignModel, gains: Gains, low: float, high: float
) -> InterpolationErrors:
    """Only designs that settle there when they are solved exactly have a say."""
    value = (low + high) / 2
    there, exact = frozen(model, value), solved_at(model, gains, value)
    read = gains_at(model, gains, value, (low, high))
    meter, rows = (
        MetricEvaluator(there, (*_COMPARED, "settling_time", "error_peaks"), fine=False),
        exact.ok & read.ok,
    )
    exact, read = exact[rows], read[rows]
    assert isinstance(read, TabledGains)
    true, found = meter(exact), meter(read)
    rows = np.isfinite(true["settling_time"])
    rows = rows if rows.any() else true["growth"] == 0
    with np.errstate(all="ignore"):
        changes = [abs(found[k] - true[k]) / (true[k] + 1e-300) for k in _COMPARED]
        response = np.nan_to_num(np.max(changes, 0), nan=1.0)
        lasting, forward = _lasting(there, there.controller_of(exact), read.controller)
    # An output that barely moves in the jobs is judged by the one that moves most.
    swings = (
        np.maximum(true["error_peaks"], 0.2 * true["error_peaks"].max(1, keepdims=True)) + 1e-300
    )
    bands = there.scenario.band * np.maximum(swings, _largest_steps(model))
    for row, size in there.scenario.bands:
        bands[:, there.task.watched.index(int(row))] = size
    return InterpolationErrors(response[rows], lasting[rows], bands[rows], forward[rows])


def _largest_steps(model: DesignModel) -> Array:
    """Each watched output's largest move. Near an end of the range, a move is cut short."""
    moves: Any = model.scenario.moves
    steps = [(row, abs(to - first)) for move in moves for row, (first, to) in move]
    return np.array(
        [max((x for r, x in steps if r == row), default=0) for row in model.task.watched]
    )


def _lasting(there: DesignModel, exact: Controller, read: Controller) -> tuple[Array, Array]:
    """A wrong operating point acts as an offset on the command, which integrators must remove."""
    rows, w = there.system.outputs.rows("output")[there.task.watched], there.w
    loop = close(there, read, rows=rows, fine=False)
    gives = loop.at_rest(w.pick("disturbance").T)[1]

    def errors(states: Array, inputs: Array) -> Array:
        return abs(gives @ (inputs + read.K @ states))

    lasting, forward = np.zeros(gives.shape[:2]), np.zeros(len(gives))
    if exact.point and read.point:
        off = (b - a for a, b in zip(exact.point, read.point, strict=True))
        states, _, tracked, inputs = (values[:, None] for values in off)
        states = states - there.steady[: len(states)] @ tracked
        lasting = errors(states, inputs - there.steady[len(states) :] @ tracked)[..., 0]
    if (true := exact.feedforward) and (own := read.feedforward):
        sizes = abs(true.inputs) + abs(read.K) @ abs(true.states)
        wrong = abs(own.inputs - true.inputs + read.K @ (own.states - true.states))
        forward = (wrong.max(1) / (sizes.max(1) + 1e-300)).max(1)
    return np.nan_to_num(lasting), forward
