"""What the trials share: their result, and the words of their verdicts."""

import math
from dataclasses import dataclass

import numpy as np

from ..control.response import Response
from ..control.transient import transient
from ..front.design import Design
from ..plants.catalogue import BUILTIN_PLANTS, BuiltinPlant
from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.errors import InputError


@dataclass(frozen=True)
class Trial:
    """Signals at the times `t`, one row per signal, and a sentence on how the loop fared.

    `inputs` are the commands after clipping and before any delay. A trial that fails may end
    before the horizon.
    """

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    ok: bool
    verdict: str


def physics(plant: Plant) -> tuple[BuiltinPlant, dict[str, float]] | None:
    """The catalogue entry and parameters behind a plant, if they really give its A and B."""
    origin = plant.builtin or {}
    name, given = origin.get("name"), origin.get("parameters")
    if not isinstance(name, str) or name not in BUILTIN_PLANTS or not isinstance(given, dict):
        return None
    try:
        built = BUILTIN_PLANTS[name].build(given)
    except InputError:
        return None
    if plant.dt or not (same(built.A, plant.A) and same(built.B, plant.B)):
        return None
    return BUILTIN_PLANTS[name], (built.builtin or {})["parameters"]


def same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=0)


def settling_time(design: Design, t: Array, outputs: Array, linear: Response) -> float:
    """The `settling_time` metric of a response; infinite if it has not settled by its end."""
    watched = list(design._model.watched)
    errors, bands = (outputs - linear.targets[:, None])[watched], linear.bands[watched]
    # An output that the linear loop leaves still, and that barely moves here, is only noise.
    peaks = abs(errors).max(1)
    errors = errors[(bands > 1e-9 * bands.max()) | (peaks >= 1e-3 * peaks.max())]
    with np.errstate(all="ignore"):
        return float(transient(t, errors[None], ["settling_time"], False)["settling_time"][0])


def settling_clause(design: Design, time: float, other: str) -> str:
    """How a loop that recovers compares with the linear one, which is called `other`."""
    linear = design.metrics.get("settling_time")
    if math.isfinite(time):
        against = "" if linear is None else f", against {linear:.3g} s {other}"
        return f" and settles in {time:.3g} s{against}"
    return (
        "" if linear is None else f", but not within the horizon of {design.scenario.horizon:g} s"
    )


def limits_clause(limits: Array, plant: Plant) -> str:
    """Such as 'With inputs limited to 20 N'."""
    sizes = [f"{x:.4g} {unit}".rstrip() for x, unit in zip(limits, plant.input_units, strict=True)]
    if len(set(sizes)) == 1:
        return f"With inputs limited to {sizes[0]}"
    first, *others = np.flatnonzero(np.isfinite(limits))
    if len(others) > 3:
        return "With these input limits"
    rest = "".join(f" and {plant.inputs[i]} to {sizes[i]}" for i in others)
    return f"With {plant.inputs[first]} limited to {sizes[first]}{rest}"
