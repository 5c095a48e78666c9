"""The names that a caller gives a fit, checked against the plant."""

from collections.abc import Sequence
from typing import Any

from ...equations.syntax import normalised, suggestion
from ...plants.builtin.entry import Builtin
from ...plants.plant import Plant
from ...support.errors import InputError

MAX_FIT_STATES = 30
MAX_FREE = 30


def chosen(given: Any, known: Sequence[str], field: str, kind: str) -> list[str]:
    """Names from a list, or from a text with commas."""
    texts = [given] if isinstance(given, str) else list(given or ())
    found = []
    for text in texts:
        parts = [text] if text in known else str(text).split(",")
        for name in filter(None, map(str.strip, parts)):
            name = name if name in known else normalised(name[:200])
            if name not in known:
                raise InputError(
                    f"{name!r:.40} is not {kind}.{suggestion(name, list(known))} Choose from: "
                    f"{', '.join(known):.400}.",
                    field,
                )
            found.append(name)
    return list(dict.fromkeys(found))


def unknown_parameters(plant: Plant, free: Any, each: Any) -> tuple[list[str], list[str]]:
    """All the parameters to fit, and those of them that differ from log to log."""
    known = list(plant.parameters)
    if not known:
        raise InputError(
            "This plant has no parameters to fit. Give equations or a script with named numbers; "
            "or leave the plant out, and name the logs' input and output for a linear model.",
            "free",
        )
    if plant.n > MAX_FIT_STATES:
        raise InputError(f"A fit takes up to {MAX_FIT_STATES} states. Reduce the model first.")
    own = chosen(each, known, "each", "a parameter")
    names = list(dict.fromkeys(chosen(free, known, "free", "a parameter") + own))
    if not 0 < len(names) <= MAX_FREE:
        raise InputError(
            f"Name the parameters to fit, from 1 to {MAX_FREE} of them. The plant has: "
            f"{', '.join(known):.400}.",
            "free",
        )
    return names, own


def non_negative(plant: Plant) -> list[str]:
    physics = plant._physics
    parameters = physics.entry.parameters if isinstance(physics, Builtin) else ()
    return [parameter.name for parameter in parameters if parameter.sign != "any"]
