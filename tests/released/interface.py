"""Describes the public interface as plain data. `python -m tests.released.interface` prints it."""

import dataclasses
import inspect
import json
import tempfile
from collections.abc import Mapping
from unittest import mock

import typer
from pydantic import BaseModel

import app
import core


def arguments(function):
    """Each argument as [name, kind, default]; the default is None where one must be given."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def _class(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("core.")]
    names = {name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}
    found = {}
    if issubclass(kind, BaseModel):
        defaults = kind()
        fields = {name: getattr(defaults, name) for name in kind.model_fields}
        found["()"] = [
            [name, "KEYWORD_ONLY", "record" if isinstance(value, BaseModel) else repr(value)]
            for name, value in fields.items()
        ]
    else:
        found["()"] = arguments(kind.__init__)[1:]
    if dataclasses.is_dataclass(kind):
        names |= {f.name for f in dataclasses.fields(kind) if not f.name.startswith("_")}
    for name in sorted(names):
        member = getattr(kind, name, None)
        found[name] = arguments(member) if callable(member) else None
    return found


def names():
    found = {}
    for name in core.__all__:
        value = getattr(core, name)
        if inspect.isclass(value):
            found[name] = _class(value)
        elif isinstance(value, Mapping):
            found[name] = dict.fromkeys(value) | _class(type(next(iter(value.values()))))
            del found[name]["()"]  # entries are read, never made
        else:
            found[name] = {"()": arguments(value)} if callable(value) else {}
    plant = core.load_plant("motor")
    found["Plant"] |= {name: None for name in vars(plant) if not name.startswith("_")}
    return found


def flags():
    """Each command's flags: whether each is required, takes a value, and may be repeated."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as called:
        app.main(["--help"])
    commands = typer.main.get_command(called.call_args.args[0]).commands
    return {
        name: {
            flag if flag.startswith("-") else "ARGUMENT": {
                "required": parameter.required,
                "valued": not getattr(parameter, "is_flag", False),
                "repeated": parameter.multiple or parameter.nargs < 0,
            }
            for parameter in command.params
            for flag in parameter.opts
        }
        for name, command in commands.items()
    }


def routes():
    with tempfile.TemporaryDirectory() as folder:
        server = app.create_app(core.Workspace(folder)).server
        return sorted({rule.rule for rule in server.url_map.iter_rules()})


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags()}
    print("{")
    for part, entries in parts.items():
        lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        print(f' "{part}": {{\n{lines}\n }},')
    print(f' "routes": {json.dumps(routes())}\n}}')
