"""A front as scatter plots, for a report or a notebook."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..display import svg
from ..problem.metrics import METRICS
from .labels import label_of, value_of


def front_plots(
    front: Any, designs: Sequence[Any], hollow: Sequence[bool], ringed: int
) -> Iterator[str]:
    """The first objective against each other one, for these designs and the front's baseline."""
    names, every = front.objectives, [*designs, *filter(None, [front.baseline])]
    F = np.array([[value_of(design, name) for name in names] for design in every], float)
    axes = [
        svg.Axis(label_of(designs[0], name), column, METRICS[name].logarithmic)
        for name, column in zip(names, F.T, strict=True)
    ]
    titles = [f"Design {design.id}" for design in designs]
    for k in range(1, len(names)):
        baseline = front.baseline and (F[-1, [0, k]], baseline_title(front))
        points = F[: len(designs), [0, k]]
        yield svg.scatter(axes[0], axes[k], points, titles, hollow, ringed, baseline)


def baseline_title(front: Any) -> str:
    name: str = front.baseline_name or "the baseline"
    return name[0].upper() + name[1:]
