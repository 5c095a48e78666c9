"""How long work says which step it is at, to whoever is listening."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LISTENER: ContextVar[Callable[[str], None]] = ContextVar("listener", default=lambda step: None)


def announce(step: str) -> None:
    """Name the step that begins, such as 'simulating the jobs'."""
    _LISTENER.get()(step)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)
