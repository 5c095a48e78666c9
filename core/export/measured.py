"""The tables of code that follows what it measures: a gain schedule, and feedforward."""

from collections.abc import Sequence

import numpy as np

from ..control.loops.controller import Controller
from ..control.loops.generalised_plant import GeneralisedPlant
from ..control.loops.schedule import checked_values, judged_values, nominal_point
from ..front.design import Design, controller_of, model_of
from ..support.arrays import Array
from .sizes import absurd
from .tables import Numbers, Tables

_SAME = 1e-11  # an entry that changes by less than this share of itself is constant
_ROUNDING = 1e-15  # of a table's largest entry
_INSIDE = 4  # values between a schedule's points, at which float is tried
_SHEDDING = 10  # crossing the range shrinks the integrators' stray part by e to this power
_LEVELS = ("states", "sensors", "inputs", "estimates")
# What matters only while the variable or w is moving, or is off the table.
_MOVING = ("points", "band_", "nominal_", "middle", "turn_variable", "largest_", "least", "most")


def feedforward_tables(controller: Controller, tables: Tables) -> Tables:
    """The slopes of those operating levels that code with these `tables` uses."""
    if not controller.feedforward:
        return {}
    observed = "L" in tables
    used = {
        "states": not observed or "valid_high" in tables,
        "sensors": observed or "fusion" in tables,
        "inputs": True,
        "estimates": observed,
    }
    return {f"forward_{k}": getattr(controller.feedforward, k) for k in _LEVELS if used[k]}


def w_tables(design: Design) -> Tables:
    """The nominal w, and how far from it an entry is absurd. Empty if there is no w."""
    model, scenario, forward = model_of(design), design.scenario, controller_of(design).feedforward
    values, sizes = [], []
    if model.task.variable and model.task.followed is None:
        values, sizes = [nominal_point(model)], [np.ptp(scenario.schedule_points)]
    for name, value in zip(scenario.feedforward, forward.values if forward else (), strict=True):
        steps = [abs(end - value) for load, end in model.task.loads if load == name]
        values, sizes = [*values, value], [*sizes, max([abs(value), *steps]) or 1.0]
    return {"nominal_w": np.array(values), "largest_w": absurd(np.array(sizes))} if values else {}


def moving_tables(rig: GeneralisedPlant, controller: Controller, tables: Tables) -> Tables:
    """What one row of a schedule needs besides its `tables`, if it is to move without a jolt.

    Ki is inside the integral, so whatever gives z is multiplied by it here. Multiplied after they
    were interpolated, the two would not quite cancel K x for a rig that is far from its origin.
    """
    found: Tables = {}
    if controller.L is not None and (point := controller.point):
        found["operating_estimates"] = np.r_[point.states, point.sensors[rig.task.lagged]]
    if controller.Ki is not None and controller.resting is not None:
        given: Tables = {k: tables[k] for k in ("resume_z", "turn_z") if k in tables}
        given["resting"] = controller.resting[0]
        found |= {name: controller.Ki[0] @ table for name, table in given.items()}
        if len(Ki := controller.Ki[0]) > controller.integrators:
            found["spare"] = np.eye(len(Ki)) - Ki @ np.linalg.pinv(Ki)
    return found


def schedule_tables(design: Design, rows: list[Tables]) -> Tables:
    """The schedule's own tables, and each of the `rows`' tables: stacked only if it varies."""
    model, points = model_of(design), np.array(design.scenario.schedule_points)
    gaps = [gap for gap in design.scenario.schedule_gaps if points[0] <= gap[0] < points[-1]]
    low, high = np.transpose([(-np.inf, points[0]), *gaps, (points[-1], np.inf)])
    tables: Tables = {"points": points, "band_low": low, "band_high": high}
    nominal = design.scenario.schedule_points.index(nominal_point(model))
    if (place := model.task.followed) is not None:
        tables["nominal_variable"] = np.array(points[nominal])
        if "turns_tracked" in rows[0] and (turn := rows[0]["turns_tracked"][place]):
            middle = (points[0] + points[-1]) / 2
            tables |= {"middle": np.array(middle), "turn_variable": np.array(turn)}
            tables["turns_followed"] = turn * np.eye(len(model.task.tracked))[place]
    varying = set()
    for name, example in {name: table for row in rows for name, table in row.items()}.items():
        stack = np.array([row.get(name, np.zeros_like(example)) for row in rows])
        varying |= {name} if _varies(stack, exactly=name in ("lowest", "highest")) else set()
        tables[name] = stack if name in varying else stack[nominal]
    if varying & {"lowest", "highest"}:
        ends = (np.array([row[name] for row in rows]) for name in ("lowest", "highest"))
        tables |= {"least": next(ends).min(0), "most": next(ends).max(0)}
    if "spare" in varying:
        tables["nominal_variable"] = np.array(points[nominal])
        tables["shedding"] = np.array(_SHEDDING / np.ptp(points))
    idle = _idle(tables, varying)
    return {name: table for name, table in tables.items() if name not in idle}


def _varies(stack: Numbers, exactly: bool) -> bool:
    sizes = abs(finite := np.where(np.isfinite(stack), stack, 0)).max(0)
    slack = 0 if exactly else _SAME * sizes + _ROUNDING * sizes.max()
    return bool((np.ptp(finite, axis=0) > slack).any())


def _idle(tables: Tables, varying: set[str]) -> set[str]:
    """The tables that would change nothing."""
    idle = {"operating_estimates", "spare"} - varying
    levels = {name for name in tables if name.startswith("operating_")}
    if not any(tables[name].any() for name in levels):
        idle |= levels
    if not ("resting" in tables and tables["resting"].any()) or not (
        varying & {"resting", "operating_tracked"}
    ):
        idle |= {"resting", "largest_r", "turns_followed"} | (
            {"tracked_C"} if "F" not in tables else set()
        )
    return idle


def spread_values(design: Design) -> list[float]:
    """A schedule's nominal value, the ends of its stretches, and a few values between points."""
    model = model_of(design)
    between = [x for x in judged_values(model) if x not in design.scenario.schedule_points]
    chosen = {between[round(i)] for i in np.linspace(0, len(between) - 1, _INSIDE) if between}
    return sorted({nominal_point(model), *checked_values(model), *chosen})


def tables_at(tables: Tables, scheduled: Sequence[str], value: float | None, told: Array) -> Tables:
    """The tables that code works with while its variable and its w stand still.

    They are rounded as the code rounds them. The signals that are fed forward are `told` away from
    their nominal values.
    """
    found, real = dict(tables), tables["K"].dtype.type
    if value is not None:
        points = tables["points"]
        row = int((points[1:-1] <= real(value)).sum())
        share = (real(value) - points[row]) / (points[row + 1] - points[row])
        for name in scheduled:
            below, above = tables[name][row : row + 2]
            found[name] = below + share * (np.nan_to_num(above) - np.nan_to_num(below))
    if told.size:
        nominal = tables["nominal_w"][-told.size :]
        offsets = (nominal + told).astype(real) - nominal
        for kind in (kind for kind in _LEVELS if f"forward_{kind}" in found):
            level = found.get(f"operating_{kind}", real(0))
            found[f"operating_{kind}"] = level + found.pop(f"forward_{kind}") @ offsets
    dropped = (*_MOVING, "resting", "operating_estimates", "turns_followed", "spare", "shedding")
    return {name: table for name, table in found.items() if not name.startswith(dropped)}
