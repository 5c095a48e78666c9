"""The flags of a scenario and of a search. A new setting is a field and a line in its group."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from .flags import flag, names, numbers, pairs, seconds, share

if TYPE_CHECKING:
    from ..plants.plant import Plant

_rig = partial(flag, panel="The rig")
_job = partial(flag, panel="The job, in absolute values")


@dataclass(frozen=True)
class ScenarioFlags:
    """What `run`, `lqr` and `study` ask of the controller."""

    x0: Annotated[
        list[str] | None,
        flag(
            "--x0",
            "0,0,0,9",
            "The initial state. Repeat it for more, and the worst counts; 'each' adds a start for "
            "each state.",
        ),
    ] = None
    about: Annotated[
        float | None,
        flag("--about", "SECONDS", "Roughly how soon it should settle. Default: from the plant."),
    ] = None
    band: Annotated[
        list[str] | None,
        flag("--band", "5%|OUTPUT=SIZE", "The settling band, or one output's own. Default: 2%."),
    ] = None
    horizon: Annotated[
        float | None, flag("--horizon", "SECONDS", "How long to watch. Default: from the plant.")
    ] = None
    outputs: Annotated[
        str | None, flag("--outputs", "NAME,...", "The outputs to watch, by name or row from 0.")
    ] = None
    require: Annotated[
        list[str] | None,
        flag(
            "--require", "BOUND", 'Such as "peak_input<=40" or "|angle|<=0.5". Repeat it for more.'
        ),
    ] = None
    reference: Annotated[
        list[str] | None,
        flag("--reference", "OUTPUT=VALUE", "Step an output to a value. Repeat it for more."),
    ] = None
    integral: Annotated[
        bool, flag("--integral", None, "Track by integrators, not a prefilter.")
    ] = False
    disturbance: Annotated[
        str | None, flag("--disturbance", "D1,...", "A constant added to each input.")
    ] = None
    sample_time: Annotated[
        str | None,
        flag("--sample-time", "SECONDS", "Design a discrete gain for this period, or for 100Hz."),
    ] = None
    delay: Annotated[str, flag("--delay", "SECONDS", "The delay from measuring to acting.")] = "0"

    def settings(self, plant: "Plant") -> dict[str, Any]:
        """The `scenario` and the `requirements`."""
        from ..problem.scenario import Scenario
        from ..tuning.setup.starts import each_state

        steps = pairs(self.reference, "--reference", "position=1")
        typed = [text for text in self.x0 or () if text.strip() != "each"]
        starts = [numbers(text, "--x0") for text in typed]
        fields: dict[str, Any] = {
            "x0": starts[0] if starts else None,
            "other_starts": starts[1:],
            "pace": self.about,
            "bands": pairs([text for text in self.band or () if "=" in text], "--band", "x=0.1"),
            "horizon": self.horizon,
            "outputs": None if self.outputs is None else names(self.outputs),
            "tracked": [name for name, _ in steps],
            "reference": [value for _, value in steps],
            "integral": self.integral,
            "disturbance": numbers(self.disturbance, "--disturbance"),
            "sample_time": seconds(self.sample_time, "--sample-time") or None,
            "delay": seconds(self.delay, "--delay"),
        }
        for text in self.band or ():
            fields |= {} if "=" in text else {"band": share(text, "--band")}
        scenario = Scenario(**fields, **self._fields())
        if len(typed) < len(self.x0 or ()):
            more = (*scenario.other_starts, *each_state(plant, scenario))
            scenario = scenario.replace(other_starts=more)
        return {"scenario": scenario, "requirements": self.require or ()}

    def _fields(self) -> dict[str, Any]:
        return {}


@dataclass(frozen=True)
class RigFlags(ScenarioFlags):
    """What `run` and `lqr` also know of the real rig."""

    sensor: Annotated[
        list[str] | None,
        _rig(
            "--sensor",
            "NAME=NOISE",
            "Measure this output or state, and estimate the rest with a Kalman filter. NOISE is "
            "one sample's standard deviation, or an encoder's 0.003step or 2048cpr. Repeatable.",
        ),
    ] = None
    sensor_lag: Annotated[
        list[str] | None, _rig("--sensor-lag", "NAME=SECONDS", "A first-order lag on a sensor.")
    ] = None
    no_observer: Annotated[
        bool, _rig("--no-observer", None, "The sensors give every state: judge K through them.")
    ] = False
    uncertain: Annotated[
        list[str] | None,
        _rig(
            "--uncertain",
            "NAME=LOW:HIGH|20%",
            "A parameter's range, or an input's, for its actuator's strength. Repeatable.",
        ),
    ] = None
    robust: Annotated[
        str,
        _rig(
            "--robust",
            "performance|stability",
            "Count the worst metrics over the ranges (default), or only require stability.",
        ),
    ] = "performance"

    limit: Annotated[
        list[str] | None,
        _job(
            "--limit",
            "NAME=LOW:HIGH",
            "An input's range, which exported code clips to; or a requirement on a state or "
            "output. Either end may be blank. Repeatable.",
        ),
    ] = None
    move: Annotated[
        list[str] | None,
        _job(
            "--move",
            "OUTPUT=FROM:TO,...",
            "Rest at the first values, then step the setpoints to the second. Repeatable.",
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
            "Step a parameter, a disturbance or an input's offset, without telling the "
            "controller. Repeatable.",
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

    def _fields(self) -> dict[str, Any]:
        return {
            "limits": pairs(self.limit, "--limit", "pump=0:10"),
            "moves": [pairs(move.split(","), "--move", "level=12:14") for move in self.move or ()],
            "holds": [name for text in self.hold or () for name in names(text)],
            "loads": pairs(self.load, "--load", "mass=1:1.2"),
            "sensor_biases": pairs(self.sensor_bias, "--sensor-bias", "angle=1deg"),
            "wrapped": [name for text in self.wrap or () for name in names(text)],
            "uncertain": pairs(self.uncertain, "--uncertain", "mass=20%"),
            "robust": self.robust,
            "sensors": pairs(self.sensor, "--sensor", "angle=0.002"),
            "sensor_lags": [
                (name, seconds(lag, "--sensor-lag"))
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
    upper: Annotated[str | None, flag("--upper", "W1,...", "Upper bounds, likewise.", "Search")] = (
        None
    )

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
            "2 to 6 metrics, or 'paper' for the paper's five. Default: settling_time, overshoot "
            "and control_energy.",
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
        int | None, flag("--evaluations", "N", "The budget. Default: 3000 for rmo-qpso.", "Search")
    ] = None
    seed: Annotated[
        int, flag("--seed", "S", "The same seed repeats a run. Default: 0.", "Search")
    ] = 0
    max_designs: Annotated[
        int, flag("--max-designs", "N", "Thin the front to this size. Default: 200.", "Search")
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
            "The checks that the search must pass, while any design can. Default: all.",
            "Search",
        ),
    ] = None

    def settings(self, plant: "Plant") -> dict[str, Any]:
        from ..problem.metrics import DEFAULT_OBJECTIVES, paper_objectives

        presets = {None: DEFAULT_OBJECTIVES, "paper": paper_objectives(plant)}
        return {
            "objectives": presets.get(self.objectives) or names(self.objectives or ""),
            "algorithm": self.algorithm,
            "options": dict(pairs(self.option, "--option", "swarm_size=40")),
            "evaluations": self.evaluations,
            "seed": self.seed,
            "max_designs": self.max_designs,
            "weights": self.weights,
            "guards": None if self.guards is None else names(self.guards.replace("none", "")),
        }
