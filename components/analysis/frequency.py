"""The Frequency tab: the loop's Bode and Nyquist plots, its sensitivities and its poles."""

import cmath
from typing import Any

from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from core import Design, FrequencyResponse, diagnose

from ..common import facts, scheduled
from ..common.state import INSPECTED, Designs
from ..common.text import number
from ..common.widgets import hint, keyed, notice, pane, plots, while_open
from ..figures.frequency import gain_plot, nyquist, phase_plot, sensitivities
from ..figures.poles import pole_map
from .responses import TAB

TABS = {"frequency": "Frequency"}


def layout() -> list[Component]:
    return [pane(TAB, "frequency", html.Div(id="frequency", className="trial"))]


def margins_in_words(design: Design, found: FrequencyResponse) -> str:
    def at(crossover: Any) -> str:
        where = f", on {design.plant.inputs[crossover.input]}" * (design.plant.m > 1)
        return f"(at {number(crossover.frequency, 3)} rad/s{where})"

    changes = []
    for verb, sign in (("falls", -1), ("rises", 1)):
        for least in [c for c in found.phase_crossovers if sign * c.margin > 0][:1]:
            changes.append(f"{verb} by {number(abs(least.margin), 3)} dB {at(least)}")
    gain = (
        f"The loop turns unstable if its gain {' or '.join(changes)}."
        if changes
        else "No change of gain makes the loop unstable."
    )
    if design.plant.m > 1:
        gain = f"One input at a time, {gain[0].lower()}{gain[1:]}"
    for least in found.gain_crossovers[:1]:
        return f"{gain} Its phase may change by {number(least.margin, 3)}° {at(least)}."
    return f"{gain} Its gain is never 1, so no change of phase does either."


def _about(design: Design) -> str:
    test = design.scenario
    parts = {"sampling": design.dt, "delay": test.delay, "sensors' lags": test.sensor_lags}
    included = [name for name, used in (parts | {"observer": design.L is not None}).items() if used]
    text = "The loop is broken at the plant's input"
    text += f". Included: {', '.join(included)}." if included else "."
    if design.plant.m > 1:
        text += (
            " Each input's loop is drawn with the others closed. S and T are the largest singular"
            " values and, dotted, the smallest. The bandwidth is the highest of the inputs' own."
        )
    if facts.worst_case(design) or design.scenario.schedule:
        text += " The margins beside the gain are the worst case."
    return text


def _open_loop(design: Design) -> list[complex]:
    """The plant's poles, in the plane of the design's."""
    step = design.scenario.sample_time
    return [cmath.exp(s * step) if step else s for s in diagnose(design.plant).poles]


def drawn(design: Design, name: str) -> list[Component]:
    found, inputs = facts.loop(design), design.plant.inputs
    name += ", on the nominal plant" * facts.has_ranges(design)
    figures = {
        "bode-gain": gain_plot(found, inputs),
        "bode-phase": phase_plot(found, inputs),
        "nyquist": nyquist(found, inputs),
        "sensitivities": sensitivities(found),
        "poles": pole_map(design.poles.tolist(), _open_loop(design), bool(design.dt)),
    }
    graphs = [keyed(each, id) for id, each in figures.items()]
    return [
        plots(graphs[:3]),  # as many as fit under the front, whole, on a small laptop
        html.P([html.Strong(f"{name}. "), margins_in_words(design, found)], className="lead-in"),
        plots(graphs[3:]),
        hint(_about(design)),
    ]


def register(app: Dash, designs: Designs) -> None:
    @app.callback(
        Output("frequency", "children"),
        while_open(app, TAB, "frequency", Input(INSPECTED, "data")),
        prevent_initial_call=True,
    )
    def show(asked: list[Any]) -> Any:
        if not (shown := asked[0]):
            return None
        choice = designs.find(shown)
        here = scheduled.point(choice.front, choice.design, shown["at"], quick=True)
        if here.fault:
            return notice(here.fault, "danger")
        return drawn(here.design, shown["name"] + here.at)
