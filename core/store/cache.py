"""Parsed fronts, kept so that a click on the page costs no parsing."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import TYPE_CHECKING

from .packing import unpack_front

if TYPE_CHECKING:
    from ..front.front import Front

MAX_FRONTS = 32
MAX_BYTES = 256_000_000


def _size(front: "Front") -> int:
    designs = front.designs + front.closest
    return len(designs) * (designs[0].Q.nbytes + designs[0].K.nbytes + 2000) if designs else 0


class FrontCache:
    """The latest revision of the most recently used runs' fronts."""

    def __init__(self) -> None:
        self._fronts: OrderedDict[str, tuple[int, Front]] = OrderedDict()
        self._lock = threading.Lock()
        # A new revision wakes several callbacks at once; one parses it, and the rest wait.
        self._parsing = [threading.Lock() for _ in range(16)]

    def get(
        self, run_id: str, revision: int, load: Callable[[], tuple[int, bytes] | None]
    ) -> "Front | None":
        """Return the front at `revision` or later; `load` gives its revision and content."""
        with self._parsing[hash(run_id) % len(self._parsing)]:
            with self._lock:
                if run_id in self._fronts and self._fronts[run_id][0] >= revision:
                    self._fronts.move_to_end(run_id)
                    return self._fronts[run_id][1]
            if (stored := load()) is None:
                return None
            front = unpack_front(stored[1])
            with self._lock:
                self._fronts[run_id] = stored[0], front
                self._fronts.move_to_end(run_id)
                while len(self._fronts) > 2 and self._overfull():  # two can be overlaid
                    self._fronts.popitem(last=False)
            return front

    def _overfull(self) -> bool:
        size = sum(_size(front) for _, front in self._fronts.values())
        return len(self._fronts) > MAX_FRONTS or size > MAX_BYTES
