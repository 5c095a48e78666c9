"""A plant carried from one instant to the next, under held inputs and measured parameters."""

import math
from collections.abc import Sequence

import numpy as np

from ..control.solvers.sampling import hold
from ..fitting.equations.motion import Motion, Rig, Stepper
from ..plants.plant import Plant
from ..problem.signals import levels
from ..support.arrays import Array

_MOST_SUBSTEPS = 4  # explicit ones. A stiffer plant takes implicit steps.


class PlantSteps:
    """States and inputs are deviations, with a column for each run.

    `measured` names the parameters and disturbances whose absolute values are in `w`.
    """

    def __init__(self, plant: Plant, measured: Sequence[str], period: float) -> None:
        self._plant, self._period = plant, period
        self._x, self._u, self._y = (
            levels(plant, k)[:, None] for k in ("state", "input", "output")
        )
        self._is_parameter = np.array([name in plant.parameters for name in measured], bool)
        columns = [plant.disturbances.get(name, np.zeros(plant.n + plant.p)) for name in measured]
        self._pushes = np.reshape(columns, (len(measured), plant.n + plant.p)).T
        free = [name for name in measured if name in plant.parameters]
        self._rig = Rig(plant, free, plant.outputs) if plant.dynamics or free else None
        self._held: dict[float, tuple[Array, Array]] = {}
        steps = math.ceil(2 * period * np.abs(np.linalg.eigvals(plant.A)).max() or 1) + bool(free)
        self._stepper = Stepper(steps) if steps <= _MOST_SUBSTEPS else Stepper(2, stiff=True)

    def _motion(self, rig: Rig, w: Array, runs: int) -> Motion:
        motion = rig.at(w[self._is_parameter, None], np.zeros(runs, np.intp))
        if not self._pushes.any():
            return motion
        push = (self._pushes[: self._plant.n] @ w)[:, None, None]
        return motion._replace(rates=lambda *given: motion.rates(*given) + push)

    def signals(self, x: Array, u: Array, w: Array) -> Array:
        """[outputs; states]."""
        plant = self._plant
        if self._rig:
            readings = self._motion(self._rig, w, x.shape[1]).readings
            y = readings((x + self._x)[:, None], (u + self._u)[:, None], np.array(self._period))
            y = y[:, 0] - self._y
        else:
            y = plant.C @ x + plant.D @ u
        return np.vstack([y + (self._pushes[plant.n :] @ w)[:, None], x])

    def advance(self, x: Array, u: Array, w: Array, span: float) -> Array:
        plant = self._plant
        if not self._rig:
            if span not in self._held:
                B = np.hstack([plant.B, self._pushes[: plant.n]])
                self._held[span] = (plant.A, B) if plant.dt else hold(plant.A, B, span)
            A, B = self._held[span]
            return A @ x + B[:, : plant.m] @ u + (B[:, plant.m :] @ w)[:, None]
        motion, spans = self._motion(self._rig, w, x.shape[1]), np.full(x.shape[1], span)
        state, inputs = (x + self._x)[:, None], (u + self._u)[:, None]
        if plant.dt:
            return motion.rates(state, inputs, spans)[:, 0] - self._x
        sizes = np.abs(state).max((1, 2)) + 1e-3
        return self._stepper(motion, state, inputs, spans, sizes)[:, 0] - self._x
