"""python-control's nonlinear systems, linearised by reading their functions with symbols."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....equations.derivatives import Derivatives
from ...reading import System
from ..run import Run
from ..terms import Term, floats, value_of
from ..values import NotUnderstood, known
from .symbolic import jacobian, substitute
from .table import offer


@dataclass(eq=False)
class Nonlinear:
    update: Any
    output: Any
    options: dict[str, Any]


@offer(python="nlsys NonlinearIOSystem")
def _nonlinear(run: Run, updfcn: Any, outfcn: Any = None, **options: Any) -> Nonlinear:
    return Nonlinear(updfcn, outfcn, options)


@offer(python="linearize .linearize")
def _linearised(
    run: Run, model: Any, xeq: Any, ueq: Any = 0, params: Any = None, **names: Any
) -> System:
    if names.keys() - {"name", "copy_names"}:
        raise TypeError
    if isinstance(model, System):
        return model
    x, u = (_signals(run, model.options.get(key), key) for key in ("states", "inputs"))
    point = [*_padded(run, xeq, len(x)), *_padded(run, ueq, len(u))]
    values = (model.options.get("params") or {}) | (params or {})
    fields: dict[str, Any] = {"Ts": model.options.get("dt") or 0.0}
    for function, keys in ((model.output, "CD"), (model.update, "AB")):
        try:
            arguments = [0.0, np.array(x, object), np.array(u, object), values]
            result = x if function is None else known(run.call(function, arguments))
            nodes, found = slopes_at(
                run, run.maths.array(result).flat, dict(zip([*x, *u], point, strict=True))
            )
            if not found.is_smooth(nodes):
                raise NotUnderstood("the system has a corner or a jump at that point")
            for key, by in zip(keys, (x, u), strict=True):
                slopes = np.asarray(jacobian(run, result, by))
                fields[key] = floats(substitute(run, slopes, [*x, *u], point))
        except NotUnderstood as error:
            cause = getattr(error, "value", None) or run.unknown(str(error))
            fields |= dict.fromkeys(keys, cause)
    labels = {key: model.options.get(key) for key in ("states", "inputs", "outputs")}
    return System(
        fields | {key: x for key, x in labels.items() if isinstance(x, list | tuple | str)}
    )


def _signals(run: Run, given: Any, kind: str) -> list[Term]:
    if given is None:
        raise NotUnderstood(f"the system does not list its {kind}")
    if not isinstance(given, list | tuple | str):
        run.maths.afford(count := run.maths.whole(given), count)
        given = [f"{'x' if kind == 'states' else 'u'}{i + 1}" for i in range(count)]
    return [run.algebra.leaf(name) for name in ([given] if isinstance(given, str) else given)]


def _padded(run: Run, value: Any, size: int) -> list[Any]:
    """As python-control takes a point: one number for all, or a list that zeros complete."""
    array = np.asarray(run.maths.array(0 if value is None else value))
    entries = list(array.flat) * (1 if array.ndim else size)
    return entries + [0.0] * (size - len(entries))


def slopes_at(run: Run, entries: Any, point: dict[Term, Any]) -> tuple[list[int], Derivatives]:
    """The nodes of `entries`, and their values and slopes where symbols have these values."""
    nodes = [run.algebra.node_of(x) for x in entries]
    leaves = [value_of(point.get(x, x)) for x in run.algebra.named.values()]
    return nodes, Derivatives(run.algebra, run.algebra.needed(nodes), leaves, leaves)
