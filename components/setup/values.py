"""The set-up form's values, to and from a plant and its settings.

Values are a flat mapping from field names to what was typed. A blank or missing one is automatic.
An entry of a vector is named like 'x0:2', a parameter 'parameter:length', and an algorithm's option
'option:rmo-qpso:swarm_size'.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from core import (
    ALGORITHMS,
    BUILTIN_PLANTS,
    CHECKS,
    InputError,
    Plant,
    Scenario,
    Settings,
    Workspace,
    parse_matrix,
)

from ..common.text import exact

Values = Mapping[str, Any]
DEFAULT_PLANT = "builtin:pendulum"
MOST_BOXES = 12  # a longer vector is typed in one box
GUARDS = tuple(name for name, check in CHECKS.items() if check.guard)
_TIMES = ("horizon", "sample_time", "delay", "pace")
_COUNTS = ("evaluations", "seed", "max_designs")


def read_number(text: Any, label: str, field: str) -> float | None:
    """The number typed, an int if it is whole, or None for a blank."""
    typed = "" if text is None else str(text).strip().replace("−", "-")
    if not typed:
        return None
    try:
        value = float(typed)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        advice = " Use a point for decimals, and no separators." if "," in typed else ""
        raise InputError(f"{label} must be a number; found {typed!r:.30}.{advice}", field)
    return int(value) if value.is_integer() and abs(value) <= 2**53 else value


def chosen_plant(workspace: Workspace, key: str, values: Values) -> Plant:
    """The plant that a key names: 'builtin:NAME', 'saved:ID', or 'run:ID' for a run's own."""
    kind, _, name = key.partition(":")
    if kind == "builtin" and name in BUILTIN_PLANTS:
        given = {}
        for parameter in BUILTIN_PLANTS[name].parameters:
            field = f"parameter:{parameter.name}"
            value = read_number(values.get(field), parameter.label, field)
            if value is not None:
                given[parameter.name] = value
        return BUILTIN_PLANTS[name].build(given)
    if kind == "run" and workspace.run(name):
        return workspace.request(name)[0]
    if kind == "saved" and name in workspace.plants():
        return workspace.plant(name)
    raise InputError("This plant was deleted. Choose another.", "plant")


def read_settings(plant: Plant, values: Values) -> Settings:
    algorithm = values.get("algorithm") or Settings().algorithm
    given: dict[str, Any] = {
        name: read_number(values.get(name), str(Settings.model_fields[name].title), name)
        for name in _COUNTS
    }
    given |= {name: _list(values, name, f"The {name} bound") for name in ("lower", "upper")}
    guards = values.get("guards", GUARDS)
    lines = str(values.get("requirements") or "").splitlines()
    given |= {
        "scenario": _scenario(plant, values),
        "objectives": values.get("objectives"),
        "requirements": [line.strip() for line in lines if line.strip()],
        "guards": None if set(guards) == set(GUARDS) else guards,
        "algorithm": algorithm,
        "options": _options(algorithm, values),
        "scale": None if values.get("scale") == "auto" else values.get("scale"),
    }
    return Settings(**{name: value for name, value in given.items() if value is not None})


def _scenario(plant: Plant, values: Values) -> Scenario:
    steps = _steps(plant, values)
    disturbance = _vector(values, "disturbance", plant.inputs, [0.0] * plant.m)
    at_rest = any(steps.values()) or any(disturbance or ())
    times = {
        name: read_number(values.get(name), str(Scenario.model_fields[name].title), name)
        for name in _TIMES
    }
    watched = values.get("outputs")
    band = read_number(str(values.get("band") or "").rstrip("% "), "The band", "band")
    if band is not None and not 1e-4 <= band < 100:
        raise InputError("Give the band as a percentage, above 0 and below 100.", "band")
    times["band"] = band and band / 100
    starts = filter(str.strip, str(values.get("other_starts") or "").splitlines())
    return Scenario(
        x0=_vector(values, "x0", plant.states, [0.0] * plant.n if at_rest else plant.x0.tolist()),
        outputs=None if watched is None else sorted({*watched, *steps}),
        tracked=list(steps),
        reference=list(steps.values()),
        integral=bool(values.get("integral")),
        disturbance=disturbance,
        other_starts=[_list({"other_starts": x}, "other_starts", "A start") for x in starts],
        bands=_named(values, "bands", plant.outputs, "band"),
        **{name: value for name, value in times.items() if value is not None},
    )


def _entries(values: Values, name: str, labels: Sequence[str]) -> list[float | None]:
    fields = {f"{name}:{i}": label for i, label in enumerate(labels)}
    return [read_number(values.get(f), f"The value of {text}", f) for f, text in fields.items()]


def _list(values: Values, name: str, label: str) -> list[float] | None:
    text = str(values.get(name) or "").strip()
    try:
        return parse_matrix(text, label).ravel().tolist() if text else None
    except InputError as error:
        raise InputError(str(error), name) from None


def _vector(
    values: Values, name: str, labels: Sequence[str], defaults: Sequence[float]
) -> list[float] | None:
    if len(labels) > MOST_BOXES:
        return _list(values, name, name)
    entries = _entries(values, name, labels)
    if all(entry is None for entry in entries):
        return None
    return [default if e is None else e for e, default in zip(entries, defaults, strict=True)]


def _steps(plant: Plant, values: Values) -> dict[int, float]:
    """The reference of each tracked output, by its row of C."""
    if plant.p <= MOST_BOXES:
        entries = _entries(values, "reference", plant.outputs)
        return {i: entry for i, entry in enumerate(entries) if entry is not None}
    return _named(values, "reference", plant.outputs, "target")


def _named(values: Values, field: str, outputs: Sequence[str], what: str) -> dict[int, float]:
    """Read entries like 'angle = 1', parted by lines or semicolons, by row of C."""
    found = {}
    for entry in filter(str.strip, re.split(r"\n|(?<=[\d.]);", str(values.get(field) or ""))):
        name, _, text = (part.strip() for part in entry.rpartition("="))
        value = read_number(text, f"A {what}", field) if name in outputs else None
        if value is None:
            raise InputError(
                f"Cannot read {entry!r:.40}. Write an output's name and its {what} on each line, "
                f"like {outputs[0]} = 1.",
                field,
            )
        found[outputs.index(name)] = value
    return found


def _options(algorithm: str, values: Values) -> dict[str, Any]:
    found = {}
    known = ALGORITHMS[algorithm].options.model_fields if algorithm in ALGORITHMS else {}
    for name, info in known.items():
        field = f"option:{algorithm}:{name}"
        value = values.get(field)
        if not isinstance(info.default, bool | str):
            value = read_number(value, info.title or name, field)
        if value not in (None, ""):
            found[name] = value
    return found


def written(plant: Plant, settings: Settings) -> dict[str, Any]:
    """The values that read back as these settings."""
    scenario, full = settings.scenario, settings.scenario.resolve(plant)
    values: dict[str, Any] = {
        "objectives": list(settings.objectives),
        "outputs": list(full.outputs or ()),
        "requirements": "\n".join(settings.requirements),
        "integral": scenario.integral,
        "scale": settings.scale or "auto",
        "guards": list(GUARDS if settings.guards is None else settings.guards),
        "other_starts": "\n".join(map(_joined, scenario.other_starts)),
        "band": "" if scenario.band == Scenario().band else f"{100 * scenario.band:.12g}",
        "bands": "; ".join(f"{plant.outputs[int(i)]} = {exact(x)}" for i, x in full.bands),
    }
    if settings.algorithm in ALGORITHMS:
        values["algorithm"] = settings.algorithm
        values |= {name: _joined(getattr(settings, name)) for name in ("lower", "upper")}
        values |= {name: _typed(getattr(settings, name)) for name in _COUNTS}
        for name, value in settings.options.items():
            values[f"option:{settings.algorithm}:{name}"] = _typed(value)
    for name in _TIMES:
        values[name] = _typed(getattr(scenario, name) or None)
    for name, value in (plant.builtin or {}).get("parameters", {}).items():
        values[f"parameter:{name}"] = _typed(value)
    for name, vector in (("x0", scenario.x0), ("disturbance", scenario.disturbance)):
        if len(vector or ()) > MOST_BOXES:
            values[name] = _joined(vector)
        else:
            values |= {f"{name}:{i}": exact(entry) for i, entry in enumerate(vector or ())}
    steps = {int(i): exact(step) for i, step in zip(full.tracked, full.reference, strict=True)}
    if plant.p > MOST_BOXES:
        values["reference"] = "\n".join(f"{plant.outputs[i]} = {v}" for i, v in steps.items())
    else:
        values |= {f"reference:{i}": step for i, step in steps.items()}
    return values


def _typed(value: Any) -> Any:
    return "" if value is None else value if isinstance(value, bool | str) else exact(value)


def _joined(vector: Sequence[float] | None) -> str:
    return ", ".join(map(exact, vector or ()))
