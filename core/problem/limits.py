"""The actuators' ranges: what a controller clips its inputs to, and what the checks allow."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..plants.catalogue import BUILTIN_PLANTS
from ..plants.plant import Plant
from ..support.arrays import Array, count
from ..support.errors import InputError
from .requirements import Requirement
from .scenario import Scenario
from .signals import levels, signal_at, signal_named

# A number is a largest deviation from the operating point. A pair is absolute: (low, high).
Limit = float | tuple[float, float]


@dataclass(frozen=True, eq=False)
class Limits:
    """The lowest and highest command of each input, as deviations from the operating point.

    `stated` has the absolute ends, (2, m), exactly as they were given. It is NaN for an input whose
    limit is only a largest deviation.
    """

    low: Array
    high: Array
    stated: Array | None = None

    def __iter__(self) -> Iterator[Array]:
        return iter((self.low, self.high))

    @classmethod
    def either_way(cls, sizes: Array) -> "Limits":
        return cls(-sizes, sizes)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite([self.low, self.high]).any())

    @property
    def sizes(self) -> Array:
        """Half of each range; with only one end, the distance to it. Infinite where it has none."""
        half, nearer = (self.high - self.low) / 2, np.minimum(-self.low, self.high)
        return np.where(np.isfinite(half) | (nearer <= 0), half, nearer)

    def entries(self) -> list[Limit]:
        """The limits as `checked_limits` takes them."""
        stated = np.full((2, len(self.low)), np.nan) if self.stated is None else self.stated
        return [
            size if np.isnan(low) else (low, high)
            for size, (low, high) in zip(self.high.tolist(), stated.T.tolist(), strict=True)
        ]

    def in_words(self, plant: Plant, i: int) -> str:
        """Such as '0 to 10 V', 'at most 12 V' or, about an operating input of zero, '±2 N'."""
        entry, signal = self.entries()[i], signal_at(plant, "input", i)
        if not isinstance(entry, tuple) and not signal.level:
            return f"±{signal.shown(entry)}"
        low, high = entry if isinstance(entry, tuple) else signal.level + np.array([-entry, entry])
        if np.isfinite([low, high]).all():
            return f"{low:.4g} to {signal.shown(high)}"
        return f"at most {signal.shown(high)}" if high < np.inf else f"at least {signal.shown(low)}"


def checked_limits(limits: Any, plant: Plant) -> Limits:
    """One `Limit` for each input, or a single one for all. Infinity or None is no limit."""
    given = limits.tolist() if isinstance(limits, np.ndarray) else limits
    given = list(given) if isinstance(given, list | tuple) else [given]
    if len(given) not in (1, plant.m):
        raise InputError(
            f"Found {count(len(given), 'limit')} for {count(plant.m, 'input')} "
            f"({', '.join(plant.inputs[:12])}). Give one for each, or one for all.",
            "limits",
        )
    ends, stated = np.full((2, 2, plant.m), np.nan)
    for i, (limit, level) in enumerate(zip(given * plant.m, levels(plant, "input"), strict=False)):
        if isinstance(limit, list | tuple) and len(limit) == 2 and all(map(_is_end, limit)):
            stated[:, i] = _end(limit[0], -1), _end(limit[1], 1)
            ends[:, i] = stated[:, i] - level
        elif _is_end(limit) and _end(limit, 1) >= 0:
            ends[:, i] = -_end(limit, 1), _end(limit, 1)
        else:
            raise InputError(
                f"An input's limit is its largest size, so it cannot be {limit!r:.30}. Give a "
                "positive number, a pair (low, high), or inf for no limit.",
                "limits",
            )
    checked = Limits(ends[0], ends[1], stated)
    slack = 1e-9 * abs(levels(plant, "input"))
    for i in np.flatnonzero((checked.low > slack) | (checked.high < -slack)).tolist():
        signal = signal_at(plant, "input", i)
        raise InputError(
            f"Holding the operating point takes {signal.shown(signal.level)} of {signal.name!r}, "
            f"outside its limit of {checked.in_words(plant, i)}. Widen the limit, or choose "
            "another operating point.",
            "limits",
        )
    return checked


def _is_end(value: Any) -> bool:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return value is None or (number and value == value)


def _end(value: float | None, side: int) -> float:
    if value is not None and abs(value) > 1e300:
        return np.inf if value > 0 else -np.inf
    return side * np.inf if value is None else float(value)


def input_limits(plant: Plant, scenario: Scenario, needs: Sequence[Requirement]) -> Limits:
    """What the controller clips to: the stated limits and requirements, or the user's actuator.

    A built-in plant's ranges are our guess at a rig, so they are checked but never imposed.
    """
    return _limits(plant, scenario, needs, own=not plant.builtin)


def actuator_ranges(plant: Plant, scenario: Scenario, needs: Sequence[Requirement]) -> Limits:
    """What the commands are checked against."""
    return _limits(plant, scenario, needs, own=True)


def known_ranges(plant: Plant, scenario: Scenario, needs: Sequence[Requirement]) -> Limits:
    """The ranges that size loads and the baseline. The paper gives its own plants none."""
    entry = BUILTIN_PLANTS.get(str((plant.builtin or {}).get("name")))
    return _limits(plant, scenario, needs, own=not (entry and entry.from_the_paper))


def _limits(plant: Plant, scenario: Scenario, needs: Sequence[Requirement], own: bool) -> Limits:
    sizes, stated = np.full(plant.m, np.inf), _stated(plant, scenario)
    for need in needs:
        if need.key == "peak_input" and need.at_most:
            sizes = np.minimum(sizes, need.bound)
        elif need.signal and need.signal[0] == "input" and need.key.startswith("|"):
            sizes[need.signal[1]] = min(sizes[need.signal[1]], need.bound)
    entries: list[Limit] = []
    for i, (size, level) in enumerate(zip(sizes.tolist(), levels(plant, "input"), strict=True)):
        if ("input", i) in stated:
            low, high = stated["input", i][1]
            entries.append((max(low, level - size), min(high, level + size)))
        else:
            usual = own and size == np.inf and plant.input_ranges is not None
            entries.append(plant.input_ranges[i] if usual else size)  # type: ignore[index]
    return checked_limits(entries, plant)


def requirements_of(plant: Plant, scenario: Scenario, texts: Sequence[str]) -> list[Requirement]:
    """The typed requirements, and those that the limits of states and outputs stand for."""
    needs = [Requirement.parse(text, plant) for text in texts]
    for (kind, _), (name, (low, high)) in _stated(plant, scenario).items():
        bounds = {f"min({name})>={low!r}": low, f"max({name})<={high!r}": high}
        own = (Requirement.parse(t, plant) for t, x in bounds.items() if np.isfinite(x))
        needs += [need for need in own if kind != "input" and need not in needs]
    return needs


def _stated(plant: Plant, scenario: Scenario) -> dict[tuple[str, int], tuple[str, Any]]:
    """The absolute limits by signal. A resolved scenario's take the place of the plant's."""
    limits: Any = (*plant.limits.items(), *scenario.limits)
    return {
        signal_named(name, plant, "limits")[:2]: (name, (_end(low, -1), _end(high, 1)))
        for name, (low, high) in limits
    }
