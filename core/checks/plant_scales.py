"""What a plant and its scenario allow, which the checks hold each design against."""

from functools import cached_property

import numpy as np

from ..control.loops.closed_loop import close, free_response
from ..control.loops.design_model import DesignModel, per_model
from ..control.metrics.evaluator import DETAILS, MetricEvaluator, Metrics, decay_rates
from ..control.metrics.scales import probe_gains, resonances, state_response
from ..control.solvers.riccati import Accuracy, Gains
from ..control.solvers.stacks import diagonal
from ..plants.modes import Mode, find_modes
from ..plants.observability import unseen_modes
from ..support.arrays import Array


class PlantScales:
    """Each part is worked out when it is first needed."""

    def __init__(self, model: DesignModel) -> None:
        self.model, self.horizon = model.ideal, model.horizon
        self._sensed = model.task.sensed.tolist() if model.observed else []

    @cached_property
    def fixed_modes(self) -> list[tuple[Mode, float, bool]]:
        """The stable modes that feedback cannot move, slowest first.

        Each has its rate of decay, and whether the cause is that no sensor sees it.
        """
        plant = self.model.plant
        modes = find_modes(plant.A, plant.B, plant.dt, plant.states, ("stable",))
        fixed = [(mode, False) for mode in modes if not mode.reachable]
        if self._sensed:
            fixed += [(mode, True) for mode in unseen_modes(plant, self._sensed, ("stable",))]
        found = [
            (m, -np.log(abs(m.pole)) / plant.dt if plant.dt else -m.pole.real, unseen)
            for m, unseen in fixed
            if m.pole
        ]
        return sorted(found, key=lambda entry: entry[1])

    @cached_property
    def frequencies(self) -> tuple[Array, Array]:
        """Where a crossover could be too high, and the states' response to the inputs there.

        That is its real part and its imaginary part, each with a row for each state.
        """
        model = self.model
        top = np.pi / model.dt if model.dt else 1e8 / self.horizon
        w = np.geomspace(min(100 / self.horizon, top / 100), top, 37)
        ringing = resonances(model, 40)
        w = np.unique(np.r_[w, ringing[(ringing > w[0]) & (ringing < top)]])
        response = state_response(model, 1j * w * (1 + 1e-9))
        response = response.transpose(1, 2, 0).reshape(model.order, -1)
        return w, np.array([response.real, response.imag])

    def swings(self, settling: Array) -> Array:
        """How far each state swings under plain weights, for designs that settle in these times.

        A displaced state has a size, so the plain design weighs each by it: that is Q = I where x0
        is all ones. Any other has only the trial designs to go by, and only where one is as quick.
        """
        plain, (quickest, widest) = self._plain_swings, self._probe_swings
        unsized = np.where(settling[:, None] >= quickest, widest, np.inf)
        return np.where(self._sizes > 0, plain, unsized)

    @cached_property
    def _sizes(self) -> Array:
        return abs(self.model.task.starts).max(0)

    @property
    def _alike(self) -> bool:
        return bool(self._sizes.min() > self._sizes.max() / 3)

    @cached_property
    def _plain_swings(self) -> Array:
        model, sizes = self.model, np.pad(self._sizes, (0, self.model.integrators))
        if not sizes.any():
            return np.full(model.plant.n, np.inf)
        q = 1 / np.where(sizes > 0, sizes, sizes.max()).clip(1e-50) ** 2
        gains = model.gains(diagonal(q[None]), np.eye(model.plant.m)[None], Accuracy.SEARCH)
        peaks = self._details(gains[gains.ok])["state_peaks"]
        peaks = np.fmin.reduce(peaks, initial=np.inf)
        # A state that starts near zero may have to swing far wider than that in any design.
        return peaks if self._alike else np.maximum(peaks, self._probe_swings[1])

    @cached_property
    def _probe_swings(self) -> tuple[float, Array]:
        if self._alike:
            return np.inf, np.zeros(self.model.plant.n)
        found = self._details(probe_gains(self.model))
        widest = np.fmax.reduce(found["state_peaks"], initial=0)
        quickest = np.fmin.reduce(found["settling_time"], initial=np.inf)
        return float(quickest), np.maximum(widest, 1e-6 * widest.max()) + 1e-300

    def _details(self, gains: Gains) -> Metrics:
        return MetricEvaluator(self.model, ["settling_time", *DETAILS], fine=False)(gains)


@per_model
def plant_scales(model: DesignModel) -> PlantScales:
    return PlantScales(model)


def share_of_band(model: DesignModel, gains: Gains, decay: float) -> Array:
    """How much of its band the modes with this rate of decay fill at the start."""
    rows = model.system.outputs.rows("output")[model.task.watched]
    loop = close(model, model.controller(gains.K, gains.L), rows=rows, fine=False)
    moving = free_response(model, loop, model.task.jobs)
    poles, vectors = np.linalg.eig(moving.A)
    own = abs(decay_rates(poles, loop.dt) - decay) < 1e-4 * decay
    # The axes are loops, jobs, outputs and modes.
    weights = moving.start @ np.linalg.pinv(vectors).mT * own[:, None]
    parts = (moving.C @ vectors)[:, None] * weights[:, :, None]
    real, pairs = (
        abs((parts * side[:, None, None]).sum(-1)) for side in (poles.imag == 0, poles.imag > 0)
    )
    size, first = np.maximum(real, 2 * pairs), abs(moving.start @ moving.C.mT)
    band = model.scenario.band * np.maximum(first, size)
    for row, absolute in model.scenario.bands:
        band[..., model.task.watched.index(int(row))] = absolute
    size = np.where(size > 1e-9 * first.max(-1, keepdims=True), size, 0)
    return np.nan_to_num(size / band).max((1, 2))
