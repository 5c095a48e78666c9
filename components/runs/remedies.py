"""Buttons that act on a finding: one runs again with its remedy, and one leads to a box."""

from collections.abc import Iterable, Mapping
from typing import Any

from dash import Dash, Input, Output, dcc
from dash.development.base_component import Component

from core import Finding, InputError, Settings, Workspace

from ..common.state import RUN, SELECTION
from ..common.widgets import button, notice, sends
from ..setup.sources import run_setup, setup_run
from ..setup.values import duration

REMEDY = "remedy"
# The boxes that a note asks the user to fill in, by its code.
_ASKED_FOR = {
    "guessed_start": ("Give your own start", "x0"),
    "guessed_limits": ("Give the actuators' limits", "ends:input:0:low"),
    "pace": ("Say how fast it should be", "pace"),
}


def store() -> Component:
    return dcc.Store(REMEDY)


def _label(remedy: Mapping[str, Any]) -> str:
    if "schedule" in remedy and not remedy["schedule"]:
        return "Search for one fixed gain"
    if points := remedy.get("schedule_points"):
        return f"Give the table {len(points)} points and run"
    if remedy.get("integral"):
        return "Add integral action and run"
    if pace := remedy.get("pace"):
        return f"Aim to settle in {duration(float(f'{pace:.3g}'))} and run"
    if horizon := remedy.get("horizon"):
        return f"Simulate for {duration(float(f'{horizon:.3g}'))} and run"
    if needs := remedy.get("requirements"):
        return f"Require {' and '.join(needs)} and run"
    return f"Change the {' and '.join(remedy).replace('_', ' ')} and run"


def buttons(findings: Iterable[Finding], run: str) -> list[Component]:
    found: dict[str, Component] = {}
    for finding in findings:
        hover: dict[str, Any] = {"title": str(finding)}
        if finding.remedy:
            label, action = _label(finding.remedy), {"run": run, "remedy": finding.remedy}
            found[label] = button(label, "play-fill", kind="link", **hover, **sends(REMEDY, action))
        elif finding.code in _ASKED_FOR:
            label, hover["data-leads-to"] = _ASKED_FOR[finding.code]
            found[label] = button(label, "pencil", kind="link", **hover)
    return list(found.values())


def told(finding: Finding, run: str) -> Component:
    """A finding in the tone of its severity, with the button for its remedy."""
    tone = "info" if finding.severity == "note" else "warning"
    return notice([finding, *buttons([finding], run)], tone)


def remedied(workspace: Workspace, run: str, remedy: Mapping[str, Any]) -> str:
    """Start a run like this one, with the remedy applied."""
    if (source := setup_run(workspace, run)) is None:
        raise InputError("That run was deleted, or its set-up cannot be read. Use the form.")
    plant, settings = run_setup(workspace, source)
    if "schedule" in remedy and (front := workspace.front(run)) is not None:
        plant = front.plant  # an unknown's range must hold its value, as a schedule's need not
    changed: Settings = settings.remedied(Finding("", remedy=remedy))
    if changed.scenario.integral != settings.scenario.integral:  # Q has another size
        changed = changed.replace(lower=None, upper=None)
    return workspace.submit(plant, changed)


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output(RUN, "data", allow_duplicate=True),
        Output(SELECTION, "data", allow_duplicate=True),
        Input(REMEDY, "data"),
        prevent_initial_call=True,
    )
    def apply(asked: Any) -> tuple[str, None]:
        return remedied(workspace, asked["value"]["run"], asked["value"]["remedy"]), None
