"""The headings of tables, as the names of signals and as the order of rows and columns."""

import re

import numpy as np

from ...support.errors import InputError
from ..reading import Context, Variables, listing, simple_name

# What runs down the rows and across the columns of each matrix. The first of a kind sets its order.
_AXES = (
    ("A", 1, "state"),
    ("A", 0, "state"),
    ("B", 0, "state"),
    ("C", 1, "state"),
    ("B", 1, "input"),
    ("D", 1, "input"),
    ("C", 0, "output"),
    ("D", 0, "output"),
    ("x0", 0, "state"),
    ("x0", 1, "state"),
)
_UNIT = re.compile(r"(.+?) *[(\[]([^()\[\]]{1,30})[)\]]")
_RATE = re.compile(r"d ?(.+?) ?/ ?dt|d/dt ?\(?(.+?)\)?|(.+?)(?:'|[_ ]?dot)|d_?(.+)")
# Headings that only count: what pandas, MATLAB, R and spreadsheets write when there are no names.
_COUNTING = re.compile(
    r"(?i)(?:var|col(?:umn)?|row|field|unnamed:|value|[a-evr]|[a-e]_?\d*_)? ?\d*"
)


def with_labels(variables: Variables, context: Context) -> Variables:
    """Put labelled rows and columns in one order, and name the signals after them."""
    result = dict(variables)
    orders: dict[str, list[str]] = {}
    for key, axis, kind in _AXES:
        matrix, labels = result.get(key), context.labels.get(key, [[], []])[axis]
        if not isinstance(matrix, np.ndarray) or matrix.ndim != 2:
            continue
        names = [_split(label)[0] for label in labels]
        if not 0 < len(set(names)) == len(names) == matrix.shape[axis]:
            continue
        if kind not in orders:
            if key != "x0" and not _is_title(names, key, axis, context):
                orders[kind] = labels
            continue
        first = [_split(label)[0] for label in orders[kind]]
        names = _as_listed(names, first, is_rate=kind == "state" and not axis)
        if names != first and sorted(names) == sorted(first):
            what = f"{('rows', 'columns')[axis]} of {key}"
            if (key, axis) != ("A", 0) and kind == "state" and not any(context.labels.get("A", ())):
                raise InputError(
                    f"The {what} are labelled in another order than {listing(first)}, and A has no "
                    "labels. Keep the states in one order throughout."
                )
            result[key] = matrix.take([names.index(name) for name in first], axis)
            context.notes.append(f"The {what} were put in the order {listing(first)}.")
    given = {simple_name(key) for key in variables}
    for kind, labels in orders.items():
        names, units = map(list, zip(*map(_split, labels), strict=True))
        if not given & {f"{kind}s", f"{kind}name", f"{kind}names"} and not _only_count(names):
            result[f"{kind}s"] = names
            if any(units) and not given & {f"{kind}units", f"{kind}unit"}:
                result[f"{kind}_units"] = units
    return result


def _split(label: str) -> tuple[str, str]:
    """'speed (m/s)' as its name and its unit."""
    label = label[:300].rstrip(":= ")
    match = _UNIT.fullmatch(label)
    is_unit = match and not re.fullmatch(r"t|k|\d+|k ?\+ ?1", match[2])
    return (match[1], match[2]) if match and is_unit else (label, "")


def _is_title(names: list[str], key: str, axis: int, context: Context) -> bool:
    """A lone heading above one column is a title, unless the other headings are names."""
    if len(names) > 1 or not axis or context.labels[key][0]:
        return False
    return " " in names[0] or names[0].upper() == key or not any(context.labels.get("A", ()))


def _only_count(names: list[str]) -> bool:
    is_lettered = [name.lower() for name in names] == list("abcde"[: len(names)])
    return is_lettered or all(_COUNTING.fullmatch(x) and (len(x) > 1 or x.isdigit()) for x in names)


def _as_listed(names: list[str], first: list[str], is_rate: bool) -> list[str]:
    """`names` in the spelling of `first`. A row may be labelled with its state's derivative."""
    spellings = {name.lower(): name for name in first} | {name: name for name in first}
    found = [spellings.get(name, spellings.get(name.lower(), name)) for name in names]
    if is_rate and sorted(found) != sorted(first):
        matches = [_RATE.fullmatch(name) for name in names]
        states = [x[x.lastindex or 0] if x else "" for x in matches]
        return _as_listed(states, first, is_rate=False)
    return found
