"""From a stack of gains to their metrics."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...problem.limits import known_ranges
from ...problem.metrics import as_cost
from ...problem.requirements import Requirement, restated
from ...support.arrays import Array, Indices, Mask
from ..loops.closed_loop import ClosedLoop, close, free_response, joined
from ..loops.controller import Controller
from ..loops.design_model import DesignModel
from ..loops.gains import TabledGains
from ..loops.generalised_plant import GeneralisedPlant
from ..loops.noise import steady_rms
from ..loops.schedule import frozen
from ..loops.signals import AT_SAMPLES, offsets
from ..responses.simulation import FINAL, RANKING, ROUGH, SEARCH, simulate
from ..responses.targets import targets
from ..solvers.modes import Modes
from ..solvers.riccati import Gains, stable
from ..solvers.stacks import Poles, eigenvalues
from .job_metrics import JobMetrics, Metrics
from .loads import bias_errors, bias_gains, load_errors, only, unstated_loads
from .stack_margins import Sufficient, stack_margins

MARGINS = ("disk_margin", "delay_margin", "gain_margin", "phase_margin")
# What the checks and the recommendation read. Each has several columns: two for each input, for how
# far it goes up and then down, or else one for each state, pole or watched output.
DETAILS = ("input_reach", "input_rest", "state_peaks", "state_settling", "decays")
PER_SIGNAL = ("error_peaks", "load_errors", "bias_errors", "bias_gains", "input_noises")


class MetricEvaluator:
    """Measures the `wanted` metrics, and each signal that `needs` limit: the worst over the jobs.

    `input_usage` is the share that the commands take of the room that their steady values leave
    within the actuators' ranges. The results also hold
    `unsettled` (see `transient`) and `growth`, which is zero for a stable loop and otherwise the
    logarithm of its growth over a short time. An unstable loop's metrics are NaN. With nothing
    wanted, no response is simulated.

    A `rough` one works in single precision. `between` overrides the scenario's choice to look
    between samples. With `overshoot_from_peak`, an error that starts near zero has its overshoot
    taken as a share of its peak. A margin above its `sufficient` value may be understated.
    """

    def __init__(
        self,
        model: DesignModel,
        wanted: Collection[str],
        needs: Sequence[Requirement] = (),
        *,
        fine: bool,
        horizon: float | None = None,
        rough: bool = False,
        between: bool | None = None,
        overshoot_from_peak: bool = False,
        sufficient: Sufficient | None = None,
    ) -> None:
        self.model, self.horizon, self.fine = model, horizon or model.horizon, fine
        self._asked = partial(
            MetricEvaluator,
            wanted=wanted,
            fine=fine,
            horizon=horizon,
            rough=rough,
            between=between,
            overshoot_from_peak=overshoot_from_peak,
            sufficient=sufficient,
        )
        self._needs, self._frozen = needs, dict[float, MetricEvaluator]()
        self.wanted = {*wanted, *(f"{name}s" for name in {*wanted} & {"load_error", "bias_error"})}
        self._sufficient, self._loads = sufficient, []
        if "load_errors" in self.wanted:
            sizes = known_ranges(model.plant, model.scenario, needs).sizes
            self._loads = unstated_loads(model, sizes)
        # The steps of a delay in continuous time are many states, whose modes nearly coincide.
        self._modal = bool(self.wanted) and not (fine or rough or (model.delay and not model.dt))
        self._resolution = FINAL if fine else ROUGH if rough else SEARCH
        if model.dt and model.estimator and sufficient and sufficient.ranked and not needs:
            self._resolution = RANKING  # a requirement is met too narrowly for this
        between = model.scenario.between_samples if between is None else between
        self._after = offsets(model, self.horizon, fine) if between else AT_SAMPLES
        self._jobs = JobMetrics(
            model,
            self.wanted,
            needs,
            self._after,
            fine=fine,
            overshoot_from_peak=overshoot_from_peak,
        )

    def __call__(self, gains: Gains) -> Metrics:
        """Measure gains that are all `ok`, on the nominal plant."""
        return {name: values[0] for name, values in self.on([self.model], gains).items()}

    def at(self, value: float | None) -> "MetricEvaluator":
        """The same, with a schedule's variable held at a value. None is the nominal one."""
        if value is None:
            return self
        if value not in self._frozen:
            model = frozen(self.model, value)
            self._frozen[value] = self._asked(model, needs=restated(self._needs, model.plant))
        return self._frozen[value]

    def on(self, rigs: Sequence[GeneralisedPlant], gains: Gains) -> Metrics:
        """Measure them on the model or its variants. Each result has a row for each rig."""
        model, count, total = self.model, len(gains.K), len(rigs) * len(gains.K)
        with np.errstate(all="ignore"):
            controller = model.controller_of(gains)
            closed = joined([self._close(rig, controller) for rig in rigs])
            margins = [name for name in (*MARGINS, "late_margin") if name in self.wanted]
            poles, growth = gains.poles, np.zeros(total)
            other = list(rigs) != [model] or isinstance(gains, TabledGains)
            if other or model.delay or model.estimator or (margins and self._sufficient):
                if self._modal:
                    closed = replace(closed, modes=Modes.of(closed.A, bool(closed.dt)))
                poles = closed.modes.poles if closed.modes else eigenvalues(closed.A)
                growth = _growth(poles, closed.dt, model.delay or self.horizon / 20)
            alive, decays = np.flatnonzero(growth == 0), decay_rates(poles, closed.dt)
            found = {"growth": growth, "decays": decays}
            kept = closed[alive] if growth.any() else closed
            each = self._of_loops(kept, poles[alive], rigs, alive, gains) if self.wanted else {}
            found |= {name: scattered(values, growth == 0) for name, values in each.items()}
            if margins:
                settling = found.get("settling_time", np.zeros(total))
                found |= stack_margins(
                    *(rigs, controller, closed, alive, margins),
                    *(settling, self.horizon, self.fine, self._sufficient),
                )
        return {name: v.reshape(len(rigs), count, *v.shape[1:]) for name, v in found.items()}

    def _close(self, rig: GeneralisedPlant, controller: Controller) -> ClosedLoop:
        rows = self._jobs.rows[: None if self.wanted else 0]
        return close(rig, controller, rows=rows, fine=self.fine, after=self._after)

    def _of_loops(
        self,
        closed: ClosedLoop,
        poles: Poles,
        rigs: Sequence[GeneralisedPlant],
        places: Indices,
        gains: Gains,
    ) -> Metrics:
        """The worst over the jobs, for stable loops at these `places` among rigs by gains."""
        model, jobs, watched = self.model, self.model.task.jobs, self.model.task.watched
        loops, reader = free_response(model, closed, jobs), self._jobs
        rig, gain = np.divmod(places, max(len(gains.K), 1))
        errors = None
        if model.task.stepping:
            starts = np.array([job.start for job in jobs])
            outputs = np.array([starts @ each.plant.C[watched].T for each in rigs])[rig]
            setpoints, rests = targets(model, jobs, loops, watched)
            before, final = loops.before[..., reader.errors], loops.final[..., reader.errors]
            errors = np.array([outputs + before, setpoints, final]) - rests
        names = {*self.wanted, *(need.key for need in reader.limited), "unsettled"} - {"decays"}
        shapes = {name: (reader.widths[name],) if name in reader.widths else () for name in names}
        found = {name: np.zeros((len(poles), *shape)) for name, shape in shapes.items()}
        decay = np.repeat(decay_rates(poles, closed.dt).min(1)[:, None], len(jobs), 1)
        for samples in simulate(loops, poles, self.horizon, self._resolution):
            rows = samples.rows
            offsets = None if errors is None else (loops[rows], errors[:, rows])
            each = reader.read(samples, offsets, decay[rows].ravel(), not loops.dt)
            for name in names & each.keys():
                values = each[name]
                if len(jobs) > 1:
                    costs = as_cost(name, values).reshape(len(rows), len(jobs), *shapes[name])
                    values = as_cost(name, costs.max(1))
                found[name][rows] = values
        if "cost" in names:
            own = np.r_[
                closed.states["plant"], closed.states.rows("controller")[: model.integrators]
            ]
            start = loops.start[..., own]
            found["cost"] = (start @ gains.P[gain] * start).sum(-1).max(1)
        if names & {"input_noise", "input_noises"}:
            found["input_noises"] = steady_rms(model, closed, poles, reader.inputs)
            found["input_noise"] = found["input_noises"].max(1)
        return found | self._giving_way(closed, poles, found)

    def _giving_way(self, closed: ClosedLoop, poles: Poles, stated: Metrics) -> Metrics:
        """The errors under loads and biases, given those under the `stated` loads."""
        model, found = self.model, Metrics()
        rows = np.arange(closed.C.shape[1]).reshape(len(self._after), -1)[:, self._jobs.errors]
        if "load_errors" in self.wanted:
            found["load_errors"] = stated["load_errors"]
        if self._loads:
            loops = only(closed, rows.ravel())
            own = load_errors(model, loops, poles, self._loads, self.horizon, self._resolution)
            own = own.reshape(len(own), *rows.shape).max(1)
            found["load_errors"] = np.maximum(stated["load_errors"], own)
        if "bias_gains" in self.wanted:
            found["bias_gains"] = bias_gains(model, only(closed, rows[0]))
        if "bias_errors" in self.wanted:
            found["bias_errors"] = bias_errors(model, only(closed, rows[0]))
        worst = {name[:-1]: each.max(1) for name, each in found.items() if name[:-1] in self.wanted}
        return found | worst


def scattered(values: Array, rows: Mask) -> Array:
    """Values for some `rows` of a stack, in order, with NaN for the rest."""
    if len(values) == len(rows):
        return values
    whole = np.full((len(rows), *values.shape[1:]), np.nan)
    whole[rows] = values
    return whole


def decay_rates(poles: Poles, dt: float | None) -> Array:
    """The rate at which each mode dies away."""
    return -np.log(abs(poles) + 1e-300) / dt if dt else -poles.real


def _growth(poles: Poles, dt: float | None, delay: float) -> Array:
    growth = -decay_rates(poles, dt).min(1) * max(dt or 0.0, delay)
    return np.where(stable(poles, bool(dt)), 0, np.maximum(growth, 1e-12))
