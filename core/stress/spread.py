"""One controller on many plants that differ from its model."""

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..control.loops.closed_loop import close
from ..control.loops.generalised_plant import GeneralisedPlant
from ..control.responses.linear import Response, respond
from ..control.solvers.riccati import stable
from ..control.solvers.stacks import eigenvalues
from ..front.design import Design, controller_of, job_of, model_of
from ..plants.plant import Plant
from ..support.arrays import count
from ..support.errors import InputError
from .figures import figures, linear_levels

MAX_SAMPLES = 500
_KNOWN = {"gravity", "g"}


@dataclass(frozen=True)
class Spread:
    """The responses of the plants that stay stable, and how many of the `samples` do not.

    Each response keeps the nominal targets and bands, so that a steady offset shows. Over a
    scenario's own ranges, `worst` says for each metric where it is worst.
    """

    responses: tuple[Response, ...]
    unstable: int
    samples: int
    verdict: str
    worst: Mapping[str, str] = field(default_factory=dict)


def spread_trial(design: Design, error: float, samples: int = 20, seed: int = 0) -> Spread:
    """Run the design, unchanged, on plants that are off by up to ±error (0.1 is 10%).

    A plant's parameters are varied if it has any; otherwise the entries of A and B.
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
    nominal, responses = design.response(), []
    for plant in filter(None, varied(design.plant, error, samples, np.random.default_rng(seed))):
        with np.errstate(all="ignore"):
            rig = GeneralisedPlant(plant, design.scenario, model_of(design))
            loop = close(rig, controller_of(design))
            if stable(eigenvalues(loop.A), bool(loop.dt))[0]:
                response = respond(rig, controller_of(design), job_of(design))
                responses.append(replace(response, targets=nominal.targets, bands=nominal.bands))
    return Spread(
        tuple(responses),
        samples - len(responses),
        samples,
        _verdict(design, error, samples, responses),
    )


def varied(
    plant: Plant, error: float, samples: int, rng: np.random.Generator
) -> Iterator[Plant | None]:
    """Plants whose uncertain numbers are each off by an independent, uniform share."""
    if values := {k: v for k, v in plant.parameters.items() if k not in _KNOWN}:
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


def _verdict(design: Design, error: float, samples: int, responses: list[Response]) -> str:
    what = "parameters" if design.plant.parameters.keys() - _KNOWN else "the entries of A and B"
    start = f"With {what} off by up to {100 * error:.3g}%, the loop is"
    if len(responses) < samples:
        return f"{start} unstable on {samples - len(responses)} of {count(samples, 'plant')} tried."
    start += f" stable on {'all ' * (samples > 1)}{count(samples, 'plant')} tried"
    if design.metrics.get("settling_time") is None:
        return f"{start}."
    job = job_of(design)
    times = [
        figures(design, job, r.t, r.outputs, linear_levels(design, job))["settling_time"]
        for r in responses
    ]
    if late := sum(map(math.isinf, times)):
        return f"{start}, but on {late} it is not on target by the horizon."
    return f"{start}, and settles within {max(times):.3g} s."
