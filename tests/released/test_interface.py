"""Programs written against a release keep working. Add a file for each release; change none."""

import json
from pathlib import Path

import pytest

from tests.released import interface

each_release = pytest.mark.parametrize(
    "released",
    [
        pytest.param(json.loads(path.read_text(encoding="utf-8")), id=path.stem)
        for path in sorted(Path(__file__).parent.glob("interface-*.json"))
    ],
)


def assert_still_callable(now, then, where):
    """Old arguments keep their place, kind and default; new ones are optional."""
    present = {name: (kind, default) for name, kind, default in now}
    for place, (name, kind, default) in enumerate(then):
        assert name in present, f"{where} lost {name}"
        assert present[name][0] == kind, f"{where}: {name}"
        assert default in (None, present[name][1]), f"{where}: the default of {name}"
        assert kind != "POSITIONAL_OR_KEYWORD" or now[place][0] == name, f"{where}: {name} moved"
    for name in present.keys() - {name for name, _, _ in then}:
        kind, default = present[name]
        assert default or kind.startswith("VAR_"), f"{where} now needs {name}"


@each_release
def test_names_and_arguments(released):
    names = interface.names()
    for name, members in released["names"].items():
        assert members.keys() <= names[name].keys(), name
        for member, arguments in members.items():
            if arguments is not None:
                assert_still_callable(names[name][member], arguments, f"{name}.{member}")


@each_release
def test_flags(released):
    commands = interface.flags()
    for command, flags in released["flags"].items():
        for flag, then in flags.items():
            now = commands[command][flag]
            assert now["valued"] == then["valued"], (command, flag)
            assert now["repeated"] >= then["repeated"], (command, flag)
        for flag, now in commands[command].items():
            assert not now["required"] or flags[flag]["required"], (command, flag)


@each_release
def test_routes(released):
    assert set(released["routes"]) <= set(interface.routes())
