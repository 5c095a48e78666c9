"""The horizon and weight bounds that suit a plant, whatever its units.

By the return-difference identity, the weight q_i starts to shape the loop at frequency w once
q_i |G_i(w)|^2 nears r, where G_i is the response of state i to the input. So the range of q_i runs
from negligible everywhere in a band of frequencies to dominant throughout it. The band runs from
the horizon's frequency to a decade above the plant's own.
"""

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array, Mask
from ..loops.closed_loop import close
from ..loops.design_model import DesignModel, per_model
from ..solvers.riccati import Accuracy, Gains, stable
from ..solvers.stacks import Poles, diagonal, eigenvalues, inverse
from .evaluator import MetricEvaluator, Metrics, decay_rates

_INPUT_RANGE = 10.0  # R goes this far either side of its natural values
_NEGLIGIBLE = 1e-2
_WIDEST = 1e8  # how far a bound may be from the weight that suits the horizon
_OFF_AXIS = np.exp(1.2j)  # responses are taken along this ray, clear of resonances and zeros
_PROBES = 24
_PACE = 4.0  # a loop that settles in a time t has a rate of about this over t


def natural_rate(model: DesignModel) -> float:
    """The scenario's pace or the plant's typical pole, in rad/s, if sampling and delay allow it."""
    plant = model.plant
    if model.scenario.pace:
        return min(_PACE / model.scenario.pace, 0.3 * _fastest(model))
    A = (plant.A - np.eye(plant.n)) / plant.dt if plant.dt else plant.A
    # A pole that a rounding-sized change moves far is an integrator, however it was computed.
    jitter = 1e-13 * np.cos(np.arange(A.size) ** 2).reshape(A.shape)
    nudged = A + jitter * (abs(A) + (np.eye(plant.n) / plant.dt if plant.dt else 0))
    poles = eigenvalues(np.stack([A, nudged]))
    sizes, others = np.sort(abs(poles))
    real = (abs(sizes - others) < 0.1 * sizes) & (sizes > 1e-10 * sizes.max())
    rates = sizes[real].tolist()
    # A chain of integrators has no pace of its own, except in how fast it drifts from x0.
    drifts = _drifts(A, abs(model.task.starts).max(0))
    if len(drifts) and (~real).sum() > 1:
        rates += [_lower_median(drifts)] * int((~real).sum())
    rate = _lower_median(np.array(rates)) if rates else 0.05 / plant.dt if plant.dt else 1.0
    return min(max(rate, poles[0].real.max() / 3), 0.3 * _fastest(model))


def _drifts(A: Array, x0: Array) -> Array:
    """The rates at which the other states would move each displaced state by its own size."""
    coupling, start = abs(A - np.diag(np.diag(A))), abs(x0)
    displaced = start > 0
    pull, rates = start, np.zeros(displaced.sum())
    for k in (1, 2):  # the first terms of the exponential's series
        pull = coupling @ pull / k
        rates = np.maximum(rates, (pull[displaced] / start[displaced]) ** (1 / k))
    return rates[rates > 0]


def _lower_median(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])


def _fastest(model: DesignModel) -> float:
    lag = (model.dt or 0.0) / 2 + model.delay
    return 1 / lag if lag else np.inf


def _resolvent(model: DesignModel, s: Poles) -> Poles:
    points = np.exp(s * model.dt) if model.dt else s
    return np.nan_to_num(inverse(points[:, None, None] * np.eye(model.order) - model.A))


def state_response(model: DesignModel, s: Poles) -> Poles:
    """G(s) from each input to each state, (points, states, inputs)."""
    return np.concatenate([_resolvent(model, part) @ model.B for part in np.array_split(s, 8)])


def _reach(model: DesignModel, s: Poles) -> Array:
    """|G(s)|^2 from each input to each state, (points, states, inputs), less rounding noise."""
    resolvent = _resolvent(model, s)
    response = abs(resolvent @ model.B)
    noise = 1e-10 * abs(resolvent) @ abs(model.B)
    return np.where((response > noise) & _connected(model), response, 0) ** 2


def _connected(model: DesignModel) -> Mask:
    """Whether any path leads from each input to each state."""
    reached, links = (model.B != 0).astype(float), (model.A != 0).astype(float)
    for _ in range(model.order):
        reached, before = np.sign(reached + links @ reached), reached
        if (reached == before).all():
            break
    return reached > 0


def _equal_authority(reach: Array) -> Array:
    """Input weights, at most 1, under which every input moves the states about as much."""
    r = np.ones(reach.shape[1])
    for _ in range(10):
        shares = reach / r
        shares /= shares.sum(1, keepdims=True) + 1e-300
        r = np.where(shares.any(0), r * shares.sum(0), r)
        r = np.maximum(r / r.max(), 1e-12)
    return r


def _weights(model: DesignModel, reach: Array) -> Array:
    """1 / reach. A state that no input moves does not change K, and takes its scale from x0."""
    start = np.pad(model.task.starts[0], (0, model.integrators))
    idle = np.where(abs(start) > 1e-50, start, 1.0) ** 2
    return 1 / np.where(reach.max(0) > 1e-200, np.maximum(reach, reach.max(0) * 1e-40), idle)


def _band(model: DesignModel, horizon: float) -> tuple[float, float]:
    slowest = min(4 / horizon, _fastest(model) / 10)
    return slowest, min(max(10 * natural_rate(model), 30 * slowest), 2 * _fastest(model))


def noise_bounds(model: DesignModel, horizon: float) -> tuple[Array, Array]:
    """The bounds of an observer's process noise, at each state and then at each input.

    By duality, a noise shapes the filter where its effect on the sensors nears their own noise.
    """
    slowest, fastest = _band(model, horizon)
    top = min(5 * fastest, 3 / model.dt if model.dt else np.inf)
    band = np.r_[5 * slowest, np.geomspace(slowest, top, 7)] * _OFF_AXIS
    s = np.r_[band, slowest * _OFF_AXIS.real + 1j * resonances(model, 6)]
    size, n = len(model.Ap), model.plant.n
    points = np.exp(s * model.dt) if model.dt else s
    resolvent = np.nan_to_num(inverse(points[:, None, None] * np.eye(size) - model.Ap))
    entry = np.eye(size, n) @ np.hstack([np.eye(n), model.Bp[:n]])
    reach = (abs(model.Cs / model.task.noise[:, None] @ resolvent @ entry) ** 2).sum(1)
    # A noise that no sensor shows does not change the filter.
    weights = 1 / np.where(reach.max(0) > 1e-200, np.maximum(reach, reach.max(0) * 1e-40), 1)
    lower = np.maximum(weights.min(0) * _NEGLIGIBLE / n, weights[0] / _WIDEST)
    return lower, np.minimum(weights[: len(band)].max(0), weights[0] * _WIDEST * 100)


def weight_bounds(model: DesignModel, horizon: float) -> tuple[Array, Array]:
    """Return the lower and upper bounds of Q's diagonal and then R's."""
    slowest, fastest = _band(model, horizon)
    band = np.r_[5 * slowest, np.geomspace(slowest, fastest, 7)] * _OFF_AXIS
    reach = _reach(model, np.r_[band, slowest * _OFF_AXIS.real + 1j * resonances(model, 6)])
    # Control energy is least near R = I, but a weak input is only used when it is cheap.
    cheap = _equal_authority(reach[0])
    weights = _weights(model, reach.sum(2))
    typical = weights[0]
    lower = _weights(model, (reach / cheap).sum(2)).min(0) * _NEGLIGIBLE / model.order
    lower = np.maximum(lower, typical * cheap.min() / _WIDEST)
    upper = np.minimum(weights[: len(band)].max(0), typical * _WIDEST)
    if not model.dt:  # no weight may push the crossover far above the band
        beyond = _reach(model, np.array([100 * fastest * _OFF_AXIS]))[0].sum(1)
        upper = np.minimum(upper, 1 / np.maximum(beyond, 1e-300))
        lower = np.minimum(lower, upper / 10)
    return np.r_[lower, cheap / _INPUT_RANGE], np.r_[upper, np.full(len(cheap), _INPUT_RANGE)]


def resonances(model: DesignModel, count: int) -> Array:
    """The frequencies of the plant's least damped oscillations."""
    poles = eigenvalues(model.A[None])[0]
    poles = poles[poles.imag > 0]
    if model.dt:
        poles = np.log(poles) / model.dt
    return poles[np.argsort(abs(poles.real) / abs(poles))[:count]].imag


def default_horizon(model: DesignModel) -> float:
    """A few times the settling time of the better among some plain trial designs."""
    horizon, gains = 20 / natural_rate(model), probe_gains(model)
    trial = without_lasting_error(model)
    for _ in range(10 if len(gains.K) else 0):
        settling = MetricEvaluator(trial, ["settling_time"], fine=False, horizon=horizon)(gains)[
            "settling_time"
        ]
        settling = np.sort(settling[settling > 0])  # neither unstable nor flat
        if not len(settling):
            break
        typical = settling[len(settling) // 8]
        if typical < horizon / 2:
            horizon = 3.5 * typical
            break
        horizon *= 8
    return fitted_horizon(model, max(horizon, 3.5 * (model.scenario.pace or 0.0)))


def fitted_horizon(model: DesignModel, horizon: float) -> float:
    """A round horizon near this one, long enough for the sampling and the delay."""
    horizon = max(horizon, 20 * (model.dt or 0.0), 10 * model.delay)
    return float(f"{min(max(horizon, 1e-12), 1e15):.2g}")


@per_model
def probe_gains(model: DesignModel) -> Gains:
    gains = model.gains(*probe_weights(model, natural_rate(model)), Accuracy.SEARCH)
    return gains[gains.ok]


def probe_weights(model: DesignModel, rate: float) -> tuple[Array, Array]:
    """Weights that cross over around the plant's own rate, scattered in a fixed way."""
    rates = np.minimum(np.geomspace(rate / 10, 3 * rate, _PROBES // 4), _fastest(model))
    reach = _reach(model, rates * _OFF_AXIS)
    r = np.sqrt(_equal_authority(reach[len(rates) // 2]))
    q = _weights(model, (reach / r).sum(2))
    q = np.repeat(np.minimum(q, q.min(0) * _WIDEST * 100), 4, axis=0)
    q *= 10 ** np.random.default_rng(0).uniform(-1, 0, q.shape)
    # Half of them care little for states that are not watched, as the quickest designs do.
    unwatched = np.flatnonzero(~model.plant.C[model.task.watched].any(0))
    q[::2, unwatched] *= _NEGLIGIBLE**2
    return diagonal(q), diagonal(np.tile(r, (_PROBES, 1)))


def without_lasting_error(model: DesignModel) -> DesignModel:
    """The same model, started so that it settles even if a disturbance leaves an offset."""
    if not model.task.disturbance.any():
        return model
    scenario = model.scenario.replace(disturbance=None)
    if not model.task.starts.any() and not model.task.reference.any():
        scenario = scenario.replace(x0=model.B[: model.plant.n] @ model.task.disturbance)
    return DesignModel(model.plant, scenario)


def settling_times(model: DesignModel, gains: Gains, wanted: Sequence[str] = ()) -> Metrics:
    """Measure each gain over a horizon of its own, long enough for its slowest mode."""
    trial, found, names = without_lasting_error(model), [], ("settling_time", *wanted)
    with np.errstate(all="ignore"):
        loop = close(model, model.controller(gains.K, gains.L), rows=slice(0), fine=False)
        decays = decay_rates(eigenvalues(loop.A), loop.dt)
    for i, decay in enumerate(decays.min(1)):
        horizon = fitted_horizon(model, 20 / (abs(decay) + 1e-300))
        found.append(MetricEvaluator(trial, names, fine=False, horizon=horizon)(gains[i : i + 1]))
    return {name: np.array([each[name][0] for each in found]) for name in names}


@per_model
def unaided_settling_time(model: DesignModel) -> float:
    """That of a stable plant with no feedback, and the right steady inputs. Else it is infinite."""
    plant = model.plant
    if not stable(model.poles[None], bool(plant.dt))[0] or model.scenario.loads:
        return np.inf
    bare = model.ideal.restated(integral=False, disturbance=None, uncertain=(), variants=())
    poles, K = eigenvalues(bare.A[None]), np.zeros((1, plant.m, plant.n))
    time = settling_times(bare, Gains(K, K, poles, np.ones(1, bool)))["settling_time"][0]
    return float(time) if time > 0 else np.inf
