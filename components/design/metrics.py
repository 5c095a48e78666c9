"""A design's margins and metrics, and what they were measured on."""

from dash import html
from dash.development.base_component import Component

from core import CHECKS, METRICS, Design, Front

from ..common import facts, scheduled
from ..common.columns import metric_text, title
from ..common.text import listed, number
from ..common.widgets import Table, fold, hint

_MARGINS = ("gain_margin", "phase_margin", "disk_margin", "delay_margin")
_ALWAYS_SHOWN = ("peak_input", "input_noise")  # beside the objectives: what an actuator must bear
_UNITS = {"gain_margin": " dB", "phase_margin": "°", "delay_margin": " s", "bandwidth": " rad/s"}
_BANDWIDTH = (
    "Where the loop's complementary sensitivity last falls through -3 dB, on the nominal plant."
)


def _margin(design: Design, key: str) -> str:
    if key == "bandwidth":
        text = facts.bandwidth(design)
    else:
        value = design.margins()[key]
        text = metric_text(key, value)
        text = number(value, 3) if text[-1].isdigit() else text
        if key == "delay_margin" and value >= (design.scenario.horizon or 0):
            text = f"over {text}"
    return text + _UNITS.get(key, "") * text[-1].isdigit()


def margins(design: Design, known: bool = True) -> Component:
    """The margins and the bandwidth in a row; until they are `known`, their places."""
    cells = []
    for key in (*_MARGINS[:2], "bandwidth", *_MARGINS[2:]):
        metric = METRICS.get(key)
        name = html.Dt(metric.label if metric else "Bandwidth")
        value = html.Dd(_margin(design, key) if known else "…")
        cells.append(html.Div([name, value], title=metric.description if metric else _BANDWIDTH))
    row = html.Dl(cells, id="design-margins")
    if (table := scheduled.schedule(design)) is None:
        return row
    nominal = scheduled.where(table, table.nominal)
    ranges = " and the uncertainty" * facts.worst_over_unknowns(design)
    scope = f"Margins are the worst over the schedule{ranges}. The bandwidth is at {nominal}."
    return html.Div([row, hint(scope)])


def metrics(front: Front, design: Design) -> list[Component]:
    keys = dict.fromkeys([*front.objectives, *(k for k in design.metrics if k not in _MARGINS)])
    rows = {
        key: [
            {"text": title(front, key), "className": "objective" * (key in front.objectives)},
            metric_text(key, design.metrics.get(key)),
        ]
        for key in keys
    }
    wanted = dict.fromkeys([*front.objectives, *_ALWAYS_SHOWN])
    main = [rows.pop(key) for key in wanted if key in rows]
    others = fold("More metrics", Table("More metrics", [], [*rows.values()]), key="metrics")
    table = scheduled.schedule(design)
    over = ["the uncertainty"] * facts.worst_over_unknowns(design)
    over += ["jobs" if over else "the jobs"] * (facts.judged_jobs(design) > 1)
    over += [f"the schedule ({scheduled.span(table)})"] if table else []
    scope = f"the worst over {' and '.join(over)}" * bool(over)
    if facts.worst_case(design) and not table:
        scope += ", as are the margins (but not the bandwidth)"
    elif facts.has_ranges(design) and not facts.worst_over_unknowns(design):
        scope = ", ".join(filter(None, ["on the nominal plant", scope]))
    heading = html.H3(["Metrics", html.Span(scope, className="hint")])
    return [heading, html.Div([Table("Metrics", [], main), others], id="design-metrics")]


def conditions(front: Front, design: Design) -> Component:
    """The set-up of this run, which the set-up form may no longer show."""
    plant, test = front.plant, design.scenario
    bands = (f"{plant.outputs[int(i)]} ±{number(x)}" for i, x in test.bands)
    noises = zip(design.sensors, test.sensors, strict=False)
    lags, table = dict(test.sensor_lags), scheduled.schedule(design)
    known = {
        "Horizon": f"{number(test.horizon, 6)} s",
        "Jobs": "; ".join(facts.job_names(design)),
        "Operating point": facts.operating_point(design),
        "Settling band": ", ".join([f"{100 * test.band:g}%", *bands]),
        "Input offsets": listed(plant.inputs, test.disturbance),
        "Setpoints for": ", ".join(plant.outputs[int(i)] for i in test.tracked),
        "Watched outputs": ", ".join(plant.outputs[int(i)] for i in test.outputs or ()),
        "Sensors": "; ".join(
            f"{name}, noise {number(noise)}"
            + (f", lag {number(lags[key])} s" if key in lags else "")
            for name, (key, noise) in noises
        ),
        "Angles that wrap": ", ".join(test.wrapped),
        "Uncertainty": ", ".join(
            f"{name} from {' to '.join(number(float(end)) for end in ends)}"
            for name, ends in test.uncertain
        ),
        "Schedule": f"{scheduled.span(table)}, in {len(table.points)} points" if table else "",
        "Fed forward": ", ".join(test.feedforward),
        "Required checks": ", ".join(
            CHECKS[g].label for g in front.settings.guards or () if g not in front.dropped_guards
        ),
    }
    rows = [[name, {"text": text, "className": "words"}] for name, text in known.items() if text]
    return fold("The set-up of this run", Table("Judged on", [], rows), key="conditions")
