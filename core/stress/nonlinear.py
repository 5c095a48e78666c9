"""A design on its plant's nonlinear equations."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..checks.nonlinear import Wording
from ..control.responses.actual import needs_equations, on_the_equations
from ..control.responses.nonlinear import Fate, run
from ..front.design import Design, controller_of, figures_of, job_of, model_of
from ..front.table import checked_rows
from ..problem.limits import Limit, Limits, checked_limits
from ..support.arrays import Array, Indices
from .trial import Trial, limits_clause, settling_clause, trial_of, worst_trial


def nonlinear_trial(
    design: Design, limits: Sequence[Limit] | None = None, *, job: int | None = None
) -> Trial | None:
    """Run a design on the plant's nonlinear equations.

    The trial is `ok` if the loop comes back to small motions with no input clipped. Its times are
    evenly spaced, and end early if a state leaves the region where the equations are valid.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.
    limits : sequence, optional
        One entry for each input, in its unit: an absolute pair (low, high), or the largest
        deviation from the operating point. Infinity means no limit. By default nothing is clipped.
    job : int, optional
        An index into `design.jobs`. The default is the first job that fails, or else the one that
        settles last.

    Returns
    -------
    Trial or None
        None if the plant has no equations beyond its matrices.

    Raises
    ------
    InputError
        If `limits` does not fit the inputs, or there is no such job.
    """
    jobs = model_of(design).task.jobs if job is None else [job_of(design, job)]
    if not any(needs_equations(design.plant, each) for each in jobs):
        return None
    bounds = checked_limits(limits, design.plant)
    return worst_trial(design, partial(equations_trial, design, bounds, even=True), job)


def equations_trial(design: Design, bounds: Limits, place: int, even: bool = False) -> Trial:
    """The trial of one job. Unless its times are `even`, they include every step."""
    rig, controller = model_of(design), controller_of(design).limited(bounds)
    actual, runs = on_the_equations(rig, controller, job_of(design, place), even)
    words, linear = Wording(rig, bounds), figures_of(design, place)
    if ok := bool(runs.fate[0] == Fate.RECOVERED):
        fate = words.success + settling_clause(design, actual, "on the linear model", linear)
    else:
        fate = words.failure(runs, 0, actual.end)
    limited = actual.clipped and runs.fate[0] != Fate.UNHELD  # which names its own limit
    lead = f"{limits_clause(bounds, design.plant)} the" if limited else "The"
    verdict = f"{lead} {words.subject} {fate}."
    if rig.task.frictions and actual.whole and not actual.figures["settling_time"] < math.inf:
        verdict += " Dry friction can stop it short of its target, or make it hunt about that."
    return trial_of(design, actual, linear, ok, verdict)


def largest_start(design: Design, limits: Sequence[Limit] | None = None) -> float | None:
    """Find how much larger the starts may be before the design fails on the nonlinear equations.

    Factors from 1/1024 to 1024 are tried, and the first failure is located to within 2%. A schedule
    is tried at its nominal value and at its ends, and the least counts.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.
    limits : sequence, optional
        One entry for each input, in its unit: an absolute pair (low, high), or the largest
        deviation from the operating point. Infinity means no limit. By default nothing is clipped.

    Returns
    -------
    float or None
        The largest factor that recovers, or infinity if all do. None if the plant has no nonlinear
        equations, or starts at its operating point.

    Raises
    ------
    InputError
        If `limits` does not fit the inputs.
    """
    found = [_largest_start(row, limits) for row in checked_rows(design)]
    return min((factor for factor in found if factor is not None), default=None)


def _largest_start(design: Design, limits: Sequence[Limit] | None) -> float | None:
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

            def decided(known: Indices) -> bool:
                """Nothing beyond the first failure matters."""
                fates[inside] = known
                return bool(fates[(fates != Fate.RECOVERED).argmax()] != Fate.RUNNING)

            fates[inside] = run(rig, copies, rig.task.jobs[0], starts[inside], decided=decided).fate
        failed = (fates != Fate.RECOVERED).reshape(len(scales), -1).any(1)
        return int(failed.argmax()) if failed.any() else None

    coarse = 2 ** np.arange(-10, 10.1, 0.5)
    if not (i := first_failure(coarse)):
        return math.inf if i is None else 0.0
    fine = np.geomspace(coarse[i - 1], coarse[i], 19)
    return float(fine[first_failure(fine[1:]) or 0])
