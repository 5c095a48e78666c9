"""A loop that designs for each value of one variable, as one plant with that parameter."""

from collections.abc import Iterator

import numpy as np

from ...plants.plant import Plant
from .intent import Handed
from .script import Script

_MAX_TRIED = 5


def swept_variables(script: Script, handed: list[Handed]) -> Iterator[tuple[str, list[float]]]:
    """The variables that have a value of their own for each plant, the one set last first.

    That is a number which differs from pass to pass, or else a list with an entry for each.
    """
    if len(handed) < 2 or len({x.call.place for x in handed}) > 1:
        return
    found: list[tuple[str, list[float]]] = []
    for name in dict.fromkeys(x for scope in handed[-1].call.scopes for x in scope):
        script.run.maths.spend(len(handed) / 20)
        held = (
            next((x[name] for x in item.call.scopes[::-1] if name in x), None) for item in handed
        )
        arrays = [script.exported(x) for x in held if not isinstance(x, dict)]
        if arrays and all(isinstance(x, np.ndarray) and x.dtype == float for x in arrays):
            is_list = all(np.array_equal(x, arrays[0]) for x in arrays)
            values = np.concatenate([x.ravel() for x in arrays[: 1 if is_list else None]]).tolist()
            if len(values) == len({*values}) == len(handed):
                found.insert(len(found) if is_list else 0, (name, values))
    yield from found[:_MAX_TRIED]


def gives_all(
    script: Script, plant: Plant, name: str, values: list[float], handed: list[Handed]
) -> bool:
    """Whether changing that one parameter gives each of the plants."""
    for value, item in zip(values[::-1], handed[::-1], strict=True):
        script.run.maths.spend(10)
        plant = plant.with_parameters({name: value})
        for key in "AB":
            own, theirs = getattr(plant, key).ravel(), np.ravel(item.system.get(key, ()))
            noise = 1e-12 * abs(own).max()
            if own.size != theirs.size or not np.allclose(own, theirs, 1e-8, noise):
                return False
    return True
