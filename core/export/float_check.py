"""Whether a controller does in float what it was designed to do in double.

The float arithmetic runs in closed loop beside the exact loop, for two horizons. That can be far
too many samples to take in turn, so the time is cut into windows that run side by side, each from
the exact loop's state. What a window gains in error is then carried on through the later ones by
the linear loop. Where even the windows cannot cover the time, each stands for those that follow
it until the next, as if its error recurred: right for a bias, and too much for noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..control.loops.closed_loop import close, state_at_start
from ..control.loops.generalised_plant import GeneralisedPlant
from ..problem.resolved import Job
from ..support.arrays import Array
from .discretisation import Sampled
from .float_law import FloatLaw
from .sizes import peaks
from .tables import Tables

TOLERANCE = 0.01  # of each signal's peak; or half of the settling band, if that is less
_COLUMNS = 120_000  # of tables, multiplied in turn: this sets a window's length
_PRODUCTS = 6e7  # in all: this sets how many windows there are
_WINDOWS = 512


@dataclass(frozen=True)
class Departure:
    """The signal that strays furthest for what it is allowed, and by what share of its peak."""

    signal: str
    share: float
    ok: bool


def told_in(rig: GeneralisedPlant, job: Job) -> Array:
    """How far the signals that are fed forward stand from their nominal values, during a job."""
    return rig.bare.split(rig.bare.output("told")[1])[1] @ rig.w.vector(job.steps)


def float_departure(sampled: Sampled, tables: Tables, job: Job, inside: bool = False) -> Departure:
    """Run the float `tables` on the linear plant, on one job, with no limits.

    Feedforward has already moved their operating point. Ki may be `inside` the integral.
    """
    plant, scenario = sampled.model.plant, sampled.model.scenario
    with np.errstate(all="ignore"):
        errors, sizes = _errors(sampled, tables, job, inside)
    sizes = np.concatenate([peaks(part[:, None]) for part in np.split(sizes, [plant.p])])
    allowed = TOLERANCE * sizes
    allowed[: plant.p] *= min(1, scenario.band / 2 / TOLERANCE)
    for row, band in scenario.bands:
        allowed[int(row)] = min(allowed[int(row)], band / 2)
    errors = np.where(np.isnan(errors), np.inf, errors)
    worst = int(np.argmax(errors / allowed))
    share, ok = float(errors[worst] / sizes[worst]), bool(errors[worst] <= allowed[worst])
    return Departure((*plant.outputs, *plant.inputs)[worst], share, ok)


def _errors(sampled: Sampled, tables: Tables, job: Job, inside: bool) -> tuple[Array, Array]:
    """The largest error and the largest size of each of the outputs and inputs."""
    model = sampled.model
    loop = close(model, sampled.controller, rows=model.system.outputs["output", "input"])
    size, w = loop.states.size, model.w.vector(job.steps)
    # These act on [state; 1].
    step = np.block([[loop.A[0], (loop.B[0] @ w)[:, None]], [np.eye(1, size + 1, size)]])
    signals = np.column_stack([loop.C[0], loop.D[0] @ w])
    length, repeats, count = _windows(sampled, tables, size)
    stride, recurring = np.linalg.matrix_power(step, length), np.eye(size + 1)
    for _ in range(repeats.bit_length() - 1):
        stride, recurring = stride @ stride, recurring + stride @ recurring
    starts = [np.r_[state_at_start(model, sampled.controller, job), 1.0]]
    for _ in range(count - 1):
        starts.append(stride @ starts[-1])

    exact = np.array(starts).T
    rounded = _FloatLoop(sampled, tables, exact[:-1], job, inside)
    errors = sizes = np.zeros((len(signals), count))
    for _ in range(length):
        wanted = signals @ exact
        errors = np.maximum(errors, abs(rounded.step() - wanted))
        sizes, exact = np.maximum(sizes, abs(wanted)), step @ exact

    gained = recurring[:-1, :-1] @ (rounded.state - exact[:-1])
    carried = np.zeros(size)
    for window in range(1, count):
        carried = stride[:-1, :-1] @ carried + gained[:, window - 1]
        errors[:, window] += abs(loop.C[0] @ carried)
    return errors.max(1), sizes.max(1)


def _windows(sampled: Sampled, tables: Tables, size: int) -> tuple[int, int, int]:
    """The samples in a window, how many such each stands for (a power of two), and their number."""
    matrices = [table for table in tables.values() if table.ndim == 2]
    columns = 30 + sum(table.shape[1] for table in matrices)
    products = 50 + sum(table.size for table in matrices) + size**2 / 8
    samples = math.ceil(2 * (sampled.model.horizon) / sampled.dt)
    length = max(1, min(samples, _COLUMNS // columns, int(_PRODUCTS / products / 8)))
    most = min(_WINDOWS, max(8, int(_PRODUCTS / products / length)))
    repeats = 2 ** max(0, math.ceil(math.log2(samples / length / most)))
    return length, repeats, math.ceil(samples / length / repeats)


class _FloatLoop:
    """The plant in double under the controller in float, from states in columns."""

    def __init__(
        self, sampled: Sampled, tables: Tables, states: Array, job: Job, inside: bool
    ) -> None:
        model, controller = sampled.model, sampled.controller
        loop, w = model.open_loop(controller.dynamics), model.w.vector(job.steps)
        self._states, size = states.copy(), len(states)
        self._own = loop.states["controller"]
        # The code's memory counts from the moved operating point, and its z may include Ki.
        self._origin, self._moved = np.zeros((controller.size, 1)), np.zeros((model.plant.m, 1))
        if forward := controller.feedforward:
            told, kept = told_in(model, job)[:, None], controller.dynamics.states
            self._moved = forward.inputs @ told
            self._origin[kept["prediction"]] = (forward.estimates @ told)[
                : kept.sizes["prediction"]
            ]
            self._origin[kept["last_command"]] = self._moved[: kept.sizes["last_command"]]
        into = self._back = np.eye(controller.size)
        if inside and controller.Ki is not None:
            Ki, rest = controller.Ki[0], np.eye(controller.size - controller.integrators)
            into, self._back = block_diag(Ki, rest), block_diag(np.linalg.pinv(Ki), rest)
        self._law = FloatLaw(tables, sampled.dt, into @ (states[self._own] - self._origin), inside)
        self._A, (self._B, W) = loop.A.reshape(size, -1), loop.split(loop.B.reshape(size, -1))
        self._C, D = loop.output("output")
        self._D, V = loop.split(D)
        self._forcing, self._pushed = (W @ w)[:, None], (V @ w)[:, None]

        point, known = controller.point, controller.estimator
        self._u0 = point.inputs[:, None] if point else 0.0
        self._r = (w[model.w["reference"]] + (point.tracked if point else 0))[:, None]
        (M, D), read = loop.output("measured"), np.eye(len(model.Cs))
        levels = point.sensors if point else 0
        if known.fusion is not None:  # the code is given the states
            read = np.vstack([known.fusion, known.tracking])
            levels = np.r_[point.states, point.tracked][: len(read)] if point else 0
        self._M, (self._J, N) = read @ M, loop.split(read @ D)
        self._y0 = (N @ w + levels)[:, None]

    @property
    def state(self) -> Array:
        self._states[self._own] = self._back @ self._law.memory + self._origin
        return self._states

    def step(self) -> Array:
        """Advance by a sample; return the outputs and the commands at its start."""
        s = self._states
        y = self._M @ s + self._J @ (self._law.last_u + self._moved) + self._y0
        u = self._law.step(y, np.broadcast_to(self._r, (len(self._r), s.shape[1]))) - self._u0
        self._states = self._A @ s + self._B @ u + self._forcing
        self._states[self._own] = 0  # the law keeps these
        return np.vstack([self._C @ s + self._D @ u + self._pushed, u])
