"""One controller on many plants that differ from its model."""

import math
import numbers
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..control.loops.closed_loop import close
from ..control.loops.family import varied_loads
from ..control.loops.generalised_plant import GeneralisedPlant
from ..control.responses.figures import by_output, linear_levels
from ..control.responses.linear import Response, respond
from ..control.solvers.riccati import stable
from ..control.solvers.stacks import eigenvalues
from ..front.design import Design, controller_of, model_of
from ..front.table import at_its_value
from ..plants.plant import Plant
from ..problem.resolved import Job
from ..support.arrays import Array, count
from ..support.errors import InputError
from .load import furthest_in_words

MAX_SAMPLES = 500
_KNOWN = {"gravity", "g"}
ByOutput = dict[str, Array]


@dataclass(frozen=True)
class Spread:
    """How one design fares on many plants. `spread_trial` and `range_trial` return one.

    Attributes
    ----------
    responses : tuple of Response
        Responses of plants that stay stable. Each keeps the nominal targets and bands, so that a
        lasting error shows.
    unstable, samples : int
        How many plants were unstable, and how many were tried.
    verdict : str
        The outcome in words.
    worst : mapping of str to str
        From `range_trial`, the plant on which each metric is worst.
    """

    responses: tuple[Response, ...]
    unstable: int
    samples: int
    verdict: str
    worst: Mapping[str, str] = field(default_factory=dict)


def spread_trial(
    design: Design, error: float, samples: int = 20, seed: int = 0, *, job: int | None = None
) -> Spread:
    """Run a design, unchanged, on random plants that differ from its model.

    The plant's parameters are varied if it has any, and otherwise the entries of A and B.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.
    error : float
        The most that each value may be off, as a fraction below 1. So 0.1 is ±10%.
    samples : int
        How many plants to try.
    seed : int
        The same seed gives the same plants.
    job : int, optional
        An index into `design.jobs`, to run only that job. By default the responses are those of the
        job that settles last, and the verdict also covers every move and load.

    Returns
    -------
    Spread

    Raises
    ------
    InputError
        If an argument is out of bounds.
    """
    if not isinstance(error, numbers.Real) or not 0 <= error < 1:
        raise InputError(
            f"The error is a fraction from 0 to below 1, such as 0.1 for 10%; found {error!r:.30}.",
            "error",
        )
    if not isinstance(samples, int | np.integer) or not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"Choose 1 to {MAX_SAMPLES} samples; found {samples!r:.30}.", "samples")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed is a whole number, 0 or more; found {seed!r:.30}.", "seed")
    model, controller = _trimmed(design), controller_of(design)
    place, nominal = design.deciding_job if job is None else job, design.response(job=job)
    others = [own for own in model.task.jobs if own.kind != "start" and job is None]
    jobs, responses, found = dict.fromkeys([model.task.shown[place], *others]), [], []
    measured = {*dict(design.scenario.schedule), *design.scenario.feedforward}
    plants = varied(design.plant, error, samples, np.random.default_rng(seed), measured)
    for plant in filter(None, plants):
        with np.errstate(all="ignore"):
            if not (rig := _rig(model, plant)):
                continue
            loop = close(rig, controller)
            if stable(eigenvalues(loop.A), bool(loop.dt))[0]:
                each = {own: respond(rig, controller, own) for own in jobs}
                found.append([_figures(design, rig, own, r) for own, r in each.items()])
                first = next(iter(each.values()))
                responses.append(replace(first, targets=nominal.targets, bands=nominal.bands))
    verdict = at_its_value(design, _verdict(design, error, samples, found))
    return Spread(tuple(responses), samples - len(responses), samples, verdict)


def _trimmed(design: Design) -> GeneralisedPlant:
    """The design's model with a range, so that its moves and loads feel a changed holding input."""
    test = design.scenario
    if test.uncertain or not design.plant.parameters or not (test.moves or test.loads):
        return model_of(design)
    return GeneralisedPlant(design.plant, test.replace(uncertain={design.plant.inputs[0]: "1%"}))


def _rig(model: GeneralisedPlant, plant: Plant) -> GeneralisedPlant | None:
    """Another plant in the model's jobs; None if it has no equilibrium under some load."""
    if not plant.parameters:
        return GeneralisedPlant(plant, model.scenario, model)
    try:
        loads = varied_loads(model, plant, np.ones(plant.m))
    except InputError:
        return None
    return GeneralisedPlant(plant, model.scenario, model, loads)


def _figures(design: Design, rig: GeneralisedPlant, job: Job, response: Response) -> ByOutput:
    levels = linear_levels(rig, controller_of(design), job)
    return by_output(rig, job, response.t, response.outputs, levels)


def varied(
    plant: Plant, error: float, samples: int, rng: np.random.Generator, known: Collection[str] = ()
) -> Iterator[Plant | None]:
    """Plants whose uncertain numbers are each off by an independent, uniform share."""
    if values := {k: v for k, v in plant.parameters.items() if k not in {*_KNOWN, *known}}:
        for _ in range(samples):
            off = {k: v * (1 + error * rng.uniform(-1, 1)) for k, v in values.items()}
            try:
                yield plant.with_parameters(off)
            except InputError:  # it has no equilibrium to hold
                yield None
        return
    size = abs(plant.A)
    if plant.dt:
        # A diagonal 0.999 is a slow decay of 0.001 a sample, and it is the decay that is uncertain.
        np.fill_diagonal(size, np.minimum(np.diag(size), abs(np.diag(size) - 1)))
    for _ in range(samples):
        yield plant.replace(
            A=plant.A + size * error * rng.uniform(-1, 1, size.shape),
            B=plant.B * (1 + error * rng.uniform(-1, 1, plant.B.shape)),
        )


def _verdict(design: Design, error: float, samples: int, found: list[list[ByOutput]]) -> str:
    """`found` has the figures of each job, on each plant that is stable."""
    what = "parameters" if design.plant.parameters.keys() - _KNOWN else "the entries of A and B"
    start = f"With {what} off by up to {100 * error:.3g}%, the linear model's loop is"
    if len(found) < samples:
        return f"{start} unstable on {samples - len(found)} of {count(samples, 'plant')} tried."
    start += f" stable on {'all ' * (samples > 1)}{count(samples, 'plant')} tried"
    load = ""
    if errors := [own["load_error"] for jobs in found for own in jobs if "load_error" in own]:
        load = f" Under a load, {furthest_in_words(design, np.max(errors, 0))} at most."
    if design.metrics.get("settling_time") is None:
        return f"{start}.{load}"
    times = [max(own["settling_time"].max() for own in jobs) for jobs in found]
    if late := sum(map(math.isinf, times)):
        return f"{start}, but on {late} it is not on target by the horizon.{load}"
    return f"{start}, and settles within {max(times):.3g} s.{load}"
