"""The chosen design beyond its linear response: poles, saturation, model error, nonlinearity."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from core import InputError, Trial, diagnose, nonlinear_trial, saturated_trial, spread_trial

from ..common.plot_style import BLUE, SELECTED, translucent
from ..common.state import INSPECTED, Choice, Designs, design_name
from ..common.widgets import Drawn, graph, inline, keyed, notice, pane, plots, text_box, while_open
from ..figures.poles import pole_map
from ..figures.signals import Curve, overlaid
from ..setup.values import read_number
from . import limits
from .responses import SIGNALS, TAB, compared

TABS = {
    "poles": "Poles",
    "saturation": "Saturation",
    "spread": "Model error",
    "nonlinear": "Nonlinear",
}
_TRIED_SHARE = 0.75  # of each input's peak, where no limit is given
_FALLEN = " The metrics are the linear model's: choose a design that passes, or start nearer."


def layout() -> list[Component]:
    return [pane(TAB, name, html.Div(id=f"trial-{name}", className="trial")) for name in TABS]


def controls() -> list[Component]:
    error = inline("Error ± %", text_box("spread-error", "10"))
    return [limits.layout(), html.Div(error, id="spread-field")]


def _verdict(shown: Any, text: str, ok: bool) -> Component:
    return notice([html.Strong(f"{design_name(shown)}. "), text], "good" if ok else "danger")


def _beside_linear(
    choice: Choice, trial: Trial, name: str, picked: Any, bounds: Sequence[float]
) -> list[Component]:
    design = choice.design
    linear, held = design.response(), bool(design.dt)
    curves = [Curve("Linear", linear, BLUE, "dash", held), Curve(name, trial, SELECTED, held=held)]
    return [
        keyed(overlaid(s, curves, linear, bounds[s.index] if s.kind == "input" else math.inf))
        for s in compared(design, linear, picked)
    ]


def poles(choice: Choice, shown: Any) -> list[Component]:
    design = choice.design
    same_plane = design.dt == design.plant.dt
    own = diagnose(design.plant).poles if same_plane else ()
    side = "inside the unit circle, which is dotted" if design.dt else "left of the dotted line"
    note = f"{design_name(shown)}. Stable poles lie {side}; the design panel lists their values."
    figure = pole_map(design.poles.tolist(), own, bool(design.dt))
    return [plots([graph(figure=figure)]), html.Div(note, className="hint")]


def saturation(choice: Choice, shown: Any, picked: Any, typed: Any) -> list[Component]:
    bounds, remark = limits.in_force(choice.front, shown["run"], typed), ""
    if min(bounds) == math.inf:
        peaks = abs(choice.design.response().inputs).max(axis=1)
        bounds = [float(f"{_TRIED_SHARE * peak:.2g}") or math.inf for peak in peaks]
        remark = (
            f" No limit is set, so this tries about {_TRIED_SHARE:.0%} of the peak: type yours."
        )
    trial = saturated_trial(choice.design, bounds)
    graphs = _beside_linear(choice, trial, "Saturated", picked, bounds)
    return [_verdict(shown, trial.verdict + remark, trial.ok), plots(graphs)]


def spread(choice: Choice, shown: Any, picked: Any, typed: str) -> list[Component]:
    percent = read_number((typed or "").rstrip("% "), "The error", "error")
    if percent is None or not 0 <= percent < 100:
        raise InputError("Give the error as a percentage, from 0 to below 100.")
    design = choice.design
    found, nominal, held = spread_trial(design, percent / 100), design.response(), bool(design.dt)
    faint = translucent(BLUE, 0.35)
    curves = [Curve("Varied plants", each, faint, held=held) for each in found.responses]
    curves.append(Curve("Nominal", nominal, SELECTED, held=held))
    graphs = [keyed(overlaid(s, curves, nominal)) for s in compared(design, nominal, picked)]
    return [_verdict(shown, found.verdict, not found.unstable), plots(graphs)]


def nonlinear(choice: Choice, shown: Any, picked: Any, typed: Any) -> list[Component]:
    bounds = limits.in_force(choice.front, shown["run"], typed)
    trial = nonlinear_trial(choice.design, bounds)
    if trial is None:
        text = "This plant is linear. Give it as equations to try it here, or see Saturation."
        return [notice(text)]
    plant, film = choice.design.plant, []
    if (plant.builtin or {}).get("name") == "pendulum":
        position, _, angle, _ = trial.states
        length = plant.parameters["length"]
        film = [Drawn("Pendulum", t=trial.t, position=position, angle=angle, length=length)]
    graphs = _beside_linear(choice, trial, "Nonlinear", picked, bounds)
    advice = "" if trial.ok or min(bounds) < math.inf else _FALLEN  # a limit may be the cause
    return [_verdict(shown, trial.verdict + advice, trial.ok), plots([*film, *graphs])]


def register(app: Dash, designs: Designs) -> None:
    picked, typed = Input(SIGNALS, "value"), Input(limits.LIMITS, "data")

    def offer(name: str, draw: Callable[..., list[Component]], *inputs: Input) -> None:
        @app.callback(
            Output(f"trial-{name}", "children"),
            while_open(app, TAB, name, Input(INSPECTED, "data"), *inputs),
            prevent_initial_call=True,
        )
        def show(asked: list[Any]) -> Any:
            try:
                return draw(designs.find(asked[0]), *asked) if asked[0] else None
            except InputError as error:
                return notice(str(error), "danger")

    limits.register(app)
    offer("poles", poles)
    offer("saturation", saturation, picked, typed)
    offer("spread", spread, picked, Input("spread-error", "value"))
    offer("nonlinear", nonlinear, picked, typed)
