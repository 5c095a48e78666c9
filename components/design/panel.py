"""The design panel: the chosen design's verdict, gain, margins, metrics, weights and poles.

One callback fills this panel, the responses and `SHOWN`, so that they cannot disagree. The
page fetches the same values directly for a point that is hovered or clicked, and draws them first.
"""

from typing import Any

from dash import Dash, Input, Output, State, html, no_update, set_props
from dash.development.base_component import Component
from flask import Response, request
from plotly.io.json import to_json_plotly

from core import Design, Front, InputError, limiting_outputs

from ..analysis import limits, responses
from ..common import scheduled
from ..common.columns import displayed
from ..common.help import help_link
from ..common.state import (
    DRAWN,
    FILES_WEIGHTS,
    OWN,
    RESTED,
    SELECTION,
    SHOWN,
    SLIDER,
    Designs,
    Reference,
    authors_reference,
    baseline_title,
    design_name,
    reference,
)
from ..common.text import count
from ..common.widgets import Static, button, card, hint, notice, notify, script, slot
from ..runs import remedies
from . import exports, improvement, matrices, metrics, stiffness, verdict

_RECOMMENDED = "Recommended"
_HELD_STILL = (
    "The checks assume that the scheduled variable stays constant. To see what happens when it "
    "changes, open Trials and choose Sweep."
)
_PARTS = ("design-title", "design-body", responses.RESPONSE)


def layout() -> Component:
    actions = [
        improvement.opener(),
        button("Pin", "pin-angle", terse=True, id="pin"),
        *exports.layout(),
    ]
    head = [
        Static("design-title", className="row-of"),
        help_link("design"),
        html.Div(actions, id="design-actions", className="row-of"),
    ]
    late = dict.fromkeys(("margins", "cautions", "culprits", "nearby"))
    body = Static("design-body", className="design-body", tabIndex=0, **late)
    return card("The chosen design", head, [body, *improvement.stores()], id="design")


def _clipping(front: Front, run: str, typed: Any) -> list[Component]:
    """What the exported controller does besides its law."""
    try:
        clipped = limits.worded(front.plant, limits.in_force(front, run, typed))
    except InputError as error:
        return [notice(str(error), "danger")]
    if not clipped and front.plant.input_ranges is None:
        return [hint("No actuator's limit is known. Give it under Limits, and run again.")]
    return [hint(f"Exported code clips {clipped}.")] if clipped else []


def _standing(front: Front, design: Design, ref: Reference) -> tuple[str, str]:
    """A word for where the design stands, and a sentence if it needs one."""
    if design is front.baseline and design.id != front.knee.id:
        return "Baseline", ""
    if design.unmet:
        return "Not acceptable", ""
    if ref["design"] == OWN:
        return "Beaten" * bool(front.beating(design)), ""
    if design in front.closest:
        return "Not acceptable", (
            "One of its objectives, such as the settling time, has no value because the response "
            "is not over within the horizon."
        )
    if design in front.designs:
        return (_RECOMMENDED if front.knee is design else "On the front"), ""
    if better := len(front.beating(design)):
        return "Beaten", f"The front has {count(better, 'design')} better in every objective."
    return "Off the front", ""


def body(
    front: Front, design: Design, ref: Reference, typed_limits: Any, value: float | None = None
) -> list[Component]:
    """The panel's sections, the most needed first. A schedule's gains and poles are at `value`."""
    here = scheduled.point(front, design, value, quick=True)
    standing, remark = _standing(front, design, ref)
    compared = len(front) > 1 or front.baseline is not None
    reason = front.knee_reason if standing == _RECOMMENDED and compared else ""
    faults = verdict.faults(design, ref["run"])
    sections = {
        "top": [
            verdict.verdict(front, design, reason),
            *stiffness.controls(front, design),
            *matrices.gains(here.design, here.where),
        ],
        "appraisal": [slot("margins", ref, metrics.margins(design, known=False))],
        "remarks": [
            *improvement.in_words(front, design, ref),
            *([notice(remark, "warning")] if remark else []),
            *faults,
            *([notice([html.Strong("Recommended. "), reason])] if reason and faults else []),
            slot("cautions", ref),
            *([hint(_HELD_STILL)] if here.where else []),
        ],
        "measures": [
            *metrics.metrics(front, design),
            slot("culprits", ref),
            *_clipping(front, ref["run"], typed_limits),
        ],
        "observer": matrices.observer(here.design, here.at),
        "weights": matrices.weights(design),
        "poles": [*matrices.poles(here.design, here.at), metrics.conditions(front, design)],
    }
    return [html.Div(parts, id=f"design-{name}") for name, parts in sections.items()]


def _choose(designs: Designs, version: Any, asked: Any) -> tuple[Front, Design, Reference] | None:
    """The design asked for if this run has it, and otherwise the recommended one."""
    front = designs.workspace.front(version["run"]) if version else None
    if front is None or not (front.designs or (front.closest and not front.settings.origin)):
        return None
    if asked and asked.get("run") == version["run"]:
        try:
            return front, designs.find(asked).design, reference(asked) | {"asked": True}
        except InputError as error:
            why = str(error) if asked["design"] == OWN else "It is not on this front."
            notify(f"{design_name(asked)} cannot be shown. {why} The recommended one is shown.")
            set_props(SELECTION, {"data": None})
    design = front.knee if front.designs else front.closest[0]
    ref = {"run": version["run"], "design": design.id}
    return front, designs.find(ref).design, ref


def _shown(front: Front, design: Design, ref: Reference, active: bool, *view: Any) -> Any:
    """The value of `SHOWN`. The `view` is the user's signals, job, limits and slider."""
    own = ref["design"] == OWN
    authored = own and reference(ref) == authors_reference(ref["run"], front)
    name = FILES_WEIGHTS if authored else design_name(ref)
    return {
        **ref,
        "name": baseline_title(front)
        if front.baseline and front.baseline.id == ref["design"]
        else name,
        "metrics": displayed(design.metrics),
        "standing": _standing(front, design, ref)[0],
        "better": [other.id for other in front.beating(design)],
        "searching": own and active,
        "view": list(view),
        "at": scheduled.asked_value(design, ref["run"], view[3]),
    }


def _trees(front: Front, design: Design, shown: Any) -> list[Any]:
    """What each of `_PARTS` shows."""
    usual = "visually-hidden" * (shown["standing"] in ("On the front", _RECOMMENDED))
    title = [
        html.H2(shown["name"], id="design-name"),
        html.Span(shown["standing"], id="design-standing", className=usual or "state"),
    ]
    panel = body(front, design, reference(shown), shown["view"][2], shown["at"])
    return [title, panel, responses.drawn(front, design, shown)]


def register(app: Dash, designs: Designs) -> None:
    improvement.register(app, designs)
    view = [(responses.SIGNALS, "value"), (responses.JOB, "value"), (limits.LIMITS, "data")]
    view.append((SLIDER, "data"))

    @app.callback(
        Output(SHOWN, "data"),
        [Output(id, "tree") for id in _PARTS],
        Input(DRAWN, "data"),
        Input(SELECTION, "data"),
        [Input(*each) for each in view],
        State(SHOWN, "data"),
        prevent_initial_call=True,
    )
    def show(version: Any, asked: Any, *rest: Any) -> Any:
        *view, before = rest
        if (chosen := _choose(designs, version, asked)) is None:
            return [None] * 4 if before else no_update
        shown = _shown(*chosen, version["active"], *view)
        return no_update if shown == before else [shown, *_trees(*chosen[:2], shown)]

    @app.server.post(f"{app.config.routes_pathname_prefix}_design")
    def foresee() -> Response:
        """What `show` would give. On any doubt the answer is null, and the page asks `show`."""
        try:
            asked = request.get_json()
            front = designs.front(str(asked["run"]))
            design = front.design(asked["design"])
            ref = {"run": asked["run"], "design": design.id, "asked": True}
            shown = _shown(front, design, ref, False, *asked["view"])
            trees = dict(zip(_PARTS, _trees(front, design, shown), strict=True))
        except (LookupError, TypeError, ValueError, AttributeError):
            return Response("null", mimetype="application/json")
        return Response(
            to_json_plotly({"shown": shown, "trees": trees}), mimetype="application/json"
        )

    app.clientside_callback(script("afterPaint"), Input(SHOWN, "data"), prevent_initial_call=True)

    @app.callback(
        Output("design-body", "margins"),
        Output("design-body", "cautions"),
        Output("design-body", "culprits"),
        Input(RESTED, "data"),
        prevent_initial_call=True,
    )
    def appraise(ref: Reference) -> list[dict[str, Any]]:
        design = designs.find(ref).design
        late = [found for found in design.cautions() if found.severity != "failure"]
        warnings = [remedies.told(finding, ref["run"]) for finding in late]
        named = limiting_outputs(design)
        trees = metrics.margins(design), warnings, [hint(named)] * bool(named)
        return [{"of": reference(ref), "tree": tree} for tree in trees]
