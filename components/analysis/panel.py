"""The panel under the front: a tab for each way of looking at the chosen design."""

from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from ..common.help import follow_tabs, help_link
from ..common.state import INSPECTED, PAINTED, Designs
from ..common.widgets import card, register_tabs, tabs
from ..front import views
from . import frequency, pins, responses, schedule, slider, trials, typed_weights

_PARTS = (responses, schedule, frequency, trials, typed_weights, pins)
_TABS = {name: label for part in _PARTS for name, label in part.TABS.items()}


def layout() -> Component:
    head = [
        tabs(responses.TAB, "View of the design", _TABS),
        help_link("response", id="analysis-help"),
        html.Div(
            [*trials.controls(), *responses.controls()], className="row-of", id="analysis-tools"
        ),
    ]
    panes = [pane for part in _PARTS for pane in part.layout()]
    return card("Responses and trials", head, [*slider.layout(), *panes], id="analysis")


def register(app: Dash, designs: Designs) -> None:
    register_tabs(app, responses.TAB, _TABS)
    follow_tabs(app, "analysis-help", responses.TAB, _TABS)
    app.clientside_callback(
        "(shown, above, below) => "
        "above === 'scatter' && below === 'response' ? dash_clientside.no_update : shown",
        Output(INSPECTED, "data"),
        Input(PAINTED, "data"),
        Input(views.TAB, "value"),
        Input(responses.TAB, "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "(tab, trial) => `row-of for-${tab === 'trials' ? trial : tab}`",
        Output("analysis-tools", "className"),
        Input(responses.TAB, "value"),
        Input(trials.KIND, "value"),
    )
    for part in (*_PARTS, slider):
        part.register(app, designs)
