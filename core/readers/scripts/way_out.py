"""The way out of a refusal: two lines that make a script save its plant, and reading that file.

The lines are written from the script's syntax, so they need none of its values.
"""

import ast
from collections.abc import Iterator
from itertools import dropwhile
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import SAMPLE_TIME_NAMES, Context, System, Variables, simple_name
from .library.designs import OWN_SOLVER, is_discrete
from .library.table import MATLAB
from .script import Script
from .syntax.nodes import Call, assigned, last_name, mentioned
from .values import Source

MARK = "paretolqr"  # the saved variable that holds the version of this format
_MAKERS = {"ss", "dss", "tf", "zpk", "StateSpace", "TransferFunction", "linearize", "series"}
_SAMPLERS = ("c2d", "cont2discrete", "sample_system", "sample", "to_discrete")
_MATLAB_LINES = """paretolqr_plant.mat:
p_ = struct('paretolqr', 1, 'design', '{design}'{fields});{model}
for n_ = {{{names}}}, if exist(n_{{1}}, 'var') && isnumeric(eval(n_{{1}})), p_.(n_{{1}}) = \
eval(n_{{1}}); end, end, save('paretolqr_plant.mat', '-v7', '-struct', 'p_')"""
_PYTHON_LINES = """paretolqr_plant.npz:
import numpy as np_; p_ = {{k: v for k, v in {{**globals(), **locals()}}.items() if k in \
[{names}] and isinstance(v, (int, float, list, np_.ndarray))}}{model}
np_.savez('paretolqr_plant.npz', paretolqr=1, design='{design}', **{{k: np_.array(v, float) \
for k, v in dict(p_{fields}).items()}})"""
_MATLAB_MODEL = " [p_.A, p_.B, p_.C, p_.D, p_.Ts] = ssdata({});"
_PYTHON_MODEL = """; s_ = {}; s_ = s_ if hasattr(s_, 'A') else s_.to_ss(); p_.update(A=s_.A, \
B=s_.B, C=s_.C, D=s_.D, Ts=-1 if s_.dt is True else s_.dt or 0)"""


def saved_script(variables: Variables, name: str, context: Context) -> Script:
    """The file that the two lines saved, as the one design that its script made."""
    if not np.array_equal(np.ravel(variables.pop(MARK)), [1]):
        raise InputError("It was saved for a later release of Pareto LQR. Upgrade to open it.")
    design = str(variables.pop("design", "none"))
    if design == "none" and {*"ABQR"} <= variables.keys():
        design = "own_solver(A, B, Q, R)"
    source = Source(name, design, False, whole="the saved design")
    return Script([source], context.budget, {"": variables})


def with_way_out(error: InputError, script: Script) -> InputError:
    """The same refusal, with the two lines and where to paste them."""
    if error.field == "dt" or script.source.whole:
        return error
    body, is_matlab = script.evaluator.trees.get(script.source, []), script.source.is_matlab
    saved, design, model, place = _wanted(script, body, str(error))
    is_timed, taken = bool(model) or "Ts" in saved, {"x0"} & saved.keys()
    wanted = {"x0", *SAMPLE_TIME_NAMES * (not is_timed)} - taken
    names = ["x0", "Ts", "dt", *sorted(assigned(ast.Module(body, [])))]  # some may be loaded
    names = [x for x in dict.fromkeys(names) if simple_name(x) in wanted]
    names += [*"CD" * (not model), *[*"AB", "num", "den"] * (design == "none" and not model), *"QR"]
    text = (_MATLAB_LINES if is_matlab else _PYTHON_LINES).format(
        design=design,
        names=str([x for x in names if x not in saved] or ["p_"])[1:-1],
        fields="".join(f", '{k}', {x}" if is_matlab else f", {k}={x}" for k, x in saved.items()),
        model=model and (_MATLAB_MODEL if is_matlab else _PYTHON_MODEL).format(model),
    )
    advice = f"Scripts are parsed, never run. To open this one, paste these two lines {place}"
    name, *lines = text.split("\n")
    return InputError(f"{error} {advice}, run it, and open {name}", error.field, lines)


def _wanted(script: Script, body: list[ast.stmt], why: str) -> tuple[dict[str, str], str, str, str]:
    """What to save by key, the design in terms of those keys, its system object, and the place."""
    is_matlab, variables = script.source.is_matlab, script.run.top.variables
    has_tail = is_matlab and any(isinstance(x, ast.FunctionDef) for x in body[-1:])
    place = "at the end of the script" + ", above any functions that close it" * has_tail
    top, saved = dict.fromkeys(_calls(body, is_deep=False)), dict[str, str]()
    for call in (
        x for x in top if last_name(x.func) in ("initial", "initial_response", *_SAMPLERS)
    ):
        given, is_start = _arguments(call), last_name(call.func) not in _SAMPLERS
        places = (2 - is_matlab, "X0", "x0", "initial_state") if is_start else list(given)[::-1]
        texts = [given[x] for x in places if given.get(x, "'")[0] not in "'\""]
        saved |= {"x0" if is_start else "Ts": x for x in texts[:1]}
    trees = script.evaluator.trees.items()
    found = [(x, call) for x, tree in trees for call in _calls(tree, True) if _is_design(call)]
    if not found:
        blamed = [x for x, cause in script.findings.rivals.items() if cause.reason in why]
        made = [y for x in body if mentioned(x) & _MAKERS for y in assigned(x)]
        made += [x for x, value in variables.items() if isinstance(value, System) and not made]
        saved.pop("Ts", None)
        return saved, "none", "".join([*made, *blamed][-1:]) * ("A" not in variables), place
    source, call = max(reversed(found), key=lambda x: x[1] in top)
    name, given = last_name(call.func), _arguments(call)
    is_object = len(call.args) + len({*"QR"} & given.keys()) == 3 or name in ("lqi", "lqry")
    is_object |= any(x.is_object and x.line == call.lineno for x in script.findings.designs)
    rest = dropwhile(lambda node: call not in ast.walk(node), body)
    changed = {x for node in rest for x in assigned(node)}
    if call not in top or changed & mentioned(call):
        saved, place = {}, f"just before {source.place(call.lineno, script.source)}"
    model = given.pop(0, "") if is_object else ""
    if model or not is_discrete(name) or name == "lqrd":
        saved.pop("Ts", None)
    keys = dict(zip(given, ["A", "B", "Q", "R", "fifth", "sixth"][2 * is_object :], strict=False))
    keys |= {x: x.upper() for x in given if isinstance(x, str)}
    parts = [y if isinstance(x, int) else f"{x}={y}" for x, y in keys.items()]
    if name not in MATLAB:
        parts, name = parts[:4], {True: "dlqr", False: "lqr", None: "own_solver"}[is_discrete(name)]
        keys = dict(list(keys.items())[:4])
    design = f"{name}({', '.join(['ss(A, B, C, D, Ts)'] * is_object + parts)})"
    return saved | {y: given[x] for x, y in keys.items()}, design, model, place


def _calls(nodes: Any, is_deep: bool) -> Iterator[ast.Call]:
    """The calls among `nodes`, in order; if `is_deep`, those within functions too."""
    waiting = list(nodes)[::-1]
    while waiting:
        if isinstance(node := waiting.pop(), ast.Call):
            yield node
        if is_deep or not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda):
            waiting += list(ast.iter_child_nodes(node))[::-1]


def _is_design(call: ast.Call) -> bool:
    if not OWN_SOLVER.search(name := last_name(call.func)) and name not in (
        "lqi",
        "icare",
        "idare",
    ):
        return False
    texts = list(_arguments(call).values())
    is_dual = all(x.endswith(("'", ".T")) and x[0] != "B" for x in texts[:2])
    return len(texts) >= (3 if name in MATLAB else 4) and not is_dual


def _arguments(call: ast.Call) -> dict[Any, str]:
    """The text of each argument, by its place or its keyword."""
    if isinstance(call, Call):
        words = ("".join(" " * x.spaced + x.text for x in tokens) for tokens in call.written)
        return {i: text.strip().replace("\n", ";") for i, text in enumerate(words)}
    given = dict[Any, ast.expr](enumerate(call.args)) | {x.arg: x.value for x in call.keywords}
    texts = {key: ast.unparse(x) for key, x in given.items() if key not in ("method", None)}
    return {key: text for key, text in texts.items() if text != "None"}
