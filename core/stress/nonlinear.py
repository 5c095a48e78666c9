"""A design on its plant's nonlinear equations."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..checks.nonlinear import Wording
from ..control.responses.nonlinear import Dynamics, Fate, Runs, equations_in, run
from ..front.design import Design, controller_of, job_of, model_of
from ..problem.limits import Limit, Limits, checked_limits
from ..support.arrays import Array
from .trial import Trial, limits_clause, settling_clause, settling_time, worst_trial

_FRAMES = 1001


def nonlinear_trial(
    design: Design, limits: Sequence[Limit] | None = None, *, job: int | None = None
) -> Trial | None:
    """Run the design's scenario on the plant's nonlinear model; None if it has none.

    Its frames are evenly spaced, and end when a state leaves the range in which the model holds.
    The trial is `ok` if it comes back to small motions and unclipped inputs, where the loop is the
    stable linear one.
    """
    if design.plant.dynamics is None:
        return None
    return worst_trial(design, partial(_trial, design, checked_limits(limits, design.plant)), job)


def _trial(design: Design, bounds: Limits, start: int) -> Trial:
    plant, rig, job = design.plant, model_of(design), job_of(design, start)
    dynamics, horizon = equations_in(plant, job), rig.horizon
    runs = run(rig, controller_of(design).limited(bounds), job, display=True)
    t, states, commands, forces, end = _frames(runs, dynamics, horizon)
    with np.errstate(all="ignore"):
        outputs = dynamics.outputs(states, forces)
    lead = f"{limits_clause(bounds, plant)} the" if runs.clipped[0] else "The"
    words = Wording(rig, bounds)
    if ok := bool(runs.fate[0] == Fate.RECOVERED):
        linear = design.response(start=start)
        time = settling_time(design, t, outputs, linear)
        fate = words.success + settling_clause(design, time, "on the linear model", linear)
    else:
        fate = words.failure(runs, 0, end)
    return Trial(t, outputs, states, commands, ok, f"{lead} {words.subject} {fate}.")


def _frames(
    runs: Runs, dynamics: Dynamics, horizon: float
) -> tuple[Array, Array, Array, Array, float]:
    """Even times within the horizon; the states, commands and inputs at them; and the run's end."""
    from scipy.interpolate import PchipInterpolator

    times, states, commands, forces = (np.array(part) for part in zip(*runs.history, strict=True))
    new = np.r_[np.diff(times[:, 0]) > 0, True]  # a step that was tried again is there twice
    times, states, commands, forces = times[new, 0], states[new], commands[new], forces[new]
    if len(times) < 2:
        return times, states.T, commands.T, forces.T, 0.0
    end, curve = float(times[-1]), PchipInterpolator(times / times[-1], states)
    if runs.fate[0] == Fate.OUTSIDE:  # end on the bound itself
        before, after = times[-2:]
        edge = states[-1].clip(*dynamics.bounds.T)
        if (edge != states[-1]).any() and (states[-2].clip(*dynamics.bounds.T) == states[-2]).all():
            for _ in range(50):
                end = (before + after) / 2
                x = curve(end / times[-1])
                inside = (x.clip(*dynamics.bounds.T) == x).all()
                before, after = (end, after) if inside else (before, end)
    t = np.linspace(0, min(horizon, end), _FRAMES)
    if runs.held:
        last = np.searchsorted(times, t * (1 + 1e-12), "right") - 1
        return t, curve(t / times[-1]).T, commands[last].T, forces[last].T, end
    commands, forces = (np.array([np.interp(t, times, v) for v in M.T]) for M in (commands, forces))
    return t, curve(t / times[-1]).T, commands, forces, end


def largest_start(design: Design, limits: Sequence[Limit] | None = None) -> float | None:
    """How many times its starts may be scaled before the design fails on the nonlinear model.

    Scales from 1/1024 to 1024 are tried, and the first failure is found to 2%; infinity means
    none. None if the plant has no such model, or starts at its operating point.
    """
    rig, dynamics = model_of(design), design.plant.dynamics
    if dynamics is None or not rig.task.starts.any():
        return None
    controller = controller_of(design).limited(checked_limits(limits, design.plant))

    def first_failure(scales: Array) -> int | None:
        starts = (scales[:, None, None] * rig.task.starts).reshape(-1, design.plant.n)
        inside = ((starts > dynamics.bounds[:, 0]) & (starts < dynamics.bounds[:, 1])).all(1)
        fates = np.full(len(starts), Fate.OUTSIDE.value)
        if inside.any():
            copies = controller[np.zeros(inside.sum(), np.intp)]
            fates[inside] = run(rig, copies, rig.task.jobs[0], starts[inside]).fate
        failed = (fates != Fate.RECOVERED).reshape(len(scales), -1).any(1)
        return int(failed.argmax()) if failed.any() else None

    coarse = 2 ** np.arange(-10, 10.1, 0.5)
    if not (i := first_failure(coarse)):
        return math.inf if i is None else 0.0
    fine = np.geomspace(coarse[i - 1], coarse[i], 19)
    return float(fine[first_failure(fine[1:]) or 0])
