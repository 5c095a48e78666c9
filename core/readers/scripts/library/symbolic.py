"""MATLAB's Symbolic Math Toolbox and SymPy, as far as linearising a model needs them."""

import math
import re
from functools import partial
from typing import Any

import numpy as np

from ...reading import Unusable
from ..findings import keep_latest
from ..run import Run
from ..terms import SCALARS, Term, are_whole, floats, value_of
from ..values import Formula, NotUnderstood, SymbolicMatrix, known
from .shared import is_symbolic
from .table import PYTHON, offer

_ASSUMPTIONS = {"real", "positive", "integer", "rational", "clear"}


def _named(run: Run, name: str, time: Term | None = None, **assumptions: Any) -> Term:
    """Symbols of one name are one symbol. In SymPy, only if they are declared alike."""
    if not re.fullmatch(r"[\w\\{}^']{1,60}", name):
        raise NotUnderstood("a symbol needs a plain name")
    kind = time, assumptions
    if not run.is_matlab and run.assumed.setdefault(name, kind) != kind:
        raise NotUnderstood(f"two different symbols are called {name}")
    run.maths.spend(1)
    run.symbols[name] = run.symbols.get(name) or run.algebra.leaf(name, time=time)
    return run.symbols[name]


@offer(matlab="syms")
def _declare(run: Run, *words: str) -> None:
    text = re.sub(r"\s*+(?=[(\[])", "", " ".join(words))
    for name, time, sizes in re.findall(r"(\w++)(?:\((\w++)\)|\[([\d ,]++)\])?", text):
        if time:
            run.store(time, _named(run, time))
            run.store(name, _named(run, name, _named(run, time)))
        elif sizes:
            run.store(name, array := _symbols(run, name, list(map(int, re.findall(r"\d+", sizes)))))
            for entry in array.flat:
                run.store(entry.name, entry)
        elif name not in _ASSUMPTIONS:
            run.store(name, _named(run, name))


@offer(matlab="sym")
def _symbols(run: Run, name: Any, *options: Any) -> Any:
    if not isinstance(name, str):
        return name
    sizes = run.maths.wholes(x for x in options if not isinstance(x, str))
    if not sizes:
        return _named(run, name) if name != "pi" else np.pi
    result = run.maths.filled(sizes * (3 - len(sizes)), 0.0)
    for k, (i, j) in enumerate(np.ndindex(result.shape), 1):
        suffix = k if 1 in result.shape else f"{i + 1}_{j + 1}"
        result[i, j] = _named(run, f"{name.replace('%d', '')}{suffix}")
    return result


@offer(python="symbols Symbol")
def _sympy_symbols(run: Run, names: str, time: Term | None = None, **assumptions: Any) -> Any:
    if "cls" in assumptions:
        raise TypeError
    found = []
    for name in names.replace(",", " ").split():
        if span := re.fullmatch(r"(\w+?)(\d?):(\d{1,2})", name):
            found += [f"{span[1]}{i}" for i in range(int(span[2] or 0), int(span[3]))]
        else:
            found.append(name)
    made = tuple(_named(run, name, time, **assumptions) for name in found)
    return made[0] if len(made) == 1 else made


@offer(python="dynamicsymbols")
def _of_time(run: Run, names: str, level: Any = 0) -> Any:
    made, time = _sympy_symbols(run, names, _named(run, "t")), _named(run, "t")
    if not run.maths.whole(level):
        return made
    rates = _derivative(run, made, time, level)
    return tuple(rates) if isinstance(made, tuple) else rates


offer(python="sympy.Function")(lambda run, name, **assumptions: Formula(None, name + ""))


@offer(python="Matrix ImmutableMatrix")
def _sympy_matrix(run: Run, rows: Any) -> np.ndarray:
    if isinstance(rows, list | tuple) and any(isinstance(x, SymbolicMatrix) for x in rows):
        rows = run.maths.joined(rows, 0)
    array = floats(run.maths.array(rows))
    return (array[:, None] if array.ndim == 1 else array).view(SymbolicMatrix)


def _sympy_filled(entry: float, run: Run, *sizes: Any) -> np.ndarray:
    return _sympy_matrix(run, run.maths.filled((run.maths.wholes(sizes) * 2)[:2], entry))


offer(python="sympy.zeros")(partial(_sympy_filled, 0.0))
offer(python="sympy.ones")(partial(_sympy_filled, 1.0))
offer(python="sympy.eye")(lambda run, n: _sympy_matrix(run, PYTHON["eye"](run, n)))
offer(python="sympy.diag")(lambda run, *x: _sympy_matrix(run, PYTHON["block_diag"](run, *x)))
offer(python=".row_join")(lambda run, *x: _sympy_matrix(run, run.maths.joined(x, 1)))
offer(python=".col_join")(lambda run, *x: _sympy_matrix(run, run.maths.joined(x, 0)))
offer(python="Eq")(lambda run, a, b: run.maths.each("==", a, b))
offer("simplify expand", "vpa simplifyFraction collect formula", "N trigsimp nsimplify")(
    lambda run, x, *options, **named: x
)
offer(python=".simplify .expand .evalf .n .doit .trigsimp")(lambda run, x, *digits: x)


def _entries(run: Run, value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [x for part in value for x in run.maths.array(part).flat]
    return [known(x) for x in np.asarray(run.maths.array(value)).ravel("F")]


def _variables(run: Run, value: Any) -> list[Term]:
    found = [_named(run, value)] if isinstance(value, str) else _entries(run, value)
    if not all(isinstance(x, Term) and x.symbolic and x.name for x in found):
        raise NotUnderstood("only symbols can be differentiated by, solved for or replaced")
    return found


def _nodes(run: Run, entries: Any) -> list[int]:
    nodes = [run.algebra.node_of(x) for x in entries]
    run.maths.spend(2 * len(run.algebra.needed(nodes)) + len(run.algebra.named) / 20)
    return nodes


def _symbols_in(run: Run, value: Any) -> list[Term]:
    return [
        run.algebra.named[x]
        for x in run.algebra.leaves(_nodes(run, _entries(run, value)), "variable")
    ]


def _shaped(run: Run, value: Any, entries: list[Any]) -> Any:
    """`entries` in the place of those of `value`, from which `_entries` took them."""
    array = run.maths.array(value)
    order = "C" if isinstance(value, list | tuple) else "F"
    return np.reshape(np.array(entries, object), array.shape, order=order).view(type(array))[()]  # type: ignore[call-overload]


def _differentiated(run: Run, entries: list[Any], variable: Term) -> list[Any]:
    """A symbol such as x(t) changes with its time, at a rate that is another symbol."""
    rates = {variable.node: run.algebra.one}
    for x in (x for x in _symbols_in(run, entries) if x.time is variable):
        name = f"rate of {x.node}"  # apart from any x_dot of the script's own
        run.symbols[name] = run.symbols.get(name) or run.algebra.leaf(
            f"{x.name}_dot", time=variable
        )
        rates[x.node] = run.symbols[name].node
    return run.algebra.terms(run.algebra.derivatives(_nodes(run, entries), rates), entries)


def _slopes(run: Run, entries: list[Any], variables: list[Term]) -> np.ndarray:
    result = run.maths.filled([len(entries), len(variables)], 0.0)
    for j, variable in enumerate(variables):
        result[:, j] = _differentiated(run, entries, variable)
    return result


@offer(matlab="jacobian", python=".jacobian")
def jacobian(run: Run, function: Any, by: Any) -> np.ndarray:
    entries, variables = _entries(run, function), _variables(run, by)
    keep_latest(run.findings.jacobians, (entries, variables))
    result = _slopes(run, entries, variables)
    return result if run.is_matlab else result.view(SymbolicMatrix)


@offer(matlab="diff", python="sympy.diff .diff")
def _derivative(run: Run, value: Any, *by: Any) -> Any:
    if not any(map(is_symbolic, (value, *by))):
        raise NotUnderstood("diff is supported only for symbols")
    steps: list[Term] = []
    for x in by if by and is_symbolic(by[0]) else (None, *by):
        if x is None:
            symbols = _symbols_in(run, value)
            (only,) = {x.time for x in symbols if x.time} or symbols
            steps.append(only)
        elif is_symbolic(x):
            (only,) = _variables(run, x)
            steps.append(only)
        else:
            steps += steps[-1:] * range(1, 10).index(run.maths.whole(x))
    for variable in steps:
        value = _shaped(run, value, _differentiated(run, _entries(run, value), variable))
    return value


def substitute(run: Run, value: Any, old: list[Term], new: list[Any]) -> Any:
    values = dict(zip(old, new * len(old) if len(new) == 1 else new, strict=True))
    keep_latest(run.findings.substitutions, values)
    return _shaped(run, value, _replaced(run, _entries(run, value), values))


def _replaced(run: Run, entries: list[Any], values: dict[Term, Any]) -> list[Any]:
    algebra, nodes = run.algebra, _nodes(run, entries)
    new = {x.node: algebra.node_of(y) for x, y in values.items()}
    results = algebra.terms(algebra.substituted(nodes, new), [*entries, *values.values()])
    if not any(map(is_symbolic, (*results, *values.values()))):
        # A zero factor must not hide that the other has no value, as in x*log(x) at zero.
        at = {node: x.value for node, x in algebra.named.items()}
        at |= {x.node: value_of(y) for x, y in values.items()}
        is_whole = {*algebra.leaves(nodes, "variable")} <= new.keys()
        numbers = [*map(value_of, results), *algebra.values(nodes * is_whole, at)]
        if any(map(math.isnan, numbers)) or any(_is_equation(run, x) for x in entries):
            raise NotUnderstood("the expression has no finite real value there")
    return results


@offer(matlab="subs")
def _subs(run: Run, value: Any, *args: Any) -> Any:
    if len(args) == 2:
        return substitute(run, value, _variables(run, args[0]), _entries(run, args[1]))
    (given,) = args or (run.scope.variables,)
    if not isinstance(given, dict):
        raise TypeError
    old = [x for x in _symbols_in(run, value) if x.name in given]
    return substitute(run, value, old, [run.maths.array(given[x.name]).item() for x in old])


@offer(python=".subs .xreplace")
def _sympy_subs(run: Run, value: Any, *args: Any, simultaneous: bool = False) -> Any:
    pairs = [args] if len(args) == 2 else list(dict(*args).items())
    is_numeric = not any(is_symbolic(new) for _, new in pairs)
    for group in [pairs] if simultaneous or is_numeric else [[pair] for pair in pairs]:
        old = [x for key, _ in group for x in _variables(run, key)]
        value = substitute(run, value, old, _entries(run, [new for _, new in group]))
    return value


@offer(matlab="double")
def _double(run: Run, value: Any) -> Any:
    if is_symbolic(value):
        raise NotUnderstood(unresolved(run, _entries(run, value)))
    return floats(run.maths.matrix(value))


def unresolved(run: Run, entries: Any) -> str:
    names = sorted(x.name for x in run.algebra.under(entries, "variable"))
    return f"the symbol {names[0]} has no value"


@offer(matlab="eval evalc evalin", python="exec eval globals locals", tolerant=True)
def _evaluated(run: Run, *args: Any) -> Any:
    if run.is_matlab and len(args) == 1 and isinstance(args[0], (*SCALARS, np.ndarray)):
        return _subs(run, args[0])
    if args and isinstance(args[0], Unusable) and run.wanted and run.is_matlab:
        return args[0]
    cause = run.unknown("it runs text as code, which may change any variable")
    run.spoil_all(cause, everywhere=True)
    return cause


def _linear_solution(run: Run, equations: Any, unknowns: Any) -> tuple[list[Term], list[Any]]:
    entries, variables = _entries(run, equations), _variables(run, unknowns)
    slopes, rest = _linear_parts(run, entries, variables)
    return variables, list(run.maths.solve(slopes, rest).flat)


@offer(matlab="equationsToMatrix")
def _linear_parts(run: Run, equations: Any, unknowns: Any) -> tuple[np.ndarray, np.ndarray]:
    entries, variables = _entries(run, equations), _variables(run, unknowns)
    slopes = _slopes(run, entries, variables)
    if {*variables} & {*_symbols_in(run, slopes)}:
        raise NotUnderstood("only equations that are linear in their unknowns can be solved")
    sides = [
        run.maths.each("-", _side(0, run, x), _side(1, run, x)) if _is_equation(run, x) else x
        for x in entries
    ]
    rest = _replaced(run, sides, dict.fromkeys(variables, 0.0))
    return slopes, run.maths.each("*", -1.0, rest)[:, None]


def _is_equation(run: Run, value: Any) -> bool:
    return isinstance(value, Term) and run.algebra.nodes[value.node].operation == "=="


@offer(matlab="solve")
def _solve(run: Run, *args: Any) -> Any:
    entries = [x for arg in args for x in _entries(run, arg)]
    half = len(entries) // 2  # as many equations as unknowns, in lists or one by one
    variables, values = _linear_solution(run, entries[:half], entries[half:])
    if len(values) == 1 or run.wanted > 1:
        return tuple(values)
    return {x.name: value for x, value in zip(variables, values, strict=True)}


@offer(python="sympy.solve")
def _sympy_solve(run: Run, equations: Any, *unknowns: Any, **options: Any) -> Any:
    variables, values = _linear_solution(run, equations, _entries(run, unknowns))
    solution = dict(zip(variables, values, strict=True))
    if options.get("dict"):
        return [solution]
    return values if isinstance(equations, Term) else solution


def _side(which: int, run: Run, equation: Any) -> Any:
    if not _is_equation(run, equation):
        raise TypeError
    return run.algebra.terms(run.algebra.nodes[equation.node].arguments, [equation])[which]


offer(matlab="lhs")(partial(_side, 0))
offer(matlab="rhs")(partial(_side, 1))


@offer(python="lambdify")
def _lambdify(run: Run, variables: Any, value: Any, *modules: Any, **options: Any) -> Formula:
    return Formula(
        _variables(run, variables),
        floats(run.maths.array(value)) if type(value) is not list else value,
    )


@offer(matlab="matlabFunction")
def _matlab_function(run: Run, value: Any, *options: Any) -> Formula:
    if options and (len(options) != 2 or options[0].lower() != "vars"):
        raise TypeError
    symbols = _symbols_in(run, value)
    ordered = _variables(run, options[1]) if options else sorted(symbols, key=lambda x: x.name)
    return Formula(ordered, value)


def applied(run: Run, formula: Formula, *args: Any) -> Any:
    if formula.variables is None:  # SymPy's Function('x'), about to be given its time
        (time,) = _variables(run, args)
        return _named(run, formula.value, time)
    values = [x for arg in args for x in _entries(run, arg)]
    if len(values) != len(formula.variables):
        raise TypeError
    result = substitute(run, formula.value, formula.variables, values)
    is_array = isinstance(result, np.ndarray) and not run.is_matlab
    if is_array and not isinstance(formula.value, list) and are_whole(result):
        run.marked(result, run.maybe_whole)
    return result.tolist() if isinstance(formula.value, list) else result
