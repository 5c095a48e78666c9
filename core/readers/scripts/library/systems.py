"""System objects: making, sampling and taking them apart, and the algebra of transfer functions."""

import re
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from ....plants.plant import MAX_STATES
from ...reading import System, Unusable
from ..findings import Sampling, keep_latest
from ..indexing import matlab_part
from ..run import Run, spoiled
from ..terms import floats, value_of
from ..values import NotUnderstood, known
from .table import offer

NO_STATES = "the states that a toolbox gives a transfer function are not known"
_FIELDS = {
    "ss": ("A", "B", "C", "D", "Ts"),
    "dss": ("A", "B", "C", "D", "E", "Ts"),
    "tf": ("num", "den", "Ts"),
    "zpk": ("z", "p", "k", "Ts"),
}
DELAY = "it has a time delay"
_SPELLINGS = {"tsam": "ts", "dt": "ts", "numerator": "num", "denominator": "den"}
_PROPERTIES = r"[a-ezpkuy]|ts|num|den|variable|notes|userdata|(in|out)puts|states"
_PROPERTIES += r"|\w*(name|unit|delay|group|prefix)s?|samplinggrid|scaled"
_METHODS = {"tustin": "bilinear", "bilinear": "bilinear", "euler": "euler"}
_METHODS |= {"forward_diff": "euler", "backward_diff": "backward_diff"}


def system(kind: str, run: Run, *args: Any, **named: Any) -> Any:
    """ss(A, B, C, D, Ts) or a relative. A part may be unknown: the plant may not need it."""
    if kind in ("tf", "zpk") and isinstance(args[0], str) and args[0] in ("s", "z"):
        period = (args[1:] or (named.get("dt", -1.0),))[0] if args[0] == "z" else 0.0
        return _transfer(run, [1.0, 0.0], [1.0], period)
    split = next((i for i, x in enumerate(args) if isinstance(x, str)), len(args))
    options = dict(zip(args[split::2], args[split + 1 :: 2], strict=True)) | named
    parts, fields = args[:split], _FIELDS[kind]
    if len(parts) == 1 and isinstance(known(parts[0]), System):
        if kind != "ss" and "A" in parts[0]:
            raise NotUnderstood("the transfer function of a state-space model is not worked out")
        return run.findings.mark_derived(_with_parts(run, parts[0], options))
    if kind == "ss" and len(parts) in (2, 3) and run.is_matlab:  # Octave allows it
        parts += (run.maths.identity(len(run.maths.matrix(parts[0]))), 0.0)[len(parts) - 2 :]
    if not len(fields) - 1 <= len(parts) <= len(fields):
        raise NotUnderstood(f"it is not of the form {kind}({', '.join(fields[:-1])})")
    given = dict(zip(fields, parts, strict=False))
    for key in given.keys() & {*"ABCDE"} if not run.is_matlab else ():
        if not isinstance(given[key], Unusable):
            array = np.asarray(run.maths.array(given[key]))
            given[key] = array[:, None] if key == "B" and array.ndim == 1 else np.atleast_2d(array)
    model = _with_parts(run, System({"Ts": 0.0} | given), options)
    if kind == "tf" and any(str(x).endswith("^-1") for x in options.values() if type(x) is str):
        rows = [run.maths.matrix(model[key]) for key in ("num", "den")]  # they start from z^0
        for key, row in zip(("num", "den"), rows, strict=True):
            model[key] = run.maths.joined([row, *[0.0] * (max(x.size for x in rows) - row.size)], 1)
    return model


def _with_parts(run: Run, model: System, options: dict[str, Any]) -> System:
    """python-control keeps copies, in floats. SciPy keeps the arrays that it is given."""
    model = System(model)
    for key in "ABCDE" if not (run.is_matlab or run.package == "scipy") else ():
        if isinstance(model.get(key), np.ndarray):
            model[key] = floats(model[key])
    for name, value in options.items():
        model = with_part(run, model, name, value)
    return model


for _kind in _FIELDS:
    offer(_kind, tolerant=True)(partial(system, _kind))
offer(python="StateSpace", tolerant=True)(partial(system, "ss"))
offer(python="TransferFunction", tolerant=True)(partial(system, "tf"))


@offer(python="lti", tolerant=True)
def _any_system(run: Run, *args: Any, **named: Any) -> Any:
    return system({2: "tf", 3: "zpk", 4: "ss"}[len(args)], run, *args, **named)


offer(python="dlti", tolerant=True)(lambda run, *x, dt=True: _any_system(run, *x, dt=dt))


def part_of(run: Run, model: System, name: str) -> Any:
    """A property of a system object, in any case."""
    known(model.get(System.CHANGED))
    name = {"dt": "ts", "nominalvalue": "", "nominal": ""}.get(name.lower(), name.lower())
    if not name:
        return model
    if name in ("nstates", "ninputs", "noutputs"):
        shapes = [run.maths.matrix(part_of(run, model, key)).shape for key in "BC"]
        return {"nstates": shapes[0][0], "ninputs": shapes[0][1], "noutputs": shapes[1][0]}[name]
    for key, value in model.items():
        if key == "D" and name == "d" and not isinstance(value, Unusable):
            D = run.maths.matrix(value)
            if D.size == 0 or (D.size == 1 and D.item() == 0):
                shape = len(run.maths.matrix(model["C"])), run.maths.matrix(model["B"]).shape[1]
                value = run.maths.filled(shape, 0.0)
                model[key] = model[key] if run.is_matlab else value  # Python may write into it
        if key.lower() == name and key not in ("num", "den"):
            return value
    if name in ("a", "b", "c", "d"):
        raise NotUnderstood(NO_STATES)
    raise NotUnderstood(f"the system's {name!r:.40} is not known")


def with_part(run: Run, model: System, name: str, value: Any) -> System:
    spelling = _SPELLINGS.get(name.lower(), name.lower())
    key = next((key for key in model if key.lower() == spelling), "E" if spelling == "e" else name)
    if not re.fullmatch(_PROPERTIES, spelling) or (spelling in "abcdzpk" and key not in model):
        return spoiled(model, run.unknown(f"the property {name!r:.40} is not supported"))
    if isinstance(value, Unusable) and key in ("A", "B"):
        return spoiled(model, value)
    return System(model | {key: value})


def subsystem(run: Run, model: System, outputs: Any, inputs: Any) -> System:
    """sys(outputs, inputs)."""
    every, result = slice(None), System(model)
    for key, where in (("B", [every, inputs]), ("C", [outputs, every]), ("D", [outputs, inputs])):
        result[key] = matlab_part(run.maths, part_of(run, model, key), where)
    for key, value in model.items():
        for kind, index in (("input", inputs), ("output", outputs)):
            if key.lower().startswith(kind) and isinstance(value, list):
                result[key] = matlab_part(run.maths, value, [index])
    return run.findings.mark_derived(result)


@offer("ssdata")
def _matrices(run: Run, model: System) -> tuple[Any, ...]:
    if "E" in model:
        raise NotUnderstood("ssdata of a descriptor system is not supported")
    keys = (*"ABCD", "Ts") if run.is_matlab else "ABCD"
    return tuple(part_of(run, model, key) for key in keys)


@offer(python="tf2ss")
def _realised(run: Run, *args: Any) -> Any:
    return system("ss" if len(args) == 1 else "tf", run, *args)


@offer(matlab="tf2ss", python="scipy.tf2ss")
def _controller_form(run: Run, numerator: Any, denominator: Any) -> tuple[Any, ...]:
    A, B, C, D = canonical_form(run, numerator, denominator)
    return run.findings.mark_derived(A[::-1, ::-1].copy()), B[::-1].copy(), C[:, ::-1].copy(), D


def canonical_form(run: Run, numerator: Any, denominator: Any) -> tuple[np.ndarray, ...]:
    """A, B, C and D, with each state the derivative of the one before."""
    num, den = (_coefficients(run, x) for x in (numerator, denominator))
    n, each = len(den) - 1, run.maths.each
    if n < 1 or len(num) > len(den):
        raise NotUnderstood("the transfer function is not proper")
    num = each("/", np.concatenate([[0.0] * (n + 1 - len(num)), num], dtype=object), den[0])
    den = each("/", den, den[0])
    A = run.maths.identity(n, n, 1)
    A[-1] = each("-", 0.0, den[:0:-1])
    C = each("-", num, each("*", num[0], den))[:0:-1]
    return A, run.maths.identity(n)[:, -1:], C[None], num[None, :1]


def _coefficients(run: Run, value: Any) -> np.ndarray:
    row = run.maths.matrix(value)
    if 1 not in row.shape or row.size > MAX_STATES + 1:
        raise NotUnderstood(f"a polynomial is one row of up to {MAX_STATES + 1} coefficients")
    first = next((i for i, x in enumerate(row.flat) if value_of(x) != 0), row.size - 1)
    for zero in row.flat[:first]:
        run.maths.number(zero)  # were it not zero, the order would be another
    return row.ravel()[first:]


def _transfer(run: Run, num: Any, den: Any, period: Any) -> System:
    parts = {"num": _coefficients(run, num), "den": _coefficients(run, den), "Ts": period}
    if value_of(parts["den"][0]) == 0:
        raise NotUnderstood("it divides by zero")
    return run.findings.mark_derived(System(parts))


def _fraction(run: Run, value: Any) -> tuple[Any, Any]:
    if not isinstance(value, System):
        return [run.maths.array(value).item()], [1.0]
    if value.keys() != {"num", "den", "Ts"}:
        raise NotUnderstood("arithmetic on systems is supported only for plain transfer functions")
    return _coefficients(run, value["num"]), _coefficients(run, value["den"])


def combined(run: Run, operation: str, left: Any, right: Any = None) -> System:
    """The sum, product, quotient or power of transfer functions and numbers."""
    if right is None and operation == "exp" and len(rate := _fraction(run, left)[0]) == 2:
        seconds = -value_of(rate[0]) / value_of(_fraction(run, left)[1][0])
        raise NotUnderstood(
            f"{DELAY} of {seconds:g} s, which A and B cannot hold. Take it out of the model, and "
            f"give it to the design instead (--delay {seconds:g})"
        )
    if right is None or operation not in "+-*/^":
        raise NotUnderstood(f"{operation} of a system is not supported")
    (a, b), (c, d) = _fraction(run, left), _fraction(run, right)
    periods = {run.maths.number(x["Ts"]) for x in (left, right) if isinstance(x, System)}
    period, times = (
        max(periods, key=lambda x: (x is not True and x > 0, abs(x))),
        run.maths.convolved,
    )
    if operation == "^":
        count, num, den = run.maths.whole(right), [1.0], [1.0]
        for _ in range(min(abs(count), MAX_STATES + 1)):
            num, den = times(num, a), times(den, b)  # type: ignore[assignment]
        return _transfer(run, *((num, den) if count > 0 else (den, num)), period)
    if operation == "*":
        return _transfer(run, times(a, c), times(b, d), period)
    if operation == "/":
        return _transfer(run, times(a, d), times(b, c), period)
    sides = [times(a, d), times(c, b)]
    size = max(map(len, sides))
    padded = [np.concatenate([[0.0] * (size - len(x)), x], dtype=object) for x in sides]
    return _transfer(run, run.maths.each(operation, *padded), times(b, d), period)


def _sampled(run: Run, model: Any, period: Any, method: str = "zoh") -> System:
    known(known(model).get(System.CHANGED))
    dt = float(value_of(run.maths.array(period).item()))
    if not 0 < dt < np.inf or run.maths.number(model["Ts"] or 0) or "E" in model:
        raise NotUnderstood("c2d needs a continuous system and a positive sample time")
    model = System(
        {
            key: np.copy(x) if type(x) is np.ndarray and not run.is_matlab else x
            for key, x in model.items()
        }
    )
    record = Sampling(model, None, dt, run.place(), "".join(run.labels[:1]))
    keep_latest(run.findings.samplings, record)
    if any("delay" in key.lower() for key in model):
        raise NotUnderstood("sampling a system with a delay is not supported")
    A, B = (run.maths.matrix(part_of(run, model, key)) for key in "AB")
    if method.lower() in ("zoh", "z"):
        both = run.maths.untraced(_held, run.maths.each("*", run.maths.joined([A, B], 1), period))
        parts = [both[:, : len(A)].copy(), both[:, len(A) :].copy()]
    else:
        from scipy.signal import cont2discrete

        def convert(i: int, *values: np.ndarray) -> np.ndarray:
            return cont2discrete(values[:4], dt, _METHODS[method.lower()])[i]

        given = [A, B, *(run.maths.matrix(part_of(run, model, key)) for key in "CD"), period]
        parts = [run.maths.untraced(partial(convert, i), *given) for i in range(4)]
        if run.is_matlab:
            run.remark(parts, "samples by a method whose states differ between toolboxes", True)
    changed = dict(zip("ABCD", parts, strict=False))
    record.sampled = _with_parts(run, System(model | changed), {"Ts": period})
    for key in "AB":
        run.findings.mark_derived(record.sampled[key])
    return run.findings.mark_derived(record.sampled)


def exponential(M: np.ndarray) -> np.ndarray:
    if not np.isfinite(M).all():
        raise NotUnderstood("an entry is not finite")
    return linalg.expm(M)


def _held(step: np.ndarray) -> np.ndarray:
    """[Ad Bd] for [A B] times the sample time."""
    rows, columns = step.shape
    return exponential(np.vstack([step, np.zeros((columns - rows, columns))]))[:rows]


@offer("c2d", python="sample_system .sample .to_discrete")
def _c2d(run: Run, model: Any, *args: Any, **named: Any) -> Any:
    if isinstance(model, System):
        period = [named.pop(key) for key in ("Ts", "dt") if key in named]
        return _sampled(run, model, *args, *period, **named)
    B, period = args
    result = _sampled(run, System(A=model, B=B, Ts=0.0), period)
    return result["A"], result["B"]


@offer(matlab="c2dm")
def _c2d_of_matrices(run: Run, A: Any, B: Any, C: Any, D: Any, *rest: Any) -> tuple[Any, ...]:
    result = _sampled(run, system("ss", run, A, B, C, D), *rest)
    return tuple(part_of(run, result, key) for key in "ABCD")


@offer(python="cont2discrete")
def _c2d_of_tuple(run: Run, matrices: Any, dt: Any, method: str = "zoh") -> tuple[Any, ...]:
    result = _sampled(run, _any_system(run, *matrices), dt, method)
    return *(part_of(run, result, key) for key in "ABCD"), dt
