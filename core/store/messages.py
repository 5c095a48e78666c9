"""What passes between the store, the server and a worker."""

from dataclasses import dataclass

from .run import Status


@dataclass(frozen=True)
class Snapshot:
    """A packed front, with the two figures that listings show."""

    content: bytes
    evaluations: int
    designs: int


@dataclass(frozen=True)
class Job:
    """Spend `evaluations` on a packed request, or on continuing the packed front `start`."""

    run_id: str
    request: bytes
    start: bytes | None
    evaluations: int
    focus: tuple[str, ...]


@dataclass(frozen=True)
class FitJob:
    """Carry out a packed fit. `files` has each log's name and compressed content."""

    run_id: str
    request: bytes
    files: dict[str, tuple[str, bytes]]


@dataclass(frozen=True)
class FitProgress:
    share: float
    doing: str


@dataclass(frozen=True)
class Progress:
    evaluations: int
    front: Snapshot | None = None


@dataclass(frozen=True)
class Outcome:
    """How a job ended. Without `front`, the last one published stands. `fit` is a packed fit."""

    status: Status
    message: str = ""
    front: Snapshot | None = None
    fit: bytes | None = None
