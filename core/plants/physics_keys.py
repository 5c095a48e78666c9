"""The keys of a plant file that go beyond matrices: equations, and the operating point."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..equations.definition import checked_name, checked_quantity
from ..equations.keys import read_keys
from ..equations.linearisation import Equations, linearise
from ..equations.model import model_of
from ..equations.physics import OperatingPoint, Physics
from ..equations.settings import in_unit
from ..equations.syntax import fault
from ..equations.text_format import Page
from ..support.arrays import Array, as_matrix, as_vector
from ..support.errors import InputError
from .builtin.entry import Builtin

FORMAT_VERSION = 2  # that of a file with equations; any other is written as version 1

_SIGNALS = ("states", "inputs", "outputs")
_LINEAR_KEYS = ("a", "num", "numerator")


def physics_keys(
    physics: Physics, point: OperatingPoint, data: Mapping[str, Any], outputs_redefined: bool
) -> dict[str, Any]:
    """What a plant's file needs besides `data`. A built-in plant's record stands for its model."""
    keys: dict[str, Any] = {"operating_point": point.named()}
    if isinstance(physics, Builtin):
        return keys
    keys["operating_outputs"] = dict(zip(data["outputs"], point.outputs.tolist(), strict=True))
    if isinstance(physics, Equations):
        definition = physics.definition
        keys = {"format_version": FORMAT_VERSION} | definition.to_dict() | keys
        labels = definition.labels()
        if outputs_redefined or any(labels[key] != data[key] for key in _SIGNALS):
            keys["symbols"] = labels  # the equations' own names, where the plant has others
        if outputs_redefined:
            keys["linear_outputs"] = True
        if definition.text:
            keys["text"] = definition.text
    return keys


def stored_point(
    data: Mapping[str, Any], states: Sequence[str], inputs: Sequence[str], outputs: Sequence[str]
) -> OperatingPoint | None:
    """The operating point in a file of matrices, if it has a whole one."""
    x, u = (_by_name(data.get("operating_point"), names) for names in (states, inputs))
    y = _by_name(data.get("operating_outputs"), outputs)
    if x is None or u is None or y is None:
        return None
    return OperatingPoint(x, u, y, (*states, *inputs))


def has_equations(data: Mapping[str, Any]) -> bool:
    """Whether a file's model is its equations. Beside matrices, that key may be a mere remark."""
    if data.get("equations") is None:
        return False
    linear = any(str(key).lower() in _LINEAR_KEYS for key in data)
    if not linear or data.get("format_version", 1) != 1:
        return True
    try:
        definition = read_keys(data).definition
        return bool(definition.inputs and model_of(definition))
    except InputError:
        return False


def equation_arguments(
    data: Mapping[str, Any], given: Mapping[str, Any], page: Page | None = None
) -> dict[str, Any]:
    """The arguments of `Plant` for a file with equations; `given` are those that it states.

    `page` is the file's model, if that was read already.
    """
    if given.get("dt"):
        raise InputError(
            "Differential equations are continuous, so they have no dt. To design a sampled "
            "controller, give the design a sample time instead.",
            "dt",
        )
    symbols = data.get("symbols")
    if isinstance(symbols, Mapping):
        page = page or read_keys({**data, "output_units": None, **symbols})
    else:
        page = page or read_keys(data)
        given = {key: value for key, value in given.items() if key not in _SIGNALS}
    stored = _stored_signals(data)
    model = linearise(page.definition, None if stored is None else stored.tolist())
    arguments = model.definition.labels() | page.settings | dict(given)
    for key, labels in model.definition.labels().items():  # a file need not list the rates' states
        if isinstance(arguments[key], list) and len(arguments[key]) < len(labels):
            arguments[key] = labels
    own_outputs = data.get("linear_outputs") is True or (
        "C" in given and not page.definition.outputs
    )
    if own_outputs:
        arguments |= {key: data.get(key) or None for key in ("outputs", "output_units")}
    for key in "AB" if own_outputs else "ABCD":
        arguments[key] = _agreed(key, data.get(key), getattr(model, key))
    if stored is not None and len(stored) == len(model.model.signals):
        _check_point(model, stored, whole=data.get("A") is not None)
    arguments |= _by_position(
        model, arguments, {} if "limits" in given else page.settings.get("limits", {})
    )
    model.notes[:0], model.warnings[:0] = page.notes, page.warnings
    return arguments | {"builtin": None, "_physics": model}


def _by_name(values: Any, names: Any) -> Array | None:
    try:
        return as_vector([values[name] for name in names], "operating_point", len(names), "name")
    except (TypeError, KeyError, InputError):
        return None


def _stored_signals(data: Mapping[str, Any]) -> Array | None:
    states, inputs = data.get("states"), data.get("inputs")
    if data.get("held") is None or not (isinstance(states, list) and isinstance(inputs, list)):
        return None
    return _by_name(data.get("operating_point"), states + inputs)


def _agreed(key: str, stated: Any, derived: Array) -> Array:
    """The matrix that a file states, if its equations give the same but for rounding."""
    if stated is None:
        return derived
    matrix = as_matrix(stated, key)
    if min(matrix.shape) == 1 and matrix.size == derived.size:
        matrix = matrix.reshape(derived.shape)
    elif key == "D" and matrix.size == 1 and not matrix.any():
        matrix = np.zeros_like(derived)
    if matrix.shape != derived.shape:
        difference = "{}x{}, but they give {}x{}".format(*matrix.shape, *derived.shape)
    else:
        wrong = np.argwhere(abs(matrix - derived) > 1e-9 * abs(derived))
        if not wrong.size:
            return matrix
        i, j = wrong[0]
        difference = (
            f"{matrix[i, j]:.10g} at row {i + 1}, column {j + 1}, "
            f"but they give {derived[i, j]:.10g}"
        )
    own = ' To keep outputs of your own, add "linear_outputs": true.' * (key in "CD")
    raise InputError(
        f"The matrices disagree with the equations: {key} is {difference}. Remove A, B, C and D "
        f"to use the equations, or remove the equations to use the matrices.{own}",
        key,
    )


def _check_point(model: Equations, stored: Array, whole: bool) -> None:
    """A stored point must be the one found; with no matrices stored, in its held values."""
    assert model.point
    held = {
        model.model.roles.spelled(k)
        for k, v in model.definition.held.items()
        if not isinstance(v, str)
    }
    for (name, found), value in zip(model.point.named().items(), stored, strict=True):
        if (whole or name in held) and abs(found - value) > 1e-6 * abs(found):
            raise InputError(
                f"operating_point has {name} = {value:.10g}, but the equations and the values "
                f"under held give {found:.10g}. To move the point, change held, and remove "
                "operating_point, A, B, C and D.",
                "operating_point",
            )


def _by_position(
    model: Equations, arguments: Mapping[str, Any], limits: Mapping[str, Any]
) -> dict[str, Any]:
    """x0, input_ranges, watched and the text's `limits` as a plant takes them."""
    definition, found = model.definition, dict[str, Any]()

    def number(key: str, name: str, signal: str, value: Any) -> float:
        quantity = checked_quantity(value, f"In {key}, {signal}")
        unit, line = definition.units.get(signal, ""), definition.line(key, name)
        return definition.value(key, name, in_unit(quantity, signal, unit, line, model.warnings))

    def place(key: str, name: Any, names: Sequence[str]) -> int:
        spelled = model.model.roles.spelled(checked_name(name, key))
        if spelled not in names:
            where = f"Line {line}: " if (line := definition.line(key, name)) else ""
            raise InputError(f"{where}{name} in {key} is not one of {', '.join(names):.300}.", key)
        return names.index(spelled)

    for key, names in (("x0", definition.states), ("input_ranges", definition.inputs)):
        if isinstance(values := arguments.get(key), Mapping):
            found[key] = vector = [0.0] * len(names)
            for name, value in values.items():
                i = place(key, name, names)
                vector[i] = number(key, name, names[i], value)
        elif isinstance(values, list) and any(isinstance(x, str) for x in values):
            signals = names if len(values) == len(names) else [key] * len(values)
            found[key] = [number(key, "", *pair) for pair in zip(signals, values, strict=True)]
    signals = list(dict.fromkeys([*model.model.signals, *definition.outputs]))
    for name, ends in limits.items():
        signal = signals[place("limits", name, signals)]
        low, high = (x if x is None else number("limits", name, signal, x) for x in ends)
        if low is not None and high is not None and low >= high:
            line = definition.line("limits", name)
            raise fault(line, f"The limit of {name} is empty. Give its lower end first.")
        found.setdefault("limits", {})[signal] = low, high
    if limits and 0 in (sizes := found.get("input_ranges", ())):  # some inputs have two ends
        assert model.point
        for name, level, size in zip(definition.inputs, model.point.inputs, sizes, strict=True):
            if size:
                found["limits"].setdefault(name, (level - size, level + size))
        found["input_ranges"] = None
    watched = arguments.get("watched")
    if isinstance(watched, list) and watched and all(isinstance(name, str) for name in watched):
        found["watched"] = [place("watched", name, definition.outputs) for name in watched]
    return found
