"""What to fit: the controls, and the request that their values stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import FitRequest, InputError, Log, Plant, Workspace, found_columns, plant_from_text

from ..common.text import count, number, with_unit
from ..common.widgets import field, fold, notice, options, select, text_area
from ..setup.fields import Fields, hint, part, row, table, taking
from ..setup.sections.parameters import changed_plant
from ..setup.sources import titles, usual_plant
from ..setup.values import Values, read_time, text_of
from .columns import column_units, guessed_matches, guessed_roles, time_columns

TYPED = "typed"  # in place of a plant's key: the equations in the dialog's own box
_NONE = "(none)"  # a select does not show an option whose value is blank
_KINDS = {
    "linear": ("No equations", "Find a linear model from the logs alone."),
    "equations": ("My equations", "Find the unknown parameters in my equations."),
}
_ROLES = {"input": "Input", "output": "Output", "unused": "Not used"}
_USES = {"fit": "Fit", "hold": "Only test the fit", "skip": "Leave out"}
_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds"}
_ORDERS = {_NONE: "Choose on data held out"} | {str(n): str(n) for n in range(1, 13)}
_MOST_COLUMNS = 40
_EXAMPLE = """\
inputs: voltage [V]
outputs: speed [rad/s]
gain = 100
lag = 0.5 [s]
lag*speed' = gain*voltage - speed"""


class FitFields(Fields):
    """The set-up's kinds of control, under ids that its callbacks do not match."""

    def id(self, name: str) -> dict[str, Any]:
        return {"field": name, "in": "fitting"}

    def pick(self, name: str, label: str, labels: Mapping[str, str], guess: str) -> Component:
        """A choice in a row of a table, beside its label."""
        value = self.values.get(name)
        control = select(self.id(name), labels, value if value in labels else guess)
        return html.Label([html.Span(label), control], className="field fitting-pick")


def chosen_model(workspace: Workspace, values: Values) -> Plant | None:
    """The equations to fit, at their own values; None for a fit with none."""
    if values.get("kind") != "equations":
        return None
    if (key := values.get("model") or TYPED) != TYPED:
        plant = usual_plant(workspace, key)
    elif text_of(values, "equations"):
        plant = plant_from_text({"equations": values["equations"]}).plant
    else:
        raise InputError("Type the equations, with a guess at each parameter.", "equations")
    if not plant.parameters:
        raise InputError(
            "This model has no named parameters to fit. Write each unknown number as a parameter "
            "with a guess, such as mass = 2, or choose No equations.",
            "equations" if key == TYPED else "model",
        )
    return plant


def model_controls(workspace: Workspace, values: Values) -> list[Component]:
    fields = FitFields("", values)
    known = titles(workspace, values.get("model") or "")
    own = {key: title for key, title in known.items() if key.startswith(("saved:", "run:"))}
    equations = text_area(
        fields.id("equations"), values.get("equations") or "", 8, placeholder=_EXAMPLE
    )
    source = [
        fields.choice("model", "Take the equations from", {TYPED: "The box below"} | own | known),
        html.Div(field("Equations, with a guess at each parameter", equations), id="fitting-typed"),
    ]
    return [
        fields.either("kind", "Fit with", _KINDS),
        html.Div(source, id="fitting-source", className="stack"),
    ]


@dataclass(frozen=True)
class Form:
    """The values that were typed for some logs, with the guesses that stand in for the rest."""

    workspace: Workspace
    logs: Sequence[Log]
    values: Values

    @property
    def _fields(self) -> FitFields:
        return FitFields("", self.values)

    def _chosen(self, name: str, known: Mapping[str, str], guess: str) -> str:
        value = self.values[name] if self.values.get(name) in known else guess
        return "" if value == _NONE else value

    def columns(self) -> dict[str, str]:
        """The title of each column."""
        units = list(column_units(self.logs).items())
        guessed = {name for names in guessed_roles(self.logs) for name in names}
        kept = (each for i, each in enumerate(units) if i < _MOST_COLUMNS or each[0] in guessed)
        return {x: with_unit("Column " * x.isdecimal() + x, unit) for x, unit in kept}

    def roles(self) -> dict[str, str]:
        inputs, outputs = guessed_roles(self.logs)
        guesses = dict.fromkeys(inputs, "input") | dict.fromkeys(outputs, "output")
        return {
            name: self._chosen(f"role:{name}", _ROLES, guesses.get(name, "unused"))
            for name in self.columns()
        }

    def _uses(self) -> list[str]:
        marked = not all(log.held_out for log in self.logs)
        return [
            self._chosen(f"use:{i}:{log.name}", _USES, "hold" if log.held_out and marked else "fit")
            for i, log in enumerate(self.logs)
        ]

    def _matches(self, plant: Plant) -> list[dict[str, str]]:
        """The column of each input, and of each output; blank for none."""
        known = self.columns() | {_NONE: ""}
        return [
            {x: self._chosen(f"column:{x}", known, guess or "") for x, guess in guesses.items()}
            for guesses in guessed_matches(self.logs, plant)
        ]

    def _clocks(self) -> dict[str, str]:
        clocks = {
            f"{name} [{unit}]": f"{self.columns().get(name, name)}, in {word}"
            for name in time_columns(self.logs)
            for unit, word in _TIME_UNITS.items()
        }
        return {_NONE: "None: the rows are evenly spaced"} | clocks

    def controls(self) -> list[Component]:
        try:
            plant = chosen_model(self.workspace, self.values)
        except InputError as error:
            blank = error.field == "equations" and not text_of(self.values, "equations")
            return [] if blank else [notice(error.message, "danger")]
        parts = self._for_equations(plant) if plant else self._for_no_equations()
        if any(log.time is None for log in self.logs):
            clock = [self._fields.choice("time", "The time column", self._clocks())]
            spacing = self._fields.box("sample_time", "Time between rows", "like 10 ms or 100 Hz")
            parts.insert(
                0, part("The log gives no time", *clock * (len(self._clocks()) > 1), spacing)
            )
        if len(self.logs) > 1:
            uses = [
                self._fields.pick(f"use:{i}:{log.name}", log.name, _USES, use)
                for i, (log, use) in enumerate(zip(self.logs, self._uses(), strict=True))
            ]
            about = hint(
                "The model is tested on data that it was not fitted to. Unless you set a log "
                "aside for that, a part of each log is held out."
            )
            title = f"What to do with each of the {len(uses)} logs"
            parts.append(fold(title, taking("logs", *uses, about), open="hold" in self._uses()))
        return parts

    def _for_no_equations(self) -> list[Component]:
        picks = [
            self._fields.pick(f"role:{name}", title, _ROLES, role)
            for (name, title), role in zip(
                self.columns().items(), self.roles().values(), strict=True
            )
        ]
        about = hint("An input is what you command, and an output is what a sensor reads.")
        return [
            part("Columns", taking("inputs outputs", *picks, about)),
            self._fields.choice("order", "Number of states", _ORDERS),
        ]

    def _for_equations(self, plant: Plant) -> list[Component]:
        fields, picks = self._fields, []
        found = found_columns(self.logs[0], plant)
        blanks = "Choose…", "Not logged"
        for matches, own, blank in zip(self._matches(plant), found, blanks, strict=True):
            for name, column in matches.items():
                labels = ({} if own[name] else {_NONE: blank}) | self.columns()
                picks.append(fields.pick(f"column:{name}", name, labels, column or _NONE))
        rows = [
            row(
                fields.tick(f"free:{name}", with_unit(name, plant.parameter_units[name])),
                fields.cell(f"parameter:{name}", f"Value of {name}", number(value, 6)),
            )
            for name, value in plant.parameters.items()
        ]
        more = [
            fields.tick("delay", "Also fit a delay from the inputs to their effect"),
            fields.tick("offsets", "Also fit an offset in each sensor"),
        ]
        if len(self.logs) > 1:
            label = "Parameters that differ from log to log, as a room's temperature does"
            more.append(fields.checks("each", label, options({x: x for x in plant.parameters}), ()))
        return [
            part("The column of each signal", taking("column", *picks)),
            part(
                "Tick the unknown parameters", taking("free", table(("", "Value, or guess"), rows))
            ),
            fold("Delay, offsets and more" if more[2:] else "Delay and offsets", more),
        ]

    def request(self, files: Sequence[str], choices: Mapping[str, str]) -> FitRequest:
        plant, uses = chosen_model(self.workspace, self.values), self._uses()
        fitted, held_out = ([i for i, x in enumerate(uses) if x == use] for use in ("fit", "hold"))
        if not fitted:
            raise InputError("No log is left to fit. Set at least one to Fit.", "logs")
        asked = self._of_equations(plant) if plant else self._of_no_equations()
        if any(self.logs[i].time is None for i in fitted + held_out):
            period = read_time(text_of(self.values, "sample_time"), "sample_time", "sample_time")
            if clock := self._chosen("time", self._clocks(), ""):
                asked["columns"]["time"] = clock
            elif period:
                asked["sample_time"] = period
            else:
                raise InputError("Type the time between the log's rows.", "sample_time")
        model = plant and changed_plant(plant, self.values)
        if model and (self.values.get("model") or TYPED) == TYPED:
            stem = PurePath(self.logs[fitted[0]].name.partition("@")[0]).stem
            model = model.replace(name=stem[:100])
        return FitRequest(files, fitted, asked, held_out, model, choices, self.values)

    def _of_no_equations(self) -> dict[str, Any]:
        asked: dict[str, Any] = {"columns": {}}
        for role in ("input", "output"):
            asked[f"{role}s"] = [name for name, own in self.roles().items() if own == role]
            if not asked[f"{role}s"]:
                raise InputError(f"Mark at least one column as an {role}.", f"{role}s")
        order = self._chosen("order", _ORDERS, "")
        return asked | {"order": int(order) if order else None}

    def _of_equations(self, plant: Plant) -> dict[str, Any]:
        inputs, outputs = self._matches(plant)
        for name in (name for name, column in inputs.items() if not column):
            raise InputError(f"Choose the column of the input {name}.", f"column:{name}")
        used = [column for column in (*inputs.values(), *outputs.values()) if column]
        if not any(outputs.values()):
            raise InputError("Choose the column of at least one measured signal.", "column")
        if twice := [column for column in used if used.count(column) > 1]:
            signals = count(used.count(twice[0]), "signal")
            raise InputError(f"The column {twice[0]} is given to {signals}. Choose one.", "column")
        several = self._uses().count("fit") > 1
        each = [x for x in plant.parameters if several and x in (self.values.get("each") or ())]
        free = [x for x in plant.parameters if self.values.get(f"free:{x}") and x not in each]
        if not free + each:
            raise InputError("Tick at least one parameter to fit.", "free")
        found = {
            x: column for own in found_columns(self.logs[0], plant) for x, column in own.items()
        }
        return {
            "free": free,
            "each": each,
            "delay": bool(self.values.get("delay")),
            "offsets": bool(self.values.get("offsets")),
            "columns": {x: own for x, own in (inputs | outputs).items() if own and own != found[x]},
        }
