"""Links from the page to the manual."""

import json
from collections.abc import Iterable

from dash import Dash, Input, Output, get_relative_path, html

from .widgets import aria, icon

# For each section of the form and each view: what it is called, and where it is explained.
TOPICS = {
    "plant": ("plants", "docs/own-model.html"),
    "fit": ("fitting", "docs/dashboard.html#fit-a-log"),
    "parameters": ("parameters", "docs/robustness.html#uncertain-parameters"),
    "timing": ("sampling and delay", "docs/metrics.html#sampling-and-delay"),
    "sensors": ("sensors", "docs/sensors.html"),
    "job": ("the job", "docs/dashboard.html#the-job"),
    "limits": ("limits", "docs/metrics.html#limits-and-requirements"),
    "settling": ("settling", "docs/metrics.html#settling"),
    "objectives": ("objectives", "docs/metrics.html#objectives"),
    "method": ("search settings", "docs/checks.html#search-settings"),
    "front": ("the front", "docs/dashboard.html#choose-a-design"),
    "design": ("the chosen design", "docs/checks.html"),
    "response": ("the response", "docs/dashboard.html#judge-it"),
    "schedule": ("the schedule", "docs/schedules.html#reading-the-result"),
    "frequency": ("margins", "docs/robustness.html#margins"),
    "trials": ("trials", "docs/robustness.html#trials"),
    "weights": ("weights", "docs/lqr.html#the-weights"),
    "pinned": ("pinned designs", "docs/dashboard.html#judge-it"),
    "compare": ("comparing optimisers", "docs/study.html"),
}


def manual_link() -> html.A:
    """The header's link to the manual's first page."""
    return html.A(
        [icon("question-circle"), "Help"],
        href=_address(""),
        target="manual",
        className="btn btn-sm btn-plain",
        id="help",
    )


def help_link(topic: str, **props: str) -> html.A:
    """A question mark that opens the manual at one of the `TOPICS`."""
    href, label = _pointing_at(topic)
    named = {"title": label, **aria(label=label), **props}
    return html.A(icon("question-circle"), href=href, target="manual", className="help", **named)


def follow_tabs(app: Dash, link: str, tabs: str, topics: Iterable[str]) -> None:
    """Keep a help link on the topic of whichever tab is open."""
    places = {topic: [*(to := _pointing_at(topic)), to[1]] for topic in topics}
    app.clientside_callback(
        f"tab => ({json.dumps(places)})[tab]",
        [Output(link, name) for name in ("href", "title", "aria-label")],
        Input(tabs, "value"),
        prevent_initial_call=True,
    )


def _pointing_at(topic: str) -> tuple[str, str]:
    name, place = TOPICS[topic]
    return _address(place), f"Help on {name}"


def _address(place: str) -> str:
    try:
        return get_relative_path(f"/manual/{place}")
    except AttributeError:  # a part that is laid out with no app has no URL prefix
        return f"/manual/{place}"
