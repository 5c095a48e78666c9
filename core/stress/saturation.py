"""The linear plant with its inputs limited."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..control.loops.closed_loop import close, free_response
from ..control.responses.saturated import SwitchingLoop
from ..front.design import Design, controller_of, job_of, model_of
from ..problem.limits import Limit, Limits, checked_limits
from ..problem.resolved import Job
from ..problem.signals import signal_at
from .trial import Trial, limits_clause, settling_clause, settling_time, worst_trial

_RUNAWAY = 1e6  # times the linear response's largest value
_LATER = (1, 4, 16, 78)  # horizons that are added in turn, while the outcome is open
_MOST_POINTS = 4000


def saturated_trial(design: Design, limits: Sequence[Limit], *, job: int | None = None) -> Trial:
    """Run the design's scenario with each input clipped to ±limit (infinity: not at all).

    The controller is the exported one, with its anti-windup rule. The trial is `ok` if the inputs
    come off their limits and stay off, for the loop is then the stable linear one; that is
    followed for up to a hundred horizons.
    """
    return worst_trial(design, partial(_trial, design, checked_limits(limits, design.plant)), job)


def _trial(design: Design, bounds: Limits, start: int) -> Trial:
    plant, job = design.plant, job_of(design, start)
    linear, short = design.response(start=start), _shortfall(design, bounds, job)
    with np.errstate(all="ignore"):
        loop = SwitchingLoop(model_of(design), controller_of(design).limited(bounds), job)
        bound = _RUNAWAY * max(1, abs(linear.states).max(), abs(linear.inputs).max())
        t, states, bounded = loop.advance(1, bound)
        touched, recovered, later = bool(loop.clipped(states).any()), False, t
        for horizons in _LATER:
            if not bounded or recovered or (short and touched):
                break
            later, beyond, bounded = loop.advance(horizons, bound)
            clipped = later[loop.clipped(beyond)]
            calm = later[-1] - clipped.max(initial=later[0])
            recovered = bounded and bool(calm >= max(0.999, horizons / 4) * t[-1])
            touched = touched or len(clipped) > 0
        outputs, inputs = loop.signals(states)
    limited = limits_clause(bounds, plant) if bounds.finite else ""
    if short:
        recovered, verdict = False, f"{limited} the loop cannot settle as designed: {short}."
    elif not touched:
        recovered, verdict = True, "No input reaches its limit, so the response is the linear one."
    elif recovered:
        time = settling_time(design, t, outputs, linear)
        clause = settling_clause(design, time, "without limits", linear)
        verdict = f"{limited} the loop recovers{clause}."
    elif bounded:
        verdict = f"{limited} the loop is still saturating after {later[-1]:.3g} s."
    else:
        verdict = f"{limited} the loop does not recover: it runs away."
    shown = np.unique(np.linspace(0, len(t) - 1, _MOST_POINTS).round().astype(int))
    signals = (outputs, states[: plant.n], inputs)
    outputs, states, inputs = (values[:, shown] for values in signals)
    return Trial(t[shown], outputs, states, inputs, recovered, verdict)


def _shortfall(design: Design, limits: Limits, job: Job) -> str:
    """Names an input whose steady value is beyond its limit, if there is one."""
    model = model_of(design)
    inputs = close(model, controller_of(design), rows=model.system.outputs["input"])
    moving = free_response(model, inputs, [job])
    steady = np.vstack([moving.before[0], moving.final[0]])
    slack = 1e-9 * abs(steady)
    for row, i in np.argwhere((steady + slack < limits.low) | (steady - slack > limits.high))[:1]:
        signal = signal_at(design.plant, "input", i)
        return f"that takes a steady {signal.name} of {signal.shown(signal.level + steady[row, i])}"
    return ""
