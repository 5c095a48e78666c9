"""The way out of a refusal: two lines that make a script save its plant, and reading that file.

The lines are written from the script's syntax alone, so they need none of its values.
"""

import ast
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import SAMPLE_TIME_NAMES, Context, System, Variables, simple_name
from .library.designs import OWN_SOLVER, is_discrete
from .library.table import MATLAB
from .script import Script
from .syntax.nodes import Call, Literal, assigned, last_name, mentioned
from .values import Source

MARK = "paretolqr"  # the saved variable that holds the version of this format
_FILE = "paretolqr_plant"
_SAMPLERS = ("c2d", "cont2discrete", "sample_system", "sample", "to_discrete")
_MODELS = ("ss", "dss", "tf", "zpk", "StateSpace", "TransferFunction", "linearize", "series")


def saved_script(variables: Variables, name: str, context: Context) -> Script:
    """The file that the two lines saved, as the one design that its script made."""
    if not np.array_equal(np.ravel(variables[MARK]), [1]):
        raise InputError("It was saved for a later release of Pareto LQR. Upgrade to open it.")
    design = str(variables.get("design"))
    if design == "none" and {*"ABQR"} <= variables.keys():
        design = "own_solver(A, B, Q, R)"
    given = {key: x for key, x in variables.items() if key not in (MARK, "design")}
    return Script(
        [Source(name, design, False, whole="the saved design")], context.budget, {"": given}
    )


def with_way_out(error: InputError, script: Script) -> InputError:
    """The same refusal, with the two lines and where to paste them."""
    if error.field == "dt" or script.source.whole:
        return error
    saved, design, model, place = _wanted(script)
    later = {*assigned(ast.Module(script.evaluator.trees.get(script.source, []), []))}
    names = ["C", "D", "x0", *["Ts", "dt"] * ("Ts" not in saved and not model)]
    names += [
        x for x in sorted(later) if simple_name(x) in ("x0", *SAMPLE_TIME_NAMES * ("dt" in names))
    ]
    names += [*"ABQR", "num", "den"] * (design == "none")
    names = [x for x in dict.fromkeys(names) if x not in saved and not (model and x in "ABCD")]
    names = [x for x in names if "x0" not in saved or simple_name(x) != "x0"]
    lines = (_matlab_lines if script.source.is_matlab else _python_lines)(
        saved, names, design, model
    )
    return InputError(
        f"{error} Scripts are parsed, never run. To open this one anyway, paste these two lines "
        f"{place}, run it, and open {_FILE}.{'mat' if script.source.is_matlab else 'npz'}:\n{lines}",
        error.field,
    )


def _matlab_lines(saved: dict[str, str], names: list[str], design: str, model: str) -> str:
    fields = "".join(f", '{key}', {text}" for key, text in saved.items())
    parts = f" [p_.A, p_.B, p_.C, p_.D, p_.Ts] = ssdata({model});" * bool(model)
    return (
        f"p_ = struct('{MARK}', 1, 'design', '{design}'{fields});{parts}\n"
        f"for n_ = {{{str(names)[1:-1]}}}, if exist(n_{{1}}, 'var') && isnumeric(eval(n_{{1}})), "
        f"p_.(n_{{1}}) = eval(n_{{1}}); end, end, save('{_FILE}.mat', '-v7', '-struct', 'p_')"
    )


def _python_lines(saved: dict[str, str], names: list[str], design: str, model: str) -> str:
    if model:
        saved = (
            saved
            | {key: f"s_.{key}" for key in "ABCD"}
            | {"Ts": "-1 if s_.dt is True else s_.dt or 0"}
        )
    fields = ", ".join(f"{key}={text}" for key, text in saved.items())
    parts = f" s_ = {model}; s_ = s_ if hasattr(s_, 'A') else s_.to_ss();" * bool(model)
    return (
        f"import numpy as np_;{parts} p_ = {{k: v for k, v in {{**globals(), **locals()}}.items() "
        f"if k in {names} and isinstance(v, (int, float, list, np_.ndarray))}}\n"
        f"np_.savez('{_FILE}.npz', {MARK}=1, design='{design}', "
        f"**{{k: np_.array(v, float) for k, v in dict(p_, {fields}).items()}})"
    )


def _wanted(script: Script) -> tuple[dict[str, str], str, str, str]:
    """What to save by key, the design in terms of those keys, its system object, and the place."""
    body, end = script.evaluator.trees.get(script.source, []), "at the end of the script"
    if script.source.is_matlab and any(isinstance(x, ast.FunctionDef) for x in body[-1:]):
        end += ", above any functions that close it"
    top, saved = list(_calls(body, is_deep=False)), dict[str, str]()
    for call in top:
        name, given = last_name(call.func), _arguments(call)
        start = [
            given.get(x) for x in (1 if script.source.is_matlab else 2, "X0", "x0", "initial_state")
        ]
        if name in ("initial", "initial_response") and any(start):
            saved["x0"] = next(filter(None, start))
        elif name in _SAMPLERS:
            saved["Ts"] = (
                [x for x in given.values() if x[:1] not in "'\""][-1:][0] if given else "0"
            )
    found = [
        (x, call)
        for x, tree in script.evaluator.trees.items()
        for call in _calls(tree, True)
        if _is_design(call)
    ]
    if not found:
        variables = script.run.top.variables
        made = [
            name for x in body for name in assigned(x)
            if isinstance(variables.get(name), System) or name in script.findings.rivals or last_name(getattr(getattr(x, "value", x), "func", x)) in _MODELS
        ]  # fmt: skip
        model = "" if "A" in variables else "".join(made[-1:])
        return {key: x for key, x in saved.items() if key != "Ts"}, "none", model, end
    source, call = max(reversed(found), key=lambda x: x[1] in top)
    name, given = last_name(call.func), _arguments(call)
    is_object = name in ("lqi", "lqry") or len(call.args) + len({*"QR"} & given.keys()) == 3 + (
        name == "lqrd"
    )
    is_object |= any(x.is_object and x.line == call.lineno for x in script.findings.designs)
    changed = {x for node in body if node.lineno > call.lineno for x in assigned(node)}
    if call not in top or changed & mentioned(call):
        saved, end = {}, f"just before {source.place(call.lineno, script.source)}"
    model = given.pop(0, "") if is_object else ""
    keys = dict(zip(given, "QRNE" if is_object else "ABQRNE", strict=False))
    keys |= {x: x.upper() if len(x) == 1 else x for x in given if isinstance(x, str)}
    if name == "lqrd" or model or is_discrete(name) is False:
        saved.pop("Ts", None)
    parts = ["ss(A, B, C, D, Ts)"] * is_object + [
        y if isinstance(x, int) else f"{x}={y}" for x, y in keys.items()
    ]
    name = (
        name
        if name in MATLAB
        else {True: "dlqr", False: "lqr", None: "own_solver"}[is_discrete(name)]
    )
    return saved | {y: given[x] for x, y in keys.items()}, f"{name}({', '.join(parts)})", model, end


def _calls(nodes: Any, is_deep: bool) -> Iterator[ast.Call]:
    """The calls among `nodes`, in order; if `is_deep`, those within functions too."""
    waiting = list(nodes)[::-1]
    while waiting:
        if isinstance(node := waiting.pop(), ast.Call):
            yield node
        if is_deep or not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Lambda):
            waiting += list(ast.iter_child_nodes(node))[::-1]


def _is_design(call: ast.Call) -> bool:
    name, texts = (
        last_name(call.func),
        list(_arguments(call).values())
        if OWN_SOLVER.search(last_name(call.func))
        or last_name(call.func) in ("lqi", "icare", "idare")
        else [],
    )
    return len(texts) >= (3 if name in MATLAB else 4) and not all(
        x.endswith(("'", ".T")) for x in texts[:2]
    )


def _arguments(call: ast.Call) -> dict[Any, str]:
    """The text of each argument, by its place or its keyword."""
    if isinstance(call, Call):
        texts = (
            "".join(" " * x.spaced + x.text.replace("\n", ";") for x in y) for y in call.written
        )
        return {i: text.strip() for i, text in enumerate(texts)}
    if any(isinstance(x, Literal) for x in call.args):
        return {}
    given = dict[Any, ast.expr](enumerate(call.args)) | {
        x.arg: x.value for x in call.keywords if x.arg != "method"
    }
    return {key: ast.unparse(x) for key, x in given.items() if ast.unparse(x) != "None"}
