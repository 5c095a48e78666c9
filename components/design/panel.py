"""The design panel: the chosen design's gain, metrics, weights and poles.

One callback fills this panel, the responses and `SHOWN`, so that they cannot disagree.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.development.base_component import Component

from core import CHECKS, Design, Front, InputError

from ..analysis import limits, responses
from ..common.columns import displayed, metric_text, title
from ..common.state import DRAWN, OWN, SELECTION, SHOWN, Designs, Reference, design_name, reference
from ..common.text import count, number, pole
from ..common.widgets import Drawn, Table, button, card, fold, notice, notify, script
from . import exports

_MOST_SQUARE = 4  # a larger diagonal weight is shown as its diagonal
_MARGINS = ("disk_margin", "delay_margin")


def layout() -> Component:
    head = [
        html.H2("Design", id="design-name"),
        html.Span(id="design-standing", className="state"),
        html.Div(
            [button("Pin", "pin-angle", id="pin"), *exports.layout()],
            id="design-actions",
            className="row-of",
        ),
    ]
    body = [
        html.Div(id="design-top"),
        html.Div(id="design-cautions"),
        html.Div(id="design-metrics"),
        html.Div(id="design-margins"),
        html.Div(id="design-weights"),
    ]
    stores = [dcc.Store("selection-rested"), dcc.Store("appraisal")]
    scroll = html.Div(body, className="design-body")
    return card("The chosen design", head, [scroll, *stores], id="design")


def matrix(name: str, rows: Sequence[str], columns: Sequence[str], values: Any) -> Component:
    cells = [
        [row, *(number(v, 5) if v else {"text": "0", "className": "zero"} for v in line)]
        for row, line in zip(rows, values.tolist(), strict=True)
    ]
    return Drawn("Matrix", label=name, columns=[name, *columns], rows=cells)


def _weight(name: str, labels: Sequence[str], values: Any) -> Component:
    if len(labels) > _MOST_SQUARE and not (values - np.diag(values.diagonal())).any():
        return matrix(name, ["diagonal"], labels, values.diagonal()[None])
    return matrix(name, labels, labels, values)


def gains(design: Design) -> list[Component]:
    plant = design.plant
    tracked = [plant.outputs[int(i)] for i in design.scenario.tracked]
    timing = f"every {number(design.dt, 6)} s" if design.dt else "continuous time"
    if design.scenario.delay:
        timing += f", {number(design.scenario.delay, 6)} s late"
    extras = [("Ki", design.Ki), ("F", design.prefilter)]
    symbols = []
    if design.Ki is not None:
        symbols.append("z is the integral of each tracked output minus its reference")
    if design.prefilter is not None:
        symbols.append("r is the reference")
    return [
        html.H3(
            [
                "Gain",
                html.Code(design.law),
                html.Span(f"{plant.m} × {plant.n}, {timing}", className="hint"),
            ]
        ),
        *([html.P(f"In the law, {'; '.join(symbols)}.", className="hint")] if symbols else []),
        html.Div(matrix("K", plant.inputs, plant.states, design.K), id="gain"),
        *(matrix(name, plant.inputs, tracked, gain) for name, gain in extras if gain is not None),
    ]


def _verdict(front: Front, design: Design, balanced: bool) -> list[Component]:
    """The failed checks, and for the recommended design the reason."""
    failed: list[Component] = [
        notice([html.Strong(f"Fails: {CHECKS[name].label}. "), text], "warning")
        for name, text in design.checks.items()
        if text
    ]
    if balanced and len(front) > 1:
        reason = notice(
            [html.Strong("Recommended. "), front.knee_reason], "info" if failed else "good"
        )
        return [reason, *failed]
    return failed or [notice("Passes every check.", "good")]


def _checks(design: Design) -> Component:
    rows = [
        [
            CHECKS[name].label,
            {
                "text": "fails" if text else "passes",
                "className": f"words is-{'unstable' if text else 'stable'}",
            },
            {"text": CHECKS[name].description, "className": "words"},
        ]
        for name, text in design.checks.items()
    ]
    return fold("The checks", Table("Checks", [], rows))


def _metrics(front: Front, design: Design) -> list[Component]:
    keys = [
        key for key in dict.fromkeys([*front.objectives, *design.metrics]) if key not in _MARGINS
    ]
    keys = [*(key for key in front.objectives if key in _MARGINS), *keys]
    rows = [
        [
            {
                "text": title(front, key),
                "className": "objective" if key in front.objectives else "",
            },
            metric_text(key, design.metrics.get(key)),
        ]
        for key in keys
    ]
    return [html.H3("Metrics"), Table("Metrics", [], rows)]


def _weights(design: Design) -> list[Component]:
    plane = "z-plane" if design.dt else "1/s"
    poles = [[pole(value, bool(design.dt))] for value in design.poles if value.imag >= 0]
    return [
        html.H3("Weights"),
        html.Div(
            [
                _weight("Q", design.weighted_states, design.Q),
                _weight("R", design.plant.inputs, design.R),
            ],
            className="abreast",
        ),
        html.H3(f"Closed-loop poles ({plane}), slowest first"),
        Table("Closed-loop poles", [], poles),
    ]


def _conditions(front: Front, design: Design) -> list[Component]:
    """What the run was judged on, which the set-up form may no longer show."""
    plant, test = front.plant, design.scenario

    def listed(names: Sequence[str], values: Sequence[float] | None, zeros: bool = False) -> str:
        pairs = zip(names, values or (), strict=False)
        return ", ".join(f"{name} = {number(x, 6)}" for name, x in pairs if x or zeros)

    facts = {
        "Horizon": f"{number(test.horizon, 6)} s",
        "Starts from": "; or ".join(
            listed(plant.states, x) or "rest" for x in (test.x0, *test.other_starts)
        ),
        "Band": ", ".join(
            [
                f"{100 * test.band:g}%",
                *(f"{plant.outputs[int(i)]} ±{number(x)}" for i, x in test.bands),
            ]
        ),
        "Steps to": listed([plant.outputs[int(i)] for i in test.tracked], test.reference, True),
        "Disturbance": listed(plant.inputs, test.disturbance),
        "Watches": ", ".join(plant.outputs[int(i)] for i in test.outputs or ()),
        "Requires": ", ".join(front.settings.requirements),
        "Guards": ", ".join(
            CHECKS[g].label for g in front.settings.guards or () if g not in front.dropped_guards
        ),
    }
    rows = [[name, {"text": text, "className": "words"}] for name, text in facts.items() if text]
    return [fold("What the run was judged on", Table("Judged on", [], rows))]


def _clipping(front: Front, run: str, typed: Any) -> list[Component]:
    """What the exported controller does besides its law."""
    try:
        clipped = limits.worded(front, limits.in_force(front, run, typed))
    except InputError as error:
        return [notice(str(error), "danger")]
    return [html.P(f"Exports clip {clipped}.", className="hint")] if clipped else []


def _standing(front: Front, design: Design, ref: Reference, balanced: bool) -> tuple[str, str]:
    """A word for where the design stands, and a sentence if it needs one."""
    if design.unmet:
        return "Not acceptable", f"It breaks {', '.join(design.unmet)}."
    if ref["design"] != OWN and design in front.closest:
        return "Not acceptable", "It does not reach every objective within the horizon."
    if ref["design"] != OWN and design in front.designs:
        return ("Balanced" if balanced else "On the front"), ""
    if better := len(front.beating(design)):
        return "Beaten", f"The front has {count(better, 'design')} better in every objective."
    return ("Unbeaten" if ref["design"] == OWN else "Off the front"), ""


def _choose(designs: Designs, version: Any, asked: Any) -> tuple[Front, Design, Reference] | None:
    """The design asked for if this run has it, and otherwise the balanced one."""
    front = designs.workspace.front(version["run"]) if version else None
    if front is None or not (front.designs or front.closest):
        return None
    if asked and asked.get("run") == version["run"]:
        try:
            return front, designs.find(asked).design, reference(asked) | {"asked": True}
        except InputError as error:
            why = str(error) if asked["design"] == OWN else "It is not on this front."
            notify(f"{design_name(asked)} cannot be shown. {why} The balanced design is shown.")
            set_props(SELECTION, {"data": None})
    design = front.knee if front.designs else front.closest[0]
    ref = {"run": version["run"], "design": design.id}
    return front, designs.find(ref).design, ref


def register(app: Dash, designs: Designs) -> None:
    parts = ["design-name", "design-standing", "design-top", "design-metrics", "design-weights"]

    @app.callback(
        Output(SHOWN, "data"),
        [Output(id, "children") for id in parts],
        responses.OUTPUTS,
        Output("design-margins", "children"),
        Output("design-cautions", "children"),
        Input(DRAWN, "data"),
        Input(SELECTION, "data"),
        Input(responses.SIGNALS, "value"),
        Input(limits.LIMITS, "data"),
        State(SHOWN, "data"),
        prevent_initial_call=True,
    )
    def show(version: Any, asked: Any, picked: list[str] | None, typed: Any, before: Any) -> Any:
        chosen = _choose(designs, version, asked)
        if chosen is None:
            cleared = [None, "Design", None, None, None, None, *responses.EMPTY, None, None]
            return cleared if before else no_update
        front, design, ref = chosen
        balanced = bool(front.designs) and front.knee is design
        standing, remark = _standing(front, design, ref, balanced)
        shown = {**ref, "metrics": displayed(design.metrics), "standing": standing}
        shown["better"] = [other.id for other in front.beating(design)]
        shown |= {"signals": picked or [], "limits": typed}
        if shown == before:
            return no_update
        return [
            shown,
            design_name(ref),
            standing,
            [
                *([notice(remark, "warning")] if remark else []),
                *gains(design),
                *_verdict(front, design, balanced),
                *_clipping(front, ref["run"], typed),
            ],
            _metrics(front, design),
            [_checks(design), *_weights(design), *_conditions(front, design)],
            *responses.drawn(design, picked or []),
            None,  # the margins and cautions follow once the selection rests
            None,
        ]

    app.clientside_callback(script("afterPaint"), Input(SHOWN, "data"), prevent_initial_call=True)

    @app.callback(
        Output("appraisal", "data"), Input("selection-rested", "data"), prevent_initial_call=True
    )
    def appraise(ref: Reference) -> dict[str, Any]:
        choice = designs.find(ref)
        design, margins = choice.design, choice.design.margins()
        rows = [[title(choice.front, key), number(margins[key])] for key in _MARGINS]
        return {
            "of": reference(ref),
            "margins": Table("Margins", [], rows),
            "cautions": [
                notice(text, "warning")
                for text in design.cautions()
                if text not in design.checks.values()
            ],
        }

    app.clientside_callback(
        script("showAppraisal"),
        Output("design-margins", "children", allow_duplicate=True),
        Output("design-cautions", "children", allow_duplicate=True),
        Input("appraisal", "data"),
        State(SHOWN, "data"),
        prevent_initial_call=True,
    )
