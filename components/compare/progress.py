"""The open study: choosing it, its progress, and stopping, resuming or deleting it."""

import time
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from core import Studies

from ..common.widgets import button, inline, open_on_click, options, select
from .form import OPENED, STARTED

SHOWN = "compare-shown"  # {"id", "revision"} of the results to draw
DRAWN = "compare-drawn"  # the same, once they are drawn

_STUDY, _TICK, _ANSWERED = "compare-study", "compare-tick", "compare-answered"
_POLL_MS = 500


def layout() -> list[Component]:
    actions = [
        button("Stop", "stop-fill", id="compare-stop", hidden=True),
        button("Resume", "play-fill", id="compare-resume", hidden=True),
        button("Delete this study", "trash", terse=True, id="compare-delete"),
    ]
    bar = [
        inline("Study", select(_STUDY, {})),
        html.Div(id="compare-status", className="row-of"),
        html.Div(actions, className="row-of"),
        html.Progress(id="compare-progress", hidden=True, title="Runs done"),
    ]
    welcome = [
        html.H2("Which optimiser suits your plant?"),
        html.P(
            "You do not need this to design a controller. A study runs each optimiser many "
            "times, then tests whether their results differ by more than chance. It goes on when "
            "you close the page."
        ),
    ]
    return [
        html.Div(bar, id="compare-bar", hidden=True),
        html.Div(welcome, id="compare-welcome"),
        dcc.ConfirmDialog(id="compare-confirm", message="Delete this study and its runs for good?"),
        dcc.Interval(_TICK, _POLL_MS, max_intervals=0, n_intervals=0),
        dcc.Store(_ANSWERED),
        dcc.Store(SHOWN),
        dcc.Store(DRAWN),
    ]


def _described(status: Any) -> list[Component]:
    return [
        html.Span(status.state.capitalize(), className=f"state state-{status.state}"),
        html.Span(f"{status.done:,} of {status.total:,} runs", className="facts"),
        html.Span(status.message, className="advice advice-failed"),
    ]


def _to_show(status: Any, shown: Any, drawn: Any) -> Any:
    """New results wait for the last to be drawn, or a slow page would never paint any."""
    latest = {"id": status.id, "revision": status.revision}
    waiting = shown and shown["id"] == status.id and shown != drawn and status.state == "running"
    return no_update if waiting or latest == shown else latest


def register(app: Dash, studies: Studies) -> None:
    open_on_click(app, "compare-delete", Output("compare-confirm", "displayed"))
    # Each answer allows one more tick, so polls never overtake one another, and end with the study.
    app.clientside_callback(
        "(answer, ticks) => answer.again ? ticks + 1 : 0",
        Output(_TICK, "max_intervals"),
        Input(_ANSWERED, "data"),
        State(_TICK, "n_intervals"),
        prevent_initial_call=True,
    )

    @app.callback(
        output={
            "id": Output(_STUDY, "value"),
            "offered": Output(_STUDY, "options"),
            "status": Output("compare-status", "children"),
            "done": Output("compare-progress", "value"),
            "shown": Output(SHOWN, "data"),
            "answer": Output(_ANSWERED, "data"),
            "hidden": [
                Output(f"compare-{name}", "hidden")
                for name in ("bar", "welcome", "progress", "stop", "resume")
            ],
        },
        inputs={
            "id": Input(_STUDY, "value"),
            "started": Input(STARTED, "data"),
            "_": [
                Input(OPENED, "data"),
                Input(_TICK, "n_intervals"),
                Input("compare-stop", "n_clicks"),
                Input("compare-resume", "n_clicks"),
                Input("compare-confirm", "submit_n_clicks"),
            ],
        },
        state={
            "offered": State(_STUDY, "options"),
            "shown": State(SHOWN, "data"),
            "drawn": State(DRAWN, "data"),
        },
        prevent_initial_call=True,
    )
    def follow(id: str, started: str, _: Any, offered: Any, shown: Any, drawn: Any) -> Any:
        causes, asked = set(ctx.triggered_prop_ids.values()), id
        actions = {"stop": studies.stop, "resume": studies.resume, "confirm": studies.delete}
        for name, action in actions.items():
            if f"compare-{name}" in causes and studies.status(id):
                action(id)
        every = {status.id: status for status in studies.all()}
        id = started if STARTED in causes else id
        status = every.get(id) or next(iter(every.values()), None)
        busy = any(each.state == "running" for each in every.values())
        labels = options({each.id: each.name for each in every.values()})
        state = status and status.state
        return {
            "id": no_update if status and status.id == asked else status and status.id,
            "offered": no_update if labels == offered else labels,
            "status": _described(status) if status else [],
            "done": str(status.done / max(status.total, 1)) if status else "0",
            "shown": _to_show(status, shown, drawn) if status else None,
            "answer": {"again": busy, "at": time.time()},
            "hidden": [
                not status,
                bool(status),
                state != "running",
                state != "running",
                busy or state == "finished",
            ],
        }
