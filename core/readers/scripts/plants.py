"""From a script to its plant, with the author's design and the script's parameters."""

import math
import re
from contextlib import suppress

import numpy as np

from ...plants.plant import Plant
from ...support.arrays import as_matrix
from ...support.errors import InputError
from ..assembly import build
from ..candidates import same, shape_of
from ..reading import Ambiguous, Context, Reading, Unusable, Variables, listing, simple_name
from ..realisation import without_descriptor
from .intent import Intent, find_intent, how_many, plants_handed
from .linearised import with_equations
from .parameters import pinned_before, with_formulas
from .script import Script
from .sweeps import gives_all, swept_variables
from .syntax.nodes import mentioned
from .terms import Term, bits, value_of
from .way_out import with_way_out
from .weights import suggested

_RESTING = re.compile(r"(?:x|state)(?:e|eq|equi\w*|bar|star|op|trim|ss|lin|nom)|equilibrium\w*")


def script_plant(
    script: Script, others: Variables, context: Context, dt: float | None, name: str
) -> Reading:
    context.is_workspace = context.is_script = True
    context.overridden |= {"dt"} if dt is not None else set()
    try:
        return _reading(script, others, context, dt, name, context.choices.get("variable"))
    except Ambiguous:
        if "variable" in context.choices or not (
            found := _sweep(script, others, context, dt, name)
        ):
            raise
        return found
    except InputError as error:
        raise with_way_out(error, script) from None


def _sweep(
    script: Script, others: Variables, context: Context, dt: float | None, name: str
) -> Reading | None:
    """Read the script again with the swept variable as a parameter, and check every plant."""
    handed = list(plants_handed(script).values())
    for variable, values in swept_variables(script, handed):
        with suppress(InputError):
            again = Script(script.sources, context.budget, script.run.data, (variable, values[-1]))
            context.notes, context.warnings = [], []
            reading = _reading(again, others, context, dt, name, [*plants_handed(again)][-1])
            if gives_all(script, reading.plant, variable, values, handed):
                context.warnings.append(
                    f"The script designs for {how_many(script, handed, 'value')} of {variable}, "
                    f"from {min(values):g} to {max(values):g}. They were read as one plant with "
                    f"the parameter {variable}, here at its last value, {values[-1]:g}. Choose "
                    f"another with --param {variable}={values[0]:g}."
                )
                return context.reading(reading.plant)
    return None


def _reading(
    script: Script,
    others: Variables,
    context: Context,
    dt: float | None,
    name: str,
    wanted: str | None,
) -> Reading:
    intent = find_intent(script, others, context, wanted)
    source = intent.found.sources.get("x0", "").rpartition(".")[2]
    if source in script.findings.looped and not _was_set_before(script, intent):
        intent.found.values["x0"] = Unusable("a loop changes it")
    source = _take_start(script, intent, context) or source
    plant = build(intent.found, context, dt, name, exact=False).plant
    names: dict[Term, str] = {}
    with suppress(InputError):  # the matrices stand, even if their formulas cannot be followed
        found = with_equations(script, intent, plant, context)
        plant, names = found or with_formulas(script, intent, plant)
    plant = _with_disturbances(intent, plant, context)
    ranges = {names[x]: ends for x, ends in script.findings.ranges.items() if x in names}
    plant = plant.replace(suggested=suggested(script, intent, plant, context) | {"ranges": ranges})
    if "x0" in intent.found.values and "x0" not in intent.found.passed:
        _doubt_start(script, intent, plant, source, context)
    weights = map(script.exported, (intent.call and intent.call.weights) or ())
    traces = map(script.trace, (*intent.found.values.values(), *weights))
    used = pinned_before(script, intent) | bits(y for x in traces if x is not None for y in x.flat)
    for text, is_doubt in (x for bit, x in script.findings.remarks.items() if bit & used):
        (context.warnings if is_doubt else context.notes).append(text)
    return context.reading(plant)


def _with_disturbances(intent: Intent, plant: Plant, context: Context) -> Plant:
    """Name the columns of B that the design leaves out, as the script does or by their number."""
    if not intent.whole:
        return plant
    values, columns = intent.whole.values, dict[str, np.ndarray]()
    B, D, E, given = (
        values["B"],
        values.get("D"),
        intent.found.values.get("E"),
        values.get("inputs"),
    )
    if shape_of(E) == plant.A.shape and "E" not in intent.found.passed:
        B = without_descriptor(as_matrix(E, "E"), plant.A, B)[1]
    if shape_of(D) == (plant.p, B.shape[1]) and same(values.get("C"), plant.C):
        B = np.vstack([B, np.asarray(D)])
    for i in intent.unused:
        is_named = isinstance(given, list) and len(given) == B.shape[1]
        name = " ".join(str(given[i]).split())[:60] if is_named and given else ""
        name = name or f"d{i + 1}"
        while name in (*plant.parameters, *plant.inputs, *columns):
            name += "_"
        columns[name] = B[:, i]
    which = f"column{'s' * (len(columns) > 1)} {listing(str(i + 1) for i in intent.unused)} of B"
    try:
        plant = plant.replace(disturbances=columns)
    except InputError:
        context.notes.append(f"The design leaves out {which}, and so does the plant.")
        return plant
    kind = "they are the disturbances" if len(columns) > 1 else "it is the disturbance"
    context.notes.append(
        f"The design leaves out {which}, so {kind} {listing(columns)}. A disturbance can step as "
        f"a load, as in --load {next(iter(columns))}=0:1."
    )
    return plant


def _take_start(script: Script, intent: Intent, context: Context) -> str:
    """Take the state that the script passes to `initial`, unless its x0 is one of those."""
    values, starts = intent.found.values, []
    for start, place in script.findings.starts:
        start = script.exported(start)
        if (
            isinstance(start, np.ndarray)
            and start.size == shape_of(values.get("A"))[0]
            and start.any()
        ):
            starts.append((start, place))
    if not starts or any(same(np.ravel(values.get("x0", ())), x.ravel()) for x, _ in starts):
        return ""
    values["x0"], intent.found.sources["x0"] = starts[-1][0].ravel(), "x0"
    context.notes.append(f"The start is the state that {starts[-1][1]} passes to initial.")
    return "The start"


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
