"""Jobs and limits in words, with absolute values in the plant's own units."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array
from .limits import Limits
from .requirements import Requirement
from .resolved import Job, ResolvedScenario
from .signals import Signal, signal_at

_MOST_NAMED = 8


def job_in_words(job: Job, task: ResolvedScenario, plant: Plant) -> str:
    """A job's name and, for a start, where it starts and what steps."""
    if job.kind != "start":
        return job.name
    pushes = (
        f"{signal.shown(size)} is added to {signal.name}"
        for signal, size in _displaced(plant, "input", task.disturbance)
    )
    parts = [start_in_words(job.start, plant), *steps_in_words(task, plant), *pushes]
    return f"{job.name}: {'; '.join(parts)}"


def start_in_words(start: Array, plant: Plant) -> str:
    """Such as 'h1 = 13.4 cm', for the states that are off the operating point."""
    named = [f"{s.name} = {s.shown(s.level + x)}" for s, x in _displaced(plant, "state", start)]
    more = f" and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
    return ", ".join(named[:_MOST_NAMED]) + more or "at rest"


def steps_in_words(task: ResolvedScenario, plant: Plant) -> Iterator[str]:
    for row, step in zip(task.tracked, task.reference.tolist(), strict=True):
        if step:
            output = signal_at(plant, "output", row)
            end = output.shown(output.level + step)
            yield f"{output.name} steps from {output.level:.4g} to {end}"


def limits_in_words(limits: Limits, plant: Plant) -> str:
    """Such as 'v1 0 to 10 V, v2 at most 8 V'; empty if no input has a limit."""
    limited = np.flatnonzero(np.isfinite([limits.low, limits.high]).any(0)).tolist()
    return ", ".join(f"{plant.inputs[i]} {limits.in_words(plant, i)}" for i in limited)


def range_in_words(signal: Signal, low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return (
            f"at most {signal.shown(high)}"
            if high is not None
            else f"at least {signal.shown(low or 0)}"
        )
    return f"{low + 0.0:.4g} to {signal.shown(high)}"


def allowed_range(need: Requirement, plant: Plant) -> tuple[float, float]:
    """The absolute values that a requirement on a signal allows it."""
    assert need.signal
    if not need.key.startswith("|"):
        return (-math.inf, need.bound) if need.at_most else (need.bound, math.inf)
    level = signal_at(plant, *need.signal).level
    return level - need.bound, level + need.bound


def deviation_in_words(need: Requirement, plant: Plant) -> str:
    """What a bound on a deviation comes to, such as 'h1 from 11.4 to 13.4 cm'.

    It is empty for any other requirement, and about an operating value of zero.
    """
    signals: Sequence[Signal] = []
    if need.key == "peak_input" and need.at_most:
        signals = [signal_at(plant, "input", i) for i in range(plant.m)]
    elif need.signal and need.key.startswith("|"):
        signals = [signal_at(plant, *need.signal)]
    return ", ".join(
        f"{s.name} from {s.level - need.bound:.4g} to {s.shown(s.level + need.bound)}"
        for s in signals[:_MOST_NAMED]
        if any(other.level for other in signals)
    )


def _displaced(plant: Plant, kind: str, values: Iterable[float]) -> list[tuple[Signal, float]]:
    return [(signal_at(plant, kind, i), x) for i, x in enumerate(values) if x]
