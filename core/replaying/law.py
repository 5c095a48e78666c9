"""The exported controller, run here so that its commands can be set against a log's."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from ..export.code import source_code
from ..export.program import Program
from ..export.sizes import moving_response, peaks
from ..export.tables import Numbers, absolute_limits
from ..front.design import model_of
from ..support.arrays import Array

_LIMIT_TABLES = dict.fromkeys(("LIMITS", "HIGHEST", "MOST"), 1e100)
_LIMIT_TABLES |= dict.fromkeys(("LOWEST", "LEAST"), -1e100)


class Law:
    """Runs the Python export, so that it clips, wraps and starts exactly as firmware does.

    Readings are the controller's `sensed` rows of [outputs; states]. All values are absolute.
    `size` counts the entries of its memory: the filter's prediction and the integrators.
    """

    def __init__(self, program: Program, period: float) -> None:
        # The source is our own template, filled with verified numbers. Names are only literals.
        self._code = compile(source_code("module.py", program), "<controller>", "exec")
        self._module: dict[str, Any] = {}
        exec(self._code, self._module)
        step = program.step(program.tables)
        model = program.sampled.model if program.discretised else model_of(program.design)
        self._arguments, self._period = step.routines["step"].arguments, period
        self._fused_with = step.routines["fuse"].arguments[1:] if "fuse" in step.routines else []
        self._n, self._observed = program.plant.n, program.observed
        self._tracking = program.controller.estimator.tracking
        self._B: Numbers = model.Bp[None]
        self._points = program.scenario.schedule_points
        self._followed = model.task.followed
        if self._points and self._observed:
            self._B = program.tables["B"] if program.tables["B"].ndim == 3 else self._B
        self.sensed, self.limits = model.task.sensed, absolute_limits(program.controller)
        if self._points:  # only stated limits stay put as the operating point moves
            stated = program.controller.limits.stated
            unstated = np.ones(self.limits.shape, bool) if stated is None else np.isnan(stated)
            self.limits = np.where(unstated, [[-np.inf], [np.inf]], self.limits)
        self.command_sizes = peaks(moving_response(program.design).inputs)
        fresh = self.started()
        self._memory = {k: len(getattr(fresh, k)) for k in ("p", "z") if hasattr(fresh, k)}
        self.size = sum(self._memory.values())

    @cached_property
    def unlimited(self) -> "Law":
        """The same law, which never clips."""
        law = copy.copy(self)
        law._module = {}
        exec(self._code, law._module)
        for name in law._module.keys() & _LIMIT_TABLES.keys():
            law._module[name] = np.full(np.shape(law._module[name]), _LIMIT_TABLES[name]).tolist()
        return law

    def started(self, memory: Array | None = None) -> Any:
        """A controller just after its reset, or else in mid-run with this memory."""
        controller = self._module["Controller"]()
        if memory is not None:
            values, controller.started = iter(memory.tolist()), True
            for name, size in self._memory.items():
                setattr(controller, name, [next(values) for _ in range(size)])
        return controller

    def memory(self, controller: Any) -> Array:
        return np.array([x for name in self._memory for x in getattr(controller, name)])

    def step(self, controller: Any, readings: Array, r: Array, w: Array) -> Array:
        given: dict[str, Any] = {"y": readings.tolist(), "r": r.tolist(), "w": w.tolist()}
        if not self._observed:
            fuse = self._module.get("fuse")
            given["x"] = (
                fuse(given["y"], *(given[x] for x in self._fused_with))
                if fuse
                else given["y"][: self._n]
            )
            given |= {"y": (self._tracking @ readings).tolist(), "dt": self._period}
        return np.array(controller.step(*(given[name] for name in self._arguments)))

    def follow(self, controller: Any, change: Array, r: Array, w: Array) -> None:
        """Tell the filter that the command which acted was its own plus `change`.

        Many a controller is unstable without its plant, and would run away from rounding alone.
        """
        if self._observed:
            controller.p = (controller.p + self._input_matrix(r, w) @ change).tolist()
        if hasattr(controller, "last_u"):
            controller.last_u = (controller.last_u + change).tolist()

    def _input_matrix(self, r: Array, w: Array) -> Array:
        """The filter's B at the nearest point of any schedule, which will do for `follow`."""
        if len(self._B) == 1:
            return np.asarray(self._B[0])
        value = w[0] if self._followed is None else r[self._followed]
        return np.asarray(self._B[np.abs(np.subtract(self._points, value)).argmin()])
