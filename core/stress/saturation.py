"""The linear plant with its inputs limited."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..checks.nonlinear import unheld
from ..control.loops.closed_loop import close, free_response
from ..control.responses.actual import with_clipping
from ..front.design import Design, controller_of, figures_of, job_of, model_of
from ..problem.limits import Limit, Limits, checked_limits
from ..problem.resolved import Job
from ..support.arrays import Array
from .trial import Trial, limits_clause, settling_clause, trial_of, worst_trial

UNTOUCHED = "No input reaches its limit, so the response is the linear one."
_LATER = (1, 4, 16, 78)  # horizons that are added in turn, while the outcome is open


def saturated_trial(design: Design, limits: Sequence[Limit], *, job: int | None = None) -> Trial:
    """Run a design on the linear plant, with each input clipped.

    The controller is the exported one, with its anti-windup rule. The trial is `ok` if the inputs
    come off their limits and stay off. It is followed for up to a hundred horizons.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.
    limits : sequence
        One entry for each input, in its unit: an absolute pair (low, high), or the largest
        deviation from the operating point. Infinity means no limit.
    job : int, optional
        An index into `design.jobs`. The default is the first job that fails, or else the one that
        settles last.

    Returns
    -------
    Trial

    Raises
    ------
    InputError
        If `limits` does not fit the inputs, or there is no such job.
    """
    return worst_trial(design, partial(_trial, design, checked_limits(limits, design.plant)), job)


def _trial(design: Design, bounds: Limits, place: int) -> Trial:
    return clipped_trial(design, bounds, place)[0]


def clipped_trial(design: Design, bounds: Limits, place: int) -> tuple[Trial, bool]:
    """The trial of one job, and whether any limit has a part in it."""
    rig, job = model_of(design), job_of(design, place)
    actual, loop, bound = with_clipping(rig, controller_of(design).limited(bounds), job)
    short = unheld(design.plant, bounds, _steady_inputs(design, job))
    bounded, touched, recovered, end = actual.whole, actual.clipped, False, actual.end
    for horizons in _LATER:
        if not bounded or recovered or short:
            break
        with np.errstate(all="ignore"):
            later, beyond, bounded = loop.advance(horizons, bound)
            clipped, end = later[loop.clipped(beyond)], later[-1]
        calm = end - clipped.max(initial=later[0])
        recovered = bounded and bool(calm >= max(0.999, horizons / 4) * actual.end)
        touched = touched or len(clipped) > 0
    limited = limits_clause(bounds, design.plant) if bounds.finite else ""
    linear = figures_of(design, place)
    if short:
        verdict = f"The loop {short}."
    elif not touched:
        signals = actual.t, actual.outputs, actual.states, actual.inputs
        return Trial(*signals, True, UNTOUCHED), False
    elif recovered:
        clause = settling_clause(design, actual, "without limits", linear)
        verdict = f"{limited} the loop recovers{clause}."
    elif bounded:
        verdict = f"{limited} the loop is still saturating after {end:.3g} s."
    else:
        verdict = f"{limited} the loop does not recover: it runs away."
    return trial_of(design, actual, linear, recovered, verdict), True


def _steady_inputs(design: Design, job: Job) -> Array:
    """The commands that hold the loop before the job's step, and after it."""
    model = model_of(design)
    inputs = close(model, controller_of(design), rows=model.system.outputs["input"])
    moving = free_response(model, inputs, [job])
    return np.vstack([moving.before[0], moving.final[0]])
