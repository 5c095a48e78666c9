"""What the logs cannot show, and how far the model can be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal import get_window

from ...logs import Record
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.findings import Finding, warning
from ..result import Trace, pooled_errors
from .feedback import only_feedback
from .pieces import Piece
from .regression import Regression, Solution

_FAINT = 1.0  # an input's effect over the model's error, below which it moved too little
_FAINT_WHITENED = 0.2
_TOGETHER = 0.98  # the correlation between two inputs
_ONE_TONE = 0.99  # of an input's power
_TOO_FAST = 0.8  # of the peak gain, at one radian per step
_POOR_PERCENT = 70
_WIDE = 0.4  # how far the parts' models may differ from the whole's, as a share of its response


def require_motion(records: Sequence[Record], from_rest: Sequence[bool]) -> None:
    """Refuse an input that moves in no log, and an output that is missing or never changes."""
    for i, name in enumerate(records[0].input_names):
        pairs = zip((record.inputs[:, i] for record in records), from_rest, strict=True)
        if not any(np.ptp(u) or (stepped and u[0]) for u, stepped in pairs):
            raise InputError(
                f"The input {name!r} never moves, so the logs cannot show what it does. Log a "
                "test that steps it up and down, or leave this input out.",
                "inputs",
            )
    for i, name in enumerate(records[0].output_names):
        readings = (y[np.isfinite(y)] for y in (record.outputs[:, i] for record in records))
        if not any(len(y) and np.ptp(y) for y in readings):
            raise InputError(
                f"The output {name!r} never changes, so there is nothing to fit. Check that it "
                "is the right column, and that its sensor works.",
                "outputs",
            )


def about_inputs(
    fitting: Regression, solution: Solution, names: Sequence[str]
) -> Iterator[Finding]:
    pieces = fitting.pieces
    errors = fitting.error_sizes(solution)
    for i, name in enumerate(names):
        others = solution.gains.reshape(-1, len(names)) * (np.arange(len(names)) != i)
        without = fitting.error_sizes(fitting.solve(solution.modes, others.ravel()))
        effect = np.sqrt(max((without / errors).max() ** 2 - 1, 0))
        if effect < (_FAINT_WHITENED if fitting.feedback else _FAINT):
            yield warning(
                "weak_input",
                "The input {input!r} moved too little: its effect on the outputs is only "
                "{effect:.2g} times the model's error, so that effect is poorly known. Log larger "
                "steps of it.",
                input=name,
                effect=effect,
            )
        elif _is_one_tone([piece.u[i] for piece in pieces]):
            yield warning(
                "one_frequency",
                "The input {input!r} swings at a single frequency, so the model is a guess at "
                "every other. Log steps of it too.",
                input=name,
            )
    u = np.hstack([piece.u - piece.u.mean(1, keepdims=True) for piece in pieces])
    u /= np.linalg.norm(u, axis=1, keepdims=True) + 1e-300
    values, vectors = np.linalg.eigh(u @ u.T)
    if values[0] < 1 - _TOGETHER:
        yield warning(
            "inputs_together",
            "The inputs {inputs} always move together, so the logs cannot tell their effects "
            "apart. Log a test that moves each of them alone.",
            inputs=" and ".join(
                repr(x) for x, v in zip(names, vectors[:, 0], strict=True) if abs(v) > 0.2
            ),
        )
    for i in only_feedback(pieces) if fitting.feedback else ():
        yield warning(
            "only_feedback",
            "The input {input!r} only answers the outputs, so the logs show the controller and "
            "not the rig. Do not trust this model. Log again while you step the setpoint, or add "
            "a test signal to the input.",
            input=names[i],
        )


def _is_one_tone(signals: Sequence[Array]) -> bool:
    tones = []
    for u in signals:
        power = abs(np.fft.rfft((u - u.mean()) * get_window("hann", len(u)))) ** 2
        peak = int(power.argmax())
        if peak < 3 or power[peak - 2 : peak + 3].sum() < _ONE_TONE * power.sum():
            return False
        tones.append(peak / len(u))
    return max(tones) < 1.3 * min(tones)


def _response(model: Solution, rates: Array) -> Array:
    """The frequency response, a little right of the axis so that no resonance dominates."""
    A, points = model.modes.A, rates[:, None, None] * (0.2 + 1j)
    return model.modes.C @ np.linalg.solve(points * np.eye(len(A)) - A, model.B)


def about_modes(model: Solution, enough: int) -> Iterator[Finding]:
    if enough < model.modes.order:
        yield warning(
            "needless_order",
            "A model of order {enough} does as well on data held out. The other states only follow "
            "the noise, and can mislead a design. Fit again with that order.",
            enough=enough,
        )
    sizes = np.linalg.norm(_response(model, np.geomspace(0.01, 1, 12)), axis=(1, 2))
    if sizes[-1] > _TOO_FAST * sizes.max():
        yield warning(
            "too_fast",
            "The outputs settle within about one row, so the logs cannot show how the rig gets "
            "there. Log it at least five times as often.",
        )


def about_errors(traces: Sequence[Trace], feedback: bool) -> Iterator[Finding]:
    for name in dict.fromkeys(trace.output for trace in traces):
        errors = pooled_errors([trace for trace in traces if trace.output == name])
        percent = errors.held_out_percent
        if percent is not None and percent < _POOR_PERCENT:
            remedy = (
                "Under feedback, loads on the rig can cause that even with a good model."
                if feedback
                else "The rig may be noisy, or not linear over this range, or have an input that "
                "was not named."
            )
            yield warning(
                "poor_fit",
                "On data held out, the model fits {output!r} to only {percent:.0f}%, where 100% is "
                f"exact. {remedy} Look at the plot before you design on it.",
                output=name,
                percent=percent,
            )


def about_spread(
    solution: Solution, others: Sequence[Solution], pieces: Sequence[Piece]
) -> Iterator[Finding]:
    """Compare frequency responses, from what the logs' length shows up to the model's own speed."""
    lowest = 2 * np.pi / max(map(len, pieces))
    highest = np.clip(np.median(abs(solution.modes.poles)), 3 * lowest, None)
    rates = np.geomspace(lowest, highest, 12)
    own = _response(solution, rates)
    sizes = np.linalg.norm(own, axis=(1, 2)) + 1e-300
    spread = max(
        (np.linalg.norm(_response(o, rates) - own, axis=(1, 2)) / sizes).max() for o in others
    )
    if spread > _WIDE:
        yield warning(
            "wide_spread",
            "Models fitted to different parts of the logs differ by up to {percent:.0f}%. The "
            "search must suit them all, so its designs will be cautious. Longer logs, with steps "
            "near where the rig will work, would narrow this.",
            percent=100 * spread,
        )
