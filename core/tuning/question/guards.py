"""Guards: checks that a search treats as requirements, for as long as some design meets them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...checks.evidence import STATED_MARGINS, Evidence, metrics_read
from ...checks.nonlinear import outcomes
from ...checks.registry import GUARDS, ratios
from ...control.loops.controller import Controller
from ...control.loops.design_model import DesignModel
from ...control.loops.schedule import frozen
from ...control.metrics.evaluator import Metrics
from ...control.solvers.riccati import Gains
from ...problem.limits import actuator_ranges, input_limits
from ...problem.requirements import Requirement, restated
from ...support.arrays import Array

_SLACK = 1.02  # the search passes by this much, so that the final check agrees
# These are never given up, or the front would end in fragile loops. Where no design meets one, it
# is eased to the best that was found, over this factor.
EASED = {"margin": 1.5, "late_margin": 1.2}
_ROOM = 0.3  # of the way to where the equations stop holding: a state may always go this far


@dataclass(frozen=True)
class Guards:
    """The guards in force. A change to them makes new ones.

    `allowed` has the ratio by which a check may fail, where one was eased. The nonlinear guard is
    costly, so it waits until it is `armed`. A refinement holds designs to one that takes `settling`
    seconds, and in which the states stray as far as `strays`.
    """

    model: DesignModel
    needs: Sequence[Requirement]
    names: tuple[str, ...]
    allowed: Mapping[str, float] = field(default_factory=dict)
    armed: bool = False
    settling: float = 0.0
    strays: Array | None = None

    @property
    def metrics(self) -> set[str]:
        return metrics_read(self.model) if self.names else set()

    @cached_property
    def throughout(self) -> set[str]:
        """The margins and limits that must hold on every plant that the rig might be."""
        names = {"delay_margin"} if "fast_poles" in self.names else set()
        if "margin" in self.names and not {need.key for need in self.needs} & STATED_MARGINS:
            names.add("disk_margin")
        names |= {"late_margin"} & {*self.names}
        ranges = actuator_ranges(self.model.plant, self.model.scenario, self.needs)
        if "input_limits" in self.names and ranges.finite:
            names.add("input_usage")
        return names & self.metrics

    def at(self, value: float) -> "Guards":
        """The same, with a schedule's variable held at a value."""
        model = frozen(self.model, value)
        return replace(self, model=model, needs=restated(self.needs, model.plant))

    def over_the_ranges(self, nominal: Metrics, worst: Metrics) -> Metrics:
        """The nominal results, with the worst margins. A delay margin is judged by the pace."""
        found = nominal | {name: worst[name] for name in self.throughout if name in worst}
        if "delay_margin" in self.throughout:
            with np.errstate(all="ignore"):
                quicker = nominal["settling_time"] / worst["settling_time"]
            found["delay_margin"] = worst["delay_margin"] * np.where(quicker > 0, quicker, 1)
        return found

    def excess(self, gains: Gains, found: Metrics) -> Array:
        """How far each design is from passing, with a column for each of the `GUARDS`."""
        excess, nonlinear = np.zeros((len(gains.K), len(GUARDS))), GUARDS.index("nonlinear")
        if not self.names:
            return excess
        evidence = Evidence(self.model, self.needs, gains, found)
        for name, ratio in ratios(evidence, self.names).items():
            if name in self.allowed:
                quicker = evidence.settling / self.settling if name == "slow_mode" else 1
                ratio = ratio * quicker / self.allowed[name]
            excess[:, GUARDS.index(name)] = np.log(np.clip(_SLACK * ratio, 1, 1e9))
        if self.strays is not None:
            excess[:, nonlinear] = np.log(np.fmax((found["state_peaks"] / self.strays).max(1), 1))
        if self.armed and "nonlinear" in self.names:
            rows = np.flatnonzero(np.isfinite(found["settling_time"]))
            faults = outcomes(self.model, self.controller(gains[rows]))
            # Of two that fail, the one that strays less is usually the nearer to passing.
            strays = np.log1p(found["state_peaks"][rows] / self._room()).sum(1)
            excess[rows, nonlinear] = np.array([bool(fault) for fault in faults]) * (0.1 + strays)
        return excess

    def held_to(self, gains: Gains, found: Metrics, recovers: bool) -> "Guards":
        """Guards that one design passes: where it fails a check, others may fail by as much."""
        evidence = Evidence(self.model, self.needs, gains, found)
        estimates, exact = (
            ratios(evidence, self.names),
            ratios(replace(evidence, exact=True), self.names),
        )
        allowed = {name: _SLACK * float(estimates[name][0]) for name in exact if exact[name][0] > 1}
        held = replace(self, allowed=allowed, settling=float(evidence.settling[0]))
        if not recovers:
            return held.without(["nonlinear"])
        if (dynamics := self.model.plant.dynamics) is None:
            return held
        # Trying each candidate on the equations is slow. Straying no further is the next best.
        room = _ROOM * abs(dynamics.bounds).min(1)
        return replace(held, strays=np.maximum(found["state_peaks"][0], room))

    def without(self, dropped: Collection[str]) -> "Guards":
        kept = (name for name in self.names if name not in dropped or name in EASED)
        return replace(self, names=tuple(kept))

    def eased(self, dropped: Collection[str], excess: Array) -> "Guards":
        """Allow each of the `dropped` margins its part of one design's `excess`."""
        more = dict(zip(GUARDS, np.exp(np.nan_to_num(excess).clip(max=30)).tolist(), strict=True))
        own = {name: self.allowed.get(name, 1.0) * more[name] for name in EASED if name in dropped}
        return replace(self, allowed={**self.allowed, **own})

    def controller(self, gains: Gains) -> Controller:
        limits = input_limits(self.model.plant, self.model.scenario, self.needs)
        return self.model.controller(gains.K, gains.L).limited(limits)

    def _room(self) -> Array:
        dynamics = self.model.plant.dynamics
        assert dynamics is not None
        room, sizes = abs(dynamics.bounds).min(1), abs(self.model.task.starts).max(0)
        return room if np.isfinite(room).any() else np.where(sizes > 0, sizes, np.inf)


def guard_violation(excess: Array) -> Array:
    """Below 1, so a design that only fails guards ranks ahead of any that fails a requirement."""
    total = excess.sum(1)
    return total / (1 + total)
