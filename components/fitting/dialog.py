"""The dialog's state, what each command does to it, and what it then shows.

The browser keeps the draft and the form's values. The logs and the fits are in the store, so a
reload loses nothing.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import Ambiguous, Finding, InputError, Workspace, plant_to_text, read_plant

from ..common.state import FITTING
from ..common.text import count, number
from ..common.widgets import aria, button, fold, hint, icon, notice, sends
from ..setup.sources import usual_plant
from . import plots, result
from .form import TYPED, Form, model_controls
from .layout import command

_MOST_CHIPS = 3
_ABOUT = (
    "A log needs the commands that drove the rig and what its sensors read, a row for each "
    "moment. A few steps up and down make a good test. You see what was read before anything is "
    "fitted."
)
_SENTENCE_WITH_FLAG = re.compile(r"(?<=\.) (?:(?!\. ).)* --[a-z](?:(?!\. ).)*")


def without_flags(message: str) -> str:
    """Leave out a remedy that is given as a command's flag. The dialog has a control for it."""
    return _SENTENCE_WITH_FLAG.sub("", message)


@dataclass
class View:
    """What each part of the dialog holds at one `stage`: empty, setup, running or result."""

    stage: str
    files: list[Component] = field(default_factory=list)
    plots: list[Component] = field(default_factory=list)
    model: list[Component] = field(default_factory=list)
    details: list[Component] = field(default_factory=list)
    result: list[Component] = field(default_factory=list)
    actions: list[Component] = field(default_factory=list)
    error: str = ""


@dataclass
class Dialog:
    """`fit` is the fit on show. `plant` is the key of a fitted plant whose logs are not stored."""

    workspace: Workspace
    values: dict[str, Any]
    files: list[str] = field(default_factory=list)
    choices: dict[str, str] = field(default_factory=dict)
    fit: str | None = None
    plant: str | None = None

    @classmethod
    def of(cls, workspace: Workspace, draft: Any, values: Any) -> "Dialog":
        kept = {key: draft[key] for key in ("files", "choices", "fit", "plant")} if draft else {}
        dialog = cls(workspace, dict(values or {}), **kept)
        dialog.files = [id for id in dialog.files if workspace.fits.log_name(id)]
        return dialog

    def draft(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("files", "choices", "fit", "plant")}

    def begin(self, files: Sequence[str], model: str | None = None) -> None:
        """Start afresh with stored files, and perhaps the key of a plant to fit again."""
        self.files, self.choices, self.fit, self.plant = list(files), {}, None, None
        self.values = {"equations": self.values.get("equations")}
        if model and (plant := usual_plant(self.workspace, model)).parameters:
            ticked = plant.fit.values if plant.fit else plant.uncertain
            self.values |= {"kind": "equations", "model": model}
            self.values |= {f"free:{name}": True for name in ticked}

    def add(self, files: Sequence[tuple[str, bytes]]) -> None:
        """Keep each file that is a log, or take its equations. The first fault is raised last."""
        fits, faults = self.workspace.fits, []
        for name, content in files:
            if text := _equations_in(name, content):
                self.values |= {"kind": "equations", "model": TYPED, "equations": text}
            else:
                self.files = list(dict.fromkeys([*self.files, fits.add_log(name, content)]))
        try:
            fits.logs(self.files, self.choices)
        except Ambiguous:
            return
        except InputError:
            for id in list(self.files):
                try:
                    fits.logs([id], self.choices)
                except Ambiguous:
                    continue
                except InputError as error:
                    self.files.remove(id)
                    faults.append(error)
        if faults:
            raise InputError(faults[0].message)

    def remove(self, file: str) -> None:
        self.files = [id for id in self.files if id != file]
        if not self.files:
            self.begin([])

    def start(self) -> None:
        logs = self.workspace.fits.logs(self.files, self.choices)
        request = Form(self.workspace, logs, self.values).request(self.files, self.choices)
        self.fit = self.workspace.fits.submit(request)

    def show(self, key: str) -> None:
        """Go to the fit that a plant came from."""
        fit = self.workspace.fits.behind(key.removeprefix("saved:"))
        if fit and (asked := self.workspace.fits.request(fit)):
            self.files, self.choices = list(asked.files), dict(asked.choices)
            self.fit, self.plant, self.values = fit, None, dict(asked.form)
        else:
            self.begin([], key)
            self.plant = key

    def view(self) -> View:
        if self.plant:
            return self._record_alone(self.plant)
        run = self.workspace.fits.status(self.fit) if self.fit else None
        if run and (found := self.workspace.fits.result(run.id)):
            actions = [
                command("Change the fit", "back", "arrow-left"),
                command("Download JSON", "download", "download"),
                command("Save the plant", "save"),
                command("Start a search", "search", "play-fill", "primary"),
            ]
            shown = result.figures(found.plant, found.findings)
            return View(
                "result", plots=plots.over_the_measurement(found), result=shown, actions=actions
            )
        view = self._setup()
        if run and run.active:
            view.stage, view.actions = "running", [command("Stop", "stop", "stop-fill")]
        elif run:
            view.error, self.fit = without_flags(run.message), None
        return view

    def _record_alone(self, key: str) -> View:
        plant = usual_plant(self.workspace, key)
        if not plant.fit:
            raise InputError("This plant was not fitted to logs.")
        warnings = [Finding(text, "warning") for text in plant.fit.findings]
        return View(
            "result",
            plots=[hint("This plant was fitted elsewhere, so its logs are not here to draw.")],
            result=result.figures(plant, warnings),
            actions=[command("Fit other logs", "back", "arrow-left")],
        )

    def _setup(self) -> View:
        if not self.files:
            got = [notice("The equations were read. Now give their logs.", "good")]
            return View("empty", files=[hint(_ABOUT), *got * (self.values.get("model") == TYPED)])
        chips: Component = html.Div([self._chip(id) for id in self.files], className="row-of")
        if len(self.files) > _MOST_CHIPS:
            chips = fold(count(len(self.files), "file"), chips)
        try:
            logs = self.workspace.fits.logs(self.files, self.choices)
        except Ambiguous as error:
            return View("empty", files=[chips, _question(error)])
        except InputError as error:
            return View("empty", files=[chips, notice(without_flags(error.message), "danger")])
        form = Form(self.workspace, logs, self.values)
        roles, titles = form.roles(), form.columns()
        used_first = sorted(titles, key=lambda name: roles[name] == "unused")
        seconds = sum(float(log.time[-1] - log.time[0]) for log in logs if log.time is not None)
        size = f"Read {count(sum(log.rows for log in logs), 'row')}"
        size += f" in {len(logs)} logs" * (len(logs) > 1) + f", over {number(seconds, 3)} s" * bool(
            seconds
        )
        findings = dict.fromkeys(finding for log in logs for finding in log.findings)
        warnings = [notice(without_flags(x), "warning") for x in findings if x.severity != "note"]
        notes = [hint(without_flags(x)) for x in findings if x.severity == "note"]
        remarks = (
            fold(f"{size}, with {count(len(notes), 'note')}", notes) if notes else hint(f"{size}.")
        )
        return View(
            "setup",
            files=[chips, *warnings[:5], remarks],
            plots=plots.as_read(logs, {name: titles[name] for name in used_first}),
            model=model_controls(self.workspace, self.values),
            details=form.controls(),
            actions=[command("Fit", "start", "play-fill", "primary")],
        )

    def _chip(self, id: str) -> Component:
        name = self.workspace.fits.log_name(id)
        return html.Button(
            [name, icon("x-lg")],
            type="button",
            className="chip",
            **sends(FITTING, {"do": "remove", "file": id}) | aria(label=f"Remove {name}"),
        )


def _equations_in(name: str, content: bytes) -> str | None:
    if len(content) > 100_000 or b"'" not in content:
        return None
    try:
        return plant_to_text(read_plant([(name, content)]).plant).get("equations")
    except InputError:
        return None


def _question(error: Ambiguous) -> Component:
    def answer(text: str) -> Mapping[str, Any]:
        return sends(FITTING, {"do": "answer", "choices": {error.option: text}})

    answers = [button(text, **answer(text)) for text in error.answers]
    return notice([html.P(error.question), html.Div(answers, className="row-of")], "warning")
