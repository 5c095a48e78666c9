"""From the samples of simulated jobs to each job's metrics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...problem.limits import actuator_ranges
from ...problem.requirements import Requirement
from ...support.arrays import Array, Indices
from ..loops.closed_loop import FreeResponse
from ..loops.design_model import DesignModel
from ..loops.signals import interleaved
from ..responses.curves import quadrature
from ..responses.simulation import Samples
from ..responses.targets import disturbed
from ..responses.transient import extremes, lingering, peaks, settling_band, transient

# A search parks lobes right on the band. It sees a slightly narrower one, so that they are still
# inside the true band when the front is measured more finely.
_SEARCH_BAND = 0.997

Metrics = dict[str, Array]


class JobMetrics:
    """The `rows` of a loop's signals that the `wanted` metrics need, and how to read them.

    `errors` and `inputs` are parts of those rows. `widths` has the number of columns of each
    metric that has several. Each sample is also looked at these times `after` it.
    """

    def __init__(
        self,
        model: DesignModel,
        wanted: set[str],
        needs: Sequence[Requirement],
        after: Array,
        *,
        fine: bool,
        overshoot_from_peak: bool,
    ) -> None:
        self._model, self._wanted, self._after = model, wanted, after
        self._fine, self._from_peak = fine, overshoot_from_peak
        self.limited = [need for need in needs if need.signal]
        plant, watched, rows = model.plant, model.task.watched, model.system.outputs.rows
        self._room = None
        if "input_usage" in wanted:
            ranges = actuator_ranges(plant, model.scenario, needs)
            self._room = np.r_[ranges.high, -ranges.low] if ranges.finite else None
        # A state that is itself a watched output is not simulated twice.
        C = plant.C[watched]
        alone = ((C != 0).sum(1) == 1) & (C.sum(1) == 1) & ~plant.D[watched].any(1)
        self._twins = C[alone].argmax(1), np.flatnonzero(alone)
        self._others = np.setdiff1d(np.arange(plant.n), self._twins[0])
        parts = [
            rows("output")[watched],
            rows("input"),
            rows("iae") if "iae" in wanted else rows("iae")[:0],
            np.array([rows(n.signal[0])[n.signal[1]] for n in needs if n.signal], np.intp),
            rows("state")[self._others if "state_peaks" in wanted else slice(0)],
        ]
        self.rows: Indices = np.concatenate(parts)
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self.errors, self.inputs, self._iae, self._limits, self._states = map(slice, ends, ends[1:])
        self.widths = {
            **dict.fromkeys(("error_peaks", "load_errors", "bias_errors"), len(watched)),
            **dict.fromkeys(("input_reach", "input_rest"), 2 * plant.m),
            **dict.fromkeys(("state_peaks", "state_settling"), plant.n),
        }

    def read(
        self,
        samples: Samples,
        offsets: tuple[FreeResponse, Array] | None,
        decay: Array,
        smooth: bool,
    ) -> Metrics:
        """Each job's metrics.

        Where something steps, the `offsets` are its loops, and the watched outputs' earlier values,
        setpoints and final values, all less where they should settle.
        """
        model, wanted, found = self._model, self._wanted, Metrics()
        t, values = interleaved(samples.t, samples.values, self._after)
        errors, inputs = values[:, self.errors], values[:, self.inputs, :: len(self._after)]

        def energy() -> Array:
            return (inputs**2 @ quadrature(samples.t, smooth, model.dt)).sum(1)

        if "control_effort" in wanted:
            found["control_effort"] = energy()
        steps, setpoints, rest = None, np.zeros(0), np.zeros((len(values), 2 * model.plant.m))
        loaded = np.tile(disturbed(model.task.jobs), (len(samples.rows), 1))
        if offsets:
            steps, setpoints, final = offsets[1].reshape(3, len(values), -1)
            rest = self._add_steady_values(values, offsets[0], final)
        judge = settling_band(model.scenario, model.task.watched, steps, loaded)
        if not self._fine:
            sizes = None if judge.sizes is None else _SEARCH_BAND * judge.sizes
            share = _SEARCH_BAND * judge.share
            judge = replace(judge, share=share, sizes=sizes, overshoot_from_peak=self._from_peak)
        found |= transient(t, errors, wanted, smooth, judge)
        if model.scenario.feedforward and "overshoot" in found:
            found["overshoot"] *= [not job.fed_forward for job in model.task.jobs] * len(
                samples.rows
            )
        if loaded.any():  # it settles where it comes to rest, but its error is from the setpoint
            errors -= setpoints[..., None]
            found |= transient(t, errors, (), smooth, judge) | {"unsettled": found["unsettled"]}
            found["load_errors"] = found["error_peaks"] * loaded
        if "control_energy" in wanted:
            found["control_energy"] = energy()
        if self._room is not None:
            found["peak_input"] = (reach := extremes(samples.t, inputs, smooth)).max(1)
            found |= {"input_reach": (reach := np.maximum(reach, rest)), "input_rest": rest}
            found["input_usage"] = input_usage(reach, rest, self._room).max(1)
        elif "peak_input" in wanted:
            found["peak_input"] = peaks(samples.t, inputs, smooth).max(1)
        if "iae" in wanted:
            own = values[:, self._iae]
            between = model.scenario.sample_time and model.scenario.between_samples
            weights = quadrature(t, smooth, None if between else model.dt)
            found["iae"] = (abs(own if own.size else errors) @ weights).sum(1)
        if self.limited:
            ups, downs = np.split(extremes(t, values[:, self._limits], smooth).T, 2)
            for need, up, down in zip(self.limited, ups, downs, strict=True):
                end = up if need.at_most else -down
                found[need.key] = np.maximum(up, down) if need.key[0] == "|" else need.level + end
        if "state_peaks" in wanted:
            top, time = np.zeros((2, len(values), model.plant.n))
            top[:, self._twins[0]] = found["error_peaks"][:, self._twins[1]]
            if len(self._others):
                top[:, self._others], time[:, self._others] = lingering(
                    t, values[:, self._states], decay
                )
            found |= {"state_peaks": top, "state_settling": time}
        return found

    def _add_steady_values(self, values: Array, loops: FreeResponse, final_errors: Array) -> Array:
        """Add them in place. Return how far each input rests up and down, before or after."""
        offset, target, before = (
            M.reshape(len(values), -1)[:, : len(self.rows)].copy()
            for M in (loops.final, loops.target, loops.before)
        )
        offset[:, self._iae] -= target[:, self._iae]
        offset[:, self.errors], offset[:, self._states] = final_errors, 0
        values += offset[..., None]
        # An exact rest is a point of a schedule, and was held to the limits there.
        linear = [[job.holding is None] for job in self._model.task.jobs] * len(loops.A)
        steady = np.array([before[:, self.inputs] * linear, offset[:, self.inputs]])
        return np.hstack([steady.max(0), -steady.min(0)]).clip(0)


def input_usage(reach: Array, rest: Array, room: Array) -> Array:
    """How much of the `room` beyond its steady value each command takes. Over 1 is outside it."""
    left = np.maximum(room - rest, 1e-9 * reach) + 1e-300
    unheld = rest > room + 1e-9 * rest
    return np.where(unheld, 1 + reach / (room + 1e-3 * rest), (reach - rest) / left)
