"""One LQR design: its weights, gain, metrics and closed loop."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..checks.findings import (
    Findings,
    in_order,
    linear_findings,
    nonlinear_findings,
    worst_findings,
)
from ..control.loops.closed_loop import close
from ..control.loops.controller import Controller
from ..control.loops.design_model import DesignModel, Weights
from ..control.loops.realisation import realisation
from ..control.metrics.evaluator import MARGINS, MetricEvaluator
from ..control.metrics.workload import piece_size
from ..control.metrics.worst_case import WorstCase
from ..control.responses.linear import Response, respond, respond_to_noise
from ..control.solvers.riccati import Gains
from ..control.solvers.stacks import Poles, eigenvalues
from ..plants.plant import Plant
from ..problem.checks import CHECKS
from ..problem.metrics import DEFAULT_OBJECTIVES, METRICS
from ..problem.requirements import Requirement, required_limits
from ..problem.resolved import Job
from ..problem.scenario import Scenario
from ..support.arrays import Array, as_matrix
from ..support.errors import InputError
from ..support.formats import plain
from .comparison import gain_in_words
from .notebook import design_html

if TYPE_CHECKING:
    from control import StateSpace


@dataclass(frozen=True, eq=False)
class Design:
    """The law u = -K x - Ki z + prefilter r, where z integrates y - r for the tracked outputs.

    A regulator has neither `Ki` nor `prefilter`. With integral action, Q also weighs the
    integrators. A metric is None where it is not reached within the horizon. `unmet` lists the
    requirements that the design breaks. With an observer, x is its estimate, `L` its gain and `W`
    the process noise that it was designed for. Designs come from `tune` and `lqr`.
    """

    id: int
    Q: Array
    R: Array
    metrics: Mapping[str, float | None]
    unmet: tuple[str, ...]
    _gain: Array = field(repr=False)
    _model: DesignModel = field(repr=False)
    _requirements: tuple[str, ...] = field(default=(), repr=False)
    W: Array | None = None
    L: Array | None = None
    # The failed checks' sentences by name, once it has been checked. Copies share this.
    _findings: list[Findings] = field(default_factory=list, repr=False)

    @property
    def plant(self) -> Plant:
        return self._model.plant

    @property
    def scenario(self) -> Scenario:
        return self._model.scenario

    @property
    def dt(self) -> float | None:
        """The sample time that the gain must run at; None for a continuous gain."""
        return self._model.dt

    @property
    def K(self) -> Array:
        """The state feedback gain, inputs by states."""
        return self._gain[:, : self.plant.n].copy()

    @property
    def Ki(self) -> Array | None:
        """The integrators' gain, inputs by tracked outputs."""
        return self._gain[:, self.plant.n :].copy() if self._model.integrators else None

    @property
    def prefilter(self) -> Array | None:
        """The reference's gain, inputs by tracked outputs."""
        return None if self._controller.F is None else self._controller.F[0].copy()

    @property
    def law(self) -> str:
        """The control law in symbols; F is the prefilter."""
        return self._controller.law

    @cached_property
    def _controller(self) -> Controller:
        return self._model.controller(self._gain[None], None if self.L is None else self.L[None])

    @property
    def weighted_states(self) -> tuple[str, ...]:
        """The names of Q's rows: the plant's states, then any integrators."""
        return self._model.state_names

    @property
    def _weights(self) -> Array:
        """The weights as a search sees them."""
        return self._model.vector(Weights(self.Q, self.R, self.W))

    @cached_property
    def poles(self) -> Poles:
        """The closed-loop poles, slowest first; in the z-plane if the gain is discrete.

        A delay in continuous time adds infinitely many. Only the slowest are given then, as many
        as there are states and inputs.
        """
        loop = close(self._model, self._controller)
        poles = eigenvalues(loop.A)[0]
        poles = poles[np.lexsort((-poles.imag, -abs(poles) if loop.dt else -poles.real))]
        if self.dt or not loop.dt:
            return poles
        size = loop.states["controller"].stop + self.plant.m
        poles = poles[: size + (poles[size - 1].imag > 0)]  # never half of a pair
        return np.log(poles[abs(poles) > 1e-12]) / loop.dt

    def closed_loop(self) -> "StateSpace":
        """The closed loop as a python-control system, with the plant's outputs.

        Its inputs are the references if outputs are tracked, and otherwise signals added to the
        plant's inputs. Its first states are the plant's. With a delay it is discrete, and its
        last states hold the commands on their way.
        """
        import control

        loop = close(self._model, self._controller, rows=self._model.system.outputs["output"])
        inputs = self._model.w["reference" if self.scenario.tracked else "disturbance"]
        return control.ss(
            loop.A[0], loop.B[0][:, inputs], loop.C[0], loop.D[0][:, inputs], loop.dt or 0
        )

    @property
    def sensors(self) -> tuple[str, ...]:
        """The names of what the controller measures: the scenario's sensors, or every state."""
        names, model = self.plant.outputs + self.plant.states, self._model
        return (
            tuple(names[row] for row in model.task.sensed) if model.estimator else self.plant.states
        )

    def controller(self) -> "StateSpace":
        """The linear controller as a python-control system, from [sensors; references] to u.

        The sign is included, so close it with positive feedback.
        """
        import control

        return control.ss(*realisation(self._model, self._controller), self.dt or 0)

    def noisy_response(self, seed: int = 0) -> Response:
        """The response from the `worst_start`, with one draw of the sensors' noise."""
        if not self.scenario.sensors:
            raise InputError("The scenario names no sensors, so there is no noise.", "sensors")
        job = worst_job(self)
        return respond_to_noise(self._model, self._controller, job, np.random.default_rng(seed))

    def response(
        self, horizon: float | None = None, *, start: int | None = None, between: bool = False
    ) -> Response:
        """The linear response in the design's scenario, on a grid fit for plotting.

        It is from the `worst_start`, unless another is chosen: x0 is start 0. `between` adds times
        between the samples of a discrete gain, where the plant is continuous.
        """
        scenario = self.scenario.replace(horizon=horizon) if horizon else self.scenario
        jobs = self._model.task.jobs
        if start is not None and start not in range(len(jobs)):
            raise InputError(f"Choose a start from 0 to {len(jobs) - 1}.", "start")
        job = jobs[self.worst_start if start is None else start]
        return respond(self._model, self._controller, job, between, scenario.horizon or 0.0)

    @cached_property
    def worst_start(self) -> int:
        """Which of the scenario's starts settles last, counting x0 as 0."""
        if not self.scenario.other_starts:
            return 0
        watched, times = self._model.task.watched, []
        for start in range(len(self._model.task.starts)):
            r = self.response(start=start, between=True)
            errors, bands = abs(r.outputs - r.targets[:, None])[watched], r.bands[watched]
            outside = errors > np.maximum(bands, 1e-11 * errors.max())[:, None]
            times.append(r.t[outside.any(0)].max(initial=0))
        return int(np.argmax(times))

    def margins(self) -> dict[str, float]:
        """The disk, delay, gain and phase margins at the plant's input, worst like the metrics."""
        return dict(self._margins)

    @cached_property
    def _margins(self) -> dict[str, float]:
        model, gains = self._model, gains_of([self])
        found = MetricEvaluator(model, MARGINS, fine=True)(gains)
        found = WorstCase(model, MARGINS, {}).verified(found, gains)
        return {name: float(found[name][0]) for name in MARGINS}

    @property
    def checks(self) -> dict[str, str | None]:
        """Each of the `CHECKS` by name: None if it passes, or else what is wrong and the remedy."""
        run_checks([self])
        return {name: self._findings[0].get(name) for name in CHECKS}

    def cautions(self) -> tuple[str, ...]:
        """What the metrics do not show: what happens after the horizon, and the failed checks."""
        failed = filter(None, self.checks.values())
        return (*self._after_the_horizon(), *failed, *self._over_the_ranges())

    def _over_the_ranges(self) -> list[str]:
        """The checks are nominal, but a worst case that is printed beside them must agree."""
        if not self._model.task.worst_case:
            return []
        needs = [Requirement.parse(text, self.plant) for text in self._requirements]
        found = worst_findings(self._model, {**self.metrics, **self._margins}, needs)
        return [sentence for name, sentence in found.items() if not self.checks[name]]

    def _after_the_horizon(self) -> tuple[str, ...]:
        horizon = self._model.horizon
        if self.metrics.get("settling_time") is None:
            return (f"It has not settled by the horizon, {horizon:g} s.",)
        longer = MetricEvaluator(self._model, ["settling_time"], fine=True, horizon=4 * horizon)(
            gains_of([self])
        )
        if longer["settling_time"][0] <= horizon:
            return ()
        return (
            f"It is inside the settling band at the horizon, {horizon:g} s, but leaves it again "
            "later. Judge it over a longer horizon.",
        )

    def gain_over(self, other: "Design", objectives: Sequence[str] = DEFAULT_OBJECTIVES) -> str:
        """Such as 'settles 14% sooner for the same energy'; empty if it is worse or no better."""
        return gain_in_words(self.metrics, other.metrics, objectives)

    def to_dict(self) -> dict[str, Any]:
        """Return the design as a front file lists it."""
        return plain(self._stored())

    def _repr_html_(self) -> str:
        return design_html(self)

    def _stored(self) -> dict[str, Any]:
        data = {"id": self.id, "Q": self.Q, "R": self.R, "K": self.K, "metrics": self.metrics}
        extras = {"Ki": self.Ki, "prefilter": self.prefilter, "unmet": self.unmet or None}
        extras |= {"L": self.L, "W": self.W}
        return data | {key: value for key, value in extras.items() if value is not None}


def model_of(design: Design) -> DesignModel:
    """The model that a design was made on. Like the next two, this is not for users."""
    return design._model


def controller_of(design: Design) -> Controller:
    return design._controller


def gain_of(design: Design) -> Array:
    """[K Ki]."""
    return design._gain


def worst_job(design: Design) -> Job:
    return design._model.task.jobs[design.worst_start]


def gains_of(designs: Sequence[Design]) -> Gains:
    """Designs of one model as a stack, without their cost matrices."""
    model, K = designs[0]._model, np.array([design._gain for design in designs])
    L = np.array([design.L for design in designs]) if model.observed else None
    poles = eigenvalues(model.A - model.B @ K)
    return Gains(K, np.zeros((len(K), 0)), poles, np.ones(len(K), bool), L)


def weights_of(designs: Sequence[Design]) -> Weights:
    W = None if designs[0].W is None else np.array([design.W for design in designs])
    return Weights(np.array([d.Q for d in designs]), np.array([d.R for d in designs]), W)


def run_checks(designs: Sequence[Design], interrupt: Callable[[], None] = lambda: None) -> None:
    """Check those of one model's designs that have not been yet. `interrupt` may raise."""
    designs = [design for design in designs if not design._findings]
    if not designs:
        return
    model, gains = designs[0]._model, gains_of(designs)
    needs = [Requirement.parse(text, model.plant) for text in designs[0]._requirements]
    limits, piece = required_limits(needs, model.plant), piece_size(model, False)
    beyond = nonlinear_findings(model, gains, limits, interrupt)
    for first in range(0, len(designs), piece):
        interrupt()
        for i, found in enumerate(
            linear_findings(model, gains[first : first + piece], needs), first
        ):
            designs[i]._findings[:] = [in_order(found | beyond[i])]


def stored_design(
    data: Mapping[str, Any], model: DesignModel, requirements: tuple[str, ...]
) -> Design:
    """Rebuild a design from `Design.to_dict`'s result."""
    Q, R, gain = (as_matrix(np.array(data[key], float), key) for key in "QRK")
    if model.integrators:
        gain = np.hstack([gain, as_matrix(data["Ki"], "Ki")])
    k, m = model.order, model.plant.m
    if (Q.shape, R.shape, gain.shape) != ((k, k), (m, m), (m, k)):
        raise InputError("The sizes of a design's Q, R and K do not fit the file's plant.")
    W = L = None
    if model.observed:
        W, L = (as_matrix(np.array(data[key], float), key) for key in "WL")
        if (W.shape, L.shape) != (model.plant.A.shape, model.Cs.T.shape):
            raise InputError("The sizes of a design's W and L do not fit the file's sensors.")
    metrics = {str(k): None if v is None else float(v) for k, v in data["metrics"].items()}
    unmet = tuple(map(str, data.get("unmet", ())))
    return Design(int(data["id"]), Q, R, metrics, unmet, gain, model, requirements, W, L)


def reported_metrics(
    model: DesignModel, asked: Sequence[str], requirements: Sequence[Requirement]
) -> list[str]:
    """The metrics and limits. Noise and margins come unasked with sensors, where they are cheap."""
    keys = [*asked, *(r.key for r in requirements)]
    optional: tuple[str, ...] = (*MARGINS, "input_noise")
    if model.estimator:
        optional = MARGINS if model.task.worst_case else ()
    names = [name for name in METRICS if name not in optional or name in keys]
    return list(dict.fromkeys([*names, *keys]))
