"""A plant's signals by name, with their units and their values at the operating point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.errors import InputError

_KINDS = ("input", "state", "output")


class Signal(NamedTuple):
    """`kind` is 'input', 'state' or 'output'. `level` is the value at the operating point."""

    kind: str
    row: int
    name: str
    unit: str
    level: float

    def shown(self, value: float) -> str:
        return f"{value + 0.0:.4g} {self.unit}".rstrip()


def levels(plant: Plant, kind: str) -> Array:
    """Each signal of a kind at the operating point. A plant with no such point rests at zero."""
    point = plant.operating_point
    return getattr(point, f"{kind}s") if point else np.zeros(len(getattr(plant, f"{kind}s")))


def signal_at(plant: Plant, kind: str, row: int) -> Signal:
    name, unit = getattr(plant, f"{kind}s")[row], getattr(plant, f"{kind}_units")[row]
    return Signal(kind, row, name, unit, float(levels(plant, kind)[row]))


def signal_named(name: str, plant: Plant, field: str) -> Signal:
    """The signal of this name. Where several share it, 'output:angle' chooses one."""
    names = {kind: getattr(plant, f"{kind}s") for kind in _KINDS}
    found = [(kind, names[kind].index(name)) for kind in _KINDS if name in names[kind]]
    if [kind for kind, _ in found] == ["state", "output"]:
        state, output = found[0][1], found[1][1]
        if np.array_equal(plant.C[output], np.eye(plant.n)[state]) and not plant.D[output].any():
            found.pop()  # the output is that very state
    if len(found) > 1:
        form = "|{}:{}|" if field == "requirements" else "{}:{}"
        options = " or ".join(form.format(kind, name) for kind, _ in found)
        raise InputError(f"Several signals have that name. Write {options}.", field)
    kind, _, bare = name.partition(":")
    if not found and bare in names.get(kind, ()):
        found = [(kind, names[kind].index(bare))]
    if not found:
        raise InputError(f"The plant has no signal {name!r:.40}. It has {listed(plant)}.", field)
    return signal_at(plant, *found[0])


def listed(plant: Plant) -> str:
    signals = list(dict.fromkeys(plant.inputs + plant.outputs + plant.states))
    return ", ".join(signals[:20]) + ", ..." * (len(signals) > 20)


def output_rows(outputs: Sequence[int | str], plant: Plant, field: str) -> list[int]:
    """Outputs, given by name or by row of C, as rows."""
    rows: list[int] = []
    for output in outputs:
        row = output
        if isinstance(output, str) and output in plant.outputs:
            row = plant.outputs.index(output)
        elif isinstance(output, str) and output.isdecimal() and len(output) < 9:
            row = int(output)
        if isinstance(row, str) or not 0 <= row < plant.p:
            raise InputError(
                f"The plant has no output {output!r:.40}. Give a row of C from 0 to "
                f"{plant.p - 1}, or one of: {', '.join(plant.outputs[:20])}.",
                field,
            )
        if row in rows:
            raise InputError(f"Output {plant.outputs[row]!r} is listed twice. List it once.", field)
        rows.append(row)
    return rows
