"""Guards: checks that a search treats as requirements, for as long as some design meets them."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...checks.linear import STATED_MARGINS, LinearChecks, wanted
from ...checks.nonlinear import enough_recover, outcomes
from ...control.loops.controller import Controller
from ...control.loops.design_model import DesignModel
from ...control.metrics.evaluator import Metrics
from ...control.solvers.riccati import Gains
from ...problem.checks import GUARDS
from ...problem.limits import Limits
from ...problem.requirements import Requirement, required_limits
from ...search.archive import Archive
from ...support.arrays import Array, Indices

_SLACK = 1.02  # the search passes by this much, so that the final check agrees
_EASED = 1.5  # where none has enough margin, a design may have this much less than the best
_REMEMBERED = 2_000_000  # numbers


class Guards:
    """Ranks a design that only fails guards behind sound ones, and ahead of all the others.

    Until one is sound it remembers those candidates, so that the front can be made again without
    the guards that nothing meets. The nonlinear guard is costly, so it waits until it is `armed`.
    """

    def __init__(
        self, model: DesignModel, needs: Sequence[Requirement], names: Sequence[str]
    ) -> None:
        self.model, self.needs, self.names = model, needs, list(names)
        self.wanted = wanted(model) if names else set()
        # Those that must hold on every plant that the rig might be, and not just the nominal one.
        self.throughout = self.wanted & {"delay_margin"} if "fast_poles" in names else set()
        if "margin" in names and not {need.key for need in needs} & STATED_MARGINS:
            self.throughout |= self.wanted & {"disk_margin"}
        self.armed = self.met = False
        self.spent = 0  # numbers the candidates, as the session does
        self._since = 0
        self._allowed: dict[str, float] = {}
        self._strays: Array | None = None
        self._settling = 0.0
        self.firm = False  # never to be given up
        self.quickest: tuple[float, tuple[str, ...]] = (np.inf, ())
        self._history: list[tuple[Array, Array, Array, Indices]] = []

    @property
    def tried(self) -> int:
        """The evaluations since the first candidate that only guards stood against."""
        return self.spent - self._since if self._history else 0

    def over_the_ranges(self, nominal: Metrics, worst: Metrics) -> Metrics:
        """The nominal results, with the worst margins. A delay margin is judged by the pace."""
        found = nominal | {name: worst[name] for name in self.throughout}
        if "delay_margin" in self.throughout:
            with np.errstate(all="ignore"):
                quicker = nominal["settling_time"] / worst["settling_time"]
            found["delay_margin"] = worst["delay_margin"] * np.where(quicker > 0, quicker, 1)
        return found

    def measure(self, gains: Gains, found: Metrics, interrupt: Callable[[], None]) -> Metrics:
        """How far each design is from passing each of the `GUARDS`, as 'guards'."""
        if not self.names:
            return {}
        excess = np.zeros((len(gains.K), len(GUARDS)))
        checks = LinearChecks(self.model, self.needs, gains, found)
        for name, ratio in checks.ratios(self.names).items():
            if name in self._allowed:
                quicker = checks.settling / self._settling if name == "slow_mode" else 1
                ratio = ratio * quicker / self._allowed[name]
            excess[:, GUARDS.index(name)] = np.log(np.clip(_SLACK * ratio, 1, 1e9))
        if self._strays is not None:
            over = (found["state_peaks"] / self._strays).max(1)
            excess[:, GUARDS.index("nonlinear")] = np.log(np.fmax(over, 1))
        if self.armed and "nonlinear" in self.names:
            rows = np.flatnonzero(np.isfinite(found["settling_time"]))
            fails = self.fall(gains[rows], interrupt)
            # Of two that fail, the one that strays less is usually the nearer to passing.
            strays = np.log1p(found["state_peaks"][rows] / self._room()).sum(1)
            excess[rows, GUARDS.index("nonlinear")] = fails * (0.1 + strays)
        return {"guards": excess}

    def allow(self, gains: Gains, found: Metrics, recovers: bool) -> None:
        """Hold designs to one design: where it fails a check, they may fail by as much."""
        checks, dynamics = (
            LinearChecks(self.model, self.needs, gains, found),
            self.model.plant.dynamics,
        )
        ratios = {name: float(ratio[0]) for name, ratio in checks.ratios(self.names, True).items()}
        estimates = checks.ratios(self.names)
        self._allowed = {k: _SLACK * float(estimates[k][0]) for k, x in ratios.items() if x > 1}
        self._settling, self.firm, self.met = float(checks.settling[0]), True, True
        if not recovers:
            self.names.remove("nonlinear")
        elif dynamics is not None:
            # Trying each candidate on the equations is slow. Straying no further is the next best.
            self._strays = np.maximum(found["state_peaks"][0], 0.3 * abs(dynamics.bounds).min(1))

    def behind(self, violation: Array) -> Array:
        """Violations of requirements, ranked behind any of the guards'."""
        return violation + (violation > 0) * bool(self.names)

    def softened(self, violation: Array) -> Array:
        """Violations without the step between guards and requirements."""
        return violation - (violation >= 1) if self.names else violation

    def fall(self, gains: Gains, interrupt: Callable[[], None]) -> Array:
        """1 for each gain that fails on the nonlinear model, and 0 for the others."""
        faults = outcomes(self.model, self._limited(gains), interrupt)
        return np.array([bool(fault) for fault in faults], float)

    def recover(self, gains: Gains, least: int, interrupt: Callable[[], None]) -> bool:
        """Whether at `least` so many of the gains pass on the nonlinear model."""
        return enough_recover(self.model, self._limited(gains), least, interrupt)

    def amended(
        self, X: Array, F: Array, violation: Array, metrics: Metrics, ids: Indices
    ) -> Array:
        """A batch's violations, with the guards counted."""
        if not self.names:
            return violation
        allowed, excess = violation == 0, metrics["guards"]
        own = np.where(allowed, _violation(excess), 1 + violation)
        if (own == 0).any():
            self.met, self._history = True, []
        held = np.flatnonzero(allowed & (own > 0))
        if len(held):
            best = held[metrics["settling_time"][held].argmin()]
            failed = tuple(name for name, over in zip(GUARDS, excess[best], strict=True) if over)
            self.quickest = min(self.quickest, (metrics["settling_time"][best], failed))
            if not (self.met or self.firm) and len(X[0]) * self.tried < _REMEMBERED:
                self._since = self._since if self._history else int(ids[-1]) + 1
                self._history.append((X[held], F[held], excess[held], ids[held]))
        return own

    def hopeless(self) -> tuple[str, ...]:
        """The fewest guards to drop so that a design is sound; none if one is already."""
        if not self._history:
            return ()
        excess = np.vstack([batch[2] for batch in self._history])
        tally = Counter(map(tuple, (excess > 0).tolist()))
        # Among equals, give up a model's nicety before an actuator or the plant itself.
        pattern = min(tally, key=lambda p: (sum(p), p[::-1], -tally[p]))
        return tuple(name for name, fails in zip(GUARDS, pattern, strict=True) if fails)

    def archive_without(self, dropped: Collection[str], capacity: int) -> Archive:
        """The archive that the candidates so far would have made, had some guards been dropped."""
        archive = Archive(capacity)
        X, F, excess, ids = (np.concatenate(part) for part in zip(*self._history, strict=True))
        archive.add(
            X, F, _violation((excess - self._allowances(dropped)).clip(0)), ids.astype(np.intp)
        )
        return archive

    def forget(self) -> None:
        self.met, self._history, self.quickest = False, [], (np.inf, ())

    def drop(self, dropped: Collection[str]) -> None:
        """Give guards up. The margin is only eased, or the front would end in fragile loops."""
        if "margin" in dropped and self._history:
            self.ease_margin(self._allowances(dropped))
        self.names = [name for name in self.names if name not in dropped or name == "margin"]
        self.forget()
        self.met = True

    def ease_margin(self, excess: Array) -> None:
        """Allow the margin's part of an excess, such as `measure` gives."""
        more = float(np.exp(np.nan_to_num(excess[GUARDS.index("margin")])))
        self._allowed["margin"] = self._allowed.get("margin", 1.0) * more

    def _allowances(self, dropped: Collection[str]) -> Array:
        """The excess that each guard is to allow: any, but for the margin near the least seen."""
        gone, margin = np.isin(GUARDS, list(dropped)), GUARDS.index("margin")
        allowances = np.where(gone, 1e9, 0.0)
        if gone[margin]:
            excess = np.vstack([batch[2] for batch in self._history])
            allowances[margin] = excess[~excess[:, ~gone].any(1), margin].min() + np.log(_EASED)
        return allowances

    def _limited(self, gains: Gains) -> Controller:
        limits = required_limits(self.needs, self.model.plant)
        return self.model.controller(gains.K, gains.L).limited(Limits.either_way(limits))

    def _room(self) -> Array:
        dynamics = self.model.plant.dynamics
        assert dynamics is not None
        room = abs(dynamics.bounds).min(1)
        sizes = abs(self.model.task.starts).max(0)
        return room if np.isfinite(room).any() else np.where(sizes > 0, sizes, np.inf)


def _violation(excess: Array) -> Array:
    total = excess.sum(1)
    return total / (1 + total)
