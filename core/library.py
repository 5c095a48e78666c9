"""`tune`: a whole search in one call."""

from collections.abc import Mapping, Sequence
from typing import Any

from .front import Front
from .metrics import DEFAULT_OBJECTIVES
from .plants.readers import load_plant
from .scenario import Scenario
from .settings import Settings
from .tuning import Search


def tune(
    plant: Any,
    *,
    objectives: Sequence[str] = DEFAULT_OBJECTIVES,
    requirements: Sequence[str] = (),
    x0: Sequence[float] | None = None,
    horizon: float | None = None,
    outputs: Sequence[int | str] | None = None,
    reference: Mapping[Any, float] | None = None,
    integral: bool = False,
    disturbance: Sequence[float] | None = None,
    sample_time: float | None = None,
    delay: float = 0.0,
    algorithm: str = "rmo-qpso",
    options: Mapping[str, Any] | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    lower: Sequence[float] | None = None,
    upper: Sequence[float] | None = None,
    max_designs: int = 200,
) -> Front:
    """Search the diagonal LQR weights of a plant, and return the Pareto front of designs.

    `plant` is a `Plant`, a python-control system, a built-in name or a file's path. `reference`
    maps outputs, by name or row, to the values that they step to. `Scenario` and `Settings`
    describe the other arguments; `Search` adds progress, stopping and continuing.
    """
    scenario = {
        "x0": x0,
        "horizon": horizon,
        "outputs": outputs,
        "tracked": tuple(reference or ()),
        "reference": tuple((reference or {}).values()),
        "integral": integral,
        "disturbance": disturbance,
        "sample_time": sample_time,
        "delay": delay,
    }
    settings: dict[str, Any] = {
        "scenario": Scenario(**scenario),
        "objectives": objectives,
        "requirements": (requirements,) if isinstance(requirements, str) else requirements,
        "algorithm": algorithm,
        "options": dict(options or {}),
        "evaluations": evaluations,
        "seed": seed,
        "lower": lower,
        "upper": upper,
        "max_designs": max_designs,
    }
    return Search(load_plant(plant), Settings(**settings)).run()
