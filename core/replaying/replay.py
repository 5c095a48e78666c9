"""From a controller and its log to a verdict."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..export.program import Program
from ..export.reopen import MAX_EXPORT_BYTES, read_export
from ..front.design import Design
from ..front.front import Front
from ..logs import Log, read_logs
from ..logs.matching import Overrides
from ..problem.limits import Limit
from ..readers.reading import listing
from ..support.errors import InputError
from ..support.findings import Finding, failure, note, warning
from .comparison import Comparison, compare
from .firmware import check_firmware
from .law import Law
from .overlay import AGREEMENT
from .refitting import fit_command, refit_of
from .result import Outcome, Replay
from .session import session_of

_VERDICTS: dict[Outcome, str] = {
    "agrees": "The rig did what the design predicts.",
    "model": "The rig differs from its model.",
    "firmware": "The firmware does not run this controller as it was designed.",
    "differs": "The rig did not do what the design predicts.",
    "quiet": "This log does not test the model, because too little moves beyond its noise.",
}
_NEXT: dict[Outcome, str] = {
    "model": "Unless something pushed the rig, fit the model to this log and design again.",
    "firmware": "Mend the firmware first. Until then, this log says little about the model.",
    "differs": "The cause may be the model, the firmware, or something that pushed the rig.",
    "quiet": "Log a step of the reference, or a release from a displaced start.",
}
_UNFITTABLE = (
    "Unless something pushed the rig, fit the model again. That needs a log in which the measured "
    "parameters hold still."
)

Source = str | os.PathLike[str]


def replay(
    controller: Front | Source,
    log: Log | Sequence[Log] | Source,
    *,
    design: Design | None = None,
    limits: Sequence[Limit] | None = None,
    columns: Overrides = None,
    targets: Mapping[str, float | str] | None = None,
    sample_time: float | None = None,
    files: tuple[str, str] | None = None,
) -> Replay:
    """Set a log of the running controller against what its design predicts.

    The closed loop is simulated from the log's own start and references, on the plant's equations
    where it has them. The commands are also recomputed from the logged readings, which tells a
    wrong model from firmware that does not run this controller.

    Parameters
    ----------
    controller : Front or path
        A front, or a controller or front that was exported as JSON.
    log : Log, list of Log or path
        Of several pieces, the longest is replayed.
    design : Design, optional
        Which of the front's designs ran. The default is the recommended one.
    limits : list, optional
        The limits that it was exported with, as in `export_design`, if not the file's own.
    columns : mapping, or list of 'SIGNAL=COLUMN', optional
        The columns that their names do not find. A reference is the signal `NAME_reference`.
    targets : mapping of output to value, optional
        Constant absolute references, for a log that has no column for them.
    sample_time : float, optional
        Seconds between rows, for a log without time. The default is the controller's period.
    files : (str, str), optional
        What `fit_command` should call the controller's file and the log's.

    Returns
    -------
    Replay

    Raises
    ------
    InputError
        If a file cannot be read, or the log has none of the plant's signals.
    """
    own_file = "controller.json" if isinstance(controller, Front) else os.fspath(controller)
    front, own_limits = (controller, None) if isinstance(controller, Front) else _opened(own_file)
    every = front.designs + front.closest
    design = design or (every[0] if len(every) == 1 else front.knee)
    logs = (
        read_logs(log)
        if isinstance(log, str | os.PathLike)
        else [log]
        if isinstance(log, Log)
        else list(log)
    )
    if not logs:
        raise InputError("Give a log to replay.")
    longest, findings = max(logs, key=lambda piece: piece.rows), []
    if logs[1:]:
        wording = (
            "The file has several pieces ({pieces}), and the longest was replayed. To choose "
            "another, add it to the file's name, as in @{first}."
        )
        other = next(piece for piece in logs if piece is not longest)
        findings.append(
            note("replay_piece", wording, pieces=listing(x.piece for x in logs), first=other.piece)
        )
    program = Program(front, design, None, limits or own_limits, "double", False)
    session = session_of(program, longest, columns, targets or {}, sample_time)
    law = Law(program, session.period)
    check = check_firmware(law, session, program.plant)
    if session.assumed and check.matches is False:
        name = session.assumed[0]
        raise InputError(
            f"{session.name}: It has no column for the reference of {name}, and its commands do "
            f'not fit the design\'s own. Give --column "{name}_reference=COLUMN", or if the '
            f'reference was constant, --target "{name}=VALUE".',
            "target",
        )
    if row := check.first_row:
        wording = (
            "The log begins while the controller is running, and its memory could first be told "
            "after {when:round} s. The comparison starts there."
        )
        findings.append(note("replay_late_start", wording, when=session.time[row]))
        session = session.since(row)
        check = replace(check, commands=None if check.commands is None else check.commands[row:])
    comparison = compare(program, law, session, check)
    outcome, reason = _judged(comparison, check.matches)
    if check.matches and not session.has_every_step and program.dt:
        wording = (
            "The log has a row every {spacing:round} s, and the design steps every {period:round} "
            "s. If every step was logged, the loop runs at the wrong rate."
        )
        findings.append(
            warning("replay_spacing", wording, spacing=session.spacing, period=session.period)
        )
    reasons = [check.finding, reason] if outcome == "firmware" else [reason, check.finding]
    refit = refit_of(program, session) if outcome in ("model", "differs") else None
    if step := _UNFITTABLE if outcome == "model" and not refit else _NEXT.get(outcome):
        reasons.append(note("replay_next", step))
    log_file = os.fspath(log) if isinstance(log, str | os.PathLike) else longest.name
    return Replay(
        outcome,
        _VERDICTS[outcome],
        tuple(reasons),
        (*findings, *session.findings, *comparison.findings),
        session.name,
        program.plant,
        session.time,
        tuple(comparison.overlays),
        refit.free if refit else (),
        refit.held if refit else {},
        refit and fit_command(program, session, refit, longest, files or (own_file, log_file)),
    )


def _opened(path: str) -> tuple[Front, Sequence[Limit] | None]:
    try:
        with Path(path).open("rb") as file:
            opened = read_export(file.read(MAX_EXPORT_BYTES + 1))
    except OSError as error:
        raise InputError(f"Cannot read {path:.300}: {error.strerror}. Check the path.") from None
    return opened.front, opened.limits


def _judged(comparison: Comparison, firmware_matches: bool | None) -> tuple[Outcome, Finding]:
    worst = max(comparison.overlays, key=lambda overlay: overlay.gap)
    is_close = worst.gap <= AGREEMENT
    numbers = {"name": worst.name, "gap": worst.gap, "when": worst.when, "most": AGREEMENT}
    if is_close and worst.gap < 0.005:
        reason = note(
            "replay_close", "Every signal follows its prediction to within the noise.", **numbers
        )
    elif is_close:
        wording = (
            "The largest gap from the prediction, beyond noise, is {gap:.1%} of the swing of "
            "{name}. Up to {most:.0%} counts as agreement."
        )
        reason = note("replay_close", wording, **numbers)
    else:
        wording = (
            "At {when:round} s, {name} is off its prediction by {gap:.1%} of its swing, beyond "
            "noise. Up to {most:.0%} counts as agreement."
        )
        reason = failure("replay_gap", wording, **numbers)
    if firmware_matches is False:
        return "firmware", reason
    if is_close:
        return "agrees" if comparison.is_tested else "quiet", reason
    return "model" if firmware_matches else "differs", reason
