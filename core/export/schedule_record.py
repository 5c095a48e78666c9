"""A gain schedule and feedforward, as a controller file records them."""

from typing import Any

import numpy as np

from ..control.loops.controller import Controller
from ..front.design import Design, controller_of, model_of
from ..front.table import table_of
from ..support.arrays import Array
from .tables import start_tables


def w_names(design: Design) -> list[str]:
    """What generated code is given in w: a scheduled parameter, then whatever is fed forward."""
    variable = model_of(design).task.variable
    first = [variable.name] if variable and variable.output is None else []
    return [*first, *design.scenario.feedforward]


def measured_keys(design: Design) -> dict[str, dict[str, Any] | None]:
    """The keys 'schedule' and 'feedforward'. Each is None if the design has none."""
    scenario, variable = design.scenario, model_of(design).task.variable
    found: dict[str, dict[str, Any] | None] = {"schedule": None, "feedforward": None}
    if forward := controller_of(design).feedforward:
        found["feedforward"] = {"names": list(scenario.feedforward), **forward._asdict()}
    if variable:
        rows = [_row(controller) for controller in table_of(design)]
        found["schedule"] = {
            "name": variable.name,
            "unit": variable.unit,
            "follows_reference": variable.output is not None,
            "points": np.array(scenario.schedule_points),
            "gaps": np.array(scenario.schedule_gaps),
            "table": {name: np.array([row[name] for row in rows]) for name in rows[0]},
        }
    return found


def _row(controller: Controller) -> dict[str, Array]:
    """All that an ordinary controller is made of, but for its limits."""
    c, model = controller, controller.estimator
    stacks = {"K": c.K, "Ki": c.Ki, "prefilter": c.F, "L": c.L, "resting": c.resting}
    row: dict[str, Any] = {name: M[0] for name, M in stacks.items() if M is not None}
    row |= {f"filter_{name}": getattr(model, name) for name in "ABCD"}
    row |= {"tracking": model.tracking, "feedthrough": model.feedthrough, "fusion": model.fusion}
    row |= {name.replace("resume", "start"): M for name, M in start_tables(c).items()}
    row |= {f"operating_{k}": v for k, v in (c.point._asdict() if c.point else {}).items()}
    slopes = c.feedforward._asdict() if c.feedforward else {}
    row |= {f"forward_{k}": v for k, v in slopes.items() if k != "values"}
    return {name: M for name, M in row.items() if M is not None and M.size}
