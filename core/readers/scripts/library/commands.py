"""Functions that act on the workspace, or bring in the other files that were given."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from ...reading import MAX_NESTING, System, Unusable
from ..run import Run, spoiled
from ..values import Inherited, NotUnderstood, Unknown
from .systems import with_part
from .table import MATLAB, offer

# MATLAB commands that stand alone on a line and set no variable. Any other may be a script.
HARMLESS = frozenset(
    """clc clf cla close figure grid hold box legend axis shg format tic toc who whos pause drawnow
    echo warning sgrid zgrid ngrid nexttile colorbar colormap subplot axes gca gcf beep snapnow
    zoom pan rotate3d datacursormode diary more home commandwindow workspace rng dbstop keyboard
    ver version pwd cd ls dir clock date now cputime simulink bdclose sisotool rltool ltiview
    pidtool pidTuner controlSystemDesigner camlight lighting shading view save publish disp
    fprintf xlim ylim datetick rehash cvx_begin cvx_end waitforbuttonpress refresh""".split()  # noqa: SIM905
)
GIVE_IT = "Give that file together with this one, or write the numbers out."


def stem(path: str) -> str:
    return PureWindowsPath(path).stem.lower()


offer(matlab="disp fprintf", python="print", tolerant=True)(lambda run, *args, **options: None)


@offer(matlab="clear clearvars")
def _clear(run: Run, *words: str) -> None:
    names = list(run.scope.variables)
    run.maths.spend(len(names) * (1 + len(words)))
    split = words.index("-except") if "-except" in words else len(words)
    gone, kept = words[:split], words[split + 1 :]
    if any(word.startswith("-") and word not in ("-all", "-global") for word in gone):
        run.spoil_all(run.unknown("this form of clear is not supported"))
        return
    everything = not gone or gone[0] in ("all", "-all", "variables")
    if {"all", "global", "-all", "-global"} & {*gone[:1]}:
        run.spoil_writes(
            {(0, x): (run.globals.variables, None) for x in run.globals.variables},
            run.unknown("it clears the global variables"),
        )
    for name in names:
        if any(fnmatchcase(name, pattern[:60]) for pattern in kept):
            continue
        if everything or any(fnmatchcase(name, pattern[:60]) for pattern in gone):
            run.touch(run.scope.variables, name)
            del run.scope.variables[name]
            if not everything:
                run.scope.cleared[name] = Unknown(f"L{run.place()[1:]} clears {name:.60}.")
    if everything and not kept:
        run.scope.missing = None


@offer(matlab="assignin", tolerant=True)
def _assign_in(run: Run, workspace: Any, name: Any, value: Any) -> None:
    if isinstance(workspace, str) and isinstance(name, str):
        scope = run.callers[-1] if workspace == "caller" and run.callers else run.top
        run.put(scope.variables, name, value)
    else:
        run.spoil_all(run.unknown("which variable it sets is not known"), everywhere=True)


@offer(matlab="exist")
def _exists(run: Run, name: str, kind: str = "") -> float:
    is_file = not name.isidentifier() or name in (*MATLAB, *run.scope.functions, "OCTAVE_VERSION")
    if kind != "var" and (kind or (is_file and not run.holder(name))):
        raise NotUnderstood("which files exist is not known")
    if holder := run.holder(name):
        if isinstance(value := holder.variables[name], Unusable):
            raise Inherited(value)
    elif run.scope.missing:
        raise Inherited(run.scope.missing)
    return float(bool(holder))


@offer(matlab="set", tolerant=True)
def _set(run: Run, target: Any, *pairs: Any) -> None:
    if isinstance(target, System) and run.wanted:
        raise TypeError
    if isinstance(target, System) and (name := run.labels[0]):
        if len(pairs) % 2 or not all(isinstance(key, str) for key in pairs[::2]):
            target = spoiled(target, run.unknown("this form of set(...) is not supported"))
        else:
            for key, value in zip(pairs[::2], pairs[1::2], strict=True):
                target = with_part(run, target, key, value)
        run.store(name, target)


@offer(matlab="load uiopen uiimport", tolerant=True)
def _load(run: Run, *words: Any) -> Any:
    path, *names = [x for x in words if not (isinstance(x, str) and x.startswith("-"))] or [None]
    content = _content(run, path)
    if run.wanted:
        is_table = isinstance(content, dict) and not path.lower().endswith((".mat", stem(path)))
        return _only(content) if is_table else content
    is_named = bool(names) and all(isinstance(x, str) and x.isidentifier() for x in names)
    if isinstance(content, dict):
        for name in names if is_named else content:
            run.store(name, content[name])
    elif is_named:
        for name in names:
            run.store(name, content)
    else:
        run.spoil_all(content)
    return None


@offer(python="load loadmat")
def _archive(run: Run, path: str, **options: Any) -> Any:
    content = _content(run, path)
    return _only(content) if path.endswith(".npy") else content


@offer(matlab="readmatrix csvread dlmread xlsread importdata", python="loadtxt genfromtxt")
def _table(run: Run, path: str, delimiter: str = "") -> Any:
    if len(delimiter) > 2:
        raise TypeError
    table = _only(_content(run, path))
    return table.squeeze() if isinstance(table, np.ndarray) and not run.is_matlab else table


def _only(content: Any) -> Any:
    if isinstance(content, Unusable):
        return content
    (value,) = content.values()
    return value


def _content(run: Run, path: Any) -> Any:
    if not isinstance(path, str):
        return run.unknown("it loads a file whose name is not known")
    if stem(path) not in run.data:
        return run.unknown(f"it loads {path:.60}, which may set any variable", GIVE_IT)
    run.loaded.add(stem(path))
    return imported(run, run.data[stem(path)])


def imported(run: Run, value: Any, depth: int = 0) -> Any:
    """A variable from a data file, in the form that a script's own have."""
    if isinstance(value, Mapping) and depth < MAX_NESTING:
        run.maths.spend(len(value))
        kind = System if isinstance(value, System) else dict
        return kind({key: imported(run, x, depth + 1) for key, x in value.items()})
    value = value.toarray() if hasattr(value, "toarray") else value
    if not isinstance(value, np.ndarray):
        return value
    run.maths.spend(value.size / 20)
    return (
        value.item()
        if not value.ndim or (value.size == 1 and run.is_matlab)
        else value.astype(object)
    )
