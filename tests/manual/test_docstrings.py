"""Every public function, class and method has a numpydoc docstring that matches its code."""

import ast
import dataclasses
import inspect
from textwrap import dedent

import pytest
from pydantic import BaseModel

import core
from components.manual.reference import entries, members, sections

PUBLIC = {name: getattr(core, name) for name in core.__all__}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)} | {
    f"{name}.{part}": member
    for name, cls in CLASSES.items()
    for part, member in members(cls).items()
}


def listed(thing, *titles):
    """The names under some sections. Each must have a type or a description."""
    found = [entry for title in titles for entry in entries(sections(thing).get(title, ""))]
    assert all(kind or description for _, kind, description in found)
    return {name.strip("* ") for names, _, _ in found for name in names.split(",")}


def arguments(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "cls") and name[0] != "_"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_arguments_result_and_errors(name):
    function = FUNCTIONS[name]
    said = sections(function)
    assert said[""], "it needs a summary"
    code = ast.parse(dedent(inspect.getsource(function))).body[0]
    if any("property" in ast.unparse(decorator) for decorator in code.decorator_list):
        return
    assert listed(function, "Parameters") == arguments(function)
    assert ("Returns" in said) == (ast.unparse(code.returns) != "None")
    if any(isinstance(node, ast.Raise) and node.exc for node in ast.walk(code)):
        assert "Raises" in said


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_gives_its_arguments_or_attributes(name):
    cls = CLASSES[name]
    assert sections(cls)[""], "it needs a summary"
    if issubclass(cls, BaseModel):
        wanted = set(cls.model_fields)
    elif dataclasses.is_dataclass(cls):
        wanted = {field.name for field in dataclasses.fields(cls) if field.name[0] != "_"}
    else:
        wanted = arguments(cls.__init__) if "__init__" in vars(cls) else set()
    assert wanted <= listed(cls, "Parameters", "Attributes")
    assert listed(cls, "Parameters") <= wanted
