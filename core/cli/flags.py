"""Declaring flags once, in groups that several commands share, and reading their text."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..support.errors import InputError

JOB_PANEL = "The job, in absolute values"
Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The JSON file to write.")]


def flag(name: str, metavar: str | None, help: str, panel: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Give Typer a command in which each dataclass argument stands for the flags in its fields."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def call(**given: Any) -> None:
        made = {
            name: group(**{f.name: given.pop(f.name) for f in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**made, **given)

    flat.sort(key=_panel_order)
    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    vars(call)["__signature__"] = signature
    call.__annotations__ = {p.name: p.annotation for p in flat}
    return call


def _panel_order(parameter: inspect.Parameter) -> int:
    """The job comes first in the help, wherever its flags are declared."""
    (option, *_) = getattr(parameter.annotation, "__metadata__", [None])
    return getattr(option, "rich_help_panel", None) != JOB_PANEL


def numbers(text: str | None, flag: str) -> list[float] | None:
    """Read a flag's list of numbers."""
    from ..readers import parse_matrix

    return None if text is None else parse_matrix(text, flag).ravel().tolist()


def seconds(text: str | None, name: str, sample_time: float | None = None) -> float | None:
    """Read a time, such as 0.01, 5ms, 100Hz or, given a `sample_time`, 1 sample."""
    from ..readers import parse_time

    return None if text is None else parse_time(text, name, sample_time)


def share(text: str, flag: str) -> float:
    """Read '5%' or '0.05'."""
    try:
        value = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        value = -1.0
    if not 0 < value < 1:
        raise InputError(f"{flag} {text!r:.40} must be a percentage below 100, such as 5%.")
    return value


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def pairs(texts: Sequence[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    """Read a repeated NAME=VALUE flag."""
    parts = [text.rpartition("=") for text in texts or ()]
    for name, sign, value in parts:
        if not name.strip():
            raise InputError(f"{flag} {sign + value!r:.60} must be NAME=VALUE, such as {example}.")
    return [(name.strip(), value.strip()) for name, _, value in parts]


def require_writable(out: Path, sources: Sequence[str] = ()) -> None:
    """Refuse a hopeless --out before the work, not after it."""
    folder = out.absolute().parent
    if os.path.isdir(out):
        raise InputError(f"--out {out} is a folder. Name a file, such as {out / 'front.json'}.")
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {out}: the folder {folder} does not exist. Create it.")
    if not os.access(out if os.path.exists(out) else folder, os.W_OK):
        raise InputError(f"Cannot write {out}: permission denied. Choose another place.")
    if os.path.exists(out) and any(os.path.exists(s) and out.samefile(s) for s in sources):
        raise InputError(f"--out {out} is the plant's own file. Choose another name.")
