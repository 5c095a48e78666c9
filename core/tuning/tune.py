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
    """Search the LQR weights of a plant, and return the Pareto front of designs.

    Use `Search` instead if you need progress, stopping or continuing.

    Parameters
    ----------
    plant : Plant, system, str or path, or a list of these
        Anything that `load_plant` takes. A list asks for one controller that suits them all, and
        its first plant is the nominal one.
    objectives : sequence of str
        Two to six keys of `METRICS`. By default they are chosen to suit the jobs.
    requirements : sequence of str
        Bounds that every design must meet, such as 'overshoot<=5%' or '|angle|<=30deg'.
    x0 : sequence of float, shape (n,), optional
        The state to return from, as a deviation from the operating point.
    horizon : float, optional
        How many seconds to simulate. The default is automatic.
    outputs : sequence of int or str, optional
        The outputs to judge, by name or by row of C. The default is the plant's `watched`.
    reference : mapping, optional
        How far each output's setpoint steps, by the output's name or row.
    integral : bool
        Whether to add an integrator for each tracked output.
    disturbance : sequence of float, shape (m,), optional
        A constant that is added to each input.
    sample_time : float or str, optional
        The controller's period, in seconds or as a text such as '100 Hz'. Without it, a continuous
        plant gets a continuous gain.
    delay : float or str
        The time from measuring to acting, in seconds or as a text such as '1 sample'.
    algorithm : str
        A key of `ALGORITHMS`.
    options : mapping, optional
        The algorithm's own parameters, by name.
    evaluations : int, optional
        How many candidates to try. The default algorithm tries 3,000.
    seed : int
        The same seed repeats a search.
    lower, upper : sequence of float, optional
        Bounds on Q's diagonal and then R's. By default they are scaled to the plant.
    max_designs : int
        The most designs to keep.
    use_fit : bool
        Whether a fitted plant supplies its uncertainty, delay and sensors. See `as_fitted`.
    **more
        Any other field of `Scenario` or `Settings`, such as `limits`, `moves`, `loads`, `sensors`,
        `uncertain` or `schedule`.

    Returns
    -------
    Front
        Its `knee` is the recommended design. If no design meets the requirements, `designs` is
        empty and `notes` says why.

    Raises
    ------
    InputError
        If a setting does not fit the plant, or no gain can stabilise it.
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
