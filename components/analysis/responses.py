"""The chosen design's response in one job: outputs, inputs and states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Design, Front, InputError, Response

from ..common import facts, scheduled
from ..common.plot_style import GREY, SELECTED, Figure
from ..common.signals import KINDS, Signal, signals
from ..common.state import DRAWN, OWN, PAINTED, RESTED, RUN_SHOWN, SHOWN, Designs, reference
from ..common.widgets import (
    Static,
    hint,
    inline,
    keyed,
    notice,
    options,
    pane,
    plots,
    select,
    shared_key,
    slot,
)
from ..figures.guides import Guides
from ..figures.signals import MOST_LINES, Curve, largest, legible, overlaid, response_figure, usual
from . import actual, limits

TAB = "design-view"
TABS = {"response": "Response"}
SIGNALS = "signals"
JOB = "job"
RESPONSE = "response"
_ACTUAL = "actual"
_DECIDING = {"deciding": "The slowest"}
_MOST_PANELS = 6
_PANELS_IN_A_ROW = 4


@dataclass(frozen=True)
class View:
    """A design, and how the user has asked to see it: signals, a job, and typed input limits."""

    front: Front
    design: Design
    run: str
    picked: Sequence[str] | None
    asked_job: str | None
    typed_limits: Any

    @property
    def chosen_job(self) -> int | None:
        return next((i for i in range(len(self.design.jobs)) if str(i) == self.asked_job), None)

    @property
    def job(self) -> int:
        return self.design.deciding_job if self.chosen_job is None else self.chosen_job

    def input_limits(self) -> list[Any]:
        """Those in force. The design's panel says so if the typed ones cannot be used."""
        try:
            return limits.in_force(self.front, self.run, self.typed_limits)
        except InputError:
            return self.front.input_limits

    def guides(
        self, response: Response, curves: Sequence[Curve], inputs: Sequence[Any] | None = None
    ) -> Guides:
        ends = limits.of_every_signal(self.front, inputs or self.input_limits())
        return Guides(
            response, self.design.scenario.tracked, ends, [each.source for each in curves]
        )

    def picked_of(self, kind: str) -> list[Signal]:
        return [x for x in signals(self.design.plant, kind) if x.key in (self.picked or ())]

    def compared(self, response: Response) -> list[Signal]:
        """The few signals that get a graph each when responses are laid over one another."""
        chosen = [signal for kind in KINDS for signal in self.picked_of(kind)]
        watched = usual(self.design, "output")
        tracked = [signal for signal in watched if signal.index in self.design.scenario.tracked]
        outputs = list(dict.fromkeys([*tracked, *largest(watched, response, 2)]))[:2]
        inputs = largest(usual(self.design, "input"), response, 3 - len(outputs))
        return chosen[:_MOST_PANELS] or outputs + inputs


def controls() -> list[Component]:
    menu = dcc.Dropdown(id=SIGNALS, options=[], multi=True, placeholder="The main ones")
    label = html.Label("Signals", htmlFor=SIGNALS, className="field-label")
    return [
        html.Div(inline("Job", select(JOB, _DECIDING)), id="job-field", hidden=True),
        html.Div([label, menu, dcc.Store(RUN_SHOWN)], className="inline signals"),
    ]


def layout() -> list[Component]:
    response = Static(RESPONSE, className="trial", **{_ACTUAL: None})
    return [pane(TAB, "response", response, dcc.Store("response-rested"))]


def caption(view: View, where: str = "") -> list[Any]:
    """`where` a scheduled design is drawn, and in which job if there is any doubt."""
    design, judged = view.design, facts.judged_jobs(view.design)
    at = [html.Strong(f"At {where}. ")] * bool(where)
    if len(design.jobs) < 2 and not (where and design.scenario.moves):
        return at
    decides = judged > 1 and view.job == design.deciding_job
    why = "This job is the slowest to settle. " * decides
    return [*at, html.Strong(f"{facts.job_names(design)[view.job]}. "), why]


def _note(design: Design) -> str:
    return (
        "This is the nominal plant. Trials shows the effect of the uncertainty."
        * facts.has_ranges(design)
    )


def _shown(figures: dict[str, Figure], lead: Sequence[Any], note: str) -> list[Component]:
    graphs = [keyed(figure, f"response-{id}") for id, figure in figures.items()]
    key, words = shared_key(graphs), hint([html.Span(list(lead), className="lead-in"), " ", note])
    return [plots(graphs), html.Div([words, key], className="plots-foot")]


def _panels(view: View, response: Response) -> tuple[dict[str, list[Signal]], str]:
    """The signals of each plot, and a sentence if some are left out."""
    panels: dict[str, list[Signal]] = {}
    cut = []
    for kind in KINDS:
        every = usual(view.design, kind)
        if not (picked := view.picked_of(kind)) and kind == "state" and view.design.plant.canonical:
            continue  # they are made up
        groups = legible(picked or largest(every, response, MOST_LINES), response)
        if kind == "state" and not picked and len(groups) > 1:
            outputs = {x.name for group in panels.values() for x in group if x.kind == "output"}
            every = [state for state in every if state.name not in outputs]
            groups = legible(largest(every, response, MOST_LINES), response)
            groups = groups[: max(0, _PANELS_IN_A_ROW - len(panels))]
        panels |= {f"{kind}-{i + 1}" if i else kind: group for i, group in enumerate(groups)}
        if not picked and (count := sum(map(len, groups))) < len(every):
            cut.append(f"{count} of {len(every)} {kind}s")
    return panels, f" Drawn: {' and '.join(cut)}. Choose others under Signals." * bool(cut)


def _drawn(view: View, where: str, with_actual: bool) -> list[Component] | None:
    """None if the actual response was asked for, and is no other than the linear one."""
    design, lead, curve = view.design, caption(view, where), None
    if with_actual:
        if (trial := actual.trial_of(design, tuple(view.input_limits()), view.job)) is None:
            return None
        called = actual.name(design, bool(limits.of_inputs(design.plant, view.input_limits())))
        curve = Curve(called, trial, GREY, "dash")
        lead += actual.in_words(view.front, trial, called)
    response = design.response(job=view.job, between=True)
    own = view.job == design.deciding_job and not facts.worst_case(design)
    settled = design.metrics.get("settling_time") if own else None
    guides, (panels, cut) = view.guides(response, [curve] if curve else []), _panels(view, response)
    figures = {id: response_figure(design, guides, x, settled, curve) for id, x in panels.items()}
    return _shown(figures, lead, _note(design) + cut)


def _before_and_after(original: Design, view: View, where: str) -> list[Component]:
    held = bool(view.design.dt)
    before, after = (each.response(job=view.job, between=True) for each in (original, view.design))
    curves = [
        Curve("Before", before, GREY, "dash", held),
        Curve("Refined", after, SELECTED, held=held),
    ]
    guides = view.guides(after, curves)
    figures = {
        f"{signal.kind}-{signal.index}": overlaid(signal, curves, guides, framed=False)
        for signal in view.compared(after)
    }
    return _shown(figures, caption(view, where), _note(view.design))


def _place(shown: Any) -> dict[str, Any]:
    """What the actual response is of. It shows only in the place of the same view."""
    picked, job, typed = shown["view"][:3]
    own = typed.get(shown["run"]) if isinstance(typed, dict) else None
    return reference(shown) | {"view": repr((picked, job, own, float(shown["at"] or 0)))}


def drawn(front: Front, design: Design, shown: Any) -> list[Any]:
    """What the Response tab shows at once. The actual response takes time, and follows."""
    here = scheduled.point(front, design, shown["at"], quick=True)
    if here.fault:
        return [notice(here.fault, "danger")]
    view = View(here.front, here.design, shown["run"], *shown["view"][:3])
    if front.original and shown["design"] != OWN:
        before = scheduled.point(front, front.original, shown["at"], quick=True)
        if not before.fault:
            return _before_and_after(before.design, view, here.where)
    return [slot(_ACTUAL, _place(shown), _drawn(view, here.where, with_actual=False))]


def register(app: Dash, designs: Designs) -> None:
    app.clientside_callback(
        "(shown, run) => shown && shown.run !== run ? shown.run : dash_clientside.no_update",
        Output(RUN_SHOWN, "data"),
        Input(PAINTED, "data"),
        State(RUN_SHOWN, "data"),
        prevent_initial_call=True,
    )

    app.clientside_callback(
        "(rested, version) => rested && !version?.active ? rested : dash_clientside.no_update",
        Output("response-rested", "data"),
        Input(RESTED, "data"),
        Input(DRAWN, "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(RESPONSE, _ACTUAL),
        Input("response-rested", "data"),
        State(SHOWN, "data"),
        prevent_initial_call=True,
    )
    def follow(_: Any, shown: Any) -> Any:
        if not shown or (front := designs.workspace.front(shown["run"])) is None:
            return no_update
        here = scheduled.point(front, designs.find(shown).design, shown["at"])
        view = View(here.front, here.design, shown["run"], *shown["view"][:3])
        refined = front.original and shown["design"] != OWN
        tree = None if refined or here.fault else _drawn(view, here.where, with_actual=True)
        return {"of": _place(shown), "tree": [tree]} if tree else no_update

    @app.callback(
        Output(SIGNALS, "options"),
        Output(JOB, "options"),
        Output(JOB, "value"),
        Output("job-field", "hidden"),
        Input(RUN_SHOWN, "data"),
        State(JOB, "value"),
        prevent_initial_call=True,
    )
    def offer(run: str, job: str) -> Any:
        front = designs.workspace.front(run)
        if front is None or not (found := front.designs or front.closest):
            return no_update
        every = [signal for kind in KINDS for signal in signals(front.plant, kind)]
        jobs = {str(i): name for i, name in enumerate(facts.job_names(found[0]))}
        return (
            options({signal.key: f"{signal.name} ({signal.kind})" for signal in every}),
            options(_DECIDING | jobs),
            no_update if job in _DECIDING else next(iter(_DECIDING)),
            len(jobs) < 2,
        )
