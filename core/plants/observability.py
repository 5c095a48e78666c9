"""Which modes a set of sensors cannot see, and which further sensor would help."""

from collections.abc import Sequence

import numpy as np

from .modes import Mode, find_modes
from .plant import Plant

_TRIED = 24  # candidates for a further sensor


def unseen_modes(plant: Plant, rows: Sequence[int], kinds: Sequence[str]) -> list[Mode]:
    """The modes of these kinds that rows of [outputs; states] do not show: the dual rank test."""
    C = np.vstack([plant.C, np.eye(plant.n)])[list(rows)]
    modes = find_modes(plant.A.T, C.T, plant.dt, plant.states, kinds)
    return [mode for mode in modes if not mode.reachable]


def detectability_error(plant: Plant, rows: Sequence[int]) -> str | None:
    """Why no observer can follow the plant from these sensors, if none can."""
    lasting = ("marginal", "unstable")
    lost = unseen_modes(plant, rows, lasting)
    if not lost:
        return None
    names = plant.outputs + plant.states
    involved = [plant.p + plant.states.index(name) for mode in lost for name in mode.states]
    others = [row for row in dict.fromkeys([*involved, *range(plant.p)]) if row not in rows]
    left = {row: len(unseen_modes(plant, [*rows, row], lasting)) for row in others[:_TRIED]}
    best = [row for row in left if left[row] == min(left.values())]
    listed = " or ".join(list(dict.fromkeys(repr(names[row]) for row in best))[:3])
    rest = ", and more besides" * bool(left[best[0]]) if best else ""
    remedy = f"Add a sensor on {listed}{rest}." if best else "Add a sensor."
    return f"No sensor sees {lost[0]}, so no observer can follow it. {remedy}"
