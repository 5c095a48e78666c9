"""The open run's name, state and progress, with Stop and Continue. It drives live updates."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from core import ALGORITHMS, BUILTIN_PLANTS, InputError, Run, Settings, Workspace, resolve

from ..common.state import OPEN_RUN, OWN, RUN, VERSION, as_text
from ..common.text import count
from ..common.widgets import aria, button, script, sends
from ..setup.sources import REFINE, parent_of, request

POLL = "poll"  # write anything here to have the run read again

_EAGER_SECONDS = 2
_ADVICE = {
    "queued": "Waiting for a free worker. Stop takes it out of the queue.",
    "running": (
        "Searching. You can click a point already. If you stop, the designs so far are kept."
    ),
    "finished": "Each point is a design. Click one to see it, or export the recommended one.",
    "stopped": "The designs so far are kept. Press Continue to search further.",
    "failed": "The designs so far are kept. Press Continue, or change the set-up and run again.",
    "interrupted": "The server went down during the search. Press Continue to resume it.",
}
_REFINING = {
    "running": (
        "Searching near one design, with cross terms in Q. If you stop, the designs so far are "
        "kept."
    ),
    "finished": "Each of these designs beats the original. Click one, then export it.",
}


def layout() -> Component:
    actions = [
        button("Stop", "stop-fill", id="stop", hidden=True),
        button("Continue", "fast-forward-fill", id="continue", hidden=True),
        button("Run again with changes", "arrow-repeat", id="again", hidden=True),
    ]
    return html.Div(
        [
            html.Div(id="status", role="status"),
            html.Div(actions, className="row-of"),
            html.Progress(id="progress", max="1", value="0", hidden=True, **aria(label="Progress")),
            dcc.Store(POLL),
            dcc.Store("polled"),
        ],
        id="run-bar",
    )


def plant_title(run: Run) -> str:
    entry = BUILTIN_PLANTS.get(run.plant_name)
    return entry.title if entry else run.plant_name


def is_doubtful(workspace: Workspace, run: Run) -> bool:
    """Whether every design of a finished run fails a check."""
    try:
        front = workspace.front(run.id) if run.status == "finished" and run.designs else None
    except InputError:  # a damaged front, which the panel below explains
        return False
    return bool(front and all(any(d.checks.values()) for d in (front.knee, *front)))


def badge(run: Run, doubtful: bool = False) -> Component:
    if doubtful or run.doubtful:
        return html.Span(
            "No design passes every check", className="state state-finished state-unmet"
        )
    if run.status == "finished" and not run.designs:
        text = "Nothing better found" if run.algorithm == REFINE else "No acceptable design"
        return html.Span(text, className="state state-finished state-unmet")
    return html.Span(run.status.capitalize(), className=f"state state-{run.status}")


def summary(run: Run) -> str:
    spent = count(run.evaluations, "evaluation")
    if run.active:
        spent = f"{run.evaluations:,} of {count(run.budget, 'evaluation')}"
    unusual = run.algorithm in ALGORITHMS and run.algorithm != Settings().algorithm
    method = [ALGORITHMS[run.algorithm].title] if unusual else []
    plant = [] if run.name.startswith(plant_title(run)) else [plant_title(run)]
    method += ["Refinement"] * (run.algorithm == REFINE)
    return " · ".join([*plant, *method, count(run.designs, "design"), spent])


def time_left(run: Run, since: list[float], now: float) -> str:
    """From the pace since the page first saw the run moving, given as [time, evaluations]."""
    elapsed, done = now - since[0], run.evaluations - since[1]
    if elapsed < 1.5 or done <= 0:
        return ""
    left = elapsed * (run.budget - run.evaluations) / done
    if left < 90:
        return f"About {5 * math.ceil(left / 5) or 5} s left. "
    return (
        f"About {left / 60:.0f} min left. " if left < 5400 else f"About {left / 3600:.1f} h left. "
    )


def _describe(
    run: Run, left: str, parent: Run | None, doubtful: bool, origin: Any = None
) -> list[Component]:
    advice = left + _ADVICE[run.status]
    if run.stopping:
        advice = "Stopping, and keeping the front so far."
    elif run.status == "queued" and run.queue_position:
        advice = f"Number {run.queue_position} in the queue. Stop takes it out."
    elif run.algorithm == REFINE and run.status in _REFINING:
        advice = left + _REFINING[run.status]
        if run.status == "finished" and not run.designs:
            advice = (
                "No design nearby beats the original without losing something. Export the original."
            )
    elif run.algorithm == REFINE and run.status != "queued":
        advice = "It ended early, and what it had found is kept. Refine again to search further."
    elif run.status == "finished" and not run.designs:
        advice = "Read why below, change the set-up and run again."
    if doubtful:
        advice = "Before you export, read what fails, and the remedy, beside the gain."
    name = [html.H2(run.name), badge(run, doubtful), html.Span(summary(run), className="facts")]
    if run.message and (run.algorithm != REFINE or run.status in ("queued", "failed")):
        advice = run.message
    line: list[Any] = [advice]
    if parent:
        back: dict[str, Any] = {"title": parent.name, **sends(OPEN_RUN, origin or parent.id)}
        line.append(button("Back to the original run", "arrow-left", kind="link", **back))
    return [
        html.Div(name, className="run-name"),
        html.Div(line, className=f"advice advice-{run.status}"),
    ]


def _original(workspace: Workspace, run: Run, parent: Run | None) -> Any:
    """The reference of the design that a refinement began from, as its parent run knows it."""
    origin = request(workspace, run.id)[1].origin if parent and not run.active else None
    if not (parent and origin):
        return None
    weights = {
        k: np.array(M) for k, M in zip("qrw", (origin.Q, origin.R, origin.W), strict=True) if M
    }
    with suppress(InputError):
        front = workspace.front(parent.id)
        if front and np.array_equal(front.design(origin.id).Q, weights["q"]):
            return {"run": parent.id, "design": origin.id}
    return {"run": parent.id, "design": OWN, **{k: as_text(M) for k, M in weights.items()}}


def more_evaluations(workspace: Workspace, run: str) -> int:
    """How much a further search spends: the run's first budget again."""
    plant, settings = workspace.request(run)
    return settings.evaluations or resolve(plant, settings).evaluations or 0


def can_continue(run: Run) -> bool:
    return not run.active and run.algorithm in ALGORITHMS


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("status", "children"),
        Output("progress", "value"),
        Output("polled", "data"),
        Output(VERSION, "data"),
        Input(RUN, "data"),
        Input(POLL, "data"),
        State(VERSION, "data"),
        State("polled", "data"),
        prevent_initial_call=True,
    )
    def read(id: str | None, _: Any, known: Any, before: Any) -> tuple[Any, ...]:
        run = workspace.run(id) if id else None
        if run is None:
            advice = "That run is not in this server's history. Open another, or press Run."
            return html.Div(advice, className="advice") if id else None, "0", None, None
        version = {"run": run.id, "revision": run.revision, "active": run.active}
        polled: dict[str, Any] = {"active": run.active, "resumable": can_continue(run)}
        polled["starting"] = not run.revision and time.time() - run.created < _EAGER_SECONDS
        left = ""
        if run.status == "running" and run.evaluations:
            same = before and known and known["run"] == run.id
            polled["since"] = (same and before.get("since")) or [time.time(), run.evaluations]
            left = time_left(run, polled["since"], time.time())
        parent = parent_of(workspace, run)
        origin = _original(workspace, run, parent)
        return (
            _describe(run, left, parent, is_doubtful(workspace, run), origin),
            str(run.progress),
            polled,
            no_update if version == known else version,
        )

    app.clientside_callback(
        script("pace"),
        *(Output(id, "hidden") for id in ("stop", "progress", "continue", "again")),
        Input("polled", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(POLL, "data", allow_duplicate=True),
        Input("stop", "n_clicks"),
        Input("continue", "n_clicks"),
        State(VERSION, "data"),
        prevent_initial_call=True,
    )
    def stop_or_continue(stops: int, continues: int, version: Any) -> Any:
        if ctx.triggered_id == "stop":
            workspace.stop(version["run"])
        else:
            workspace.extend(version["run"], more_evaluations(workspace, version["run"]))
        return [stops, continues]
