"""The report's section on a gain schedule: its findings, its metrics and gains, and its sweep."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.schedule import Schedule, schedule_of
from ..control.loops.schedule import variable_of
from ..display import svg
from ..front.design import Design, model_of, needs_of
from ..front.labels import label_of, with_unit
from ..support.arrays import Array
from ..support.findings import Finding

# A gain's name, its value, and the names of its rows and columns.
Matrix = tuple[str, Array | None, Sequence[str], Sequence[str]]

_MOST_PLOTS = 8  # of gains
_MOST_LISTED = 32  # entries of the gains, each at every point
_MOST_SWEPT = 2  # outputs, and as many inputs


@dataclass(frozen=True)
class Section:
    """`nominal` is like 'v = 10 m/s', and `span` like 'v from 4 to 25 m/s'. Plots are SVG."""

    nominal: str
    span: str
    points: int
    follows_reference: bool
    findings: Sequence[Finding]
    metric_plots: list[str]
    gain_plots: list[str]
    gains_left_out: bool
    sweep_plots: list[str]
    table: list[Matrix]


def section(design: Design, objectives: Sequence[str], gains: Sequence[Matrix]) -> Section | None:
    """None for a fixed gain. `gains` are the design's own, which name the table's entries."""
    if (table := schedule_of(design)) is None:
        return None
    variable, groups = variable_of(model_of(design)), list(_groups(table, gains))
    entries = {name: x for _, _, named in groups for name, x in named.items()}
    rows = [variable.shown(x) for x in table.points]
    listed = (table.name, np.array([*entries.values()]).T, rows, [*entries])
    plots = [plot for group in groups for plot in _gain_plots(table, *group)]
    return Section(
        nominal=variable.at(table.nominal),
        span=f"{table.name} from {table.points[0]:.4g} to {variable.shown(table.points[-1])}",
        points=len(table.points),
        follows_reference=table.follows_reference,
        findings=table.findings,
        metric_plots=list(_metric_plots(design, table, objectives)),
        gain_plots=plots[:_MOST_PLOTS],
        gains_left_out=len(plots) > _MOST_PLOTS or len(entries) > _MOST_LISTED,
        sweep_plots=list(_sweep_plots(design, table)),
        table=[listed] * (len(entries) <= _MOST_LISTED),
    )


def _groups(
    table: Schedule, gains: Sequence[Matrix]
) -> Iterator[tuple[str, Sequence[str], dict[str, Array]]]:
    """Each input's gains, and each sensor's in the filter: a title, short names, and entries."""
    for name, _, rows, columns in (gain for gain in gains if gain[0] in table.gains):
        stack = table.gains[name]
        if name == "L":
            for j, column in enumerate(columns):
                entries = {f"L[{row}, {column}]": stack[:, i, j] for i, row in enumerate(rows)}
                yield f"L for {column}", rows, entries
            continue
        for i, row in enumerate(rows):
            entries = {f"{name}[{row}, {each}]": stack[:, i, j] for j, each in enumerate(columns)}
            yield f"{name} for {row}", columns, entries


def _across(table: Schedule) -> svg.Axis:
    return svg.Axis(with_unit(table.name, table.unit), np.array(table.points))


def _gain_plots(
    table: Schedule, title: str, names: Sequence[str], entries: dict[str, Array]
) -> Iterator[str]:
    points, curves, most = np.array(table.points), [*entries.values()], len(svg.COLOURS)
    for some in (slice(first, first + most) for first in range(0, len(curves), most)):
        up = svg.Axis(title, np.ravel(curves[some]))
        yield svg.curves(_across(table), up, [(points, x) for x in curves[some]], names[some])


def _metric_plots(design: Design, table: Schedule, objectives: Sequence[str]) -> Iterator[str]:
    """The objectives, and whatever has a requirement. A curve breaks at a gap."""
    needs = needs_of(design)
    # Halfway between the points only the nominal plant is tried, which would make a saw of them.
    kept = np.isin(table.values, table.points if design.scenario.uncertain else table.values)
    along = np.array(table.values)[kept]
    breaks = np.searchsorted(along, [high for _, high in table.gaps])
    along = np.insert(along, breaks, np.nan)
    for key in dict.fromkeys([*objectives, *(need.key for need in needs)]):
        if key in table.metrics:
            scale = 100 if key == "overshoot" else 1
            values = np.insert(scale * table.metrics[key][kept], breaks, np.nan)
            bounds = [scale * need.bound for need in needs if need.key == key]
            zero = [0] * (not key.startswith(("min(", "max(")))
            up = svg.Axis(label_of(design, key), np.r_[values, bounds, zero])
            yield svg.curves(_across(table), up, [(along, values)], ["This design"], bounds)


def _sweep_plots(design: Design, table: Schedule) -> Iterator[str]:
    sweep, plant, task = table.sweep, design.plant, model_of(design).task

    def plot(name: str, unit: str, curves: dict[str, Array]) -> str:
        up = svg.Axis(with_unit(name, unit), np.concatenate([*curves.values()]))
        paths = [(sweep.t, values) for values in curves.values()]
        return svg.curves(svg.Axis("Time (s)", sweep.t), up, paths, [*curves])

    if not table.follows_reference:
        yield plot(table.name, table.unit, {table.name: sweep.variable})
    for row in [*dict.fromkeys([*task.tracked, *task.watched])][:_MOST_SWEPT]:
        name = plant.outputs[row]
        curves = {name: sweep.outputs[row], "Its setpoint": sweep.setpoints[row]}
        yield plot(name, plant.output_units[row], curves)
    for i, name in enumerate(plant.inputs[:_MOST_SWEPT]):
        yield plot(name, plant.input_units[i], {name: sweep.inputs[i]})
