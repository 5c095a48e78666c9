"""A single design from weights that the designer chose."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..control.loops.design_model import DesignModel, Weights
from ..control.loops.family import family
from ..control.loops.schedule import checked_values, frozen, solved_at
from ..control.metrics.evaluator import MARGINS, MetricEvaluator
from ..control.metrics.scales import fitted_horizon
from ..control.metrics.worst_case import WorstCase
from ..control.solvers.riccati import Accuracy
from ..front.design import run_checks
from ..front.fixed_gain import about_the_schedule
from ..front.front import Front
from ..front.settings import Settings
from ..front.verification import build_designs
from ..plants.diagnosis import unseen_marginal_modes
from ..problem.limits import requirements_of
from ..problem.requirements import Requirement
from ..problem.scenario import Scenario
from ..support.arrays import Array, as_matrix, count
from ..support.errors import InputError
from ..support.findings import Finding, failure
from .setup.arguments import checked_task, scenario_from
from .setup.authored import as_authored
from .setup.fitted import as_fitted
from .setup.moving_point import with_a_moving_point
from .setup.preparation import about_family, nominal_and_others, require_measurable, scenario_model
from .setup.process_noise import chosen_noise
from .setup.time_scale import HORIZONS, settling_times

ALGORITHM = "lqr"
_UNVERIFIED = (
    "These weights give no gain that can be verified: the closed loop is only marginally stable, "
    "or the Riccati equation is too ill-conditioned. Bring the weights closer in size."
)


def lqr(
    plant: Any,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    *,
    scenario: Scenario | None = None,
    requirements: Sequence[str] = (),
    W: ArrayLike | None = None,
    use_fit: bool | None = None,
    **job: Any,
) -> Front:
    """Solve and measure one design, from weights that you choose.

    The law u = -K x minimises the integral of x'Qx + u'Ru. If you leave out the weights, those of
    the plant's script are used, along with its sample time, uncertainty and integral action.

    Parameters
    ----------
    plant : Plant, system, str or path
        Anything that `load_plant` takes.
    Q : array_like, shape (n, n) or (n,), or float, optional
        The states' weights: a matrix, its diagonal, or one number for the whole diagonal. With
        integral action, it has one more row for each tracked output.
    R : array_like, shape (m, m) or (m,), or float, optional
        The inputs' weights, in the same forms.
    scenario : Scenario, optional
        The rig and its jobs. Unless it has a horizon, it gets one that this design settles in.
    requirements : sequence of str
        Bounds such as 'overshoot<=5%'.
    W : array_like, shape (n, n) or (n,), or float, optional
        The Kalman filter's process noise: an intensity, or for a sampled loop the covariance over
        one sample. If there are sensors and no W, one is searched for.
    use_fit : bool, optional
        Whether a fitted plant supplies what you leave open, as `as_fitted` describes. By default it
        does, unless you give a `scenario`.
    **job
        Fields of `Scenario` by name, as in `tune`. They override those of `scenario`.

    Returns
    -------
    Front
        A front of one design, which is its `knee`. If the design breaks a requirement, it is in
        `closest` instead.

    Raises
    ------
    InputError
        If a weight has the wrong size or sign, the scenario does not fit the plant, or no stable
        gain can be verified.
    """
    began = time.perf_counter()
    use_fit = scenario is None if use_fit is None else use_fit
    scenario, requirements = checked_task(scenario, requirements)
    plant, scenario = nominal_and_others(plant, scenario_from(job, plant, scenario))
    scenario, said = (
        as_fitted(plant, scenario, ["integral"]) if use_fit else (scenario, list[Finding]())
    )
    if Q is None or R is None:
        given = plant.suggested
        if given is None or given.Q is None or given.R is None:
            missing = "Q" if Q is None else "R"
            raise InputError(
                f"The plant has no weights that can be used. Give {missing} (--{missing.lower()}).",
                missing,
            )
        scenario, authored = as_authored(plant, scenario, integral=Q is None)
        said += authored
        Q, R = given.Q if Q is None else Q, given.R if R is None else R
    plant, scenario, left_out = with_a_moving_point(plant, scenario)
    needs = requirements_of(plant, scenario.resolve(plant), requirements)
    model = scenario_model(plant, scenario)[0]
    Q, R = _weight(Q, "Q", model.state_names), _weight(R, "R", plant.inputs)
    _require_seen(model, Q)
    require_measurable(model, [need.key for need in needs], needs)
    if scenario.horizon is None:
        model = _with_own_horizon(model, Weights(Q, R), model.ideal)
    typed = Weights(Q, R, _process_noise(model, Q, R, W, needs))
    if scenario.horizon is None and model.estimator:
        model = _with_own_horizon(model, typed, model)
    found = tuple(build_designs(model, typed.select(None), [0], MARGINS, needs, Accuracy.UTMOST))
    if not found:
        raise InputError(_why_not(model, typed), "Q")
    run_checks(found)
    weights, unmet = np.r_[Q.diagonal(), R.diagonal()], found[0].unmet
    settings = Settings(
        scenario=model.scenario,
        requirements=tuple(map(str, needs)),
        algorithm=ALGORITHM,
        lower=tuple(weights),
        upper=tuple(weights),
        guards=(),
    )
    designs, closest = ((), found) if unmet else (found, ())
    notes = tuple(failure("unmet", "The design does not meet {need}.", need=text) for text in unmet)
    notes += tuple(filter(None, (need.doubt() for need in needs)))
    notes += (*said, *left_out, *about_family(model), *about_the_schedule(found[0]))
    return Front(plant, settings, designs, closest, 1, time.perf_counter() - began, notes=notes)


def _process_noise(
    model: DesignModel, Q: Array, R: Array, given: ArrayLike | None, needs: list[Requirement]
) -> Array | None:
    plant = model.plant
    if not model.observed:
        if given is not None:
            raise InputError("W is an observer's process noise. Name the sensors, or drop W.", "W")
        return None
    W = chosen_noise(model, Q, R, needs) if given is None else _weight(given, "W", plant.states)
    if W is None:
        raise InputError(_UNVERIFIED, "Q")
    for mode in unseen_marginal_modes(plant.A.T, W, plant.dt, plant.states):
        raise InputError(
            f"W puts no noise into {mode}, so the filter would never correct it. Give that state "
            "some noise.",
            "W",
        )
    return W


def _with_own_horizon(model: DesignModel, typed: Weights, judged: DesignModel) -> DesignModel:
    """Keep the plant's usual horizon, unless it is too short or far too long for these weights."""
    gains = judged.solve(typed.select(None), Accuracy.FRONT)
    times = settling_times(judged, gains[gains.ok])["settling_time"]
    for value in checked_values(judged) if judged.task.scheduled and gains.ok[0] else ():
        if (own := solved_at(judged, gains, value)).ok[0]:
            times = np.fmax(times, settling_times(frozen(judged, value), own)["settling_time"])
    if model.scenario.robust == "performance" and any(m.at is None for m in family(model)):
        times = 3 * times  # the worst plant may be far slower
    usual = model.horizon
    for own in times[(times > 0) & np.isfinite(times)]:
        if not usual / 100 < own < usual / 1.25:
            horizon = fitted_horizon(model, (2 if own > usual / 2 else HORIZONS) * own)
            return model.restated(horizon=horizon)
    return model


def bryson(limits: ArrayLike) -> Array:
    """Bryson's rule: weigh each signal by one over the square of its largest acceptable value.

    Parameters
    ----------
    limits : array_like, shape (k,)
        The largest acceptable error of each state, or command of each input, in its own unit.

    Returns
    -------
    ndarray, shape (k,)
        The diagonal of Q or of R, ready for `lqr`.

    Raises
    ------
    InputError
        If a value is not a positive number.
    """
    values = as_matrix(limits, "The tolerated values").ravel()
    if not ((values >= 1e-50) & (values <= 1e50)).all():
        raise InputError(
            "Each tolerated value must be positive. For one that does not matter, give a large "
            "number."
        )
    return 1 / values**2


def _weight(value: ArrayLike, name: str, names: Sequence[str]) -> Array:
    """Return a symmetric matrix: positive semi-definite for Q, definite for R."""
    M, size = as_matrix(value, name), len(names)
    if min(M.shape) == 1 and M.size in (1, size):
        M = np.eye(size) * M.ravel()
    if M.shape != (size, size):
        found = (
            count(M.size, "number") if min(M.shape) == 1 else f"{M.shape[0]}x{M.shape[1]} numbers"
        )
        raise InputError(
            f"{name} has {found}. Give {size} for its diagonal ({', '.join(names[:12])}"
            f"{', ...' if names[12:] else ''}), or a {size}x{size} matrix.",
            name,
        )
    if abs(M).max() > 1e260:
        raise InputError(f"{name} is too large to compute with. Scale Q and R down together.", name)
    kind = "positive semi-definite" if name != "R" else "positive definite"
    for weight, signal in zip(np.diag(M), names, strict=True):
        if weight < 0 or (weight == 0 and name == "R"):
            raise InputError(
                f"{name} must be {kind}, but its weight on {signal!r} is {weight:g}. Make it "
                f"{'zero or more' if name != 'R' else 'more than zero'}.",
                name,
            )
    # Judged with a unit diagonal, so that units do not matter.
    scale = np.sqrt(np.where(np.diag(M) > 0, np.diag(M), 1e-16 * abs(M).max() + 1e-300))
    unit = M / scale / scale[:, None]
    if abs(unit - unit.T).max() > 1e-9:
        i, j = np.unravel_index(abs(unit - unit.T).argmax(), M.shape)
        raise InputError(
            f"{name} must be symmetric, but row {i + 1}, column {j + 1} is {M[i, j]:g} and its "
            f"mirror is {M[j, i]:g}.",
            name,
        )
    if np.linalg.eigvalsh(unit)[0] < (-1e-10 if name != "R" else 1e-13):
        raise InputError(
            f"{name} must be {kind}, but it has the eigenvalue {np.linalg.eigvalsh(M)[0]:.3g}. "
            "Make its diagonal larger, or the other entries smaller.",
            name,
        )
    return (M + M.T) / 2


def _require_seen(model: DesignModel, Q: Array) -> None:
    """A mode on the stability boundary that Q ignores stays there, whatever a solver returns."""
    plant = model.plant
    # Sampling weighs whatever the continuous cost sees, so judge the plant as it was given.
    given = DesignModel(plant, model.ideal.scenario.replace(sample_time=None))
    for mode in unseen_marginal_modes(given.A, Q, plant.dt, model.state_names):
        states = ", ".join(repr(name) for name in mode.states)
        raise InputError(
            f"Q puts no weight on a mode that is only marginally stable, made up of {states}. The "
            "optimal gain would leave it undamped. Give that state a positive weight.",
            "Q",
        )


def _why_not(model: DesignModel, typed: Weights) -> str:
    gains = model.solve(typed.select(None), Accuracy.UTMOST)
    meter = MetricEvaluator(model, (), fine=True)
    steady, members = gains.ok[0] and not meter(gains)["growth"][0], family(model)
    if steady and members:
        growth = WorstCase(model, ()).table(gains, members)["growth"][:, 0]
        if growth.any():
            return (
                f"The gain for these weights is unstable on {np.count_nonzero(growth)} of the "
                f"{len(members) + 1} plants tried, worst with {members[growth.argmax()].label}. "
                "Narrow the uncertainty, or search for weights that tolerate them."
            )
    if steady:
        return (
            "The gain for these weights is so sensitive that rounding changes its response, so no "
            "hardware could run it. The inputs barely reach some mode: check A and B, and whether "
            "the plant is discrete."
        )
    if gains.ok[0]:
        causes = [f"the delay of {model.delay:g} s"] * bool(model.delay)
        cause = (
            " and ".join(causes + ["the sensors' lags"] * bool(len(model.task.lags)))
            or "its filter"
        )
        return (
            f"With {cause}, the gain for these weights is unstable. Raise R for a gentler one, or "
            "search for weights that tolerate that."
        )
    return _UNVERIFIED
