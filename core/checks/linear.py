"""The checks that the linear loop decides, as ratios: a design fails where one is above 1."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ..control.loops.design_model import DesignModel
from ..control.metrics.evaluator import DETAILS, Metrics
from ..control.solvers.riccati import Gains
from ..problem.requirements import Requirement, required_limits
from ..support.arrays import Array
from .plant_scales import baseline

SLOWER = 6.0  # times the settling time
DELAY_SHARE = 0.002  # of the settling time
WIDER = 8.0  # times the swing under plain weights
LEAST_MARGIN = 0.4
NOISE_SHARE = 0.05  # of the largest command
STATED_MARGINS = {"disk_margin", "gain_margin", "phase_margin"}
DECAY_TIME = math.log(50)  # over a mode's rate of decay: how long it takes to fall to 2%


def wanted(model: DesignModel) -> set[str]:
    """The metrics that the checks read. Sensors void LQR's guarantees, so margins then count."""
    sensed = ("input_noise", "disk_margin", "delay_margin") if model.estimator else ()
    return {"settling_time", *DETAILS, *sensed}


def sufficient_margins(settling: Array | float) -> dict[str, Array | float]:
    """Margins that pass with room to spare, in any design that settles within this time."""
    return {"disk_margin": 1.1 * LEAST_MARGIN, "delay_margin": 1.1 * DELAY_SHARE * settling}


class LinearChecks:
    """Judges a stack of gains from what a `MetricEvaluator` found.

    A requirement on an input, a margin or the noise replaces the check's own limit.
    """

    def __init__(
        self, model: DesignModel, needs: Sequence[Requirement], gains: Gains, found: Metrics
    ) -> None:
        self.model, self.gains, self.found, self.baseline = model, gains, found, baseline(model)
        self.limits, horizon = required_limits(needs, model.plant), self.baseline.horizon
        self.ranges = actuator_ranges(model, self.limits)
        self._stated = {need.key for need in needs}
        settling = found["settling_time"]
        # A response that never leaves its band says nothing of the pace.
        self.settling = np.where((settling > 0) & (settling < np.inf), settling, horizon)

    def ratios(self, names: Collection[str], exact: bool = False) -> dict[str, Array]:
        measures = {
            "slow_mode": lambda: np.maximum(self.lingering(), self.slowest()) / self.allowed(),
            "fast_poles": lambda: DELAY_SHARE * self.settling / self.delay_margins(exact),
            "swing": lambda: self.swings().max(1) / WIDER,
            "input_limits": lambda: (self.found["input_peaks"] / self.ranges).max(1),
        }
        fragile = self.model.estimator or self.model.delay
        if fragile and "disk_margin" in self.found and not self._stated & STATED_MARGINS:
            measures["margin"] = lambda: LEAST_MARGIN / self.found["disk_margin"]
        if "input_noise" in self.found and "input_noise" not in self._stated:
            measures["noise"] = lambda: self.noise_shares() / NOISE_SHARE
        with np.errstate(all="ignore"):
            return {name: np.fmax(measures[name](), 0) for name in measures if name in names}

    def lingering(self) -> Array:
        """When the last unwatched state settles."""
        return self.found["state_settling"].max(1)

    def slowest(self) -> Array:
        """How long the slowest mode takes to die away."""
        return DECAY_TIME / self.found["decays"].min(1)

    def allowed(self) -> Array:
        """The most for those two. Slowing a design would be no cure for a mode out of reach."""
        fixed = self.baseline.fixed_modes
        return np.maximum(SLOWER * self.settling, 2.5 * DECAY_TIME / fixed[0][1] if fixed else 0)

    def noise_shares(self) -> Array:
        """Zero where the noise is unbounded: that is a fault of the scenario, and has a note."""
        shares = self.found["input_noise"] / self.found["input_peaks"].max(1)
        return np.where(np.isfinite(shares), shares, 0)

    def swings(self) -> Array:
        return self.found["state_peaks"] / self.baseline.swings(self.settling)

    def delay_margins(self, exact: bool) -> Array:
        """The delay margins: estimated from below, and measured where that might matter."""
        if "delay_margin" in self.found:
            return self.found["delay_margin"]
        model = self.model
        lag = model.delay + (model.dt or 0.0) / 2
        # LQR keeps a phase margin of 60 degrees at every crossover, before any lag.
        crossover = self._crossovers()
        margins = np.where(crossover * lag < 0.7, math.pi / 3 / crossover - lag, 0)
        doubtful = margins < (3 if exact else 1) * DELAY_SHARE * self.settling
        doubtful &= self.found["growth"] == 0
        if (exact or lag) and doubtful.any():
            from ..control.stability.margins import measure_margins

            controller = model.controller(self.gains.K[doubtful])
            sufficient = {} if exact else sufficient_margins(self.settling[doubtful])
            found = measure_margins(
                model, controller, ["delay_margin"], self.baseline.horizon, False, sufficient
            )
            margins[doubtful] = found["delay_margin"]
        return margins

    def _crossovers(self) -> Array:
        """The highest frequency at which the loop gain's size, in any units, falls through 1."""
        w, response = self.baseline.frequencies
        count, m, order = self.gains.K.shape
        parts = self.gains.K.reshape(count * m, order) @ response
        L, imaginary = np.square(parts, out=parts)
        L += imaginary
        L = np.sqrt(L, out=L).reshape(count, m, m, len(w))
        size = np.log(np.einsum("nijw,njiw->nw", L, L) + 1e-300)
        size[:, 0] = np.maximum(size[:, 0], 1e-9)
        last = len(w) - 1 - (size[:, ::-1] > 0).argmax(1)
        above, rows = np.minimum(last + 1, len(w) - 1), np.arange(count)
        share = size[rows, last] / np.maximum(
            size[rows, last] - size[rows, above], size[rows, last]
        )
        return w[last] * (w[above] / w[last]) ** share


def actuator_ranges(model: DesignModel, limits: Array) -> Array:
    ranges = model.plant.input_ranges
    return limits if ranges is None else np.where(np.isfinite(limits), limits, ranges)
