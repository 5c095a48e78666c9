"""What the checks know of a stack of designs, and the limits that they hold them to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..control.loops.design_model import DesignModel
from ..control.metrics.evaluator import DETAILS, MetricEvaluator, Metrics
from ..control.metrics.stack_margins import Sufficient
from ..control.solvers.riccati import Gains
from ..control.stability.margins import measure_margins
from ..problem.limits import Limits, actuator_ranges
from ..problem.requirements import Requirement
from ..support.arrays import Array
from .plant_scales import PlantScales, plant_scales, share_of_band

SLOWER = 6.0  # times the settling time
DELAY_SHARE = 0.002  # of the settling time
WIDER = 8.0  # times the swing under plain weights
LEAST_MARGIN = 0.4
LEAST_LATE_MARGIN = 0.25  # a loop that is merely stable one sample later falls on a real rig
NOISE_SHARE = 0.05  # of the largest command
STATED_MARGINS = {"disk_margin", "gain_margin", "phase_margin"}
DECAY_TIME = math.log(50)  # over a mode's rate of decay: how long it takes to fall to 2%


def metrics_read(model: DesignModel) -> set[str]:
    """The metrics that the checks read. Sensors void LQR's guarantees, so margins then count."""
    sensed = ("input_noise", "disk_margin", "delay_margin") if model.estimator else ()
    late = ("late_margin",) if model.estimator and model.dt else ()
    return {"settling_time", "peak_input", "input_usage", *DETAILS, *sensed, *late}


def sufficient_margins(ranked: bool = False) -> Sufficient:
    """Margins that pass with room to spare. A search's candidates are only `ranked` by them."""
    least = {"disk_margin": LEAST_MARGIN, "late_margin": LEAST_LATE_MARGIN, "delay_margin": 0.0}
    margins = {name: 1.1 * value for name, value in least.items()}
    return Sufficient(margins, 1.1 * DELAY_SHARE, [*margins] * ranked)


@dataclass(frozen=True)
class Evidence:
    """Gains, what was `found` of them, and any `faults` that they showed on the equations.

    Unless it is `exact`, a delay margin is only estimated, from below.
    """

    model: DesignModel
    needs: Sequence[Requirement]
    gains: Gains
    found: Metrics
    exact: bool = False
    faults: Sequence[str | None] | None = None

    @cached_property
    def scales(self) -> PlantScales:
        return plant_scales(self.model)

    @cached_property
    def ranges(self) -> Limits:
        return actuator_ranges(self.model.plant, self.model.scenario, self.needs)

    @cached_property
    def settling(self) -> Array:
        """A response that never leaves its band says nothing of the pace: it gets the horizon."""
        settling = self.found["settling_time"]
        return np.where((settling > 0) & (settling < np.inf), settling, self.model.horizon)

    def unstated(self, names: set[str]) -> bool:
        """A requirement on a margin or the noise replaces the check's own limit."""
        return not names & {need.key for need in self.needs}

    @cached_property
    def lingering(self) -> Array:
        """When the last unwatched state settles."""
        return self.found["state_settling"].max(1)

    @cached_property
    def slowest(self) -> Array:
        """How long the slowest mode takes to die away."""
        return DECAY_TIME / self.found["decays"].min(1)

    @cached_property
    def allowed(self) -> Array:
        """The most for those two. Slowing a design would be no cure for a mode out of reach."""
        fixed = self.scales.fixed_modes
        return np.maximum(SLOWER * self.settling, 2.5 * DECAY_TIME / fixed[0][1] if fixed else 0)

    @cached_property
    def noise_shares(self) -> Array:
        """Zero where the noise is unbounded: that is a fault of the scenario, and has a note."""
        shares = self.found["input_noise"] / self.found["peak_input"]
        return np.where(np.isfinite(shares), shares, 0)

    @cached_property
    def swings(self) -> Array:
        return self.found["state_peaks"] / self.scales.swings(self.settling)

    @cached_property
    def delay_margins(self) -> Array:
        """The delay margins: estimated from below, and measured where that might matter."""
        if "delay_margin" in self.found:
            return self.found["delay_margin"]
        model, exact = self.model, self.exact
        lag = model.delay + (model.dt or 0.0) / 2
        # LQR keeps a phase margin of 60 degrees at every crossover, before any lag.
        crossover = self._crossovers
        margins = np.where(crossover * lag < 0.7, math.pi / 3 / crossover - lag, 0)
        doubtful = margins < (3 if exact else 1) * DELAY_SHARE * self.settling
        doubtful &= self.found["growth"] == 0
        if (exact or lag) and doubtful.any():
            controller = model.controller(self.gains.K[doubtful])
            sufficient = {} if exact else sufficient_margins().given(self.settling[doubtful], 0.0)
            found = measure_margins(
                model, controller, ["delay_margin"], model.horizon, False, sufficient
            )
            margins[doubtful] = found["delay_margin"]
        return margins

    @cached_property
    def settling_at_samples(self) -> Array:
        sampled = MetricEvaluator(self.model, ["settling_time"], fine=False, between=False)
        return sampled(self.gains)["settling_time"]

    @cached_property
    def fixed_share(self) -> Array:
        """How much of its band the slowest mode out of reach fills, at half the settling time."""
        decay = self.scales.fixed_modes[0][1]
        return share_of_band(self.model, self.gains, decay) * np.exp(-decay * self.settling / 2)

    @cached_property
    def late_margins(self) -> Array:
        """A sampled loop's disk margins with one more sample of delay, where they are in doubt."""
        if "late_margin" in self.found:
            return self.found["late_margin"]
        model, margins = self.model, np.full(len(self.gains.K), np.inf)
        # Of LQR's 60 degrees, half a radian of lag leaves twice the margin that is asked for.
        doubtful = self._crossovers * (model.delay + 1.5 * (model.dt or 0.0)) > 0.5
        if (doubtful := doubtful & (self.found["growth"] == 0)).any():
            enough = sufficient_margins(ranked=not self.exact)
            meter = MetricEvaluator(model, ["late_margin"], fine=False, sufficient=enough)
            found = meter(self.gains[doubtful])
            margins[doubtful] = found["late_margin"]
        return margins

    @cached_property
    def _crossovers(self) -> Array:
        """The highest frequency at which the loop gain's size, in any units, falls through 1."""
        w, response = self.scales.frequencies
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
