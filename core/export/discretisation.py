"""A period at which a continuous design can run, and its controller at that period."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ..control.loops.closed_loop import close
from ..control.loops.controller import Controller
from ..control.loops.design_model import DesignModel
from ..control.loops.family import family
from ..control.loops.generalised_plant import MAX_DELAY_STATES, GeneralisedPlant
from ..control.responses.linear import respond
from ..control.solvers.stacks import eigenvalues, solve
from ..front.design import Design, controller_of, gain_of, model_of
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
    that the rig might be.
    """
    if design.dt:
        return Sampled(model_of(design), controller_of(design))
    job = moving_job(design)
    wanted = respond(model_of(design), controller_of(design), job)
    sizes, found = peaks(wanted.states)[:, None], []
    for dt in islice(_periods(design, delay_margin), _TRIES):
        try:
            model, controller = _at(design, dt)
        except InputError:  # too long a period for the plant, or too short to simulate
            continue
        others = (
            GeneralisedPlant(m.rig.plant, model.scenario, model) for m in family(model_of(design))
        )
        if not all(_stable(rig, controller) for rig in chain([model], others)):
            continue
        run = respond(model, controller, job)
        within = run.t <= wanted.t[-1]
        expected = np.array([np.interp(run.t[within], wanted.t, x) for x in wanted.states])
        departure = float((abs(run.states[:, within] - expected) / sizes).max())
        found.append(Sampled(model, controller, departure))
        if departure <= TOLERANCE:
            return found[-1]
    least = min((each.departure for each in found), default=0.0)
    return next((each for each in found if each.departure <= 1.2 * least), None)


def _stable(rig: GeneralisedPlant, controller: Controller) -> bool:
    return bool(abs(eigenvalues(close(rig, controller).A)).max() < 1)


def _periods(design: Design, delay_margin: float) -> Iterator[float]:
    """Periods of 5, 2 and 1 times a power of ten, from the longest that is worth trying."""
    poles, own = design.poles, model_of(design).poles
    # The held model is exact, so a fast pole that the feedback leaves alone needs no resolving.
    moved = poles[abs(poles[:, None] - own).min(1) > 0.1 * abs(poles)]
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


def _at(design: Design, dt: float) -> tuple[DesignModel, Controller]:
    """The same gains on the held model, with the filter's gain for one sample."""
    model, L = DesignModel(design.plant, design.scenario.replace(sample_time=dt)), design.L
    if L is not None:
        # L = P C' / V, and a sample's noise is V / dt, so its Kalman gain for the same P is this.
        # Unlike L dt, it never corrects by more than the error, however fast the filter is.
        L = solve((np.eye(L.shape[1]) / dt + model.Cs @ L).T[None], L.T[None]).mT
    return model, model.controller(gain_of(design)[None], L)
