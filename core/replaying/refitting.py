"""How to fit the model again, to the log that it did not match."""

import os
from typing import NamedTuple

import numpy as np

from ..export.program import Program
from ..logs import Log
from ..report.commands import command_line
from .session import Session

_MOST_FREE = 8
_STEADY = 0.01  # of its size, by which a measured parameter may vary and still count as held


class Refit(NamedTuple):
    """The parameters to fit, and the values that the measured ones held during the log."""

    free: tuple[str, ...]
    held: dict[str, float]


def refit_of(program: Program, session: Session) -> Refit | None:
    """None if a fit could not use this log: it needs every command, and parameters that hold."""
    plant, measured = program.plant, session.measured
    steady = np.ptp(measured, axis=0) <= _STEADY * np.abs(measured).max(0)
    if not (np.isfinite(session.commands).any(0).all() and steady.all()):
        return None
    levels = zip(session.measured_names, measured.mean(0).tolist(), strict=True)
    held = {name: value for name, value in levels if name in plant.parameters}
    unknown = {name: value for name, value in plant.parameters.items() if name not in held}
    # What was fitted before; or else what has a range; or else all but zeros and gravity.
    candidates = (
        plant.fit.values if plant.fit else (),
        dict(program.scenario.uncertain),
        [x for x, value in unknown.items() if value and not 9.78 <= value <= 9.83][:_MOST_FREE],
    )
    lists = (tuple(name for name in names if name in unknown) for names in candidates)
    return Refit(next(filter(None, lists), ()), held)


def fit_command(
    program: Program, session: Session, refit: Refit, log: Log, files: tuple[str, str]
) -> str:
    """`files` are the controller's, which holds the plant, and the log's."""
    plant, (own_file, log_file) = program.plant, files
    if log.piece:
        is_picked = "@" in log_file and not os.path.exists(log_file)
        log_file = log_file.rpartition("@")[0] if is_picked else log_file
        log_file += "@" + log.name.rpartition("@")[2]
    if refit.free:
        words = [own_file, log_file, "--free", ",".join(refit.free)]
        words += ["--delay"] * bool(program.scenario.delay or (plant.fit and plant.fit.delay))
        flags = [("--param", f"{name}={value:.6g}") for name, value in refit.held.items()]
    else:
        names = plant.outputs + plant.states
        words, flags = [log_file], [("--input", name) for name in plant.inputs]
        flags += [("--output", x) for x in dict.fromkeys(names[i] for i in session.logged)]
    flags += [("--column", "=".join(pair)) for pair in session.columns.items()]
    flags += [(f"--{option}", answer) for option, answer in log.choices.items()]
    if log.time is None and "time" not in session.columns:
        flags.append(("--sample-time", f"{session.spacing:.6g}"))
    return command_line(
        ["fit", *words, *(x for flag in flags for x in flag), "--out", "refitted.json"]
    )
