"""How a front grew as the budget was spent."""

from collections.abc import Sequence

import numpy as np

from ...front.design import Design
from ...front.front import Front, objective_table
from ...search.indicators import hypervolume
from ...search.session import Session


def convergence(
    start: Front, session: Session, designs: Sequence[Design]
) -> tuple[tuple[int, float], ...]:
    """Hypervolume against evaluations, all on the scale of the present front."""
    if len(designs) < 2:
        return ()
    basis = objective_table(designs, start.objectives)
    before = objective_table(start.designs, start.objectives)
    earlier = start.convergence
    # An earlier run's curve is on its own scale: stretch it to meet this one.
    stretch = hypervolume(before, basis) / earlier[-1][1] if earlier and earlier[-1][1] else 0
    curve = [(spent, volume * stretch) for spent, volume in earlier[:: -1 - len(earlier) // 64]]
    points = [
        (spent, hypervolume(np.vstack([before, F]), basis))
        for spent, F in session.checkpoints
        if spent < session.spent
    ]
    return tuple(dict([*curve[::-1], *points, (session.spent, hypervolume(basis, basis))]).items())
