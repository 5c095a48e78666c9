"""A controller for MATLAB and Octave: as a script, or as a .mat file of the same variables."""

import io
import math
from typing import Any

import numpy as np

from .controller_file import Controller
from .text import ascii_line, comment


def matlab_script(controller: Controller) -> bytes:
    c = controller
    lines = [comment(c.description("{}({})", first=1), "%"), ""]
    lines += [f"{name} = {_literal(value)};" for name, value in _variables(c).items()]
    lines += ["", "% All vectors are columns.", "lqr_clip = @(u) min(max(u, -limits), limits);"]
    if not c.tracked:
        lines += ["% u = lqr_step(x);", "lqr_step = @(x) lqr_clip(-K*x);"]
    elif not c.integral:
        lines += ["% u = lqr_step(x, r);", "lqr_step = @(x, r) lqr_clip(-K*x + F*r);"]
    else:
        period = "dt" if c.dt else "period"
        direct = " + D(tracked_rows, :)*(u - last_u)" * (c.feedthrough is not None)
        wanted = "-K*x - Ki*z" + " + F*r" * (c.design.prefilter is not None)
        lines += [
            f"% u = lqr_step(x, z, r);  z = z + {period}*lqr_rate(x, z, r, y - r{direct});",
            f"lqr_step = @(x, z, r) lqr_clip({wanted});",
            f"lqr_excess = @(x, z, r) {wanted} - lqr_step(x, z, r);",
            "lqr_rate = @(x, z, r, e) e .* ~any(diag(e)*Ki'*diag(lqr_excess(x, z, r)) < 0, 2);",
        ]
    return ("\n".join(lines) + "\n").encode("ascii")


def mat_file(controller: Controller) -> bytes:
    from scipy.io import savemat

    variables = _variables(controller) | {"description": controller.description("{}({})", first=1)}
    for name, value in variables.items():
        if isinstance(value, list):  # a cell array of text
            variables[name] = np.array([ascii_line(text) for text in value], object).reshape(-1, 1)
    file = io.BytesIO()
    savemat(file, variables)
    return file.getvalue()


def _variables(c: Controller) -> dict[str, Any]:
    """Matrices, numbers, text and lists of text. As in MATLAB, a dt of 0 is continuous time."""
    design, plant = c.design, c.plant
    variables = {
        "law": design.law,
        "K": design.K,
        "Ki": design.Ki,
        "F": design.prefilter,
        "integrator_update": c.integrator_update if c.integral else None,
        "dt": c.dt or 0.0,
        "input_delay": c.scenario.delay,
        "limits": c.limits[:, None],
        "Q": design.Q,
        "R": design.R,
        **{key: getattr(plant, key) for key in "ABCD"},
        "plant_dt": plant.dt or 0.0,
        "x0": np.array(c.scenario.x0)[:, None],
        "tracked_rows": np.array([c.tracked], float) + 1 if c.tracked else None,
        "reference": np.array(c.scenario.reference)[:, None] if c.tracked else None,
        **c.margins,
        "state_names": list(plant.states),
        "state_units": list(plant.state_units),
        "input_names": list(plant.inputs),
        "input_units": list(plant.input_units),
        "unmet": list(c.unmet),
    }
    return {name: value for name, value in variables.items() if value is not None}


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return "'" + ascii_line(value).replace("'", "''") + "'"
    if isinstance(value, list):
        return "{" + "; ".join(map(_literal, value)) + "}"
    if isinstance(value, np.ndarray):
        rows = [", ".join(map(_literal, row)) for row in value.tolist()]
        if min(value.shape) == 1:
            return f"[{'; '.join(rows)}]"
        return "[\n" + "".join(f"    {row};\n" for row in rows) + "]"
    return repr(float(value)) if math.isfinite(value) else "Inf"
