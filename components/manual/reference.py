"""The library's reference, as Markdown made from the numpydoc docstrings of the public names."""

import inspect
import re
from collections.abc import Iterator, Mapping
from textwrap import dedent
from typing import Any

import core

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")


def sections(thing: Any) -> dict[str, str]:
    """A docstring's sections by title. The text before the first is under ''."""
    parts = ["", *_HEADING.split(inspect.cleandoc(thing.__doc__ or ""))]
    return {title: text.strip("\n") for title, text in zip(parts[::2], parts[1::2], strict=True)}


def entries(section: str) -> list[tuple[str, str, str]]:
    """The name, type and description of each entry in a section such as Parameters."""
    found = []
    for entry in filter(None, re.split(r"\n+(?=\S)", section)):
        head, _, description = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        found.append((name, kind, dedent(description)))
    return found


def members(cls: type) -> dict[str, Any]:
    """The public methods and properties that the project gave a class, as plain functions."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.split(".")[0] != core.__name__:
            continue
        for name, member in vars(base).items():
            for holder in ("fget", "func", "__func__"):
                member = getattr(member, holder, member)
            if inspect.isfunction(member) and not name.startswith(("_", "model_")):
                found[name] = member
    return found


def markdown(introduction: str) -> str:
    """An introduction with its public names made links, and then an entry for each name."""
    names = sorted(core.__all__, key=str.lower)
    blocks = [block for name in names for block in _entry(name, getattr(core, name))]
    return "\n\n".join([re.sub(r"`(\w+)`", _linked, introduction), *blocks])


def anchor(name: str) -> str:
    """Where a public name's entry is. `fit` and `Fit` differ only by their kind."""
    return f"{_kind(getattr(core, name))}-{name}".lower()


def _linked(code: re.Match[str]) -> str:
    return f"[{code[0]}](#{anchor(code[1])})" if code[1] in core.__all__ else code[0]


def _kind(thing: Any) -> str:
    return "class" if inspect.isclass(thing) else "function" if callable(thing) else "constant"


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"## {_kind(thing)} `{name}`"
    if isinstance(thing, Mapping):
        yield f"A mapping with the keys {', '.join(f'`{key}`' for key in thing)}."
    elif not callable(thing):
        yield f"`{thing!r}`"
    elif not inspect.isclass(thing):
        yield f"```python\n{_call(name, thing)}\n```"
        yield from _described(thing)
    else:
        yield from _described(thing)
        for part, member in members(thing).items():
            called = inspect.isroutine(getattr(thing, part)) and not hasattr(
                getattr(thing, part), "func"
            )
            yield f"### `{name}.{part}`"
            if called:
                yield f"```python\n{_call(part, member)}\n```"
            yield from _described(member)


def _call(name: str, function: Any) -> str:
    """The signature without its annotations, which the entries below it put into words."""
    bare = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls")
    ]
    return f"{name}{inspect.Signature(bare)}"


def _described(thing: Any) -> Iterator[str]:
    for title, text in sections(thing).items():
        if title:
            yield f"**{title}**"
        if title in _LISTS:
            yield "\n".join(_item(*entry) for entry in entries(text))
        else:
            yield f"```python\n{text}\n```" if title == "Examples" else text


def _item(name: str, kind: str, description: str) -> str:
    head = f"- `{name}` ({kind})" if kind else f"- `{name}`"
    return f"{head}: {' '.join(description.split())}" if description else head
