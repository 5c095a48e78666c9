"""How a stop reaches every long loop, however deep, without being handed down to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CHECK: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


def checkpoint() -> None:
    """Call this in each turn of a loop that may run long. It raises if the work is to end."""
    _CHECK.get()()


@contextmanager
def stoppable(check: Callable[[], None]) -> Iterator[None]:
    """Have every `checkpoint` within call `check`, in place of any outer one.

    Another thread sees it only if its work runs in a copy of this one's context.
    """
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)
