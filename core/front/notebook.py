"""A front and a design as a notebook shows them.

Both classes call this module, so it takes them as they come and does not import them.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..display import html
from ..problem.metrics import METRICS
from ..support.arrays import Array, count
from .front_plots import baseline_title, front_plots
from .job_views import JobView, left_out
from .labels import figure_in_words, label_of, text_of

_ROWS = 10
_COLUMNS = 12


def front_html(front: Any) -> str:
    """The first objective against each other one, and a table of designs along the front."""
    designs, names = front.designs or front.closest, front.objectives
    title = f"{count(len(front), 'design')} for {front.plant.name}"
    if not designs:
        return html.block(title, [html.sentences(front.notes)])
    knee = designs.index(front.knee) if front.designs else -1
    failed = front.failed_checks
    faults = [", ".join((*d.unmet, *failed.get(d.id, ()))).replace("_", " ") for d in designs]
    labels = [label_of(designs[0], name) for name in names]
    hollow = [bool(fault) for fault in faults]
    spread = np.linspace(0, len(designs) - 1, _ROWS).round().astype(int).tolist()
    shown = sorted({*spread, max(knee, 0)})
    last = ["Fails"] * any(faults[i] for i in shown)
    rows = [
        [
            str(designs[i].id),
            *(text_of(designs[i], name) for name in names),
            *[faults[i]] * len(last),
        ]
        for i in shown
    ]
    if front.baseline:
        own = (text_of(front.baseline, name) for name in names)
        rows.append([baseline_title(front), *own, *[""] * len(last)])
    table = html.table(["Design", *labels, *last], rows, shown.index(knee) if knee >= 0 else None)
    said = [
        f"Design {front.knee.id}, ringed and in bold, is the recommended one (front.knee). "
        f"{front.knee_reason}"
        if front.designs
        else "These are the closest; none meets the requirements."
    ]
    if front.designs and any(hollow):
        said.append("A hollow point fails a check.")
    if len(shown) < len(designs):
        said.append(f"The table has {len(shown)} of the designs; front.design(id) gives any one.")
    notes = html.sentences([" ".join(said), *front.notes])
    return html.block(
        title, [html.side_by_side(front_plots(front, designs, hollow, knee)), table, notes]
    )


def design_html(design: Any, views: Sequence[JobView]) -> str:
    """The response in each of the jobs' `views`, the gains, the weights and the metrics."""
    plant, timing = design.plant, f", every {design.dt:g} s" if design.dt else ""
    metrics = [[label_of(design, key), text_of(design, key)] for key in design.metrics]
    tables = [html.table(["Metric", "Value"], metrics[: 2 * _COLUMNS])]
    tables.append(f"<div>{''.join(html.side_by_side([x]) for x in _matrices(design))}</div>")
    warnings = [*(f"It does not meet {text}." for text in design.unmet), *design.cautions()]
    return html.block(
        f"Design {design.id} for {plant.name}: {design.law}{timing}",
        [
            *(_job_html(design, view) for view in views),
            html.sentences([left_out(design, views)] * (len(views) < len(design.jobs))),
            html.side_by_side(tables),
            html.sentences(warnings),
        ],
    )


def _job_html(design: Any, view: JobView) -> str:
    said = [f"{view.title}."]
    for name, values in view.differences.items():
        linear, actual = (figure_in_words(design, name, value) for value in values)
        said.append(f"{METRICS[name].label}: actually {actual}, against {linear} if linear.")
    return html.sentences([" ".join(said)]) + html.side_by_side(view.plots)


def _matrices(design: Any) -> Iterator[str]:
    plant = design.plant
    tracked = [plant.outputs[i] for i in design.scenario.tracked]
    for title, M, rows, columns in (
        ("K", design.K, plant.inputs, plant.states),
        ("Ki", design.Ki, plant.inputs, tracked),
        ("F", design.prefilter, plant.inputs, tracked),
        ("L", design.L, plant.states, design.sensors),
    ):
        if M is not None:
            yield _matrix(title, M, rows, columns)
    for title, M, names in (("Q", design.Q, design.weighted_states), ("R", design.R, plant.inputs)):
        if np.count_nonzero(M) == np.count_nonzero(M.diagonal()):
            yield _matrix(title, M.diagonal()[None], ["diagonal"], names)
        else:
            yield _matrix(title, M, names, names)


def _matrix(title: str, M: Array, rows: Sequence[str], columns: Sequence[str]) -> str:
    if max(M.shape) > _COLUMNS:
        title += f" (a corner of {len(M)}×{M.shape[1]})"
    cells = zip(rows, M[:_COLUMNS, :_COLUMNS].tolist(), strict=False)
    return html.table(
        [title, *columns[:_COLUMNS]], [[name, *map(html.number, row)] for name, row in cells]
    )
