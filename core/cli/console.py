"""Text, progress and Ctrl-C on a terminal."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from ..support.progress import listening

_REMINDER_SECONDS = 3.0


def say(line: str, stream: TextIO | None = None) -> None:
    """Print users' text as it is: no markup, no terminal escapes, in any console encoding."""
    stream = stream or sys.stdout
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if "±".encode(encoding, "ignore") == b"":
        line = line.replace("±", "+/-")
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def tell(line: str) -> None:
    """`say` on standard error."""
    say(line, sys.stderr)


@contextmanager
def stop_on_signals(stop_work: Callable[[], object] = lambda: None) -> Iterator[threading.Event]:
    """Have Ctrl-C and SIGTERM set the yielded event and call `stop_work`, not end the process."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        stop.set()
        stop_work()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on standard error; yield the function that sets how much is done."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(label, markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=5) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def with_patience(label: str) -> Iterator[None]:
    """If the work within takes long, say every few seconds that it goes on, and at which step."""
    began, done, step = time.monotonic(), threading.Event(), [""]

    def remind() -> None:
        while not done.wait(_REMINDER_SECONDS):
            tell(f"{label}: {time.monotonic() - began:.0f} s so far{step[-1]}.")

    threading.Thread(target=remind, daemon=True).start()
    try:
        with listening(lambda text: step.append(f", now {text}")):
            yield
    finally:
        done.set()
