"""The search's own settings, which seldom need a look."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from core import ALGORITHMS, Plant, Settings

from ...common.text import count, number
from ...common.widgets import notice
from ..fields import Fields, grid, seldom
from ..values import Values, joined, read_list, read_number, text_of, typed

TITLE = "Search settings"
EMPTY = "automatic"
_COUNTS = ("evaluations", "seed", "max_designs")
_BOUNDS = ("lower", "upper")
_SCALES = {"auto": "Automatic", "log": "Logarithmic", "linear": "Linear"}
_WEIGHTS = {
    "diagonal": ("Diagonal", "One weight for each state."),
    "full": (
        "Full",
        (
            "Also weighs pairs of states. The loop often settles sooner, but the search "
            "takes three times as long."
        ),
    ),
}
_SCALAR = (
    "This optimiser ignores your objectives, and minimises one fixed sum of metrics, as in "
    "Hassani and Lee's paper. Your objectives only choose which of its designs form the front."
)


def controls(fields: Fields, plant: Plant) -> list[Component]:
    defaults = Settings()
    boxes = [
        fields.box("evaluations", "Designs to try", "automatic"),
        fields.box("seed", "Random seed", str(defaults.seed)),
        fields.box("max_designs", "Designs to keep", str(defaults.max_designs)),
    ]
    bounds = "One number for all the weights, or a list: Q's diagonal, then R's."
    values, usual = fields.values, Settings().algorithm
    bounded = any(map(values.get, _BOUNDS)) or values.get("scale", "auto") != "auto"
    return [
        grid(boxes),
        fields.either("weights", "The form of Q", _WEIGHTS),
        seldom(
            "Bounds on the weights",
            fields.box("lower", "Lower weight bounds", "automatic"),
            fields.box("upper", "Upper weight bounds", "automatic", bounds),
            fields.choice("scale", "Weight scale", _SCALES),
            used=bounded,
        ),
        seldom(
            "The optimiser",
            fields.choice("algorithm", "Optimiser", {n: a.title for n, a in ALGORITHMS.items()}),
            html.Div(algorithm_options(fields, values.get("algorithm")), id="algorithm-options"),
            used=values.get("algorithm", usual) != usual,
        ),
    ]


def algorithm_options(fields: Fields, name: str | None) -> list[Component]:
    """An algorithm's description, and a control for each of its options."""
    algorithm = ALGORITHMS.get(name or "") or ALGORITHMS[Settings().algorithm]
    parts = []
    for option, info in algorithm.options.model_fields.items():
        id, label = f"option:{algorithm.name}:{option}", info.title or option
        if isinstance(info.default, bool):
            parts.append(fields.switch(id, label, info.default, info.description or ""))
        else:
            default = "automatic" if info.default is None else str(info.default)
            parts.append(fields.box(id, label, default, info.description or ""))
    caveat = [notice(_SCALAR)] if algorithm.scalar else []
    return [html.P(algorithm.description, className="hint"), *caveat, grid(parts)]


def _options(algorithm: str, values: Values) -> dict[str, Any]:
    found = {}
    known = ALGORITHMS[algorithm].options.model_fields if algorithm in ALGORITHMS else {}
    for name, info in known.items():
        field = f"option:{algorithm}:{name}"
        value = values.get(field)
        if not isinstance(info.default, bool | str):
            value = read_number(value, info.title or name, field)
        if value not in (None, "", info.default):
            found[name] = value
    return found


def read(plant: Plant, values: Values) -> dict[str, Any]:
    algorithm, known = values.get("algorithm") or Settings().algorithm, Settings.model_fields
    return {
        **{name: read_number(values.get(name), str(known[name].title), name) for name in _COUNTS},
        **{name: read_list(text_of(values, name), f"The {name} bound", name) for name in _BOUNDS},
        "weights": values.get("weights"),
        "algorithm": algorithm,
        "options": _options(algorithm, values),
        "scale": None if values.get("scale") == "auto" else values.get("scale"),
    }


def _own_options(settings: Settings) -> dict[str, Any]:
    """The algorithm's options that are not at their defaults."""
    known = ALGORITHMS[settings.algorithm].options.model_fields
    return {n: x for n, x in settings.options.items() if n in known and x != known[n].default}


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    values: dict[str, Any] = {"scale": settings.scale or "auto", "weights": settings.weights}
    if settings.algorithm in ALGORITHMS:
        values["algorithm"] = settings.algorithm
        values |= {name: joined(getattr(settings, name)) for name in _BOUNDS}
        values |= {name: typed(getattr(settings, name)) for name in _COUNTS}
        for name, value in _own_options(settings).items():
            values[f"option:{settings.algorithm}:{name}"] = typed(value)
    return values


def describe(plant: Plant, settings: Settings) -> list[str]:
    if not (algorithm := ALGORITHMS.get(settings.algorithm)):
        return []
    usual = Settings()
    phrases = [algorithm.title] * (settings.algorithm != usual.algorithm)
    phrases += ["full Q"] * (settings.weights == "full")
    phrases += [count(settings.evaluations, "evaluation")] if settings.evaluations else []
    phrases += [f"seed {settings.seed}"] * (settings.seed != usual.seed)
    phrases += [f"keep {settings.max_designs} designs"] * (
        settings.max_designs != usual.max_designs
    )
    phrases += [f"{_SCALES[settings.scale].lower()} scale"] if settings.scale else []
    for name in _BOUNDS:
        if bounds := getattr(settings, name):
            phrases.append(f"{name} bounds {number(bounds[0], 2)}{', …' * (len(bounds) > 1)}")
    for name, value in _own_options(settings).items():
        title = algorithm.options.model_fields[name].title or name
        shown = ("off", "on")[value] if isinstance(value, bool) else typed(value)
        phrases.append(f"{title.lower()} {shown}")
    return phrases
