"""The author's own design, in the terms that our designs use."""

from typing import Any

import numpy as np
from scipy import linalg

from ...plants.plant import MAX_MAGNITUDE, Plant
from ...plants.suggestion import Suggestion
from ...support.arrays import Array, as_matrix
from ...support.errors import InputError
from ..candidates import simple_name
from ..reading import Context, Unusable
from .findings import DesignCall
from .intent import Intent
from .script import Script


def suggested(script: Script, intent: Intent, plant: Plant, context: Context) -> dict[str, Any]:
    """Return the fields of the plant's `Suggestion`, but for its ranges."""
    call, sampling = intent.call, intent.sampling
    period = sampling.dt if sampling else _period(script, call)
    found: dict[str, Any] = {"sample_time": period} if period and not plant.dt else {}
    if call and call.weights:
        try:
            found["integral"] = _tracked(script, call, plant)
            found |= _weights(script, call, plant, found["integral"], found.get("sample_time"))
            plant.replace(suggested=Suggestion(**found))
        except InputError as error:
            why = str(error).split(". ")[0].rstrip(".").replace("The suggested ", "")
            context.notes.append(f"The weights on {call.place} were passed over: {why}.")
            found = {key: found[key] for key in found.keys() - {"Q", "R"}}
    if "Q" in found and call:
        context.notes.append(
            f"The script's own Q and R, from {call.place}, will be compared with the designs that "
            "the search finds."
        )
    if "Q" in found and sampling and call and "sample_time" in found:
        exact = f" For exactly its gain, choose the sampled plant (--variable {call.label})."
        context.notes.append(
            f"The script weighs samples {sampling.dt:g} s apart. Here the same Q and R weigh the "
            "continuous response, as in lqrd, so the gain differs: little, if sampling is fast."
            + exact
            * bool(call.label)
        )
    elif "sample_time" in found:
        context.notes.append(
            f"The script's controller samples every {found['sample_time']:g} s. That is kept, "
            "with the continuous plant."
        )
    elif not plant.dt and (unused := _unused_period(script)):
        context.notes.append(
            f"The script sets {unused}, but samples nothing. If that is the loop's period, give it "
            "with the run, under Sampling and delay (--sample-time)."
        )
    return found


def _unused_period(script: Script) -> str:
    for name, value in script.variables().items():
        single = isinstance(value, np.ndarray) and value.size == 1 and value.dtype == float
        if single and simple_name(name) == "ts" and 0 < value.item() < 1:
            return f"{name:.60} = {value.item():g}"
    return ""


def _period(script: Script, call: DesignCall | None) -> float | None:
    """The sample time that lqrd was given."""
    value = script.exported(call.sample_time) if call else None
    if not isinstance(value, np.ndarray) or value.size != 1 or np.iscomplexobj(value):
        return None
    return value.item() if 0 < value.item() < MAX_MAGNITUDE else None


def _matrix(script: Script, value: Any, name: str) -> Array:
    if isinstance(value := script.exported(value, name), Unusable):
        raise InputError(value.reason[0].lower() + value.reason[1:])
    return as_matrix(value, name)


def _square(script: Script, value: Any, name: str, size: int) -> Array:
    matrix = _matrix(script, value, name)
    if matrix.size > 1 and matrix.shape != (size, size):
        raise InputError("{} is {}x{}, not {}x{}".format(name, *matrix.shape, size, size))
    return matrix * np.eye(size) if matrix.size == 1 else matrix


def _tracked(script: Script, call: DesignCall, plant: Plant) -> tuple[int, ...]:
    if call.tracked is None or call.tracked is True:
        return tuple(range(plant.p)) if call.tracked else ()
    rows = []
    for row in _matrix(script, call.tracked, "integral_action"):
        same = [i for i in range(plant.p) if np.array_equal(plant.C[i], row)]
        rows += [i for i in same if not plant.D[i].any()][:1] or [-1]
    if min(rows) < 0 or rows != sorted(set(rows)):
        raise InputError("what it integrates is not among the outputs, in their order")
    return tuple(rows)


def _weights(
    script: Script, call: DesignCall, plant: Plant, tracked: tuple[int, ...], period: float | None
) -> dict[str, Array]:
    assert call.weights
    if plant.canonical:
        raise InputError("they weigh the states that a toolbox gives the transfer function")
    if call.discrete and not (plant.dt or period):
        raise InputError("they are for a discrete plant")
    if call.cross is not None and _matrix(script, call.cross, "N").any():
        raise InputError("they have a cross term N, which cannot be used here")
    size = plant.p if call.function == "lqry" else plant.n + len(tracked)
    Q, R = (
        _square(script, call.weights[0], "Q", size),
        _square(script, call.weights[1], "R", plant.m),
    )
    with np.errstate(all="ignore"):
        if call.function == "lqry":
            if (plant.C.T @ Q @ plant.D).any():
                raise InputError("with feedthrough, weights on the outputs have a cross term")
            Q, R = plant.C.T @ Q @ plant.C, R + plant.D.T @ Q @ plant.D
        # Our integrators take y - r, times the step. MATLAB's take r - y; python-control's no step.
        scale = -1.0 if call.tracked is True else 1 / (plant.dt or period or 1.0)
        change = linalg.block_diag(np.eye(plant.n), scale * np.eye(len(tracked)))
        return {"Q": change @ Q @ change + 0.0, "R": R}
