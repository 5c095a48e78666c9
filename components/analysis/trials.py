"""The Trials tab: the chosen design against whatever its linear, nominal response leaves out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import (
    METRICS,
    Front,
    InputError,
    Trial,
    largest_start,
    nonlinear_trial,
    range_trial,
    saturated_trial,
    spread_trial,
)

from ..common import facts, scheduled
from ..common.columns import metric_text, unit
from ..common.plot_style import BLUE, SELECTED, translucent
from ..common.state import INSPECTED, RUN_SHOWN, Designs
from ..common.text import number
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
from ..figures.schedule import swept_signal, swept_variable
from ..figures.signals import MOST_LINES, Curve, envelope, estimated, largest, overlaid, usual
from ..runs import remedies
from ..setup.values import read_number
from . import limits
from .responses import JOB, SIGNALS, TAB, View, caption

TABS = {"trials": "Trials"}
KIND = "trial-kind"
_TRIED_SHARE = 0.75  # of each input's peak, where no limit is given
_CART_STATES = ("position", "velocity", "angle", "angular_rate")  # of a pendulum on a cart
_FALLEN = (
    " The metrics come from the linear model, which misses this. Choose a design that passes, or "
    "a smaller start."
)


@dataclass(frozen=True)
class TrialRequest(View):
    """A design to try, with its name and the error that is typed for it."""

    name: str
    error: str

    def limits(self) -> list[Any]:
        return limits.in_force(self.front, self.run, self.typed_limits)

    def verdict(self, text: str, ok: bool) -> Component:
        return notice([html.Strong(f"{self.name}. "), text], "good" if ok else "danger")

    def tried(self, attempt: Callable[..., Any], bounds: Sequence[Any]) -> tuple[Trial, int]:
        """The chosen job's trial; or else the first that fails, or the deciding job's."""
        others = range(facts.judged_jobs(self.design) if self.chosen_job is None else 0)
        found = []
        for job in dict.fromkeys([self.job, *others]):
            found.append((attempt(self.design, bounds, job=job), job))
            if not found[-1][0].ok:
                return found[-1]
        return found[0]


def layout() -> list[Component]:
    kinds = dbc.RadioItems(id=KIND, options=[], value="saturation", className="trial-kinds")
    menu = html.Div(kinds, role="radiogroup", **aria(label="Trial"))
    result = html.Div(
        [html.Div(id="trial", className="trial"), html.Div(id="trial-reach")], className="trial"
    )
    return [pane(TAB, "trials", html.Div([menu, result], id="trials"), dcc.Store("trial-of"))]


def controls() -> list[Component]:
    error = inline("Model error ± %", text_box("spread-error", "10"))
    return [limits.layout(), html.Div(error, id="spread-field")]


def offered(front: Front) -> dict[str, str]:
    """The trials that apply, the most telling first."""
    test = front.scenario
    kinds = {
        "sweep": "Sweep" if test.schedule else "",
        "ranges": "Uncertainty" if test.uncertain or test.variants else "",
        "sensors": "Sensor noise" if test.sensors else "",
        "nonlinear": "Nonlinear" if front.plant.dynamics else "",
        "saturation": "Saturation",
        "spread": "Model error",
    }
    return {kind: label for kind, label in kinds.items() if label}


def _beside_linear(
    asked: TrialRequest, trial: Trial, job: int, name: str, bounds: Sequence[Any]
) -> list[Any]:
    linear, held = asked.design.response(job=job), bool(asked.design.dt)
    curves = [Curve("Linear", linear, BLUE, "dash", held), Curve(name, trial, SELECTED, held=held)]
    guides = asked.guides(linear, curves, bounds)
    return [keyed(overlaid(signal, curves, guides)) for signal in asked.compared(linear)]


def saturation(asked: TrialRequest) -> list[Component]:
    bounds, remark = asked.limits(), ""
    if not limits.of_inputs(asked.design.plant, bounds):
        peaks = abs(asked.design.response(job=asked.job).inputs).max(axis=1)
        bounds = [float(f"{_TRIED_SHARE * peak:.2g}") or math.inf for peak in peaks]
        remark = (
            f" No actuator limit is set, so this trial clips at about {_TRIED_SHARE:.0%} of the "
            "peak command. Type your own limits above."
        )
    trial, job = asked.tried(saturated_trial, bounds)
    graphs = _beside_linear(asked, trial, job, "Saturated", bounds)
    return [asked.verdict(trial.verdict + remark, trial.ok), plots(graphs)]


def _deciding(asked: TrialRequest) -> list[Component]:
    """Names the job, for a trial that always takes the deciding one."""
    return [hint(lead)] if (lead := caption(replace(asked, asked_job=None))) else []


def spread(asked: TrialRequest) -> list[Component]:
    percent = read_number((asked.error or "").rstrip("% "), "The error", "error")
    if percent is None or not 0 <= percent < 100:
        raise InputError("Give the error as a percentage, from 0 to below 100.")
    design = asked.design
    found, nominal, held = spread_trial(design, percent / 100), design.response(), bool(design.dt)
    faint = translucent(BLUE, 0.35)
    curves = [Curve("Varied plants", each, faint, held=held) for each in found.responses]
    curves.append(Curve("Nominal", nominal, SELECTED, held=held))
    guides = asked.guides(nominal, curves)
    graphs = [keyed(overlaid(s, curves, guides)) for s in asked.compared(nominal)]
    return [asked.verdict(found.verdict, not found.unstable), plots(graphs), *_deciding(asked)]


def ranges(asked: TrialRequest) -> list[Component]:
    design, held = asked.design, bool(asked.design.dt)
    if (found := range_trial(design)) is None:
        return []
    nominal, graphs = design.response(), []
    curves = [
        Curve("Slowest", found.responses[0], BLUE, "dash", held),
        Curve("Nominal", nominal, SELECTED, held=held),
    ]
    guides = asked.guides(nominal, curves)
    for signal in asked.compared(nominal):
        area = envelope(signal, [nominal, *found.responses], "Envelope", BLUE)
        figure = overlaid(signal, curves, guides, framed=False, behind=[area])
        graphs.append(keyed(figure))
    words = [
        {"text": text, "className": "words"} for text in ("Occurs with", *found.worst.values())
    ]
    rows = [[METRICS[name].label, each] for name, each in zip(found.worst, words[1:], strict=True)]
    judged = "the worst over the uncertainty" if facts.worst_case(design) else "the nominal plant's"
    judged += ", at the worst value of the schedule" * bool(design.scenario.schedule)
    note = (
        f"The shaded band covers {len(found.responses)} of the uncertain plants, including the "
        f"worst. The metrics beside the gain are {judged}."
    )
    table = html.Div(
        Table("The worst plants", ["Worst value of", words[0]], rows), className="narrow"
    )
    verdict = asked.verdict(found.verdict, not found.unstable)
    return [verdict, plots(graphs), *_deciding(asked), hint(note), table]


def sensors(asked: TrialRequest) -> list[Component]:
    design, held = asked.design, bool(asked.design.dt)
    quiet, noisy = design.response(job=asked.job), design.noisy_response(job=asked.job)
    curves = [
        Curve("With noise", noisy, SELECTED, held=held),
        Curve("Without", quiet, BLUE, "dash", held),
    ]
    chosen, guides = asked.compared(quiet), asked.guides(quiet, curves)
    graphs = [keyed(overlaid(s, curves, guides, framed=False)) for s in chosen if s.kind != "state"]
    states = [s for s in chosen if s.kind == "state"]
    curves = [Curve("Estimate", estimated(noisy), SELECTED), Curve("True", noisy, BLUE, "dash")]
    known = [
        keyed(overlaid(signal, curves, guides, framed=False))
        for signal in states or largest(usual(design, "state"), quiet, MOST_LINES)
    ]
    text = "This is one simulation with random sensor noise."
    if (rms := design.metrics.get("input_noise")) is not None:
        size = f"{metric_text('input_noise', rms)} {unit(asked.front, 'input_noise')}".rstrip()
        worst = ", on the worst plant" * facts.worst_case(design)
        text += f" At rest, noise alone moves a command by {size} RMS{worst}."
    return [
        asked.verdict(text, not design.checks["noise"]),
        *([plots(graphs)] if graphs else []),
        *([hint(lead)] if (lead := caption(asked)) else []),
        html.H3("Each state, and the controller's estimate of it"),
        plots(known),
    ]


def nonlinear(asked: TrialRequest) -> list[Component]:
    bounds, plant, film = asked.limits(), asked.design.plant, []
    trial, job = asked.tried(nonlinear_trial, bounds)
    if plant.states == _CART_STATES and {"cart_mass", "length"} <= plant.parameters.keys():
        position, _, angle, _ = trial.states
        length = plant.parameters["length"]
        film = [Drawn("Pendulum", t=trial.t, position=position, angle=angle, length=length)]
    graphs = _beside_linear(asked, trial, job, "Nonlinear", bounds)
    advice = "" if trial.ok or limits.of_inputs(plant, bounds) else _FALLEN
    return [asked.verdict(trial.verdict + advice, trial.ok), plots([*film, *graphs])]


def sweep(asked: TrialRequest) -> list[Component]:
    """The only trial of the whole schedule, and not of one value."""
    if (table := scheduled.schedule(asked.design)) is None:
        return []
    graphs = [] if table.follows_reference else [swept_variable(table)]
    chosen = asked.compared(asked.design.response())
    graphs += [swept_signal(table, signal) for signal in chosen if signal.kind != "state"]
    verdicts = [
        notice(
            [html.Strong(f"{asked.name}. "), x, *remedies.buttons([x], asked.run)],
            "good" if x.severity == "note" else "warning",
        )
        for x in table.findings
        if x.code == "sweep"
    ]
    return [*verdicts, plots([keyed(each) for each in graphs])]


def reach(asked: TrialRequest) -> str:
    """How far the starts can be scaled on the nonlinear model; empty if there are none."""
    design, bounds = asked.design, asked.limits()
    if (scale := largest_start(design, bounds)) is None:
        return ""
    starts = facts.starts(design)
    start = "its starts" if starts[1:] else "its start"
    limited = ", with the input limits" * bool(limits.of_inputs(design.plant, bounds))
    if not scale:
        return f"It fails even from a thousandth of {start}{limited}."
    if math.isinf(scale):
        return f"It recovers even from 1,000 times {start}{limited}."
    edge = facts.start_in_words(design, [float(f"{scale * x:.3g}") for x in starts[0]])
    edge = "" if starts[1:] else f" ({edge})"
    return f"It recovers from up to {number(scale, 3)} times {start}{edge}{limited}."


_TRIALS = {each.__name__: each for each in (sweep, ranges, sensors, nonlinear, saturation, spread)}


def register(app: Dash, designs: Designs) -> None:
    limits.register(app, designs.workspace)

    @app.callback(
        Output(KIND, "options"),
        Output(KIND, "value"),
        Input(RUN_SHOWN, "data"),
        prevent_initial_call=True,
    )
    def offer(run: str) -> Any:
        front = designs.workspace.front(run)
        return no_update if front is None else (options(offered(front)), next(iter(offered(front))))

    def read(kind: str, shown: Any, picked: Any, job: Any, typed: Any, error: str) -> TrialRequest:
        front, design = (choice := designs.find(shown)).front, choice.design
        here = scheduled.Point(front, design)
        if kind != "sweep" and (here := scheduled.point(front, design, shown["at"])).fault:
            raise InputError(here.fault)
        view = here.front, here.design, shown["run"], picked, job, typed
        return TrialRequest(*view, shown["name"] + here.at, error)

    fields = (
        Input(SIGNALS, "value"),
        Input(JOB, "value"),
        Input(limits.LIMITS, "data"),
        Input("spread-error", "value"),
    )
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
            asked = shown and read(*values)
            if not asked or kind not in offered(asked.front):
                return None, None, None
            parts = _TRIALS[kind](asked)
        except InputError as error:
            return notice(str(error), "danger"), None, None
        if kind != "nonlinear" or not any(map(any, facts.starts(asked.design))):
            return parts, None, None
        return parts, hint("Finding the largest start that it recovers from…"), values

    @app.callback(
        Output("trial-reach", "children", allow_duplicate=True),
        Input("trial-of", "data"),
        State(KIND, "value"),
        prevent_initial_call=True,
    )
    def follow(values: list[Any] | None, kind: str) -> Any:
        if not values or kind != "nonlinear":
            return None
        return html.P(reach(read(*values)), className="lead-in")
