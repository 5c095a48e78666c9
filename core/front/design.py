"""One LQR design: its weights, gain, metrics and closed loop."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..checks.evidence import sufficient_margins
from ..checks.registry import CHECKS
from ..checks.schedule import about_gaps
from ..checks.verdicts import Failures, failures, worst_case_warnings
from ..control.loops.closed_loop import close
from ..control.loops.controller import Controller
from ..control.loops.design_model import DesignModel, Weights
from ..control.loops.family import trim_moves
from ..control.loops.gains import ScheduledGains, TabledGains
from ..control.loops.realisation import realisation
from ..control.metrics.evaluator import MARGINS, MetricEvaluator
from ..control.metrics.stack_margins import Sufficient
from ..control.metrics.worst_case import WorstCase
from ..control.responses.figures import Figures, linear_figures
from ..control.responses.linear import Response, respond, respond_to_noise
from ..control.solvers.riccati import Accuracy, Gains
from ..control.solvers.stacks import Poles, eigenvalues
from ..plants.plant import Plant
from ..problem.limits import Limits, input_limits, known_ranges
from ..problem.metrics import DEFAULT_OBJECTIVES, METRICS
from ..problem.requirements import Requirement
from ..problem.resolved import Job
from ..problem.scenario import Scenario
from ..support.arrays import Array, as_matrix
from ..support.errors import InputError
from ..support.findings import Finding, warning
from ..support.formats import plain
from .comparison import gain_in_words
from .job_views import JobView, job_view, shown_jobs
from .notebook import design_html

if TYPE_CHECKING:
    from control import StateSpace


@dataclass(frozen=True, eq=False)
class Design:
    """One set of weights, with its gains and what they achieve. `tune` and `lqr` make designs.

    The law is u = -K x - Ki z + prefilter r, where r holds the setpoints and z integrates y - r for
    the tracked outputs. A regulator has neither `Ki` nor `prefilter`. With a Kalman filter, x is
    its estimate.

    If the gains are scheduled, these are the ones at the nominal value, and each metric is the
    worst over the range. `schedule_of` gives the table.

    Attributes
    ----------
    id : int
        Its number within its front. The baseline's is -1.
    Q : ndarray, shape (n, n)
        The states' weights. With integral action, it has one more row for each tracked output.
    R : ndarray, shape (m, m)
        The inputs' weights.
    metrics : mapping of str to float or None
        Each metric by its key in `METRICS`. None means that it is not reached within the horizon.
    unmet : tuple of str
        The requirements that it breaks.
    W : ndarray or None
        The process noise that the Kalman filter was designed for, with a row for each state.
    L : ndarray or None
        The filter's gain, with a row for each estimated state and a column for each sensor.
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
    # Its failed checks, once it has been checked. Copies share this.
    _checked: list[Failures] = field(default_factory=list, repr=False)
    # A schedule's solutions so far, by their value; and the controller, if a schedule gave it.
    _table: dict[float, Gains] = field(default_factory=dict, repr=False)
    _tabled: Controller | None = field(default=None, repr=False)

    @property
    def plant(self) -> Plant:
        """The plant that it was designed for."""
        return self._model.plant

    @property
    def scenario(self) -> Scenario:
        """The rig and the jobs that it was measured in."""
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
        if self._tabled is not None:
            return self._tabled
        return self._model.controller(self._gain[None], None if self.L is None else self.L[None])

    @property
    def weighted_states(self) -> tuple[str, ...]:
        """The names of Q's rows: the plant's states, then any integrators."""
        return self._model.state_names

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

        Returns
        -------
        control.StateSpace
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

        Whatever is fed forward follows the references. The sign is included, so close it with
        positive feedback.

        Returns
        -------
        control.StateSpace
        """
        import control

        return control.ss(*realisation(self._model, self._controller), self.dt or 0)

    @property
    def jobs(self) -> tuple[str, ...]:
        """Each job in words: the starts, the moves, the loads, and then the sensors' biases."""
        return tuple(job.name for job in self._model.task.shown)

    def noisy_response(self, seed: int = 0, *, job: int | None = None) -> Response:
        """The `response`, with one draw of the sensors' noise.

        Parameters
        ----------
        seed : int
            The same seed gives the same noise.
        job : int, optional
            An index into `jobs`. The default is the `deciding_job`.

        Returns
        -------
        Response

        Raises
        ------
        InputError
            If the scenario names no sensors, or there is no such job.
        """
        if not self.scenario.sensors:
            raise InputError("The scenario names no sensors, so there is no noise.", "sensors")
        rng = np.random.default_rng(seed)
        return respond_to_noise(self._model, self._controller, job_of(self, job), rng)

    def response(
        self,
        horizon: float | None = None,
        *,
        start: int | None = None,
        between: bool = False,
        job: int | None = None,
    ) -> Response:
        """Simulate one job on the nominal linear plant, at times that suit a plot.

        Parameters
        ----------
        horizon : float, optional
            How many seconds to simulate. The default is the scenario's horizon.
        start : int, optional
            Another name for `job`. The starts come first in `jobs`, so x0 is start 0.
        between : bool
            Whether to add times between the samples, if the plant is continuous and the gain is
            not.
        job : int, optional
            An index into `jobs`. The default is the `deciding_job`.

        Returns
        -------
        Response

        Raises
        ------
        InputError
            If there is no such job.
        """
        scenario = self.scenario.replace(horizon=horizon) if horizon else self.scenario
        chosen = job_of(self, job) if start is None else job_of(self, start, "start")
        return respond(self._model, self._controller, chosen, between, scenario.horizon or 0.0)

    @cached_property
    def deciding_job(self) -> int:
        """The place in `jobs` of the one that settles last."""
        watched, jobs, times = self._model.task.watched, self._model.task.jobs, []
        for job in range(len(jobs)) if len(jobs) > 1 else ():
            r = self.response(job=job, between=True)
            errors, bands = abs(r.outputs - r.targets[:, None])[watched], r.bands[watched]
            outside = errors > np.maximum(bands, 1e-11 * errors.max())[:, None]
            times.append(r.t[outside.any(0)].max(initial=0))
        return int(np.argmax(times or [0]))

    @property
    def worst_start(self) -> int:
        """The `deciding_job`, under its name from when every job was a start."""
        return self.deciding_job

    def margins(self) -> dict[str, float]:
        """Measure the stability margins at the plant's input. With uncertainty, each is the worst.

        Returns
        -------
        dict of str to float
            'disk_margin', 'delay_margin' in seconds, 'gain_margin' in dB and 'phase_margin' in
            degrees.
        """
        return dict(self._margins)

    @cached_property
    def _margins(self) -> dict[str, float]:
        return self._worst(MARGINS)

    def _worst(self, names: Sequence[str], enough: Sufficient | None = None) -> dict[str, float]:
        model, gains, needs = self._model, gains_of([self]), needs_of(self)
        found = MetricEvaluator(model, names, needs, fine=True)(gains)
        found = WorstCase(model, names, needs, sufficient=enough).verified(found, gains)
        return {name: float(found[name][0]) for name in names}

    @cached_property
    def _over_the_ranges(self) -> list[Finding]:
        """The checks are nominal, but must agree with a worst case that is printed beside them."""
        if not self._model.task.worst_case:
            return []
        usual, settling = sufficient_margins(), self.metrics.get("settling_time") or 0.0
        enough = Sufficient({**usual.margins, "delay_margin": usual.delay_share * settling})
        names = ["input_usage", "disk_margin", "delay_margin", *["late_margin"] * bool(self.dt)]
        worst = {**self.metrics, **self._worst(names, enough)}
        return list(worst_case_warnings(self._model, worst, needs_of(self)))

    @property
    def checks(self) -> dict[str, Finding | None]:
        """Each of the `CHECKS` by name: None if it passes, or else what is wrong and the remedy."""
        run_checks([self])
        return {name: self._checked[0].get(name) for name in CHECKS}

    def cautions(self) -> tuple[Finding, ...]:
        """What the metrics do not show: what happens after the horizon, and the failed checks.

        Returns
        -------
        tuple of Finding
        """
        checks, over = self.checks, self._over_the_ranges
        failed = filter(None, checks.values())
        gaps = about_gaps(self._model) if self._model.task.scheduled else ()
        over = [finding for finding in over if not checks[finding.code]]
        return (*self._after_the_horizon(), *failed, *over, *gaps)

    def _after_the_horizon(self) -> Iterator[Finding]:
        horizon = self._model.horizon
        if self.metrics.get("settling_time") is None:
            wording = "It has not settled by the horizon, {horizon:g} s."
            yield warning("unsettled", wording, horizon=horizon)
            return
        longer = MetricEvaluator(self._model, ["settling_time"], fine=True, horizon=4 * horizon)
        if longer(gains_of([self]))["settling_time"][0] > horizon:
            wording = (
                "It is inside the settling band at the horizon, {horizon:g} s, but leaves it again "
                "later. Judge it over a longer horizon."
            )
            yield warning("unsettled", wording, {"horizon": 4 * horizon}, horizon=horizon)

    def gain_over(self, other: "Design", objectives: Sequence[str] = DEFAULT_OBJECTIVES) -> str:
        """Say in words how this design improves on another.

        Parameters
        ----------
        other : Design
            The design to compare it with.
        objectives : sequence of str
            The metrics to compare.

        Returns
        -------
        str
            Such as 'settles 14% sooner for the same energy'. It is empty if this one is no better.
        """
        return gain_in_words(self.metrics, other.metrics, objectives)

    def to_dict(self) -> dict[str, Any]:
        """Return the design as a front file lists it.

        Returns
        -------
        dict
        """
        return plain(file_entry(self))

    def _repr_html_(self) -> str:
        return design_html(self, job_views(self, limits_of(self)))


def file_entry(design: Design) -> dict[str, Any]:
    """`Design.to_dict`, with its matrices still arrays."""
    entry = {key: getattr(design, key) for key in ("id", *"QRK", "metrics", "Ki", "prefilter")}
    entry |= {"unmet": design.unmet or None, "L": design.L, "W": design.W}
    return {key: value for key, value in entry.items() if value is not None}


def model_of(design: Design) -> DesignModel:
    """The model that a design was made on. This and the functions below are internal."""
    return design._model


def controller_of(design: Design) -> Controller:
    return design._controller


def gain_of(design: Design) -> Array:
    """[K Ki]."""
    return design._gain


def needs_of(design: Design) -> list[Requirement]:
    return [Requirement.parse(text, design.plant) for text in design._requirements]


def limits_of(design: Design) -> Limits:
    """What its exported code clips the inputs to."""
    return input_limits(design.plant, design.scenario, needs_of(design))


def figures_of(design: Design, place: int) -> Figures:
    """One job's figures on the nominal linear plant: the design's own, if that is all it has."""
    model, job = design._model, job_of(design, place)
    found = linear_figures(model, design._controller, job)
    if [job] != model.task.jobs or model.task.worst_case:
        return found
    own = {name: design.metrics.get(name, value) for name, value in found.items()}
    return {name: np.inf if value is None else value for name, value in own.items()}


def job_views(design: Design, limits: Limits) -> list[JobView]:
    """The deciding job and a few others, as people are shown them."""
    model, controller = design._model, design._controller.limited(limits)
    return [
        job_view(
            model,
            controller,
            place,
            design.deciding_job,
            figures_of(design, place),
            needs_of(design),
        )
        for place in shown_jobs(model.task, design.deciding_job)
    ]


def weight_vector(design: Design) -> Array:
    """The weights as a search sees them."""
    return design._model.vector(Weights(design.Q, design.R, design.W))


def known_failures(design: Design) -> Failures | None:
    """The design's failed checks; None if it has not been checked yet."""
    return design._checked[0] if design._checked else None


def record_failures(design: Design, more: Failures) -> None:
    failed = (known_failures(design) or {}) | more
    design._checked[:] = [{name: failed[name] for name in CHECKS if name in failed}]


def job_of(design: Design, place: int | None = None, field: str = "job") -> Job:
    """One of the design's `jobs`; by default the deciding one."""
    jobs = design._model.task.shown
    if place is not None and place not in range(len(jobs)):
        raise InputError(f"Choose a {field} from 0 to {len(jobs) - 1}.", field)
    return jobs[design.deciding_job if place is None else place]


def gains_of(designs: Sequence[Design]) -> Gains:
    """Designs of one model as a stack, without their cost matrices."""
    model, K = designs[0]._model, np.array([design._gain for design in designs])
    L = np.array([design.L for design in designs]) if model.observed else None
    poles = eigenvalues(model.A - model.B @ K)
    gains = Gains(K, np.zeros((len(K), 0)), poles, np.ones(len(K), bool), L)
    if model.task.scheduled:
        solved = designs[0]._table if len(designs) == 1 else {}
        weights = weights_of(designs)
        return ScheduledGains(
            **vars(gains), weights=weights, accuracy=Accuracy.FRONT, solved=solved
        )
    tabled = designs[0]._tabled
    return gains if tabled is None else TabledGains(**vars(gains), controller=tabled)


def weights_of(designs: Sequence[Design]) -> Weights:
    W = None if designs[0].W is None else np.array([design.W for design in designs])
    return Weights(np.array([d.Q for d in designs]), np.array([d.R for d in designs]), W)


def run_checks(designs: Sequence[Design]) -> None:
    """Check those of one model's designs that have not been yet."""
    if designs := [design for design in designs if not design._checked]:
        found = failures(designs[0]._model, gains_of(designs), needs_of(designs[0]))
        for design, failed in zip(designs, found, strict=True):
            record_failures(design, failed)


def stored_design(
    data: Mapping[str, Any],
    model: DesignModel,
    requirements: tuple[str, ...],
    failed: Any,
    remedies: Any = None,
) -> Design:
    """Rebuild a design from `Design.to_dict`'s result, and any sentences of its `failed` checks."""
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
    own = {
        name: Finding(str(failed[name]), "failure", name, remedy=(remedies or {}).get(name))
        for name in CHECKS
        if name in (failed or ())
    }
    checked = [] if failed is None else [own]
    return Design(int(data["id"]), Q, R, metrics, unmet, gain, model, requirements, W, L, checked)


def reported_metrics(
    model: DesignModel, asked: Sequence[str], requirements: Sequence[Requirement]
) -> list[str]:
    """The metrics and limits. Noise and margins come unasked with sensors, where they are cheap."""
    keys = [*asked, *(r.key for r in requirements)]
    task, scenario = model.task, model.scenario
    loaded = (
        scenario.loads or np.isfinite(known_ranges(model.plant, scenario, requirements).sizes).any()
    )
    unasked = dict.fromkeys(MARGINS, bool(model.estimator) and not task.worst_case) | {
        "input_noise": bool(model.estimator),
        "control_effort": task.stepping,
        "load_error": bool(loaded or task.frictions or (task.worst_case and trim_moves(model))),
        "bias_error": bool(scenario.sensor_biases),
    }
    names = [name for name in METRICS if unasked.get(name, True) or name in keys]
    return list(dict.fromkeys([*names, *keys]))
