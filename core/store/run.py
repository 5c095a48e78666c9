"""What is known of a run without reading its front."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["queued", "running", "finished", "stopped", "failed", "interrupted"]

NO_SOUND_DESIGN = "No design passes every check."  # stored as the message of a doubtful run


@dataclass(frozen=True)
class Run:
    """A stored run, as it was at one moment. `Workspace.run` returns one.

    Attributes
    ----------
    id, name : str
        Its key in the workspace, and the name that History shows.
    created : float
        Seconds since the epoch.
    plant_name, algorithm : str
        What was searched, and by which optimiser.
    objectives : tuple of str
        The metrics that were traded against each other.
    status : str
        'queued', 'running', 'finished', 'stopped', 'interrupted' or 'failed'.
    evaluations, budget : int
        The evaluations spent and allowed, over every time that the run was continued.
    designs : int
        How many are on its front.
    revision : int
        It is 0 until there is a front, and grows whenever that changes.
    queue_position : int or None
        Its place in the queue, from 1, while it is queued.
    message : str
        If it ended early, the reason and what to do next.
    stopping : bool
        Whether it has been told to stop, and is still running.
    doubtful : bool
        Whether it finished with every design failing some check.
    """

    id: str
    name: str
    created: float
    plant_name: str
    algorithm: str
    objectives: tuple[str, ...]
    status: Status
    evaluations: int
    budget: int
    designs: int
    revision: int
    queue_position: int | None
    message: str
    stopping: bool = False
    doubtful: bool = False

    @property
    def active(self) -> bool:
        """Whether the run is queued or running."""
        return self.status in ("queued", "running")

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        if self.status == "finished":
            return 1.0
        return min(self.evaluations / max(self.budget, 1), 1.0)
