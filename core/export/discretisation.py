"""A period at which a continuous design can run, and its controller at that period."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ..control.loops.closed_loop import close
from ..control.loops.controller import Controller
from ..control.loops.design_model import DesignModel
from ..control.loops.family import family
from ..control.loops.generalised_plant import MAX_DELAY_STATES, GeneralisedPlant
from ..control.loops.schedule import interpolated, judged_values, nominal_point
from ..control.responses.linear import Response, respond
from ..control.solvers.stacks import Poles, eigenvalues, solve
from ..front.design import Design, controller_of, gain_of, model_of
from ..front.table import row_design
from ..support.errors import InputError
from .sizes import moving_job, peaks

TOLERANCE = 0.02  # of each state's peak
_TRIES = 13


@dataclass(frozen=True)
class Sampled:
    """A controller in discrete time, with no limits, and the rig that it runs on.

    `departure` is how far its states stray from the design's, as a share of their peaks.
    """

    model: DesignModel
    controller: Controller
    departure: float = 0.0

    @property
    def dt(self) -> float:
        return self.model.dt or 0.0


def discretised(design: Design, delay_margin: float) -> Sampled | None:
    """The design at the longest round period at which it keeps its response.

    If no period does, it is the one that comes nearest; None if none is stable on every plant
    that the rig might be. A schedule is tried at its points and halfway between them.
    """
    if design.dt:
        return Sampled(model_of(design), controller_of(design))
    own, found = model_of(design), []
    values: list[float | None] = [None]
    if own.task.scheduled:  # None stands for the nominal value
        values += [value for value in judged_values(own) if value != nominal_point(own)]
    rows = {value: design if value is None else row_design(design, value) for value in values}
    jobs = {value: moving_job(row) for value, row in rows.items()}
    wanted = {k: respond(model_of(row), controller_of(row), jobs[k]) for k, row in rows.items()}
    for dt in islice(_periods([*rows.values()], delay_margin), _TRIES):
        try:
            loops = {value: sampled_at(design, dt, value) for value in values}
        except InputError:  # too long a period for the plant, or too short to simulate
            continue
        others = (
            (GeneralisedPlant(m.rig.plant, model.scenario, model), controller)
            for m in family(own)
            if m.values or m.at is None
            for model, controller in [loops[m.at]]
        )
        if not all(_stable(*loop) for loop in chain(loops.values(), others)):
            continue
        departure = max(_departure(respond(*loops[k], jobs[k]), wanted[k]) for k in values)
        found.append(Sampled(*loops[None], departure))
        if departure <= TOLERANCE:
            return found[-1]
    least = min((each.departure for each in found), default=0.0)
    return next((each for each in found if each.departure <= 1.2 * least), None)


def _departure(run: Response, wanted: Response) -> float:
    within = run.t <= wanted.t[-1]
    expected = np.array([np.interp(run.t[within], wanted.t, x) for x in wanted.states])
    return float((abs(run.states[:, within] - expected) / peaks(wanted.states)[:, None]).max())


def _stable(rig: GeneralisedPlant, controller: Controller) -> bool:
    return bool(abs(eigenvalues(close(rig, controller).A)).max() < 1)


def _periods(rows: list[Design], delay_margin: float) -> Iterator[float]:
    """Periods of 5, 2 and 1 times a power of ten, from the longest that is worth trying."""
    design, moved = rows[0], np.concatenate([_moved_poles(row) for row in rows])
    longest = min(
        (model_of(design).horizon) / 100,
        delay_margin / 10 or math.inf,
        0.5 / abs(moved).max(initial=1e-300),
    )
    # A delay of more samples than this cannot be simulated, so the result could not be verified.
    shortest = design.scenario.delay * design.plant.m / MAX_DELAY_STATES
    longest = max(longest, 2.5 * shortest)
    for exponent in range(math.floor(math.log10(longest)), -13, -1):
        for dt in (float(f"{digit}e{exponent}") for digit in (5, 2, 1)):
            if shortest <= dt <= longest:
                yield dt


def _moved_poles(design: Design) -> Poles:
    """The held model is exact, so a fast pole that the feedback leaves alone needs no resolving."""
    poles, own = design.poles, model_of(design).poles
    return poles[abs(poles[:, None] - own).min(1) > 0.1 * abs(poles)]


def sampled_at(
    design: Design, dt: float, value: float | None = None
) -> tuple[DesignModel, Controller]:
    """A design at a period; or what its table at that period gives at a `value`."""
    row = design if value is None else row_design(design, value)
    points = design.scenario.schedule_points
    if design.dt:
        return model_of(row), controller_of(row)
    if value is None or value in points:
        return _at(row, dt)
    above = bisect_right(points, value)
    low, high = points[above - 1], points[above]
    sides = (_at(row_design(design, point), dt)[1] for point in (low, high))
    model = _held(row, dt)
    return model, interpolated(model, next(sides), next(sides), (value - low) / (high - low))


def _held(design: Design, dt: float) -> DesignModel:
    model, key = model_of(design), (_held, dt)
    if key not in model.known:
        model.known[key] = model.restated(sample_time=dt)
    found: DesignModel = model.known[key]
    return found


def _at(design: Design, dt: float) -> tuple[DesignModel, Controller]:
    """The same gains on the held model, with the filter's gain for one sample."""
    model, L = _held(design, dt), design.L
    if L is not None:
        # L = P C' / V, and a sample's noise is V / dt, so its Kalman gain for the same P is this.
        # Unlike L dt, it never corrects by more than the error, however fast the filter is.
        L = solve((np.eye(L.shape[1]) / dt + model.Cs @ L).T[None], L.T[None]).mT
    return model, model.controller(gain_of(design)[None], L)
