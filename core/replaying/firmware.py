"""Whether a log's commands are those that this controller gives for the log's own readings.

No model of the rig enters, so a mismatch here is the firmware's and never the plant's.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.findings import Finding, failure, note, warning
from .law import Law
from .recomputing import TOLERANCE, Recomputed, rms
from .rounding import without_spikes
from .session import Session

_EXPLAINED = 0.15  # the share of a mismatch that a cause may leave unexplained


@dataclass(frozen=True, eq=False)
class FirmwareCheck:
    """`matches` is None if it cannot be told. `commands` are recomputed, and NaN where unchecked.

    `memory` is the controller's in `first_row`, or None if the log starts from a reset.
    """

    matches: bool | None
    finding: Finding
    commands: Array | None = None
    first_row: int = 0
    memory: Array | None = None


def check_firmware(law: Law, session: Session, plant: Plant) -> FirmwareCheck:
    logged = session.commands
    if not np.isfinite(np.hstack([session.signals[:, law.sensed], logged])).any(0).all():
        return _unchecked("the log lacks some of the controller's readings or commands")
    found = Recomputed(law, session)
    if found.errors.max() > TOLERANCE:  # a digit that was lost on the way is no fault of the law
        names = ("signals", "references", "commands")
        tables: dict[str, Any] = {x: without_spikes(getattr(session, x)) for x in names}
        cleaned = replace(session, **tables)
        if (again := Recomputed(law, cleaned)).stretches and again.errors.max() <= TOLERANCE:
            found, logged = again, cleaned.commands
    if not found.stretches and session.has_every_step:
        return _unchecked("the log has too few steps in a row at which no command is at a limit")
    errors, is_timely = found.errors, session.has_every_step or not law.size
    timing = {"spacing": session.spacing, "period": session.period}
    if found.stretches and errors.max() <= TOLERANCE and not is_timely:
        wording = (
            "The firmware runs this controller every {spacing:round} s, but it was designed to "
            "run every {period:round} s. Mend the loop's timing, or design again for that period."
        )
        return FirmwareCheck(False, failure("firmware_period", wording, **timing))
    if not is_timely or not found.stretches:
        return _unchecked(
            "the log has a row every {spacing:round} s, and the controller steps every "
            "{period:round} s. Log every step",
            **timing,
        )
    rounding = found.rounding()
    if finding := _other_limits(
        law, found, logged, np.minimum(errors, TOLERANCE) + rounding, plant
    ):
        elsewhere = rms(np.where(found.plateau, np.nan, found.commands - logged)) / found.variation
        if (elsewhere <= TOLERANCE + 2 * rounding).all():
            return FirmwareCheck(False, finding, found.from_reset)
    if errors.max() <= TOLERANCE:
        wording = (
            "The firmware runs this controller: its commands are within {percent:g}% of those "
            "recomputed from the logged readings."
        )
        finding = note("firmware_matches", wording, percent=max(_percent(errors.max()), 0.01))
        rows, memory, _ = found.stretches[0]
        first_row = 0 if memory is None or rows.start > len(logged) / 2 else rows.start
        memory = memory if first_row == rows.start else None
        return FirmwareCheck(True, finding, found.commands, first_row, memory)
    i = int(np.argmax(errors - 2 * rounding))
    if errors[i] - 2 * rounding[i] <= TOLERANCE:
        return _unchecked("the log's numbers have too few digits. Print more of them")
    wording = (
        "The logged {name} differs by {percent:g}% from the command recomputed from the logged "
        "readings, as an RMS share of its variation. {cause}"
    )
    cause = _scaling(law, session, found, i) or _cause(
        logged[:, i], found.commands[:, i], found.from_reset[:, i], plant.input_units[i]
    )
    numbers = {"name": plant.inputs[i], "percent": _percent(errors[i]), "cause": cause}
    return FirmwareCheck(False, failure("firmware_differs", wording, **numbers), found.from_reset)


def _percent(share: float) -> float:
    return float(f"{100 * share:.2g}")


def _unchecked(reason: str, **numbers: float) -> FirmwareCheck:
    wording = f"The firmware could not be checked, because {reason}."
    return FirmwareCheck(None, warning("firmware_unchecked", wording, **numbers))


def _other_limits(
    law: Law, found: Recomputed, logged: Array, slack: Array, plant: Plant
) -> Finding | None:
    """Commands that are right, but for being clipped elsewhere than the design's are."""
    slack = (4 * slack + TOLERANCE) * found.variation
    wanted = np.where(np.isfinite(found.entering), found.entering, found.commands)
    beyond = np.abs(np.clip(wanted, *law.limits) - logged) > slack
    is_cut = np.abs(np.clip(wanted, np.nanmin(logged, 0), np.nanmax(logged, 0)) - logged) <= slack
    past = np.abs(np.clip(logged, *law.limits) - logged) > slack
    for i in range(plant.m):
        rows = np.flatnonzero(past[:, i] | (beyond & is_cut & found.plateau)[:, i])
        if rows.size:
            wording = "The logged {name} is clipped at {value:.4g}{unit:unit}, short of its limit."
            if past[:, i].any():
                wording = (
                    "The logged {name} reaches {value:.4g}{unit:unit}, past the design's limit."
                )
            wording += " Give the design and the firmware the same limits."
            value = logged[rows[np.abs(logged[rows, i] - np.nanmedian(logged[:, i])).argmax()], i]
            numbers = {"name": plant.inputs[i], "value": value, "unit": plant.input_units[i]}
            return failure("firmware_limits", wording, **numbers)
    return None


def _scaling(law: Law, session: Session, found: Recomputed, i: int) -> str:
    """A filter is told the logged commands, so a factor shows only once they are put right."""
    first = found.stretches[0].rows.start
    logged, right = session.commands[first, i], found.from_reset[first, i]
    for factor in (-1.0, *[logged / right] * bool(logged and right)) if law.size else ():
        commands = session.commands.copy()
        commands[:, i] /= factor
        again = Recomputed(law, replace(session, commands=commands))
        if again.stretches and again.errors[i] <= TOLERANCE:
            return _times(factor)
    return ""


def _times(factor: float) -> str:
    if abs(factor + 1) < 0.05:
        return "It has the opposite sign."
    return f"It is {factor:.3g} times the right one. Check the gains and the units."


def _cause(logged: Array, fitted: Array, unfitted: Array, unit: str) -> str:
    """The usual mistake that would turn the right commands into the logged ones, if any does."""
    for right in (unfitted, fitted):
        known = np.isfinite(logged) & np.isfinite(right)
        own, true = logged[known], right[known]
        enough = _EXPLAINED * min(rms(own - true), np.std(own) or np.inf)
        if not np.ptp(own):
            return "It never changes: is the controller running, and is this the right column?"
        if rms(own[1:] - true[:-1]) < enough:
            return "It comes one step late. Log it after the step, or design again with that delay."
        if np.std(own - true) < enough:
            offset = f"{np.mean(own - true):+.3g} {unit}".rstrip()
            return f"It is off by a constant {offset}. Readings and commands must be absolute."
        if np.ptp(true):
            factor, level = np.polyfit(true, own, 1)
            if rms(own - factor * true - level) < enough:
                return _times(factor)
    return (
        "Check that this design is the one on the board, and the order and units of its readings."
    )
