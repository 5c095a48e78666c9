"""A scheduled controller on the plant's own equations, as one differential equation.

The controller is the exported one: its tables are read as the variable moves, its filter keeps its
estimate in absolute values, and Ki is inside the integral. Its sampling and delay count as one
delay, by Padé's second-order approximation. The references are the operating point's own.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...plants.plant import Plant
from ...problem.loads import dynamics_of
from ...problem.signals import levels
from ...support.arrays import Array
from .controller import Controller
from .design_model import DesignModel
from .schedule import frozen, judged_values, variable_of
from .system import Channels

_SLIVER = 1e-3  # of an input's range, over which an integrator's hold sets in


class MovingLoop:
    """`table` has the controller at each point. States are absolute, with a column for each run."""

    def __init__(self, model: DesignModel, table: Sequence[Controller]) -> None:
        self._model, plant, self._points = model, model.plant, model.scenario.schedule_points
        self._delay = model.delay + (model.scenario.sample_time or 0.0) / 2
        self.states = Channels(
            plant=plant.n,
            lags=len(model.task.lags),
            prediction=len(model.Ap) * model.observed,
            integrators=plant.m * bool(model.integrators),
            line=2 * plant.m * bool(self._delay),
        )
        each = [_tables(frozen(model, x), row) for x, row in zip(self._points, table, strict=True)]
        # What the integrators have given up, by each point, as the operating point followed.
        rests, tracked = (np.array([own.pop(k) for own in each]) for k in ("resting", "tracked"))
        steps = (rests[1:] + rests[:-1]) / 2 @ np.diff(tracked, axis=0)
        for own, total in zip(each, [0 * steps[0], *steps.cumsum(0)], strict=True):
            own["given_up"] = total
        self._shapes = {name: M.shape for name, M in each[0].items()}
        self._places = Channels(**{name: M.size for name, M in each[0].items()})
        self._rows = np.array([np.concatenate([M.ravel() for M in own.values()]) for own in each])
        # A reference changes no equation. A parameter's are blended from those at nearby values.
        self._values = [variable_of(model).value]
        if variable_of(model).output is None:
            self._values = judged_values(model)
        self._plants = [_Absolute(frozen(model, x).plant) for x in self._values]
        self.tables = lru_cache(4)(self._read)

    def at_rest(self, value: float, away: Array) -> Array:
        """The state as the controller is switched on, with the plant `away` from its rest."""
        t, s, names = self.tables(value), np.zeros((self.states.size, 1)), self.states
        s[names["plant"]] = t["states"] + away[:, None]
        reading = self._sensed(s, t["inputs"], value)
        s[names["lags"]] = reading[self._model.task.lagged]
        s[names["prediction"], :] = t["estimates"] + t["first_estimate"] @ (reading - t["sensors"])
        s[names["integrators"]] = (
            t["given_up"] + t["Ki"] @ t["first_z"] @ (reading - t["sensors"])
        )[: names.sizes["integrators"]]
        s[names["line"]][: len(t["inputs"])] = t["inputs"][: names.sizes["line"]]
        return s

    def signals(self, s: Array, value: float) -> tuple[Array, Array]:
        """The outputs and the commands."""
        u, force, _ = self._control(s, value)
        return self._equations("outputs", s, force, value), u

    def rates(self, s: Array, value: float) -> Array:
        model, names = self._model, self.states
        u, force, rates = self._control(s, value)
        rates[names["plant"]] = self._equations("rates", s, force, value)
        if len(lags := model.task.lags):
            behind = self._sensed(s, force, value)[model.task.lagged] - s[names["lags"]]
            rates[names["lags"]] = behind / lags[:, None]
        if self._delay:
            level, slope = np.split(s[names["line"]], 2)
            rates[names["line"]] = np.vstack([slope, 12 * (u - level) - 6 * slope]) / self._delay
        return rates

    def _control(self, s: Array, value: float) -> tuple[Array, Array, Array]:
        """The command, the input as it acts, and the rates of the controller's own states."""
        model, names, t, dt = self._model, self.states, self.tables(value), self._model.dt
        line, rates = np.split(s[names["line"]], 2), np.zeros(s.shape)

        def read(force: Array) -> tuple[Array, Array]:
            y = self._sensed(s, force, value)
            y[model.task.lagged] = s[names["lags"]]
            y -= t["sensors"]
            return y, y - t["C"] @ p - t["D"] @ (force - t["inputs"])

        p = s[names["prediction"]] - t["estimates"]
        y, innovation = read(line[0] if self._delay else t["inputs"] + 0 * s[:1])
        e = p + t["L"] @ innovation if dt else p
        wanted = t["inputs"] - t["K"] @ (e[: model.plant.n] if model.observed else t["fusion"] @ y)
        wanted = wanted - s[names["integrators"]] + t["given_up"] if model.integrators else wanted
        u = np.clip(wanted, t["low"], t["high"])
        force = u - line[1] if self._delay else u
        if model.Ds.any() and not dt:
            y, innovation = read(force)
        moved = t["A"] @ e + t["B"] @ (u - t["inputs"])
        rates[names["prediction"]] = (moved - p) / dt if dt else moved + t["L"] @ innovation
        if model.integrators:
            error, excess = t["tracking"] @ y, wanted - u
            if excess.any():
                width = _SLIVER * np.minimum(
                    t["high"] - t["low"], 100 * abs(u - t["inputs"]) + 1e-100
                )
                outward = excess[:, None] * t["Ki"][..., None] * error < 0
                error = error * (1 - (outward * (abs(excess) / width).clip(max=1)[:, None]).max(0))
            rates[names["integrators"]] = t["Ki"] @ error
        return u, force, rates

    def _sensed(self, s: Array, force: Array, value: float) -> Array:
        sensed, p = self._model.task.sensed, self._model.plant.p
        if sensed.min() >= p:
            return s[sensed - p]
        return np.vstack([self._equations("outputs", s, force, value), s])[sensed]

    def _equations(self, name: str, s: Array, force: Array, value: float) -> Array:
        i, share = _place(self._values, value)
        first = getattr(self._plants[i], name)(s[self.states["plant"]], force)
        if not share:
            return np.asarray(first)
        second = getattr(self._plants[i + 1], name)(s[self.states["plant"]], force)
        return np.asarray(first + share * (second - first))

    def _read(self, value: float) -> dict[str, Array]:
        i, share = _place(self._points, value)
        row = self._rows[i] + share * (self._rows[i + 1] - self._rows[i])
        return {name: row[self._places[name]].reshape(size) for name, size in self._shapes.items()}


class _Absolute:
    """A plant's equations in absolute values. A discrete plant's step counts as a steady rate."""

    def __init__(self, plant: Plant) -> None:
        self._dynamics, self._dt = dynamics_of(plant), plant.dt
        self._x, self._u, self._y = (
            levels(plant, k)[:, None] for k in ("state", "input", "output")
        )

    def rates(self, x: Array, u: Array) -> Array:
        friction = self._dynamics.friction  # at rest it would chatter, and it counts as a load
        found = (friction.without if friction else self._dynamics.rates)(x - self._x, u - self._u)
        return (found - x + self._x) / self._dt if self._dt else found

    def outputs(self, x: Array, u: Array) -> Array:
        return self._dynamics.outputs(x - self._x, u - self._u) + self._y


def _place(values: Sequence[float], value: float) -> tuple[int, float]:
    """The step that a value lies in, and how far along it."""
    place = float(np.interp(value, values, np.arange(len(values))))
    i = max(min(int(place), len(values) - 2), 0)
    return i, place - i


def _tables(model: DesignModel, row: Controller) -> dict[str, Array]:
    """One point's tables. Those that the controller lacks are empty, and levels are columns."""
    plant, known, sensors = model.plant, row.estimator, len(model.Cs)
    k, q = len(model.Ap) * model.observed, model.integrators
    Ki = np.zeros((plant.m, 0)) if row.Ki is None else row.Ki[0]
    x, u, y = (levels(plant, kind) for kind in ("state", "input", "output"))
    sensed = np.r_[y, x][model.task.sensed]
    start = np.zeros((q + k, sensors)) if row.start is None else row.start[0]
    columns = {
        "states": x,
        "inputs": u,
        "outputs": y,
        "sensors": sensed,
        "estimates": np.r_[x, sensed[model.task.lagged]][:k],
        "tracked": y[model.task.tracked][:q],
        "low": (u + row.limits.low).clip(-1e150),
        "high": (u + row.limits.high).clip(max=1e150),
    }
    return {name: values[:, None] for name, values in columns.items()} | {
        "K": row.K[0],
        "Ki": Ki,
        "resting": Ki if row.resting is None else Ki @ row.resting[0],
        "L": np.zeros((0, sensors)) if row.L is None else row.L[0],
        "A": model.Ap[:k, :k],
        "B": model.Bp[:k],
        "C": model.Cs[:, :k],
        "D": model.Ds,
        "tracking": known.tracking,
        "fusion": np.eye(plant.n, sensors) if known.fusion is None else known.fusion,
        "first_z": start[:q],
        "first_estimate": start[q : q + k],
    }
