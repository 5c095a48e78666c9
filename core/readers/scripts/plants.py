"""From a script to its plant, with the author's design and the script's parameters."""

import math
import re

import numpy as np

from ...plants.plant import Plant
from ..assembly import build
from ..reading import Context, Reading, Unusable, Variables, simple_name
from .intent import Intent, find_intent
from .linearised import with_equations
from .parameters import with_formulas
from .script import Script
from .syntax.nodes import mentioned
from .terms import value_of
from .weights import suggested

_RESTING = re.compile(r"(?:x|state)(?:e|eq|equi\w*|bar|star|op|trim|ss|lin|nom)|equilibrium\w*")


def script_plant(
    script: Script, others: Variables, context: Context, dt: float | None, name: str
) -> Reading:
    context.is_workspace = context.is_script = True
    context.overridden |= {"dt"} if dt is not None else set()
    intent = find_intent(script, others, context)
    source = intent.found.sources.get("x0", "").rpartition(".")[2]
    if source in script.findings.looped and not _was_set_before(script, intent):
        intent.found.values["x0"] = Unusable("a loop changes it")
    plant = build(intent.found, context, dt, name, exact=False).plant
    if found := with_equations(script, intent, plant):
        context.notes.append("The function whose Jacobian is A is kept as the plant's equations.")
    plant, names = found or with_formulas(script, intent, plant)
    ranges = {names[x]: ends for x, ends in script.findings.ranges.items() if x in names}
    plant = plant.replace(suggested=suggested(script, intent, plant, context) | {"ranges": ranges})
    if "x0" in intent.found.values and "x0" not in intent.found.passed:
        _doubt_start(script, intent, plant, source, context)
    return context.reading(plant)


def _was_set_before(script: Script, intent: Intent) -> bool:
    """Whether x0 comes from the moment of the design, not from the end of the script."""
    x0 = intent.found.values.get("x0")
    scopes = intent.call.scopes if intent.call else []
    return any(script.exported(scope.get(intent.found.sources["x0"])) is x0 for scope in scopes)


def _doubt_start(script: Script, intent: Intent, plant: Plant, name: str, context: Context) -> None:
    """Warn of an x0 that looks like an absolute state, for a simulation of the nonlinear model."""
    x0, sign = plant.x0, ""
    _, node = script.findings.set_at.get(name, ("", None))
    uses_pi = bool(node and {"pi", "deg2rad", "radians"} & mentioned(node))
    half_turns = abs(abs(x0) - math.pi) < (0.8 if uses_pi else 0.005)
    scope = intent.scope or script.variables()
    for other, value in scope.items():
        is_like = isinstance(value, np.ndarray) and value.size == plant.n and value.any()
        is_rest = is_like and _RESTING.fullmatch(simple_name(other))
        if is_rest and np.linalg.norm(x0 - value.ravel()) < np.linalg.norm(x0):
            sign = f"it is nearer to {other:.60} than to zero"
    for values in script.findings.substitutions:
        if x0.any() and [value_of(x) for x in values.values()][: plant.n] == x0.tolist():
            sign = "it is the point at which the script linearises"
    if half_turns.any():
        sign = f"{x0[half_turns][0]:.3g} is about half a turn"
    if sign:
        context.warnings.append(
            f"{name:.60} may not be a deviation from the operating point: {sign}. A linear "
            "plant's state is zero there. If so, give the deviation instead (--x0)."
        )
