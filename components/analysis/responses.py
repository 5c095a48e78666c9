"""The chosen design's linear response: outputs, inputs and states."""

from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Design, Response

from ..common.plot_style import blank
from ..common.state import PAINTED, Designs
from ..common.widgets import keyed, legend, options, pane, plots
from ..figures.signals import KINDS, MOST_LINES, Signal, largest, response_figure, signals, usual

TAB = "design-view"
TABS = {"response": "Response"}
SIGNALS = "signals"
OUTPUTS = [
    *(Output(f"response-{kind}", "figure") for kind in KINDS),
    *(Output(f"response-{kind}-key", "children") for kind in KINDS),
    Output("response-note", "children"),
]
EMPTY = [*(blank() for _ in KINDS), *(None for _ in KINDS), ""]
_MOST_PANELS = 6


def picker() -> Component:
    menu = dcc.Dropdown(id=SIGNALS, options=[], multi=True, placeholder="The main ones")
    label = html.Label("Signals", htmlFor=SIGNALS, className="field-label")
    return html.Div([label, menu, dcc.Store("signals-of")], className="inline signals")


def layout() -> list[Component]:
    graphs = plots([keyed(blank(), f"response-{kind}") for kind in KINDS])
    return [pane(TAB, "response", graphs, html.Div(id="response-note", className="hint"))]


def _picked(design: Design, kind: str, picked: Sequence[str]) -> list[Signal]:
    return [signal for signal in signals(design.plant, kind) if signal.key in picked]


def drawn(design: Design, picked: Sequence[str]) -> list[Any]:
    """The values of `OUTPUTS`."""
    response, figures, cut = design.response(between=True), [], []
    for kind in KINDS:
        chosen = _picked(design, kind, picked)
        if not chosen:
            every = usual(design, kind)
            chosen = largest(every, response, MOST_LINES)
            if len(chosen) < len(every):
                cut.append(f"{len(chosen)} of {len(every)} {kind}s")
        figures.append(response_figure(design, response, chosen))
    note = "Shaded: each output's settling band. Dotted: the settling time."
    if others := len(design.scenario.other_starts):
        note += f" This is start {design.worst_start + 1} of {others + 1}, which settles last."
    if cut:
        note += f" Drawn: the {' and '.join(cut)} that move most; choose others under Signals."
    return [*figures, *map(legend, figures), note]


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
        Output("signals-of", "data"),
        Input(PAINTED, "data"),
        State("signals-of", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(SIGNALS, "options"), Input("signals-of", "data"), prevent_initial_call=True
    )
    def offer(run: str) -> Any:
        front = designs.workspace.front(run)
        if front is None:
            return no_update
        every = [signal for kind in KINDS for signal in signals(front.plant, kind)]
        return options({signal.key: f"{signal.name} ({signal.kind})" for signal in every})
