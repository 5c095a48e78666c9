"""How a fit tells of its progress, and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass

Progress = Callable[[float, str], object]
Stop = Callable[[], bool]


class FitStopped(Exception):
    """The caller stopped a fit. A fit that is cut short has no result."""


@dataclass(frozen=True)
class Watch:
    """A caller's `progress(share done, what is being done)` and `stop()`."""

    progress: Progress | None = None
    stop: Stop | None = None

    def check(self) -> None:
        if self.stop and self.stop():
            raise FitStopped("The fit was stopped.")

    def __call__(self, share: float, doing: str) -> None:
        self.check()
        if self.progress:
            self.progress(share, doing)
