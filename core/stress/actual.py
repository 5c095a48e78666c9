"""What really happens in a job: the truest simulation that a plant allows."""

from collections.abc import Sequence
from functools import partial

from ..control.responses.actual import needs_equations
from ..front.design import Design, job_of, limits_of
from ..front.labels import figure_in_words
from ..problem.limits import Limit, checked_limits
from ..problem.metrics import METRICS
from .nonlinear import equations_trial
from .saturation import clipped_trial
from .trial import Trial, worst_trial


def actual_trial(
    design: Design, limits: Sequence[Limit] | None = None, *, job: int | None = None
) -> Trial | None:
    """Run one job on the plant's own equations, with the inputs clipped.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.
    limits : sequence, optional
        One entry for each input, in its unit: an absolute pair (low, high), or the largest
        deviation from the operating point. Infinity means no limit. The default is the limits that
        exported code clips to.
    job : int, optional
        An index into `design.jobs`. The default is the job that settles last.

    Returns
    -------
    Trial or None
        None if this would be the linear response itself: the plant is linear, a load does not
        change its matrices, and no input reaches a limit.

    Raises
    ------
    InputError
        If `limits` does not fit the inputs, or there is no such job.
    """
    place = design.deciding_job if job is None else job
    bounds = limits_of(design) if limits is None else checked_limits(limits, design.plant)
    if needs_equations(design.plant, job_of(design, place)):
        return worst_trial(design, partial(equations_trial, design, bounds), place)
    if not bounds.finite:
        return None
    trial, limited = clipped_trial(design, bounds, place)
    return worst_trial(design, lambda _: trial, place) if limited else None


def in_full(design: Design, trial: Trial) -> str:
    """A trial's verdict, which gives its settling time, and its other figures that differ."""
    sentences = [trial.verdict]
    for name, values in trial.differences.items():
        if name != "settling_time" and (trial.ok or name != "overshoot"):
            linear, actual = (figure_in_words(design, name, value) for value in values)
            sentences.append(f"Its {METRICS[name].label.lower()} is {actual}, against {linear}.")
    return " ".join(sentences)
