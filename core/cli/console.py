"""Text and progress on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO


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
