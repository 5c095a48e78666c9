"""A controller's variables for MATLAB and Octave: as a .mat file, or as a script's literals."""

import io
import math
from typing import Any

import numpy as np

from .description import description
from .program import Program
from .text import ascii_line


def mat_file(c: Program) -> bytes:
    from scipy.io import savemat

    content = variables(c) | {"description": description(c, "{}({})", first=1)}
    for name, value in content.items():
        if isinstance(value, list):  # a cell array of text
            content[name] = np.array([ascii_line(text) for text in value], object).reshape(-1, 1)
    file = io.BytesIO()
    savemat(file, content)
    return file.getvalue()


def variables(c: Program) -> dict[str, Any]:
    """Matrices, numbers, text and lists of text. As in MATLAB, a dt of 0 is continuous time."""
    design, plant, sensors = c.design, c.plant, c.signals()["sensors"]
    measured = c.signals().get("parameters", [])
    found = {
        "law": design.law,
        **_tables(c),
        "integrator_update": c.integrator_update if c.integral else None,
        "dt": c.dt or 0.0,
        "input_delay": c.scenario.delay,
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
        "sensor_names": [sensor.name for sensor in sensors] or None,
        "sensor_units": [sensor.unit for sensor in sensors] or None,
        "sensor_noise": np.array([[sensor.noise] for sensor in sensors]) if sensors else None,
        "sensor_lags": np.array([[sensor.lag] for sensor in sensors]) if sensors else None,
        "schedule_name": c.variable.name if c.variable else None,
        "w_names": [signal.name for signal in measured] or None,
        "w_units": [signal.unit for signal in measured] or None,
        "unmet": list(c.unmet),
        "warnings": c.all_warnings,
    }
    return {name: value for name, value in found.items() if value is not None}


def _tables(c: Program) -> dict[str, Any]:
    """The law's constants. A, B, C and D are the plant's, so the filter's have longer names."""
    found: dict[str, Any] = {}
    step, renamed = c.step(c.script_tables), filter_tables(c)
    for name, table in c.script_tables.items():
        if name in step.scheduled:  # a page for each point
            stored = step.stored(name)
            found[renamed.get(stored, stored)] = np.moveaxis(np.atleast_3d(table), 0, -1)
        elif name not in ("A", "B", "C", "D"):
            found[name] = table if table.ndim == 2 else table.reshape(-1, 1)
        elif c.observed:
            found[f"filter_{name}"] = table
    if c.discretised:
        found |= {"filter_L": found["L"], "L": c.design.L} if "L" in found else {}
        found["period"] = c.period
    return found | {"W": c.design.W}


def filter_tables(c: Program) -> dict[str, str]:
    """The longer names of a scheduled filter's tables."""
    return {f"{k}_table": f"filter_{k}_table" for k in "ABCD" + "L" * c.discretised if c.observed}


def literal(value: Any) -> str:
    if isinstance(value, str):
        return "'" + ascii_line(value).replace("'", "''") + "'"
    if isinstance(value, list):
        return "{" + "; ".join(map(literal, value)) + "}"
    if isinstance(value, np.ndarray) and value.ndim == 3:
        return "cat(3, " + ", ...\n".join(map(literal, np.moveaxis(value, -1, 0))) + ")"
    if isinstance(value, np.ndarray):
        rows = [", ".join(map(literal, row)) for row in value.tolist()]
        if min(value.shape) == 1:
            return f"[{'; '.join(rows)}]"
        return "[\n" + "".join(f"    {row};\n" for row in rows) + "]"
    return repr(float(value)) if math.isfinite(value) else "-" * (value < 0) + "Inf"
