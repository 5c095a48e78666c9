"""The Schedule tab: what scheduling gained, and the metrics and gains against the variable."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import Design, Front, Requirement, Schedule

from ..common import facts, scheduled
from ..common.columns import factor, label, unit
from ..common.plot_style import Figure
from ..common.state import INSPECTED, Designs, Reference, reference
from ..common.widgets import hint, keyed, pane, plots, shared_key, while_open
from ..figures.schedule import gains_along, metric_along
from ..runs import remedies
from .responses import TAB

TABS = {"schedule": "Schedule"}
_MOST_PLOTS = 12  # of gains
_ABOVE, _BELOW = "schedule-gain", "schedule-findings"
_FINDINGS_OF = "schedule-of"


def layout() -> list[Component]:
    parts = [html.Div(id=id, className="trial") for id in (_ABOVE, "schedule", _BELOW)]
    return [pane(TAB, "schedule", *parts, dcc.Store(_FINDINGS_OF))]


def metric_figures(front: Front, table: Schedule, value: float) -> Iterator[Figure]:
    """The objectives, and whatever has a requirement."""
    needs = [Requirement.parse(text, front.plant) for text in front.settings.requirements]
    along = np.array(table.values)
    # Halfway between the points only the nominal plant is tried, which would make a saw of them.
    kept = np.isin(along, table.points if front.scenario.uncertain else along)
    for key in dict.fromkeys([*front.objectives, *(need.key for need in needs)]):
        if key in table.metrics:
            bounds = [need.bound * factor(key) for need in needs if need.key == key]
            curve = along[kept], table.metrics[key][kept] * factor(key)
            yield metric_along(table, label(front, key), unit(front, key), curve, bounds, value)


def gain_figures(design: Design, table: Schedule, value: float) -> Iterator[Figure]:
    """A plot for each input's gains, and for each sensor's in the filter."""
    for name, (rows, columns) in facts.gain_labels(design).items():
        if (stack := table.gains.get(name)) is None:
            continue
        if name == "L":
            stack, rows, columns = stack.swapaxes(1, 2), columns, rows
        for i, row in enumerate(rows):
            entries = dict(zip(columns, stack[:, i].T, strict=True))
            yield gains_along(table, f"{name} for {row}", entries, value)


def drawn(front: Front, design: Design, table: Schedule, value: float) -> list[Component]:
    gains = [keyed(each) for each in gain_figures(design, table, value)]
    metrics = [keyed(each) for each in metric_figures(front, table, value)]
    over = ["the jobs"] * (facts.judged_jobs(design) > 1)
    over += ["a sample of the uncertain plants"] * facts.worst_over_unknowns(design)
    scope = f"at each value of {table.name}"
    scope += f", the worst over {' and '.join(over)}" * bool(over)
    points = (
        f"the dots are the table's {len(table.points)} points, and firmware interpolates between "
        "them"
    )
    cut = f"Drawn: {_MOST_PLOTS} of {len(gains)} plots. The exported JSON has every gain."
    heading = html.H3(["Metrics ", html.Span(scope, className="hint")])
    return [
        html.Div([heading, shared_key([*metrics, *gains])], className="plots-foot"),
        plots(metrics),
        html.H3(["Gains ", html.Span(points, className="hint")]),
        plots(gains[:_MOST_PLOTS]),
        *[hint(cut)] * (len(gains) > _MOST_PLOTS),
    ]


def in_words(table: Schedule, run: str) -> tuple[list[Component], list[Component]]:
    """What scheduling gained, which goes above the plots, and the other findings."""
    gain, *others = (remedies.told(finding, run) for finding in table.findings)
    return [gain], others


def register(app: Dash, designs: Designs) -> None:
    app.clientside_callback(
        "(bar, tab) => !bar && tab === 'schedule' ? 'response' : dash_clientside.no_update",
        Output(TAB, "value"),
        Input("slider-bar", "children"),
        State(TAB, "value"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("schedule", "children"),
        while_open(app, TAB, "schedule", Input(INSPECTED, "data")),
        prevent_initial_call=True,
    )
    def show(asked: list[Any]) -> Any:
        if not (shown := asked[0]) or shown["at"] is None:
            return None
        choice = designs.find(shown)
        table = scheduled.schedule(choice.design)
        return table and drawn(choice.front, choice.design, table, shown["at"])

    # The findings take longer than the plots, and do not change with the slider.
    app.clientside_callback(
        "([shown], was) => pareto.same(shown, was) ? dash_clientside.no_update : shown",
        Output(_FINDINGS_OF, "data"),
        Input(f"{TAB}-schedule-asked", "data"),
        State(_FINDINGS_OF, "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(_ABOVE, "children"),
        Output(_BELOW, "children"),
        Input(_FINDINGS_OF, "data"),
        prevent_initial_call=True,
    )
    def follow(shown: Reference | None) -> Any:
        table = shown and scheduled.schedule(designs.find(reference(shown)).design)
        return in_words(table, shown["run"]) if shown and table else (None, None)
