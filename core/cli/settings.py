"""The flags of a scenario and of a search. A new setting is a field and a line in its group."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from ..support.errors import InputError
from .console import tell
from .flags import JOB_PANEL, flag, names, numbers, pairs, seconds, share

if TYPE_CHECKING:
    from ..plants.plant import Plant
    from ..problem.scenario import Scenario

_deviation = partial(flag, panel="The job, as deviations from the operating point")
_judging = partial(flag, panel="Judging the response")
_controller = partial(flag, panel="The controller")
_rig = partial(flag, panel="The rig")
_job = partial(flag, panel=JOB_PANEL)


@dataclass(frozen=True)
class ScenarioFlags:
    """What `run`, `lqr` and `study` ask of the controller."""

    x0: Annotated[
        list[str] | None,
        _deviation(
            "--x0",
            "0,0,5deg,0",
            "Return from this state. Repeat it for more, and the worst counts; 'each' adds a start "
            "for each state.",
        ),
    ] = None
    reference: Annotated[
        list[str] | None,
        _deviation("--reference", "OUTPUT=STEP", "Step an output by this much. Repeatable."),
    ] = None
    disturbance: Annotated[
        str | None,
        _deviation("--disturbance", "D1,...", "Add a constant to each input, from the start."),
    ] = None
    about: Annotated[
        str | None,
        _judging("--about", "SECONDS", "Roughly how soon it should settle. Default: automatic."),
    ] = None
    band: Annotated[
        list[str] | None,
        _judging("--band", "5%|OUTPUT=SIZE", "The settling band, or an output's own. Default: 2%."),
    ] = None
    horizon: Annotated[
        str | None, _judging("--horizon", "SECONDS", "How long to watch. Default: automatic.")
    ] = None
    outputs: Annotated[
        str | None,
        _judging("--outputs", "NAME,...", "The outputs to watch, by name or row from 0."),
    ] = None
    require: Annotated[
        list[str] | None,
        _judging(
            "--require",
            "BOUND",
            'Such as "overshoot<=5%", or "|angle|<=30deg" for a deviation from the operating '
            "point. Repeatable.",
        ),
    ] = None
    integral: Annotated[
        bool | None,
        _controller(
            "--integral/--no-integral",
            None,
            "Track by integrators, which remove a load's lasting error. Default: only if the "
            "plant's script does.",
        ),
    ] = None
    sample_time: Annotated[
        str | None,
        _controller("--sample-time", "SECONDS", "Run it at this period, such as 0.01 or 100Hz."),
    ] = None
    delay: Annotated[
        str | None,
        _controller(
            "--delay", "SECONDS", 'The time from measuring to acting, such as 5ms or "1 sample".'
        ),
    ] = None

    def settings(
        self, plant: "Plant", files_period: bool = False, searched: bool = True
    ) -> dict[str, Any]:
        """The `scenario` and the `requirements`. The sample time may be the `files_period`."""
        from ..problem.quantities import parse_quantities
        from ..problem.scenario import Scenario
        from ..tuning.setup.starts import each_state

        steps = _in_own_units(self.reference, "--reference", "position=1", plant)
        bands = [text for text in self.band or () if "=" in text]
        typed = [text for text in self.x0 or () if text.strip() != "each"]
        starts = [parse_quantities(text, plant.state_units, "--x0") for text in typed]
        period = seconds(self.sample_time, "sample_time") or None
        counted = period or plant.dt
        if files_period and self.sample_time is None and plant.suggested:
            counted = counted or plant.suggested.sample_time
        counted = counted or self._logged_period(plant)
        fields: dict[str, Any] = {
            "x0": starts[0] if starts else None,
            "other_starts": starts[1:],
            "pace": seconds(self.about, "pace"),
            "bands": _in_own_units(bands, "--band", "x=0.1", plant),
            "horizon": seconds(self.horizon, "horizon"),
            "outputs": None if self.outputs is None else names(self.outputs),
            "tracked": [name for name, _ in steps],
            "reference": [value for _, value in steps],
            "integral": bool(self.integral),
            "sample_time": period,
            "delay": seconds(self.delay, "delay", counted) or 0.0,
        }
        if self.disturbance is not None:
            units = plant.input_units
            fields["disturbance"] = parse_quantities(self.disturbance, units, "--disturbance")
        for text in self.band or ():
            fields |= {} if "=" in text else {"band": share(text, "--band")}
        scenario = self._completed(plant, Scenario(**fields, **self._fields(counted)), searched)
        if len(typed) < len(self.x0 or ()):
            more = (*scenario.other_starts, *each_state(plant, scenario))
            scenario = scenario.replace(other_starts=more)
        return {"scenario": scenario, "requirements": self._requirements(plant, scenario)}

    def _requirements(self, plant: "Plant", scenario: "Scenario") -> list[str]:
        """A metric's unit is that of the watched outputs, which only the scenario knows."""
        from ..problem.quantities import has_unit
        from ..problem.requirements import Requirement

        def plain(text: str) -> str:
            watched = scenario.replace(integral=False).resolve(plant).outputs or ()
            return str(Requirement.parse(text, plant, [int(row) for row in watched]))

        return [plain(text) if has_unit(text) else text for text in self.require or ()]

    def _fields(self, period: float | None) -> dict[str, Any]:
        return {}

    def _logged_period(self, plant: "Plant") -> float | None:
        return None

    def _completed(self, plant: "Plant", scenario: "Scenario", searched: bool) -> "Scenario":
        return scenario


def _in_own_units(
    texts: list[str] | None, flag: str, example: str, plant: "Plant"
) -> list[tuple[str, float]]:
    """Read a repeated OUTPUT=VALUE flag."""
    from ..problem.quantities import parse_quantity
    from ..problem.signals import output_rows

    found = []
    for name, value in pairs(texts, flag, example):
        (row,) = output_rows([name], plant, flag)
        try:
            found.append((name, parse_quantity(value, plant.output_units[row])))
        except InputError as error:
            raise InputError(f"In {flag} for {name!r}: {error}") from None
    return found


@dataclass(frozen=True)
class RigFlags(ScenarioFlags):
    """What `run` and `lqr` also know of the real rig."""

    sensor: Annotated[
        list[str] | None,
        _rig(
            "--sensor",
            "NAME=NOISE",
            "Measure this output or state, and estimate the rest with a Kalman filter. NOISE is "
            "one sample's standard deviation, such as 0.002 or 0.1deg, or an encoder's "
            "0.003step or 2048cpr. Repeatable.",
        ),
    ] = None
    sensor_lag: Annotated[
        list[str] | None, _rig("--sensor-lag", "NAME=SECONDS", "A first-order lag on a sensor.")
    ] = None
    no_observer: Annotated[
        bool,
        _rig("--no-observer", None, "Use no Kalman filter, because the sensors give every state."),
    ] = False
    uncertain: Annotated[
        list[str] | None,
        _rig(
            "--uncertain",
            "NAME=LOW:HIGH|20%",
            "A parameter that is not known exactly. An input's name stands for its actuator's "
            "strength. Repeatable.",
        ),
    ] = None
    robust: Annotated[
        str,
        _rig(
            "--robust",
            "performance|stability",
            "Count the worst metrics among the uncertain plants (default), or only require them "
            "to be stable.",
        ),
    ] = "performance"
    no_fit: Annotated[
        bool,
        _rig(
            "--no-fit", None, "Ignore the uncertainty, delay and noises in a fitted plant's file."
        ),
    ] = False

    limit: Annotated[
        list[str] | None,
        _job(
            "--limit",
            "NAME=LOW:HIGH",
            "An input's limits, which exported code clips to, such as voltage=-12:12; or a "
            "requirement on a state or output. Either end may be blank. Repeatable.",
        ),
    ] = None
    move: Annotated[
        list[str] | None,
        _job(
            "--move",
            "OUTPUT=FROM:TO,...",
            "Rest at the first values, then step the setpoints to the second, as in angle=0:90deg. "
            "Repeatable.",
        ),
    ] = None
    hold: Annotated[
        list[str] | None,
        _job("--hold", "OUTPUT", "Track this output at its operating value. Repeatable."),
    ] = None
    load: Annotated[
        list[str] | None,
        _job(
            "--load",
            "NAME=FROM:TO",
            "Step a parameter, a disturbance or an input's offset, as in payload=0:2. The "
            "controller is not told, unless it is fed forward. Repeatable.",
        ),
    ] = None
    schedule: Annotated[
        list[str] | None,
        _controller(
            "--schedule",
            "NAME=LOW:HIGH",
            "Schedule the gains on a parameter that the firmware measures, as in speed=4:25, or "
            "on the setpoint of an output that the equations hold with 'at:'.",
        ),
    ] = None
    schedule_points: Annotated[
        str | None,
        _controller(
            "--schedule-points",
            "V1,V2,...",
            "The values at which the schedule's table is solved. Default: automatic.",
        ),
    ] = None
    feedforward: Annotated[
        list[str] | None,
        _controller(
            "--feedforward",
            "NAME",
            "A measured parameter or disturbance, which moves the operating point. Repeatable.",
        ),
    ] = None
    sensor_bias: Annotated[
        list[str] | None,
        _rig("--sensor-bias", "NAME=SIZE", "How far a sensor may be off, either way. Repeatable."),
    ] = None
    wrap: Annotated[
        list[str] | None,
        _rig("--wrap", "NAME", "An angle whose reading wraps round at a whole turn. Repeatable."),
    ] = None

    @property
    def stated(self) -> bool:
        """Whether some job takes the place of the plant's own start."""
        return bool(self.x0 or self.reference or self.disturbance or self.move or self.load)

    def _logged_period(self, plant: "Plant") -> float | None:
        """The period that a fitted plant's sensors will bring with them."""
        unsaid = not (self.no_fit or self.sensor or self.no_observer or self.sample_time)
        return plant.fit.sample_time if plant.fit and unsaid else None

    def _completed(self, plant: "Plant", scenario: "Scenario", searched: bool) -> "Scenario":
        from ..tuning.setup.fitted import as_fitted

        if self.no_fit:
            return scenario
        keep = ["sample_time"] * (self.sample_time is not None)
        keep += ["delay"] * (self.delay is not None and not scenario.delay)
        keep += ["integral"] * (not searched)
        scenario, findings = as_fitted(plant, scenario, keep)
        for finding in findings:
            way_out = " To ignore the fit, add --no-fit." * (finding.code == "fitted")
            tell(f"{'Note' if finding.severity == 'note' else 'Warning'}: {finding}{way_out}")
        return scenario

    def _fields(self, period: float | None) -> dict[str, Any]:
        return {
            "limits": pairs(self.limit, "--limit", "pump=0:10"),
            "moves": [pairs(move.split(","), "--move", "level=12:14") for move in self.move or ()],
            "holds": [name for text in self.hold or () for name in names(text)],
            "loads": pairs(self.load, "--load", "mass=1:1.2"),
            "sensor_biases": pairs(self.sensor_bias, "--sensor-bias", "angle=1deg"),
            "wrapped": [name for text in self.wrap or () for name in names(text)],
            "schedule": pairs(self.schedule, "--schedule", "speed=4:25"),
            "schedule_points": numbers(self.schedule_points, "--schedule-points") or (),
            "feedforward": [name for text in self.feedforward or () for name in names(text)],
            "uncertain": pairs(self.uncertain, "--uncertain", "mass=20%"),
            "robust": self.robust,
            "sensors": pairs(self.sensor, "--sensor", "angle=0.002"),
            "sensor_lags": [
                (name, seconds(lag, "sensor_lag", period))
                for name, lag in pairs(self.sensor_lag, "--sensor-lag", "speed=0.05")
            ],
            "observer": not self.no_observer,
        }


@dataclass(frozen=True)
class BoundFlags:
    """Where `run` and `study` look for weights."""

    lower: Annotated[
        str | None, flag("--lower", "W1,...", "Lower bounds of Q's diagonal, then R's.", "Search")
    ] = None
    upper: Annotated[
        str | None, flag("--upper", "W1,...", "Upper bounds, in the same order.", "Search")
    ] = None

    def settings(self) -> dict[str, Any]:
        return {"lower": numbers(self.lower, "--lower"), "upper": numbers(self.upper, "--upper")}


@dataclass(frozen=True)
class SearchFlags:
    """How `run` searches."""

    objectives: Annotated[
        str | None,
        flag(
            "--objectives",
            "NAME,...",
            "2 to 6 metrics, or 'paper' for the paper's five. Default: settling_time, overshoot, "
            "control_energy or control_effort, and load_error if a load or limit is known.",
            "Search",
        ),
    ] = None
    algorithm: Annotated[str, flag("--algorithm", "NAME", "Default: rmo-qpso.", "Search")] = (
        "rmo-qpso"
    )
    option: Annotated[
        list[str] | None,
        flag(
            "--option", "NAME=VALUE", "A parameter of the algorithm. Repeat it for more.", "Search"
        ),
    ] = None
    evaluations: Annotated[
        int | None,
        flag(
            "--evaluations",
            "N",
            "How many candidates to try. Default: 3000 for rmo-qpso.",
            "Search",
        ),
    ] = None
    seed: Annotated[
        int, flag("--seed", "S", "The same seed repeats a run. Default: 0.", "Search")
    ] = 0
    max_designs: Annotated[
        int, flag("--max-designs", "N", "Keep at most this many designs. Default: 200.", "Search")
    ] = 200
    weights: Annotated[
        str,
        flag(
            "--weights",
            "diagonal|full",
            "With full, the diagonal front is then improved with cross terms in Q, which triples "
            "the evaluations.",
            "Search",
        ),
    ] = "diagonal"
    guards: Annotated[
        str | None,
        flag(
            "--guards",
            "NAME,...|none",
            "The checks that every design must pass, if any design can. Default: all.",
            "Search",
        ),
    ] = None

    def settings(self, plant: "Plant") -> dict[str, Any]:
        from ..problem.metrics import paper_objectives

        chosen: dict[str, Any] = {}  # with none, the search suits them to the job
        if self.objectives is not None:
            paper = self.objectives == "paper"
            chosen["objectives"] = paper_objectives(plant) if paper else names(self.objectives)
        return chosen | {
            "algorithm": self.algorithm,
            "options": dict(pairs(self.option, "--option", "swarm_size=40")),
            "evaluations": self.evaluations,
            "seed": self.seed,
            "max_designs": self.max_designs,
            "weights": self.weights,
            "guards": None if self.guards is None else names(self.guards.replace("none", "")),
        }
