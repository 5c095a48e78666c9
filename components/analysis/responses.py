"""The chosen design's linear response: outputs, inputs and states."""

from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Design, Response

from ..common import facts
from ..common.plot_style import GREY, SELECTED, Figure
from ..common.state import PAINTED, Designs
from ..common.text import listed
from ..common.widgets import Static, hint, inline, keyed, options, pane, plots, select
from ..figures.signals import (
    KINDS,
    MOST_LINES,
    Curve,
    Signal,
    largest,
    overlaid,
    response_figure,
    signals,
    usual,
)

TAB = "design-view"
TABS = {"response": "Response"}
SIGNALS = "signals"
START = "start"
RESPONSE = "response"
RUN_SHOWN = "run-shown"  # the id of the run whose design is on display
_SLOWEST = "slowest"
_MOST_PANELS = 6


def controls() -> list[Component]:
    menu = dcc.Dropdown(id=SIGNALS, options=[], multi=True, placeholder="The main ones")
    label = html.Label("Signals", htmlFor=SIGNALS, className="field-label")
    start = inline("Start", select(START, {_SLOWEST: "The slowest to settle"}))
    return [
        html.Div(start, id="start-field", hidden=True),
        html.Div([label, menu, dcc.Store(RUN_SHOWN)], className="inline signals"),
    ]


def layout() -> list[Component]:
    return [pane(TAB, "response", Static(RESPONSE, className="trial"))]


def _picked(design: Design, kind: str, picked: Sequence[str]) -> list[Signal]:
    return [signal for signal in signals(design.plant, kind) if signal.key in picked]


def chosen_start(design: Design, asked: str | None) -> int:
    every = range(len(facts.starts(design)))
    return next((i for i in every if str(i) == asked), design.worst_start)


def _note(design: Design, start: int, marked: bool, estimates: bool) -> str:
    parts, count = [], len(facts.starts(design))
    if facts.has_ranges(design):
        worst = "; the metrics are the worst over the ranges" * facts.worst_case(design)
        parts.append(f"Nominal plant{worst} (see Trials).")
    if count > 1:
        which = ", which settles last" * (start == design.worst_start)
        parts.append(f"Start {start + 1} of {count}{which}.")
    parts.append("Shaded: the settling band." + " Upright line: the settling time." * marked)
    parts += ["Dotted: the estimates, which start at zero."] * estimates
    parts += ["Zero is the operating point."] * bool(facts.operating_point(design))
    return " ".join(parts)


def _shown(figures: Sequence[Figure], ids: Sequence[str], note: str) -> list[Component]:
    graphs = [keyed(each, f"response-{id}") for each, id in zip(figures, ids, strict=False)]
    return [plots(graphs), hint(note)]


def drawn(design: Design, picked: Sequence[str], asked: str | None) -> list[Component]:
    """What the Response tab shows."""
    start = chosen_start(design, asked)
    response, figures, cut = design.response(start=start, between=True), [], []
    own = start == design.worst_start and not facts.worst_case(design)
    settled = design.metrics.get("settling_time") if own else None
    for kind in KINDS:
        chosen = _picked(design, kind, picked)
        if not chosen and kind == "state" and design.plant.canonical:
            continue  # they are made up
        if not chosen:
            every = usual(design, kind)
            chosen = largest(every, response, MOST_LINES)
            if len(chosen) < len(every):
                cut.append(f"{len(chosen)} of {len(every)} {kind}s")
        figures.append(response_figure(design, response, chosen, settled))
    note = _note(
        design, start, bool(settled), response.estimates is not None and len(figures) == len(KINDS)
    )
    if cut:
        note += f" Drawn: the {' and '.join(cut)} that move most."
    return _shown(figures, KINDS, note)


def before_and_after(
    original: Design, design: Design, picked: Sequence[str], asked: str | None
) -> list[Component]:
    """What the Response tab shows for a refined design."""
    start, held = chosen_start(design, asked), bool(design.dt)
    before, after = (each.response(start=start, between=True) for each in (original, design))
    curves = [
        Curve("Before", before, GREY, "dash", held),
        Curve("Refined", after, SELECTED, held=held),
    ]
    chosen = compared(design, after, picked)
    figures = [overlaid(signal, curves, after, framed=False) for signal in chosen]
    ids = [f"{signal.kind}-{signal.index}" for signal in chosen]
    return _shown(figures, ids, _note(design, start, False, False))


def compared(design: Design, response: Response, picked: Sequence[str] | None) -> list[Signal]:
    """The few signals that get a graph each when responses are laid over one another."""
    chosen = [signal for kind in KINDS for signal in _picked(design, kind, picked or ())]
    watched = usual(design, "output")
    tracked = [signal for signal in watched if signal.index in design.scenario.tracked]
    outputs = list(dict.fromkeys([*tracked, *largest(watched, response, 2)]))[:2]
    inputs = largest(usual(design, "input"), response, 3 - len(outputs))
    return chosen[:_MOST_PANELS] or outputs + inputs


def register(app: Dash, designs: Designs) -> None:
    app.clientside_callback(
        "(shown, run) => shown && shown.run !== run ? shown.run : dash_clientside.no_update",
        Output(RUN_SHOWN, "data"),
        Input(PAINTED, "data"),
        State(RUN_SHOWN, "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(SIGNALS, "options"),
        Output(START, "options"),
        Output(START, "value"),
        Output("start-field", "hidden"),
        Input(RUN_SHOWN, "data"),
        State(START, "value"),
        prevent_initial_call=True,
    )
    def offer(run: str, start: str) -> Any:
        front = designs.workspace.front(run)
        if front is None:
            return no_update
        plant, test = front.plant, front.scenario
        every = [signal for kind in KINDS for signal in signals(plant, kind)]
        starts = {
            str(i): f"{i + 1}: {listed(plant.states, x0) or 'rest'}"
            for i, x0 in enumerate([test.x0, *test.other_starts])
        }
        return (
            options({signal.key: f"{signal.name} ({signal.kind})" for signal in every}),
            options({_SLOWEST: "The slowest to settle", **starts}),
            no_update if start == _SLOWEST else _SLOWEST,
            len(starts) < 2,
        )
