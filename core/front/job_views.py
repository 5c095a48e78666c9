"""One job as a report or a notebook shows it: its title, plots and figures, in absolute values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..control.loops.controller import Controller
from ..control.loops.generalised_plant import GeneralisedPlant
from ..control.responses.actual import Actual, actual_response
from ..control.responses.figures import Differences, Figures, differences
from ..control.responses.linear import Response, respond
from ..display import svg
from ..problem.requirements import Requirement
from ..problem.resolved import ResolvedScenario
from ..problem.signals import Signal, signal_at
from ..problem.wording import allowed_range, job_in_words
from ..support.arrays import Array, count
from .labels import with_unit

MOST_JOBS = 6
_MOST_STARTS = 2
_MOST_PLOTS = 2  # of the watched outputs, of the inputs, and of other signals that have limits
_MOVING = 0.005  # of a signal's swing, from its last value
_IN_SIGHT = 4.0  # times a signal's own swing: a limit that is further off would flatten its plot


@dataclass(frozen=True)
class JobView:
    """The job at a `place` in `design.jobs`, with its `linear` figures and any that differ.

    It is `whole` unless the actual response ends before the horizon.
    """

    place: int
    title: str
    plots: tuple[str, ...]
    linear: Figures
    differences: Differences
    whole: bool


def shown_jobs(task: ResolvedScenario, deciding: int) -> list[int]:
    """The deciding job, and then one of each kind in turn, up to a few."""
    kinds = [job.kind for job in task.shown]
    turns = {i: kinds[:i].count(kind) for i, kind in enumerate(kinds) if i != deciding}
    others = [i for i in turns if kinds[i] != "start" or turns[i] < _MOST_STARTS]
    return [deciding, *sorted(sorted(others, key=turns.__getitem__)[: MOST_JOBS - 1])]


def left_out(design: Any, views: Sequence[JobView]) -> str:
    others = count(len(design.jobs) - len(views), "other job")
    return f"The figures also cover {others}, not drawn here."


def title_of(rig: GeneralisedPlant, place: int, deciding: int) -> str:
    decides = place == deciding and len(rig.task.jobs) > 1
    title = job_in_words(rig.task.shown[place], rig.task, rig.plant)
    return title + " (the deciding job: it settles last)" * decides


def job_view(
    rig: GeneralisedPlant,
    controller: Controller,
    place: int,
    deciding: int,
    linear: Figures,
    needs: Sequence[Requirement],
) -> JobView:
    """The actual response is clipped to the controller's limits."""
    job = rig.task.shown[place]
    response, actual = respond(rig, controller, job, True), actual_response(rig, controller, job)
    plots = _Plots(rig, controller, needs, response, actual, place == deciding)
    changed = differences(linear, actual.figures) if actual else {}
    title = title_of(rig, place, deciding)
    return JobView(place, title, tuple(plots), linear, changed, not actual or actual.whole)


@dataclass(frozen=True)
class _Plots:
    """The watched outputs, the inputs, and the other signals that have limits.

    Except in the `deciding` job, those are drawn only if they come near their limits.
    """

    rig: GeneralisedPlant
    controller: Controller
    needs: Sequence[Requirement]
    linear: Response
    actual: Actual | None
    deciding: bool

    def __iter__(self) -> Iterator[str]:
        plant = self.rig.plant
        watched = [signal_at(plant, "output", row) for row in self.rig.task.watched]
        inputs = [signal_at(plant, "input", i) for i in range(plant.m)]
        limited = dict.fromkeys(
            signal_at(plant, *need.signal) for need in self.needs if need.signal
        )
        shown = {signal.name for signal in (*watched, *inputs)}
        others = [signal for signal in limited if signal.name not in shown]
        others = [signal for signal in others if self.deciding or self._trace(signal).limits]
        for label, signals in (("Outputs", watched), ("Inputs", inputs), ("Limited", others)):
            units = dict.fromkeys(signal.unit for signal in signals)
            groups = [[signal for signal in signals if signal.unit == unit] for unit in units]
            for group in groups if len(groups) <= _MOST_PLOTS else [signals]:
                yield self._plot(label, group)

    def _plot(self, label: str, signals: Sequence[Signal]) -> str:
        most, units = len(svg.COLOURS), {signal.unit for signal in signals}
        unit = units.pop() if len(units) == 1 else None
        label = with_unit(label if signals[1:] else signals[0].name, unit or "")
        label += f" (the first {most} of {len(signals)})" * (len(signals) > most)
        traces = [self._trace(signal, named_unit=unit is None) for signal in signals[:most]]
        return svg.lines(label, traces)

    @cached_property
    def _until(self) -> float:
        """The plots end a while after everything has stopped, if that is before the horizon."""
        last = 0.0
        responses: list[Response | Actual] = [self.linear, self.actual or self.linear]
        for each in responses:
            signals = np.vstack([each.outputs[self.rig.task.watched], each.inputs])
            away = abs(signals - signals[:, -1:])
            moving = away > _MOVING * away.max(1, keepdims=True) + 1e-9 * away.max()
            last = max(last, each.t[moving.any(0)].max(initial=0))
        return 2 * last or self.rig.horizon

    def _trace(self, signal: Signal, named_unit: bool = False) -> svg.Trace:
        def path(of: Response | Actual) -> tuple[Array, Array]:
            shown = slice(np.searchsorted(of.t, self._until) + 1)
            return of.t[shown], signal.level + getattr(of, f"{signal.kind}s")[signal.row, shown]

        linear, actual = path(self.linear), path(self.actual) if self.actual else None
        assert self.linear.setpoints is not None
        setpoint = None
        if signal.kind == "output" and signal.row in self.rig.task.watched:
            setpoint = signal.level + self.linear.setpoints[signal.row]
        values = linear[1]
        reach = _IN_SIGHT * np.ptp(np.r_[values, signal.level])
        near = [
            x for x in self._limits(signal) if values.min() - reach <= x <= values.max() + reach
        ]
        name = with_unit(signal.name, signal.unit * named_unit)
        return svg.Trace(name, linear, actual, setpoint, signal.level or None, near)

    def _limits(self, signal: Signal) -> list[float]:
        if signal.kind == "input":
            return [signal.level + ends[signal.row] for ends in self.controller.limits]
        plant = self.rig.plant
        own = (
            n for n in self.needs if n.signal and signal_at(plant, *n.signal).name == signal.name
        )
        return [end for need in own for end in allowed_range(need, plant)]
