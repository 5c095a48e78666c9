"""A front as a table for spreadsheets."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np

from ..front.design import model_of, run_checks
from ..front.front import Front
from ..problem.metrics import METRICS
from ..support.arrays import Array
from .text import ascii_line

# Programs may count columns, so whatever the first release lacked goes after the gains.
_LEADING_METRICS = (
    *("settling_time", "overshoot", "rise_time", "steady_state_error", "peak_output"),
    *("peak_input", "iae", "control_energy", "cost", "disk_margin", "delay_margin"),
)


def front_csv(front: Front) -> bytes:
    """One row a design: its id, metrics, unmet requirements, weights, gains and failed checks.

    No cell starts with a user's text, and none holds a character that a spreadsheet of any locale
    splits cells at, so a name cannot become a formula.
    """
    designs, plant = front.designs + front.closest, front.plant
    keys = dict.fromkeys([*front.objectives, *(key for d in designs for key in d.metrics)])
    columns: list[tuple[str, Sequence[object]]] = [("id", [d.id for d in designs])]
    trailing: list[tuple[str, Sequence[object]]] = []
    for key in keys:
        title = key if key in METRICS else f"peak[{_inert(key.strip('|'))}]"
        late = key in METRICS and key not in _LEADING_METRICS
        (trailing if late else columns).append((title, [d.metrics.get(key) for d in designs]))
    unmet = [f"does not meet {_inert(' and '.join(d.unmet))}" if d.unmet else "" for d in designs]
    columns.append(("unmet", unmet))
    if designs:
        states = designs[0].weighted_states
        tracked = [plant.outputs[i] for i in model_of(designs[0]).task.tracked]
        columns.append(("dt", [d.dt for d in designs]))
        columns += _weights("Q", np.array([d.Q for d in designs]), states)
        columns += _weights("R", np.array([d.R for d in designs]), plant.inputs)
        for key, names in (("K", plant.states), ("Ki", tracked), ("prefilter", tracked)):
            if getattr(designs[0], key) is not None:
                gains = np.array([getattr(d, key) for d in designs])
                columns += [
                    (f"{key}[{_inert(row)}][{_inert(name)}]", gains[:, i, j].tolist())
                    for i, row in enumerate(plant.inputs)
                    for j, name in enumerate(names)
                ]
    # Without a byte-order mark, Excel takes the file to be in the system's code page. With one,
    # other programs misread the first title. So only names earn it, and warnings are spelled out.
    marked = not "".join([*(title for title, _ in columns), *unmet]).isascii()
    run_checks(designs)
    said = [" ".join(filter(None, d.checks.values())) for d in designs]
    columns += [("warnings", [_inert(s if marked else ascii_line(s)) for s in said]), *trailing]
    text = io.StringIO()
    csv.writer(text).writerows(zip(*([title, *cells] for title, cells in columns), strict=True))
    return text.getvalue().encode("utf-8-sig" if marked else "ascii")


def _weights(key: str, M: Array, names: Sequence[str]) -> list[tuple[str, Sequence[object]]]:
    """The diagonal, and whatever is used above it."""
    used = np.triu(M.any(0)) | np.eye(len(names), dtype=bool)
    return [
        (f"{key}[{_inert(names[i])}]" + f"[{_inert(names[j])}]" * (i != j), M[:, i, j].tolist())
        for i, j in np.argwhere(used).tolist()
    ]


def _inert(name: str) -> str:
    return re.sub('[,;"]', " ", "".join(c if c.isprintable() else " " for c in name))
