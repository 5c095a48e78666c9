"""What the replay dialog shows: the verdict, the plots, and which column is which signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import Ambiguous, InputError, Log, Replay, Workspace, replay

from ..common.plot_style import BLUE, GREEN, GREY, VERMILION
from ..common.state import FITTING, REPLAYING, Choice
from ..common.text import count, with_unit
from ..common.widgets import button, field, fold, hint, notice, select, sends, text_box
from ..fitting.dialog import without_flags
from ..fitting.plots import known, line, stacked

FIELDS = "replay"
_AUTOMATIC = "(automatic)"
_CHOICES = ("decimal", "encoding", "time-unit")
_MOST_PLOTS, _MOST_SIGNALS, _MOST_COLUMNS = 6, 24, 60
_TONES = {"agrees": "good", "quiet": "info", "firmware": "danger"}
_ABOUT = (
    "Run this controller on the rig, and log its readings, references and commands through a step. "
    "The Arduino sketch prints such a log when its PRINT_LOG is 1. It is drawn here over what the "
    "design predicts."
)

Parts = list[Component]


def _command(label: str, verb: str, symbol: str = "") -> Component:
    return button(label, symbol, id=f"replay-{verb}", **sends(REPLAYING, {"do": verb}))


@dataclass(frozen=True)
class Replayed:
    """A design and a stored log. `values` are the user's answers and the dialog's fields."""

    workspace: Workspace
    run: str
    choice: Choice
    limits: Any
    file: str | None
    values: Mapping[str, Any]

    def _given(self, kind: str) -> dict[str, str]:
        pairs = ((key.partition(":"), str(x or "").strip()) for key, x in self.values.items())
        return {name: x for (own, _, name), x in pairs if own == kind and x not in ("", _AUTOMATIC)}

    @property
    def _choices(self) -> dict[str, str]:
        return {option: self.values[option] for option in _CHOICES if option in self.values}

    def _logs(self) -> list[Log]:
        return self.workspace.fits.logs([self.file or ""], self._choices)

    def found(self) -> Replay:
        logs = self._logs()
        return replay(
            self.choice.front,
            next((log for log in logs if log.name == self.values.get("piece")), None)
            or max(logs, key=lambda log: log.rows),
            design=self.choice.design,
            limits=self.limits,
            columns=self._given("column"),
            targets=self._given("target"),
        )

    def view(self) -> tuple[Parts, Parts]:
        """The dialog's content, and its buttons."""
        if not self.file or not self.workspace.fits.log_name(self.file):
            return [hint(_ABOUT)], []
        try:
            logs = self._logs()
        except Ambiguous as error:
            return [_question(error)], []
        except InputError as error:
            return [notice(without_flags(error.message), "danger")], []
        try:
            found = self.found()
        except InputError as error:
            return [notice(without_flags(error.message), "danger"), self._form(logs, True)], []
        said = [html.P(html.Strong(found.verdict)), *map(html.P, found.reasons)]
        warnings = [
            notice(without_flags(x), "warning") for x in found.findings if x.severity != "note"
        ]
        notes = [hint(without_flags(x)) for x in found.findings if x.severity == "note"]
        remarks = [fold(count(len(notes), "note"), notes)] * bool(notes)
        parts = [notice(said, _TONES.get(found.outcome, "warning")), *warnings[:5], *_plots(found)]
        actions = [_command("Download", "download", "download")]
        if found.fit_command:
            asked = sends(FITTING, self._for_the_fit(found))
            actions.append(
                button("Fit again", "graph-up", kind="primary", id="replay-fit", **asked)
            )
        return [hint(found.log), *parts, *remarks, self._form(logs, False)], actions

    def _for_the_fit(self, found: Replay) -> dict[str, Any]:
        """What opens the fitting dialog on this log and this plant."""
        values: dict[str, Any] = {f"free:{name}": True for name in found.free}
        values |= {f"parameter:{name}": f"{value:.6g}" for name, value in found.held.items()}
        values |= {f"column:{name}": column for name, column in self._given("column").items()}
        files = {"files": [self.file], "choices": self._choices}
        return {"do": "open", "model": f"run:{self.run}", "values": values, **files}

    def _form(self, logs: Sequence[Log], is_needed: bool) -> Component:
        plant, design = self.choice.design.plant, self.choice.design
        names = list(dict.fromkeys(name for log in logs for name in log.columns))[:_MOST_COLUMNS]
        columns = {_AUTOMATIC: "By its name"} | {x: "Column " * x.isdecimal() + x for x in names}
        tracked = [plant.outputs[int(row)] for row in design.scenario.tracked]
        told = [name for name, _ in design.scenario.schedule if name in plant.parameters]
        read = (*(design.sensors or (*plant.states, *tracked)), *told, *design.scenario.feedforward)
        signals = {name: name for name in (*plant.inputs, *read)[:_MOST_SIGNALS]}
        signals |= {f"{name}_reference": f"Reference of {name}" for name in tracked}
        picks = [(f"column:{name}", label, columns) for name, label in signals.items()]
        if logs[0].time is None:
            clocks = {
                f"{x} [{unit}]": f"{columns[x]}, in {unit}"
                for x in names
                for unit in ("s", "ms", "us")
            }
            picks.insert(0, ("column:time", "Time", {_AUTOMATIC: "A row for each step"} | clocks))
        if logs[1:]:
            pieces = {_AUTOMATIC: "The longest"} | {log.name: log.piece for log in logs}
            picks.insert(0, ("piece", "Piece of the file", pieces))
        controls = [
            field(label, select(_id(key), labels, self.values.get(key)))
            for key, label, labels in picks
        ]
        controls += [
            field(
                f"Or a constant reference of {name}",
                text_box(
                    _id(f"target:{name}"), self.values.get(f"target:{name}") or "", debounce=False
                ),
            )
            for name in tracked
        ]
        again = html.Div(_command("Replay", "again"))
        title = "Pieces and columns" if logs[1:] else "Columns"
        return fold(title, [html.Div(controls, className="replay-fields"), again], open=is_needed)


def _id(name: str) -> dict[str, Any]:
    return {"field": name, "in": FIELDS}


def _question(error: Ambiguous) -> Component:
    answers = [
        button(text, **sends(REPLAYING, {"do": "answer", "values": {error.option: text}}))
        for text in error.answers
    ]
    return notice([html.P(error.question), html.Div(answers, className="row-of")], "warning")


def _plots(found: Replay) -> Parts:
    """Of many signals, those that are furthest from their predictions."""
    worst = sorted(found.overlays, key=lambda overlay: -overlay.gap)[:_MOST_PLOTS]
    plots = {}
    for overlay in (overlay for overlay in found.overlays if overlay in worst):
        paths = (
            ("Reference", overlay.reference, GREY, 1.0),
            ("Logged", overlay.logged, BLUE, 1.2),
            ("Predicted", overlay.predicted, VERMILION, 1.6),
            ("Recomputed", overlay.recomputed if found.outcome == "firmware" else None, GREEN, 1.2),
        )
        plots[with_unit(overlay.name, overlay.unit)] = [
            line(name, [known(found.time, values)], colour, width)
            for name, values, colour, width in paths
            if values is not None
        ]
    rest = len(found.overlays) - len(worst)
    more = [hint(f"The download has {count(rest, 'more signal')}.")] * bool(rest)
    return [stacked(plots, "Time (s)", [0.0]), *more]
