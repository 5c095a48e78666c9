"""`tune`: a whole search in one call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..front.front import Front
from ..front.settings import Settings
from ..problem.metrics import DEFAULT_OBJECTIVES
from ..problem.scenario import Scenario
from ..support.errors import InputError
from .running.search import Search
from .setup.arguments import by_name, scenario_from
from .setup.fitted import as_fitted
from .setup.preparation import nominal_and_others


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
    sample_time: float | str | None = None,
    delay: float | str = 0.0,
    algorithm: str = "rmo-qpso",
    options: Mapping[str, Any] | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    lower: Sequence[float] | None = None,
    upper: Sequence[float] | None = None,
    max_designs: int = 200,
    use_fit: bool = True,
    **more: Any,
) -> Front:
    """Search the diagonal LQR weights of a plant, and return the Pareto front of designs.

    `plant` is a `Plant`, a python-control system, a built-in name or a file's path; or a list of
    these, for one controller that suits them all. `reference` maps outputs, by name or row, to the
    values that they step to. `Scenario` and `Settings` describe the other arguments, and any
    further field of theirs may be given by its name. `Search` adds progress, stopping and
    continuing.

    Unless `use_fit` is off, a fitted plant brings its ranges, delay and sensors: see `as_fitted`.
    """
    given = dict(locals())
    given |= given.pop("more")
    given |= {
        "requirements": (requirements,) if isinstance(requirements, str) else requirements,
        "options": by_name(options, "options", '{"swarm_size": 40}'),
    }
    del given["plant"], given["use_fit"]
    if objectives is DEFAULT_OBJECTIVES:
        del given["objectives"]
    given.pop("tracked", None)
    fields = {key: given.pop(key) for key in given.keys() & Scenario.model_fields}
    scenario = scenario_from(fields, plant)
    if "scenario" in given:
        raise InputError("Give tune the scenario's fields by name, or use Search.", "scenario")
    nominal, scenario = nominal_and_others(plant, scenario)
    scenario, said = as_fitted(nominal, scenario) if use_fit else (scenario, [])
    front = Search(nominal, Settings(scenario=scenario, **given)).run()
    return replace(front, notes=(*said, *front.notes)) if said else front
