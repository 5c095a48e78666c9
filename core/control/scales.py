"""The horizon and weight bounds that suit a plant, whatever its units.

By the return-difference identity, the weight q_i starts to shape the loop at frequency w once
q_i |G_i(w)|^2 nears r, where G_i is the response of state i to the input. So the range of q_i runs
from negligible everywhere in a band of frequencies to dominant throughout it. The band runs from
the horizon's frequency to a decade above the plant's own.
"""

import numpy as np

from ..arrays import Array, Mask
from .measure import Meter
from .model import Model
from .riccati import Care
from .stacks import diagonal, eigenvalues, inverse

_INPUT_RANGE = 10.0  # R goes this far either side of its natural values
_NEGLIGIBLE = 1e-2
_WIDEST = 1e12  # the most that a weight's bounds may differ by
_PILOTS = 24


def natural_rate(model: Model) -> float:
    """The plant's typical pole, in rad/s, lowered to what sampling and delay allow."""
    plant = model.plant
    A = (plant.A - np.eye(plant.n)) / plant.dt if plant.dt else plant.A
    # A pole that a rounding-sized change moves far is an integrator, however it was computed.
    jitter = 1e-13 * np.cos(np.arange(A.size) ** 2).reshape(A.shape)
    nudged = A + jitter * (abs(A) + (np.eye(plant.n) / plant.dt if plant.dt else 0))
    poles = eigenvalues(np.stack([A, nudged]))
    sizes, others = np.sort(abs(poles))
    real = (abs(sizes - others) < 0.1 * sizes) & (sizes > 1e-10 * sizes.max())
    rates = sizes[real].tolist()
    # A chain of integrators has no pace of its own, except in how fast it drifts from x0.
    start = abs(model.x0)
    pull = abs(A - np.diag(np.diag(A))) @ start
    drifts = pull[start * pull > 0] / start[start * pull > 0]
    if len(drifts) and (~real).sum() > 1:
        rates += [_lower_median(drifts)] * int((~real).sum())
    rate = _lower_median(np.array(rates)) if rates else 0.05 / plant.dt if plant.dt else 1.0
    return min(max(rate, poles[0].real.max() / 3), 0.3 * _fastest(model))


def _lower_median(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])


def _fastest(model: Model) -> float:
    lag = (model.dt or 0.0) / 2 + model.delay
    return 1 / lag if lag else np.inf


def _reach(model: Model, rates: Array) -> Array:
    """|G|^2 from each input to each state, (rates, states, inputs), with rounding noise zeroed."""
    s = rates * np.exp(1.2j)  # off the axis, clear of resonances and zeros
    points = np.exp(s * model.dt) if model.dt else s
    shifted = points[:, None, None] * np.eye(model.order) - model.A
    resolvent = np.nan_to_num(inverse(shifted))
    response = abs(resolvent @ model.B)
    noise = 1e-10 * abs(resolvent) @ abs(model.B)
    return np.where((response > noise) & _connected(model), response, 0) ** 2


def _connected(model: Model) -> Mask:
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


def _unreached_weight(model: Model) -> Array:
    """Weights for states that no input moves. They do not change K."""
    start = np.pad(model.x0, (0, model.integrators))
    return 1 / np.where(abs(start) > 1e-50, start, 1.0) ** 2


def weight_bounds(model: Model, horizon: float) -> tuple[Array, Array]:
    """Return the lower and upper bounds of Q's diagonal and then R's."""
    rate = natural_rate(model)
    slowest = min(2 / horizon, _fastest(model) / 10)
    fastest = min(max(10 * rate, 30 * slowest), 2 * _fastest(model))
    reach = _reach(model, np.geomspace(slowest, fastest, 7))
    # Control energy is least near R = I, but a weak input is only used when it is cheap.
    cheap = _equal_authority(reach[3])
    strongest, weakest = (reach / cheap).sum(2).max(0), reach.sum(2).min(0)
    reached = strongest > 1e-200
    idle = _unreached_weight(model)
    lower = np.where(reached, _NEGLIGIBLE / np.maximum(strongest, 1e-200), idle / 10)
    upper = np.where(reached, np.minimum(1 / np.maximum(weakest, 1e-250), lower * _WIDEST), idle)
    return np.r_[lower, cheap / _INPUT_RANGE], np.r_[upper, np.full(len(cheap), _INPUT_RANGE)]


def default_horizon(model: Model) -> float:
    """A few times the settling time of the better among some plain trial designs."""
    rate = natural_rate(model)
    horizon = 20 / rate
    gains = model.gains(*_pilots(model, rate), Care.SEARCH)
    gains = gains[gains.ok]
    trial = _without_lasting_error(model)
    for _ in range(10 if len(gains.K) else 0):
        settling = Meter(trial, horizon, ["settling_time"], fine=False)(gains)["settling_time"]
        settling = np.sort(settling[settling > 0])  # neither unstable nor flat
        if not len(settling):
            break
        typical = settling[len(settling) // 4]
        if typical < horizon / 2:
            horizon = 4 * typical
            break
        horizon *= 8
    horizon = max(horizon, 20 * (model.dt or 0.0), 10 * model.delay)
    return float(f"{min(max(horizon, 1e-12), 1e15):.2g}")


def _pilots(model: Model, rate: float) -> tuple[Array, Array]:
    """Weights that cross over near the plant's own rate, scattered in a fixed way."""
    rates = np.minimum(np.geomspace(rate / 5, 3 * rate, _PILOTS), _fastest(model))
    reach = _reach(model, rates)
    r = np.sqrt(_equal_authority(reach[_PILOTS // 2]))
    total = (reach / r).sum(2)
    # A state far down a chain barely moves at a high rate; do not weigh it absurdly for that.
    total = np.maximum(total, total.max(0) / _WIDEST)
    q = np.where(total > 1e-200, 1 / np.maximum(total, 1e-200), _unreached_weight(model))
    scatter = np.random.default_rng(0).uniform(-2, 0.5, q.shape)
    return diagonal(q * 10**scatter), diagonal(np.tile(r, (_PILOTS, 1)))


def _without_lasting_error(model: Model) -> Model:
    """The same model, started so that it settles even if a disturbance leaves an offset."""
    if not model.disturbance.any():
        return model
    scenario = model.scenario.replace(disturbance=None)
    if not model.x0.any() and not model.reference.any():
        scenario = scenario.replace(x0=model.B[: model.plant.n] @ model.disturbance)
    return Model(model.plant, scenario)
