"""What the trials share: their result, and the words of their verdicts."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..control.loops.family import family, nominal_in_words
from ..control.responses.actual import Actual
from ..control.responses.figures import Figures, differences
from ..front.design import Design, job_of, model_of, needs_of
from ..plants.plant import Plant
from ..problem.limits import Limits
from ..problem.signals import signal_at
from ..problem.wording import allowed_range
from ..support.arrays import Array


@dataclass(frozen=True)
class Trial:
    """One job, simulated beyond the linear model. Signals are deviations from the operating point.

    Attributes
    ----------
    t : ndarray, shape (k,)
        Seconds. A trial that fails may end before the horizon.
    outputs, states : ndarray, shape (p, k) and (n, k)
        One row for each signal.
    inputs : ndarray, shape (m, k)
        The commands, after clipping and before any delay.
    ok : bool
        Whether the loop recovered.
    verdict : str
        The outcome in words.
    differences : mapping of str to (linear, actual)
        The metrics that differ notably from the linear model's, both on the nominal plant in this
        job. A settling time that is not reached is None.
    """

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    ok: bool
    verdict: str
    differences: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)


def trial_of(design: Design, actual: Actual, linear: Figures, ok: bool, verdict: str) -> Trial:
    signals = actual.t, actual.outputs, actual.states, actual.inputs
    verdict = " ".join([verdict, *_breaches(design, actual)][: 1 + 2 * ok])
    return Trial(*signals, ok, verdict, differences(linear, actual.figures))


def _breaches(design: Design, actual: Actual) -> Iterator[str]:
    """The limits of states and outputs that the linear response keeps to, and this one does not."""
    for need in needs_of(design):
        if need.signal and need.signal[0] != "input" and str(need) not in design.unmet:
            signal, (low, high) = (
                signal_at(design.plant, *need.signal),
                allowed_range(need, design.plant),
            )
            values = signal.level + getattr(actual, f"{signal.kind}s")[signal.row]
            for value, end, side in ((values.min(), low, -1), (values.max(), high, 1)):
                if side * (value - end) > 1e-3 * abs(end - signal.level) + 1e-9 * np.ptp(values):
                    yield (
                        f"It takes {signal.name!r} to {signal.shown(value)}, beyond its limit of "
                        f"{signal.shown(end)}."
                    )


def worst_trial(design: Design, attempt: Callable[[int], Trial], job: int | None = None) -> Trial:
    """The trial of one job; by default the first that fails, or else that of the deciding job."""
    task, trials = model_of(design).task, []
    places = sorted(range(len(task.shown)), key=lambda place: place != design.deciding_job)
    for place in places if job is None else [job]:
        own, where = job_of(design, place), []
        if task.variable:
            where.append(f"with {nominal_in_words(model_of(design))}")
        elif family(model_of(design)):
            where.append("on the nominal plant")
        if own.kind == "start" and len(task.starts) > 1:
            where.append(f"from start {place + 1} of {len(task.starts)}")
        elif len(task.shown) > 1:
            where.append(f"in the job '{own.name}'")
        lead, trial = ", ".join(where), attempt(place)
        trials.append(
            replace(trial, verdict=f"{lead[:1].upper()}{lead[1:]}: " * bool(where) + trial.verdict)
        )
        if not trial.ok:
            return trials[-1]
    return trials[0]


def settling_clause(design: Design, actual: Actual, other: str, linear: Figures) -> str:
    """How a loop that recovers compares with the `linear` one, which is called `other`."""
    time, usual = actual.figures["settling_time"], linear["settling_time"]
    if math.isfinite(time):
        against = f", against {usual:.3g} s {other}" * math.isfinite(usual)
        return f" and settles in {time:.3g} s{against}"
    return f", but not within the horizon of {design.scenario.horizon:g} s" * math.isfinite(usual)


def limits_clause(limits: Limits, plant: Plant) -> str:
    """Such as 'With inputs limited to 20 N'."""
    ranges = [limits.in_words(plant, i).removeprefix("±") for i in range(plant.m)]
    if len(set(ranges)) == 1:
        return f"With inputs limited to {ranges[0]}"
    first, *others = np.flatnonzero(np.isfinite([*limits]).any(0))
    if len(others) > 3:
        return "With these input limits"
    rest = "".join(f" and {plant.inputs[i]} to {ranges[i]}" for i in others)
    return f"With {plant.inputs[first]} limited to {ranges[first]}{rest}"
