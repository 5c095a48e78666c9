"""A study's tables as people read them. The CSV files have the same rows at full precision."""

import math
import re
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import ALGORITHMS, METRICS, Study

from ..common.columns import factor
from ..common.text import number, with_unit
from ..common.widgets import Table, notice

_OWN = {"fitness": "Fitness", "hypervolume": "Hypervolume", "cpu_seconds": "CPU time (s)"}
_MARKS = {"better": "▲ ", "worse": "▼ "}
_CELLS_SHOWN = 5


def title(study: Study, name: str) -> str:
    if name not in METRICS:
        return _OWN.get(name, name.capitalize())
    unit = METRICS[name].unit(study.plant, study.scenario.outputs)
    return with_unit(METRICS[name].label, "%" if factor(name) == 100 else unit)


def shown(study: Study, table: str) -> list[dict[str, Any]]:
    """A table's rows, with each metric in the unit that `title` gives."""
    return [
        {
            k: v * factor(re.sub("_(mean|sd)$", "", k)) if isinstance(v, float) else v
            for k, v in row.items()
        }
        for row in study.table(table)
    ]


def compared(study: Study) -> tuple[str, ...]:
    """The measures that are tested and drawn as boxes."""
    return ("hypervolume", "fitness", *study.objectives)


def _hint(text: str) -> Component:
    return html.P(text, className="hint")


def spread(mean: float | None, deviation: float | None, digits: int) -> str:
    """A mean to significant digits, and its deviation to the same decimal place."""
    if mean is None or deviation is None:
        return number(mean, digits)
    if not 1e-3 <= abs(mean) < 1e6:
        return f"{number(mean, digits)} ± {number(deviation, 1)}"
    places = max(digits - 1 - math.floor(math.log10(abs(mean))), 0)
    return f"{mean:.{places}f} ± {deviation:.{places}f}"


def summary(study: Study) -> list[Component]:
    rows, names = shown(study, "summary"), (*compared(study), "peak_input", "cpu_seconds")
    leading = {}
    for name in compared(study):
        means = [row[f"{name}_mean"] for row in rows if row["found"]]
        if len(set(map(number, means))) > 1:
            leading[name] = number((max if name == "hypervolume" else min)(means))

    def cell(row: dict[str, Any], name: str) -> dict[str, str]:
        mean = row[f"{name}_mean"]
        text = spread(mean, row[f"{name}_sd"], 4 if name in ("fitness", "hypervolume") else 3)
        return {"text": text, "className": "leading" if leading.get(name) == number(mean) else ""}

    body = [
        [row["method"], f"{row['found']}/{row['runs']}", *(cell(row, name) for name in names)]
        for row in rows
    ]
    parts = [
        Table("Summary", ["Optimiser", "Found", *(title(study, name) for name in names)], body),
        _hint(
            "Each cell is the mean ± standard deviation over the runs, and the best mean is "
            "bold. Hypervolume measures a run's whole front: higher is better. Fitness is a sum "
            "of metrics (eq. 19 of the paper, with equal weights): lower is better. The other "
            "metrics are those of each run's fittest design. Found counts the runs that found an "
            "acceptable design."
        ),
    ]
    if any(row["runs"] for row in rows) and not any(row["found"] for row in rows):
        advice = "No run has found a design. Lengthen the horizon, or relax the requirements."
        parts.insert(0, notice(advice, "warning"))
    return parts


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _verdict(test: dict[str, Any]) -> dict[str, str]:
    if test["p"] is None:
        return {"text": "–"}
    text = f"{_MARKS.get(test['verdict'], '')}{_p(test['p'])} / {_p(test['p_holm'])}"
    return {"text": text, "className": test["verdict"]}


def tests(study: Study) -> list[Component]:
    found = {(t["method"], t["against"], t["metric"]): t for t in study.table("tests")}
    if not found:
        return [notice("A t-test needs two optimisers.")]
    names, parts = compared(study), list[Component]()
    for method in dict.fromkeys(key[0] for key in found):
        body = [
            [other, *(_verdict(found[method, other, name]) for name in names)]
            for other in study.methods
            if other != method
        ]
        head = [f"{method} against", *(title(study, name) for name in names)]
        parts.append(Table(f"Tests of {method}", head, body))
    note = (
        "Is the optimiser in the heading better than the one in each row? A cell gives the "
        "p-value of a one-tailed Welch t-test, before and after Holm's correction. ▲ means "
        "significantly better (corrected p under 0.05), and ▼ significantly worse. A dash means "
        "that there are too few runs, or that they are all alike."
    )
    return [_hint(note), *parts]


def runs(study: Study) -> list[Component]:
    names = (*compared(study), "evaluations", "cpu_seconds")
    body = [
        [row["method"], str(row["seed"]), *(number(row.get(name)) for name in names)]
        for row in shown(study, "runs")
    ]
    return [
        Table("Every run", ["Optimiser", "Seed", *(title(study, name) for name in names)], body)
    ]


def sensitivity(study: Study) -> list[Component]:
    rows, parts = study.table("sensitivity"), list[Component]()
    if not rows:
        return [
            notice(
                "This study does not tune the optimisers first, or has not yet finished tuning one."
            )
        ]
    for method in dict.fromkeys(row["method"] for row in rows):
        own, fields = [r for r in rows if r["method"] == method], _titles(method)
        names = [name for name in fields if name in own[0]]
        ranked = list(enumerate(own, 1))
        body = [
            [f"{place} of {len(own)}", *(number(row[name]) for name in (*names, "fitness_mean"))]
            for place, row in ranked[:_CELLS_SHOWN] + ranked[_CELLS_SHOWN:][-1:]
        ]
        head = [method, *(fields[name] for name in names), "Mean fitness"]
        parts.append(Table(f"Sensitivity of {method}", head, body))
    note = (
        "Each optimiser's best settings, and its worst. The study used the first. The CSV file "
        "lists them all."
    )
    return [_hint(note), html.Div(parts, className="side-by-side")]


def _titles(method: str) -> dict[str, str]:
    fields = ALGORITHMS[method].options.model_fields
    return {name: field.title or name for name, field in fields.items()}
