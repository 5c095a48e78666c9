"""The linear plant with its inputs limited."""

import math
from collections.abc import Sequence

import numpy as np

from ..checks.nonlinear import unheld
from ..control.loops.closed_loop import close, free_response
from ..control.responses.saturated import SwitchingLoop
from ..front.design import Design, controller_of, job_of, model_of
from ..problem.limits import Limit, Limits, checked_limits
from ..problem.resolved import Job
from ..support.arrays import Array
from .figures import differences, figures, linear_figures, linear_levels
from .trial import Trial, limits_clause, settling_clause, worst_trial

_RUNAWAY = 1e6  # times the linear response's largest value
_LATER = (1, 4, 16, 78)  # horizons that are added in turn, while the outcome is open
_MOST_POINTS = 4000


def saturated_trial(design: Design, limits: Sequence[Limit], *, job: int | None = None) -> Trial:
    """Run the design's scenario on the linear plant, with each input clipped.

    A limit is an input's range (low, high), or its largest deviation; infinity is no limit.

    The controller is the exported one, with its anti-windup rule. The trial is `ok` if the inputs
    come off their limits and stay off, for the loop is then the stable linear one; that is
    followed for up to a hundred horizons.
    """
    bounds = checked_limits(limits, design.plant)
    return worst_trial(design, lambda place: with_clipping(design, bounds, place)[0], job)


def with_clipping(design: Design, bounds: Limits, place: int) -> tuple[Trial, bool]:
    """The trial of one job, and whether any input reaches a limit in it."""
    plant, job = design.plant, job_of(design, place)
    linear, short = design.response(job=place), unheld(plant, bounds, _steady_inputs(design, job))
    with np.errstate(all="ignore"):
        loop = SwitchingLoop(model_of(design), controller_of(design).limited(bounds), job)
        bound = _RUNAWAY * max(1, abs(linear.states).max(), abs(linear.inputs).max())
        t, states, bounded = loop.advance(1, bound)
        whole, touched, recovered, later = bounded, bool(loop.clipped(states).any()), False, t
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
    usual, actual = linear_figures(design, place), {"settling_time": math.inf}
    if whole:
        actual = figures(design, job, t, outputs, linear_levels(design, job))
    if short:
        recovered, verdict = False, f"The loop {short}."
    elif not touched:
        recovered, verdict = True, "No input reaches its limit, so the response is the linear one."
    elif recovered:
        clause = settling_clause(design, actual, "without limits", usual)
        verdict = f"{limited} the loop recovers{clause}."
    elif bounded:
        verdict = f"{limited} the loop is still saturating after {later[-1]:.3g} s."
    else:
        verdict = f"{limited} the loop does not recover: it runs away."
    shown = np.unique(np.linspace(0, len(t) - 1, _MOST_POINTS).round().astype(int))
    signals = (outputs, states[: plant.n], inputs)
    outputs, states, inputs = (values[:, shown] for values in signals)
    changed = differences(usual, actual) if touched else {}
    trial = Trial(t[shown], outputs, states, inputs, recovered, verdict, changed)
    return trial, touched or bool(short)


def _steady_inputs(design: Design, job: Job) -> Array:
    """The commands that hold the loop before the job's step, and after it."""
    model = model_of(design)
    inputs = close(model, controller_of(design), rows=model.system.outputs["input"])
    moving = free_response(model, inputs, [job])
    return np.vstack([moving.before[0], moving.final[0]])
