"""What is known of a run without reading its front."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["queued", "running", "finished", "stopped", "failed", "interrupted"]

NO_SOUND_DESIGN = "No design passes every check."  # stored as the message of a doubtful run


@dataclass(frozen=True)
class Run:
    """A stored run at one moment.

    `created` is in seconds since the epoch. `evaluations` and `budget` add up over every time the
    run was continued. `revision` is 0 until there is a front, and grows whenever that changes.
    `queue_position` counts from 1, and is None unless the run is queued. `message` says why a run
    ended early and what to do next; otherwise it is empty. A running run is `stopping` once it has
    been told to. A finished one is `doubtful` if every design fails some check.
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
