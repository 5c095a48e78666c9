"""What really happens in a job: the truest simulation that a plant allows."""

from collections.abc import Sequence

import numpy as np

from ..front.design import Design, job_of, needs_of
from ..plants.plant import Plant
from ..problem.limits import Limit, checked_limits, input_limits
from ..problem.resolved import Job
from .nonlinear import on_the_equations
from .saturation import with_clipping
from .trial import Trial, worst_trial


def actual_trial(
    design: Design, limits: Sequence[Limit] | None = None, *, job: int | None = None
) -> Trial | None:
    """Run one job on the plant's own equations, with the inputs clipped.

    Parameters
    ----------
    limits
        For each input, its range (low, high) or its largest deviation. By default these are the
        limits that exported code clips to.
    job
        A place in `design.jobs`; by default the deciding one.

    Returns
    -------
    Trial or None
        None if this would be the linear response itself: the plant is linear, a load does not
        change its matrices, and no input reaches a limit.
    """
    plant, place = design.plant, design.deciding_job if job is None else job
    bounds = (
        input_limits(plant, design.scenario, needs_of(design))
        if limits is None
        else checked_limits(limits, plant)
    )
    if _changes_the_matrices(plant, job_of(design, place)) or plant.dynamics:
        return worst_trial(design, lambda i: on_the_equations(design, bounds, i), place)
    if not bounds.finite:
        return None
    trial, clipped = with_clipping(design, bounds, place)
    return worst_trial(design, lambda _: trial, place) if clipped else None


def _changes_the_matrices(plant: Plant, job: Job) -> bool:
    if job.parameter is None or plant.dt:
        return False
    name, *values = job.parameter
    others = [plant.with_parameters({name: value}) for value in values]
    return any(
        other.dynamics or not np.allclose(getattr(other, key), getattr(plant, key), 1e-9, 0)
        for other in others
        for key in "ABCD"
    )
