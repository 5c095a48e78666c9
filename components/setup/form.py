"""The set-up form for one plant. Field names are those of `values`."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import html
from dash.development.base_component import Component

from core import ALGORITHMS, BUILTIN_PLANTS, CHECKS, METRICS, Plant, Settings, paper_objectives

from ..common.text import exact, with_unit
from ..common.widgets import (
    button,
    field,
    fold,
    notice,
    options,
    select,
    sends,
    text_area,
    text_box,
)
from ..figures.signals import KINDS, Signal, signals
from .values import GUARDS, MOST_BOXES, Values

_SCALAR = (
    "This method minimises the paper's own fitness, whatever the objectives. "
    "They only filter the designs that it tries into a front."
)


class Fields:
    """Makes the controls of one plant's form, filled in with what was typed before."""

    def __init__(self, key: str, values: Values) -> None:
        self.key, self.values = key, values

    def id(self, name: str) -> dict[str, Any]:
        return {"plant": self.key, "field": name}

    def typed(self, *prefixes: str) -> bool:
        """Whether any of these fields holds something, which a closed fold would hide."""
        return any(value for name, value in self.values.items() if name.startswith(prefixes))

    def box(self, name: str, label: str, placeholder: str = "", hint: str = "") -> Component:
        box = text_box(self.id(name), self.values.get(name) or "", placeholder=placeholder)
        return field(label, box, hint=hint)

    def area(self, name: str, label: str, placeholder: str, hint: str = "") -> Component:
        area = text_area(
            self.id(name), self.values.get(name) or "", placeholder=placeholder, debounce=True
        )
        return field(label, area, hint=hint)

    def choice(self, name: str, label: str, labels: Mapping[str, str]) -> Component:
        value = self.values.get(name)
        return field(label, select(self.id(name), labels, value if value in labels else None))

    def switch(self, name: str, label: str, default: bool = False, hint: str = "") -> Component:
        switch = dbc.Switch(id=self.id(name), label=label, value=self.values.get(name, default))
        return html.Div([switch, html.Span(hint, className="hint")], className="field wide")

    def checks(self, name: str, label: str, items: list[Any], default: Sequence[Any]) -> Component:
        value = self.values.get(name, list(default))
        checks = dbc.Checklist(id=self.id(name), options=items, value=value)
        legend = html.Legend(label, className="field-label")
        return html.Fieldset([legend, checks], className="field checks")

    def vector(self, name: str, label: str, entries: Sequence[Signal], blank: str) -> Component:
        if len(entries) > MOST_BOXES:
            hint = f"{len(entries)} numbers, from {entries[0].name} to {entries[-1].name}."
            return self.box(name, label, blank, hint)
        boxes = [self.box(f"{name}:{entry.index}", entry.title, blank) for entry in entries]
        return html.Fieldset([html.Legend(label), grid(boxes)], name=name)


def grid(fields: Sequence[Component]) -> html.Div:
    return html.Div(list(fields), className="field-grid")


def form(key: str, plant: Plant, values: Values) -> list[Component]:
    fields = Fields(key, values)
    return [
        *_parameters(fields),
        _objectives(fields, plant),
        _scenario(fields, plant),
        _requirements(fields, plant),
        _tracking(fields, plant),
        _timing(fields, plant),
        _search(fields),
    ]


def _parameters(fields: Fields) -> list[Component]:
    kind, _, name = fields.key.partition(":")
    if kind != "builtin":
        return []
    boxes = [
        fields.box(f"parameter:{p.name}", with_unit(p.label, p.unit), exact(p.default))
        for p in BUILTIN_PLANTS[name].parameters
    ]
    return [fold("Physical parameters", grid(boxes), open=fields.typed("parameter:"))]


def _objectives(fields: Fields, plant: Plant) -> Component:
    labels = [
        {"value": name, "label": html.Span(metric.label, title=metric.description)}
        for name, metric in METRICS.items()
    ]
    usual = Settings().objectives
    presets = [
        html.Span("Presets", className="hint"),
        button("Default", kind="link", **sends("objectives-preset", usual)),
        button(
            "The paper's five", kind="link", **sends("objectives-preset", paper_objectives(plant))
        ),
    ]
    checks = fields.checks("objectives", "Trade off 2 to 6 of these", labels, usual)
    return fold("Objectives", [checks, html.Div(presets, className="row-of")], open=True)


def _scenario(fields: Fields, plant: Plant) -> Component:
    outputs = options({signal.index: signal.title for signal in signals(plant, "output")})
    parts = [
        fields.vector("x0", "Initial state", signals(plant, "state"), ""),
        fields.area(
            "other_starts", "Other starts", "none", "One to a line. Each metric is the worst."
        ),
        html.Div(
            button("A start for each state", kind="link", id="each-state"), className="row-of"
        ),
        grid(
            [
                fields.box("pace", "About how fast? (s)", "automatic"),
                fields.box("horizon", "Horizon (s)", "automatic"),
                fields.box("band", "Settling band (%)", "2"),
                fields.box("bands", "Or absolute", f"{plant.outputs[0]} = 0.1"),
            ]
        ),
        fields.checks(
            "outputs", "Watched outputs: the metrics judge these", outputs, plant.watched
        ),
    ]
    if plant.p > MOST_BOXES:
        picks = {"All": list(range(plant.p)), "None": []}
        links = [button(k, kind="link", **sends("outputs-preset", v)) for k, v in picks.items()]
        parts.append(html.Div(links, className="row-of"))
    rewatched = set(fields.values.get("outputs", plant.watched)) != set(plant.watched)
    return fold(
        "Initial state and horizon",
        parts,
        open=rewatched or fields.typed("x0", "horizon", "other_starts", "pace", "band"),
    )


def _requirements(fields: Fields, plant: Plant) -> Component:
    subjects = {}
    for name, metric in METRICS.items():
        sign, symbol = (">=", "≥") if metric.maximised else ("<=", "≤")
        subjects[name + sign] = f"{metric.label}{' (%)' * (name == 'overshoot')} {symbol}"
    every = [signal for kind in KINDS for signal in signals(plant, kind)]
    if plant.outputs == plant.states:
        every = [signal for signal in every if signal.kind != "output"]
    names = [signal.name for signal in every]
    for signal in every:
        name = signal.name if names.count(signal.name) == 1 else signal.key
        subjects[f"|{name}|<="] = with_unit(f"|{name}|", signal.unit) + " ≤"
    adder = [
        field("Limit on", select("requirement-subject", subjects, "peak_input<=")),
        field("Bound", text_box("requirement-bound", debounce=False)),
        button("Add requirement", "plus-lg", terse=True, id="requirement-add"),
    ]
    hint = "One to a line, like peak_input<=40. Every design on the front meets them all."
    listed = fields.area("requirements", "Requirements", "none", hint)
    labels = [
        {"value": name, "label": html.Span(CHECKS[name].label, title=CHECKS[name].description)}
        for name in GUARDS
    ]
    guards = fields.checks(
        "guards", "Guards: required too, while any design passes", labels, GUARDS
    )
    changed = set(fields.values.get("guards", GUARDS)) != set(GUARDS)
    parts = [html.Div(adder, className="adder"), listed, guards]
    return fold("Requirements", parts, open=changed or fields.typed("requirements"))


def _tracking(fields: Fields, plant: Plant) -> Component:
    label = "Step these outputs, and watch them"
    if plant.p > MOST_BOXES:
        steps = fields.area(
            "reference", label, "none", f"One to a line, like {plant.outputs[0]} = 1."
        )
    else:
        steps = fields.vector("reference", label, signals(plant, "output"), "not tracked")
    hint = "Removes a lasting error. Without it, a prefilter scales the reference."
    parts = [
        steps,
        fields.switch("integral", "Integral action", hint=hint),
        fields.vector("disturbance", "Constant input disturbance", signals(plant, "input"), "0"),
    ]
    used = fields.typed("reference", "integral", "disturbance")
    return fold("Tracking and disturbance", parts, open=used)


def _timing(fields: Fields, plant: Plant) -> Component:
    boxes = [
        fields.box("sample_time", "Sample time (s)", exact(plant.dt) if plant.dt else "continuous"),
        fields.box("delay", "Delay (s)", "0"),
    ]
    hint = html.Span("Every design is judged as it will run: sampled, and late.", className="hint")
    return fold(
        "Sampling and delay", [grid(boxes), hint], open=fields.typed("sample_time", "delay")
    )


def _search(fields: Fields) -> Component:
    defaults = Settings()
    budget = [
        fields.box("evaluations", "Budget (evaluations)", "automatic"),
        fields.box("seed", "Seed", str(defaults.seed)),
    ]
    scales = {"auto": "Automatic", "log": "Logarithmic", "linear": "Linear"}
    advanced = [
        fields.choice("algorithm", "Algorithm", {n: a.title for n, a in ALGORITHMS.items()}),
        html.Div(algorithm_options(fields, fields.values.get("algorithm")), id="algorithm-options"),
        fields.box("lower", "Lower weight bounds", "automatic"),
        fields.box(
            "upper",
            "Upper weight bounds",
            "automatic",
            "One number for all, or one for each of Q's diagonal and then R's.",
        ),
        grid(
            [
                fields.choice("scale", "Weight scale", scales),
                fields.box("max_designs", "Front size", str(defaults.max_designs)),
            ]
        ),
    ]
    changed = fields.values.get("algorithm", defaults.algorithm) != defaults.algorithm
    return html.Div(
        [
            fold("Budget and seed", grid(budget), open=fields.typed("evaluations", "seed")),
            fold("Advanced", advanced, open=changed or fields.typed("lower", "upper")),
        ]
    )


def algorithm_options(fields: Fields, name: str | None) -> list[Component]:
    """An algorithm's description, and a control for each of its options."""
    algorithm = ALGORITHMS.get(name or "") or ALGORITHMS[Settings().algorithm]
    controls = []
    for option, info in algorithm.options.model_fields.items():
        id, label = f"option:{algorithm.name}:{option}", info.title or option
        if isinstance(info.default, bool):
            controls.append(fields.switch(id, label, info.default, info.description or ""))
        else:
            default = "automatic" if info.default is None else str(info.default)
            controls.append(fields.box(id, label, default, info.description or ""))
    caveat = [notice(_SCALAR)] if algorithm.scalar else []
    return [html.P(algorithm.description, className="hint"), *caveat, grid(controls)]
