"""Filling in the report's template, which escapes all text."""

import base64
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.damping import damping
from ..analysis.frequency import frequency_response
from ..analysis.limiting import errors_by_output, limiting_outputs
from ..analysis.weights import weight_effects
from ..control.metrics.evaluator import MARGINS
from ..control.responses.figures import reached
from ..display.html import number
from ..front.design import Design, controller_of, gain_of, job_views, model_of
from ..front.front import Front
from ..front.front_plots import baseline_title
from ..front.job_views import JobView, left_out
from ..front.labels import figure_in_words, label_of, number_of, text_of
from ..front.settings import budget_factor
from ..problem.limits import Limits
from ..problem.metrics import METRICS
from ..support.findings import Finding
from ..support.progress import announce
from ..support.version import version
from ..tuning.setup.authored import authors_design
from . import commands, facts, plots, schedule
from .assumptions import assumptions
from .schedule import Matrix

if TYPE_CHECKING:
    from jinja2 import Template

_COLUMNS = 8  # of a matrix, across a printed page
_MOST_STATES = 24  # beyond this, the plant's matrices are left to its file
_LISTED = 12


def report(
    front: Front,
    design: Design,
    requirements: Sequence[str],
    limits: Limits,
    warnings: Sequence[Finding],
) -> bytes:
    """`warnings` are those of the exported controller."""
    announce("measuring the margins")
    plant, found = design.plant, frequency_response(design)
    verdicts = list(facts.verdicts(front, design, requirements))
    recommended = len(front) > 1 and np.array_equal(gain_of(front.knee), gain_of(design))
    searched = any(
        np.array_equal(gain_of(d), gain_of(design)) for d in front.designs + front.closest
    )
    content = json.dumps(commands.plant_file(design), allow_nan=False).encode()
    announce("simulating the jobs")
    views = job_views(design, limits)
    tabled = schedule.section(design, front.objectives, _gains(design))
    told = tabled.findings if tabled else ()
    warnings = list(dict.fromkeys([*warnings, *(x for x in told if x.severity == "warning")]))
    values: dict[str, Any] = {
        "schedule": tabled,
        "table": _blocks(tabled.table if tabled else []),
        "feedforward": _blocks(_feedforward(design)),
        "version": version(),
        "plant": plant,
        "design": design,
        "doubts": any(found.severity != "failure" for found in design.cautions())
        or any(found.severity == "warning" for found in told),
        "failed": sum(not passes for passes, _, _ in verdicts),
        "verdicts": verdicts,
        "items": "requirements and " * bool(requirements) + "checks",
        "reason": front.knee_reason if recommended else "",
        "warnings": [
            found for found in warnings if found.severity != "failure" and found.code != "unmet"
        ],
        "trials": (trials := list(facts.trials(design, limits))),
        "metrics": [
            (label_of(design, k), text_of(design, k)) for k in design.metrics if k not in MARGINS
        ],
        "culprits": limiting_outputs(design),
        "margins": list(facts.margins(design, found)),
        "about": list(facts.about_plant(design)),
        "assumptions": list(assumptions(design, limits)),
        "gains": _blocks(_gains(design)),
        "weights": _blocks(_weights(design)),
        "matrices": _blocks(_matrices(design)) if plant.n <= _MOST_STATES else [],
        "modes": damping(design),
        "objectives": [METRICS[name].label for name in front.objectives],
        "effects": _effects(design, front.objectives),
        "beside": _beside(front, design),
        "designs": len(front),
        "baseline": front.baseline_name,
        "notes": [
            note
            for note in front.notes
            if note not in trials and note.code not in {x.code for x in told}
        ],
        "front_plots": list(plots.front_with(front, design))
        if len(front) > 1 or not searched
        else [],
        "jobs": [(view, _figures(design, view)) for view in views],
        "left_out": left_out(design, views) * (len(views) < len(design.jobs)),
        "actually": [words for view in views if (words := _actually(design, view))],
        "giving_way": [
            f"{METRICS[name].label}, by output: {each}."
            for name in ("load_error", "bias_error")
            if name in design.metrics and (each := errors_by_output(design, name))
        ],
        "frequency_plots": list(plots.frequency_plots(design, found)),
        "lqr": commands.lqr_command(design, requirements),
        "run": commands.run_command(front) if searched and len(front) > 1 else None,
        "continued": front.evaluations
        != (front.settings.evaluations or 0) * budget_factor(front.settings),
        "plant_file": None if commands.is_built_in(plant) else base64.b64encode(content).decode(),
        "listed": _LISTED,
        "worst_over": _worst_over(design) + ([f"the schedule ({tabled.span})"] if tabled else []),
        "worst_case": model_of(design).task.worst_case,
    }
    return _template().render(values).encode()


def _worst_over(design: Design) -> list[str]:
    test = design.scenario
    ranged = (test.uncertain or test.variants) and test.robust == "performance"
    return ["the jobs"] * (len(design.jobs) > 1) + ["the uncertain plants"] * bool(ranged)


def _figures(design: Design, view: JobView) -> tuple[list[str], list[list[str]]]:
    """A table of one job's figures, with the actual ones where they differ."""
    rows = [["Linear", *(number_of(name, reached(x)) for name, x in view.linear.items())]]
    if changed := view.differences:
        cells = (number_of(k, changed[k][1]) if k in changed else "similar" for k in view.linear)
        rows.append(["Actual", *(cells if view.whole else ["not reached", "–", "–"])])
    return ["", *(label_of(design, name) for name in view.linear)], rows


def _actually(design: Design, view: JobView) -> str:
    changes = [
        f"the {METRICS[name].label.lower()} is {figure_in_words(design, name, actual)} (linear: "
        f"{figure_in_words(design, name, linear)})"
        for name, (linear, actual) in view.differences.items()
    ]
    job = design.jobs[view.place]
    return f"In the actual response to '{job}', {' and '.join(changes)}." * bool(changes)


def _beside(front: Front, design: Design) -> tuple[list[str], list[list[str]]] | None:
    """A table of its metrics, with those of the baseline and of any design that it refines."""
    others: dict[str, Design] = {}
    for name, other in (("The original", front.original), _baseline(front, design)):
        known = (design, *others.values())
        if other and not any(np.allclose(gain_of(other), gain_of(d), 1e-6, 0) for d in known):
            others[name] = other
    shown = (design, *others.values())
    keys = (k for k in design.metrics if k not in ("cost", *MARGINS))
    shared = (k for k in keys if all(k in d.metrics for d in shown))
    rows = [[label_of(design, k), *(text_of(d, k) for d in shown)] for k in shared]
    for k in MARGINS if others else ():
        rows.append([label_of(design, k), *(facts.margin_text(d, k) for d in shown)])
    return (["Metric", "This design", *others], rows) if others else None


def _baseline(front: Front, design: Design) -> tuple[str, Design | None]:
    """A front that came from no search has no baseline, but its plant may have weights."""
    if front.baseline:
        return baseline_title(front), front.baseline
    lender = front.knee if front.designs else design
    borrowed = f", with the filter of design {lender.id}" * (design.W is not None)
    return f"The file's Q and R{borrowed}", authors_design(lender, front.objectives)


def _gains(design: Design) -> list[Matrix]:
    plant, model = design.plant, model_of(design)
    tracked = [plant.outputs[i] for i in model.task.tracked]
    estimated = [
        *plant.states,
        *(f"lagged {design.sensors[i]}" for i in model.task.lagged.tolist()),
    ]
    return [
        ("K", design.K, plant.inputs, plant.states),
        ("Ki", design.Ki, plant.inputs, tracked),
        ("F", design.prefilter, plant.inputs, tracked),
        ("L", design.L, estimated, design.sensors),
    ]


def _feedforward(design: Design) -> list[Matrix]:
    if (fed := controller_of(design).feedforward) is None:
        return []
    names = design.plant.inputs + design.plant.states
    return [
        ("For a unit of", np.vstack([fed.inputs, fed.states]), names, design.scenario.feedforward)
    ]


def _weights(design: Design) -> list[Matrix]:
    found: list[Matrix] = []
    names = {"Q": design.weighted_states, "R": design.plant.inputs, "W": design.plant.states}
    for key, M in (("Q", design.Q), ("R", design.R), ("W", design.W)):
        if M is not None and (
            np.count_nonzero(M) == np.count_nonzero(M.diagonal()) or len(M) > _MOST_STATES
        ):
            found.append((key, M.diagonal()[None], ["diagonal"], names[key]))
        else:
            found.append((key, M, names[key], names[key]))
    return found


def _matrices(design: Design) -> list[Matrix]:
    p = design.plant
    return [
        ("A", p.A, p.states, p.states),
        ("B", p.B, p.states, p.inputs),
        ("C", None if np.array_equal(p.C, np.eye(p.n)) else p.C, p.outputs, p.states),
        ("D", p.D if p.D.any() else None, p.outputs, p.inputs),
    ]


def _blocks(matrices: Sequence[Matrix]) -> list[tuple[list[str], list[list[str]]]]:
    """The head and rows of each matrix, cut into blocks of columns that fit a page."""
    return [
        (
            [title, *columns[first : first + _COLUMNS]],
            [
                [name, *(f"{x + 0.0:.6g}" for x in row[first : first + _COLUMNS])]
                for name, row in zip(rows, M.tolist(), strict=True)
            ],
        )
        for title, M, rows, columns in matrices
        if M is not None
        for first in range(0, len(columns), _COLUMNS)
    ]


def _effects(design: Design, objectives: Sequence[str]) -> list[list[str]]:
    def change(name: str, value: float | None) -> str:
        return (
            "not reached"
            if value is None
            else f"{round(100 * value, 1) + 0.0:+.1f}" + (" points" if name == "overshoot" else "%")
        )

    return [
        [
            f"{effect.matrix}: {effect.signal}",
            *(change(k, x) if effect.stable else "unstable" for k, x in effect.changes.items()),
        ]
        for effect in weight_effects(design, objectives)[:_LISTED]
    ]


@cache
def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["number"] = number
    return environment.from_string(Path(__file__).with_name("report.html.jinja").read_text("utf-8"))
