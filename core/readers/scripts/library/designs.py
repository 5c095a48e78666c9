"""Calls that design a gain. They are noted, because they show the plant, but never worked out."""

import re
from functools import partial
from typing import Any

import numpy as np

from ...reading import System
from ..findings import MAX_DESIGNS, DesignCall, keep_latest
from ..run import Run
from ..terms import SCALARS
from ..values import Instance, Unknown
from .table import offer

NOT_SOLVED = "the script's own gain is not worked out"
OWN_SOLVER = re.compile(r"(?i)lqr|riccati|ricatti|(?:^|_|solve)[cd]?are(?:$|_)|QuadraticRegulator")
_DISCRETE = re.compile(r"(?i)dlqr|dare|discrete|lqr_?d")
_CONTINUOUS = re.compile(r"(?i)clqr|care|continuous|^LinearQuadraticRegulator")


def _regulator(name: str, discrete: bool | None, run: Run, *args: Any, **named: Any) -> Unknown:
    """lqr(A, B, Q, R, N) or lqr(sys, Q, R, N), and the relatives that take the same."""
    options = {key.upper(): value for key, value in named.items()}
    if not args:
        args = (options["A"], options["B"])
    is_object = isinstance(args[0], System) or (len(args) + len({*"QR"} & {*options}) == 3)
    is_object &= not isinstance(args[0], np.ndarray | list)
    model = args[0] if is_object else System(A=args[0], B=args[1] if args[1:] else options["B"])
    rest = list(args[1 if is_object else 2 :])
    call = DesignCall(name, model, is_object, None if is_object else discrete, None)
    if name == "lqrd":
        call.sample_time = rest.pop()
    extras = ("E", "N") if name.startswith("solve_") else ("N", "E")
    given = dict(zip(("Q", "R", *extras), rest, strict=False)) | options
    given = {k: x for k, x in given.items() if x is not None and getattr(x, "size", 1) > 0}
    call.weights = given.get("Q"), given.get("R", 1.0)
    call.cross = given.get("N", given.get("S"))
    call.tracked = True if name == "lqi" else given.get("INTEGRAL_ACTION")
    if "E" in given and not is_object:
        model["E"] = given["E"]
    return _noted(run, call)


def _placement(name: str, run: Run, A: Any, B: Any, *poles: Any, **options: Any) -> Unknown:
    if isinstance(A, SCALARS):  # part of a reduced observer, more likely than a plant
        return run.unknown(f"{NOT_SOLVED} ({name})")
    return _noted(run, DesignCall(name, System(A=A, B=B), False, None, None))


for _name in ("lqr", "lqr2", "lqi", "lqry", "lqrd", "care", "icare", "solve_continuous_are"):
    offer(_name, tolerant=True)(partial(_regulator, _name, False))
for _name in ("dlqr", "dare", "idare", "solve_discrete_are"):
    offer(_name, tolerant=True)(partial(_regulator, _name, True))
offer(python="own_solver", tolerant=True)(partial(_regulator, "its own solver", None))
for _name in ("place", "acker", "place_poles"):
    offer(_name, tolerant=True)(partial(_placement, _name))


def note_other_solver(run: Run, name: str, args: list[Any]) -> None:
    """Note a call of the author's own solver, or another library's, if it takes A, B, Q and R."""
    if len(args) < 4 or not OWN_SOLVER.search(name):
        return
    shapes = [np.atleast_2d(x).shape if isinstance(x, np.ndarray) else (1, 1) for x in args[:4]]
    A, B, Q, R = shapes
    B = B[::-1] if B[0] == 1 else B
    if A[0] == A[1] == B[0] == Q[0] == Q[1] > 1 and R[0] == R[1] == B[1]:
        model = System(A=args[0], B=args[1])
        _noted(run, DesignCall(name, model, False, is_discrete(name), (args[2], args[3])))


def is_discrete(name: str) -> bool | None:
    """What the name of a solver says of its time base."""
    return True if _DISCRETE.search(name) else False if _CONTINUOUS.search(name) else None


@offer("initial", python="initial_response", tolerant=True)
def _initial(run: Run, *args: Any, **named: Any) -> Unknown:
    """initial(sys, x0, t) in MATLAB, but initial_response(sys, t, x0) in Python."""
    given = [x for key, x in named.items() if key.lower() in ("x0", "initial_state")]
    for start in [*given, *args[4 if args[4:] and run.is_matlab else 1 if run.is_matlab else 2 :]][
        :1
    ]:
        keep_latest(run.findings.starts, (_frozen(run, start), run.place()))
    return run.unknown("responses are not worked out")


def _noted(run: Run, call: DesignCall) -> Unknown:
    result = run.unknown(f"{NOT_SOLVED} ({call.function:.60})")
    if isinstance(call.system, System) and _is_dual(run, call.system):
        keep_latest(run.findings.observers, run.place())
        return result
    call.place, call.line, call.label = run.place(), run.line, "".join(run.labels[:1])
    call.pinned, call.samplings = run.maths.pinned, run.findings.samplings[:]
    call.scopes = [_frozen(run, dict(scope.variables)) for scope in (*run.callers, run.scope)]
    call.system, call.weights = _frozen(run, call.system), _frozen(run, call.weights)
    call.cross, call.tracked = _frozen(run, call.cross), _frozen(run, call.tracked)
    run.maths.spend(sum(map(len, call.scopes)) / 10)
    keep_latest(run.findings.designs, call, MAX_DESIGNS)
    return result


def _is_dual(run: Run, model: System) -> bool:
    """Whether this is the transposed problem, by which scripts design an observer."""
    A, B = (run.findings.transposed.get(id(model.get(key))) for key in "AB")
    is_input = re.match(r"[Bb](?![a-z]{2})", B[1] if B else "".join(run.labels[1:2]))
    return bool(A and (B or not any(run.labels[:1])) and not is_input)


def _frozen(run: Run, value: Any, depth: int = 0) -> Any:
    """A copy that later lines cannot change. Only Python changes anything in place."""
    if run.is_matlab or depth > 3:
        return value
    run.maths.spend(1)
    if isinstance(value, np.ndarray):
        run.maths.afford(value.size // 10)
        return value.copy()
    if isinstance(value, dict):
        kind = type(value) if isinstance(value, System | Instance) else dict
        return kind({key: _frozen(run, x, depth + 1) for key, x in value.items()})
    if isinstance(value, list | tuple) and len(value) < 1000:
        return type(value)(_frozen(run, x, depth + 1) for x in value)
    return value
