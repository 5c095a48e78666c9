"""The Trials tab: the chosen design against whatever its linear, nominal response leaves out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dash_bootstrap_components as dbc
import numpy as np
from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import (
    METRICS,
    Design,
    Front,
    InputError,
    Trial,
    largest_start,
    nonlinear_trial,
    range_trial,
    saturated_trial,
    spread_trial,
)

from ..common import facts
from ..common.columns import metric_text, unit
from ..common.plot_style import BLUE, SELECTED, translucent
from ..common.state import INSPECTED, Designs
from ..common.text import listed, number
from ..common.widgets import (
    Drawn,
    Table,
    aria,
    hint,
    inline,
    keyed,
    notice,
    options,
    pane,
    plots,
    text_box,
    while_open,
)
from ..figures.signals import MOST_LINES, Curve, envelope, estimated, largest, overlaid, usual
from ..setup.values import read_number
from . import limits
from .responses import RUN_SHOWN, SIGNALS, TAB, compared

TABS = {"trials": "Trials"}
KIND = "trial-kind"
_TRIED_SHARE = 0.75  # of each input's peak, where no limit is given
_FALLEN = " The metrics are the linear model's: choose a design that passes, or start nearer."


@dataclass(frozen=True)
class TrialRequest:
    """A design to try, and what the tab's fields hold."""

    front: Front
    design: Design
    shown: Any
    picked: Any
    typed_limits: Any
    error: str

    def limits(self) -> list[float]:
        return limits.in_force(self.front, self.shown["run"], self.typed_limits)

    def verdict(self, text: str, ok: bool) -> Component:
        return notice([html.Strong(f"{self.shown['name']}. "), text], "good" if ok else "danger")


def layout() -> list[Component]:
    kinds = dbc.RadioItems(id=KIND, options=[], value="saturation", className="trial-kinds")
    menu = html.Div(kinds, role="radiogroup", **aria(label="Trial"))
    result = html.Div(
        [html.Div(id="trial", className="trial"), html.Div(id="trial-reach")], className="trial"
    )
    return [pane(TAB, "trials", html.Div([menu, result], id="trials"), dcc.Store("trial-of"))]


def controls() -> list[Component]:
    error = inline("Error ± %", text_box("spread-error", "10"))
    return [limits.layout(), html.Div(error, id="spread-field")]


def offered(front: Front) -> dict[str, str]:
    """The trials that apply, the most telling first."""
    test = front.scenario
    kinds = {
        "ranges": "Ranges" if test.uncertain or test.variants else "",
        "sensors": "Sensor noise" if test.sensors else "",
        "nonlinear": "Nonlinear" if front.plant.dynamics else "",
        "saturation": "Saturation",
        "spread": "Model error",
    }
    return {kind: label for kind, label in kinds.items() if label}


def _beside_linear(
    asked: TrialRequest, trial: Trial, name: str, bounds: Sequence[float]
) -> list[Any]:
    design, held = asked.design, bool(asked.design.dt)
    start = int(abs(np.array(facts.starts(design)) - trial.states[:, 0]).sum(1).argmin())
    linear = design.response(start=start)
    curves = [Curve("Linear", linear, BLUE, "dash", held), Curve(name, trial, SELECTED, held=held)]
    return [
        keyed(overlaid(s, curves, linear, bounds[s.index] if s.kind == "input" else math.inf))
        for s in compared(design, linear, asked.picked)
    ]


def saturation(asked: TrialRequest) -> list[Component]:
    bounds, remark = asked.limits(), ""
    if min(bounds) == math.inf:
        peaks = abs(asked.design.response().inputs).max(axis=1)
        bounds = [float(f"{_TRIED_SHARE * peak:.2g}") or math.inf for peak in peaks]
        remark = (
            f" No limit is set, so this tries about {_TRIED_SHARE:.0%} of the peak: type yours."
        )
    trial = saturated_trial(asked.design, bounds)
    graphs = _beside_linear(asked, trial, "Saturated", bounds)
    return [asked.verdict(trial.verdict + remark, trial.ok), plots(graphs)]


def spread(asked: TrialRequest) -> list[Component]:
    percent = read_number((asked.error or "").rstrip("% "), "The error", "error")
    if percent is None or not 0 <= percent < 100:
        raise InputError("Give the error as a percentage, from 0 to below 100.")
    design = asked.design
    found, nominal, held = spread_trial(design, percent / 100), design.response(), bool(design.dt)
    faint = translucent(BLUE, 0.35)
    curves = [Curve("Varied plants", each, faint, held=held) for each in found.responses]
    curves.append(Curve("Nominal", nominal, SELECTED, held=held))
    graphs = [keyed(overlaid(s, curves, nominal)) for s in compared(design, nominal, asked.picked)]
    return [asked.verdict(found.verdict, not found.unstable), plots(graphs)]


def ranges(asked: TrialRequest) -> list[Component]:
    design, held = asked.design, bool(asked.design.dt)
    if (found := range_trial(design)) is None:
        return []
    nominal, graphs = design.response(), []
    curves = [
        Curve("Slowest", found.responses[0], BLUE, "dash", held),
        Curve("Nominal", nominal, SELECTED, held=held),
    ]
    for signal in compared(design, nominal, asked.picked):
        figure = overlaid(signal, curves, nominal, framed=False)
        figure["data"].insert(0, envelope(signal, [nominal, *found.responses], "Envelope", BLUE))
        graphs.append(keyed(figure))
    words = [{"text": text, "className": "words"} for text in ("With", *found.worst.values())]
    rows = [[METRICS[name].label, each] for name, each in zip(found.worst, words[1:], strict=True)]
    judged = "the worst over the ranges" if facts.worst_case(design) else "the nominal plant's"
    start = f", from start {design.worst_start + 1}" * bool(design.scenario.other_starts)
    note = (
        f"The envelope spans {len(found.responses)} of those plants{start}, the worst included. "
        f"The metrics beside the gain are {judged}."
    )
    table = html.Div(Table("The worst plants", ["Worst", words[0]], rows), className="narrow")
    return [asked.verdict(found.verdict, not found.unstable), plots(graphs), hint(note), table]


def sensors(asked: TrialRequest) -> list[Component]:
    design, held = asked.design, bool(asked.design.dt)
    quiet, noisy = design.response(), design.noisy_response()
    curves = [
        Curve("With noise", noisy, SELECTED, held=held),
        Curve("Without", quiet, BLUE, "dash", held),
    ]
    chosen = compared(design, quiet, asked.picked)
    graphs = [keyed(overlaid(s, curves, quiet, framed=False)) for s in chosen if s.kind != "state"]
    states = [s for s in chosen if s.kind == "state"]
    curves = [Curve("Estimate", estimated(noisy), SELECTED), Curve("True", noisy, BLUE, "dash")]
    known = [
        keyed(overlaid(signal, curves, noisy, framed=False))
        for signal in states or largest(usual(design, "state"), quiet, MOST_LINES)
    ]
    text = "One draw of the sensors' noise."
    if (rms := design.metrics.get("input_noise")) is not None:
        size = f"{metric_text('input_noise', rms)} {unit(asked.front, 'input_noise')}".rstrip()
        worst = ", on the worst plant" * facts.worst_case(design)
        text += f" At rest, noise alone moves a command by {size} RMS{worst}."
    return [
        asked.verdict(text, not design.checks["noise"]),
        *([plots(graphs)] if graphs else []),
        html.H3("What the controller knows of each state"),
        plots(known),
    ]


def nonlinear(asked: TrialRequest) -> list[Component]:
    bounds, plant, film = asked.limits(), asked.design.plant, []
    if (trial := nonlinear_trial(asked.design, bounds)) is None:
        return []
    if (plant.builtin or {}).get("name") == "pendulum":
        position, _, angle, _ = trial.states
        length = plant.parameters["length"]
        film = [Drawn("Pendulum", t=trial.t, position=position, angle=angle, length=length)]
    graphs = _beside_linear(asked, trial, "Nonlinear", bounds)
    advice = "" if trial.ok or min(bounds) < math.inf else _FALLEN  # a limit may be the cause
    return [asked.verdict(trial.verdict + advice, trial.ok), plots([*film, *graphs])]


def reach(asked: TrialRequest) -> str:
    """How far the start can be scaled on the nonlinear model, and what it is measured from."""
    design, bounds = asked.design, asked.limits()
    point, scale = facts.operating_point(design), largest_start(design, bounds)
    about = f"Values are deviations from the operating point: {point or 'the origin'}."
    if scale is None:
        return about
    starts = facts.starts(design)
    start = "its starts" if starts[1:] else "its start"
    limited = ", with the input limits" * (min(bounds) < math.inf)
    if not scale:
        return f"It fails even from a thousandth of {start}{limited}. {about}"
    if math.isinf(scale):
        return f"It recovers even from 1,000 times {start}{limited}. {about}"
    edge = listed(design.plant.states, [float(f"{scale * x:.3g}") for x in starts[0]])
    edge = "" if starts[1:] else f" ({edge})"
    return f"It recovers from up to {number(scale, 3)} times {start}{edge}{limited}. {about}"


_TRIALS = {each.__name__: each for each in (ranges, sensors, nonlinear, saturation, spread)}


def register(app: Dash, designs: Designs) -> None:
    limits.register(app)

    @app.callback(
        Output(KIND, "options"),
        Output(KIND, "value"),
        Input(RUN_SHOWN, "data"),
        prevent_initial_call=True,
    )
    def offer(run: str) -> Any:
        front = designs.workspace.front(run)
        return no_update if front is None else (options(offered(front)), next(iter(offered(front))))

    def read(shown: Any, *fields: Any) -> TrialRequest:
        choice = designs.find(shown)
        return TrialRequest(choice.front, choice.design, shown, *fields)

    fields = Input(SIGNALS, "value"), Input(limits.LIMITS, "data"), Input("spread-error", "value")
    wanted = while_open(app, TAB, "trials", Input(KIND, "value"), Input(INSPECTED, "data"), *fields)

    @app.callback(
        Output("trial", "children"),
        Output("trial-reach", "children"),
        Output("trial-of", "data"),
        wanted,
        prevent_initial_call=True,
    )
    def show(values: list[Any]) -> Any:
        kind, shown, *_ = values
        try:
            asked = shown and read(*values[1:])
            if not asked or kind not in offered(asked.front):
                return None, None, None
            parts = _TRIALS[kind](asked)
        except InputError as error:
            return notice(str(error), "danger"), None, None
        if kind != "nonlinear":
            return parts, None, None
        return parts, hint("Finding how far the start can be scaled…"), values

    @app.callback(
        Output("trial-reach", "children", allow_duplicate=True),
        Input("trial-of", "data"),
        State(KIND, "value"),
        prevent_initial_call=True,
    )
    def follow(values: list[Any] | None, kind: str) -> Any:
        if not values or kind != "nonlinear":
            return None
        return html.P(reach(read(*values[1:])), className="lead-in")
