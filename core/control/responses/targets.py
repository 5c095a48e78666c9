"""What each output should come to in a job, which its error is measured from."""

from collections.abc import Sequence

import numpy as np

from ...problem.resolved import Job
from ...support.arrays import Array
from ..loops.closed_loop import FreeResponse
from ..loops.generalised_plant import GeneralisedPlant


def targets(
    rig: GeneralisedPlant, jobs: Sequence[Job], loops: FreeResponse, outputs: Sequence[int]
) -> tuple[Array, Array]:
    """The setpoints of the loops' first signals, which are these `outputs`, and where they settle.

    Both are (loops, jobs, outputs). Under a load or a bias an output settles wherever it comes to
    rest, and so does one that a move does not name. Otherwise it must reach its setpoint.
    """
    setpoints, final = loops.target[..., : len(outputs)].copy(), loops.final[..., : len(outputs)]
    for j, job in enumerate(jobs):
        if job.kind == "move":
            setpoints[:, j] = final[:, j]
        references = rig.w.vector(job.steps)[rig.w["reference"]]
        for row, value in zip(rig.task.tracked, references, strict=True):
            if row in outputs:  # another plant may come to rest off the reference
                setpoints[:, j, outputs.index(row)] = value
    return setpoints, np.where(disturbed(jobs), final, setpoints)


def disturbed(jobs: Sequence[Job]) -> np.ndarray:
    """A column that marks the loads and biases."""
    return np.array([[job.kind in ("load", "bias")] for job in jobs])
