"""The prose that heads generated code: what it is, how to call it, and what to beware of."""

import numpy as np

from ..control.loops.schedule import nominal_point
from ..front.design import model_of
from ..front.front import BASELINE_ID
from ..front.table import schedule_findings
from ..support.findings import Finding
from ..support.version import version
from ..tuning.overfitting import from_other_starts, under_a_load
from ..tuning.typed_weights import ALGORITHM as BY_HAND
from .controller_file import ANTI_WINDUP, Signal, safeguards
from .program import Program
from .tables import absolute_limits


def description(c: Program, index: str, first: int = 0) -> list[str]:
    """The lines of the comment; `index` formats a vector's entry, like '{}[{}]'."""
    warnings = [f"WARNING: {text}" for text in c.all_warnings]
    warnings += [f"Note: {text}" for text in _notes(c)]
    parts = [_origin(c), warnings, _law(c), _schedule(c, index, first), _feedforward(c)]
    parts += [_signals(c, index, first), _safeguards(c), _screening(c) + _bad_w(c)]
    return [line for part in parts if part for line in ("", *part)][1:]


def _notes(c: Program) -> list[str]:
    """Where the design owes its figures to the one scenario that was searched."""
    original = c.front.original
    refined = original and original.scenario == c.design.scenario
    starts = from_other_starts(c.design, original) if original and refined else ()
    own = c.front.notes if c.run["algorithm"] != BY_HAND else ()
    found = (n for n in own if isinstance(n, Finding) and n.code != "refined")
    told = (n for n in found if n.numbers.get("design") == c.design.id or n.code == "guessed_start")
    return list(dict.fromkeys([*starts, *under_a_load(c.design), *told]))


def _origin(c: Program) -> list[str]:
    run, origin = c.run, "from weights chosen by hand"
    if c.design.id == BASELINE_ID:
        origin = "the baseline design, against which a search was compared"
    elif run["algorithm"] != BY_HAND:
        origin = (
            f"design {run['design_id']} of a search by {run['algorithm']} (seed {run['seed']}, "
            f"{run['evaluations']} evaluations)"
        )
    lines = [f"LQR controller for '{c.plant.name}', written by Pareto LQR {version()}: {origin}."]
    return lines + [f"Run: {run['run_id']}."] * bool(run["run_id"])


def _law(c: Program) -> list[str]:
    lines = [f"Law: {c.law}. The minus sign is in the code, not in K."]
    origin = "the first reading" if c.starts else "{} = 0"
    if c.observed:
        direct = " - D u_last" * ("D" in c.tables)
        lines.append(
            f"Kalman filter: e = p + L (y - C p{direct}) before the command, and p = A e + B u "
            f"after it, from {origin.format('p')}. A and B are the model over one period."
        )
    if c.integral:
        update = f"z[k+1] = z[k] + dt {'Ki ' * c.inside}(tracking y[k] - r[k])"
        update = update if c.observed else c.integrator_update
        lines.append(f"Integrators: {update}, from {origin.format('z')}.")
    if c.limited:
        filtered = ", and the filter is given the clipped value" * c.observed
        lines.append(f"Each input is clipped to its limit{filtered}. " + ANTI_WINDUP * c.integral)
    if c.period:
        lines.append(f"Run it every {c.period:.12g} s, and hold u in between.")
    if delay := c.scenario.delay:
        lines.append(
            f"The design assumes a delay of {delay:.12g} s from measuring to acting. The code "
            "does not add that delay."
        )
    lines.append(
        f"Disk margin {c.margins['disk_margin']:.3g}; it tolerates "
        f"{c.margins['delay_margin']:.3g} s of further delay."
    )
    if c.rounding and c.rounding.ok:
        lines.append(
            "Simulated in closed loop, this float code differs from the exact design by about "
            f"{c.rounding.share:.1g} of each signal's peak"
            + (", at several values across the schedule." if c.variable else ".")
        )
    return lines


def _schedule(c: Program, index: str, first: int) -> list[str]:
    if not (variable := c.variable):
        return []
    place, points = model_of(c.design).task.followed, c.scenario.schedule_points
    source = (
        f"{index.format('w', first)}, the measured '{variable.name}'"
        if place is None
        else f"{index.format('r', place + first)}, the reference for '{variable.name}'"
    )
    gaps = " or ".join(f"from {a:.4g} to {variable.shown(b)}" for a, b in c.scenario.schedule_gaps)
    lines = [
        f"The gains and the operating point are scheduled on {source}. The tables have "
        f"{len(points)} points from {points[0]:.6g} to {variable.shown(points[-1])}, and the code "
        "interpolates linearly between them. Outside that range the nearer end is used, and "
        "'off_table' is 1."
        + f" 'off_table' is also 1 {gaps}, where the plant cannot be controlled."
        * bool(gaps)
        + " The margins above are the worst over the range. The operating values below are those "
        f"at {variable.at(nominal_point(model_of(c.design)))}."
    ]
    lines += [
        "Ki is inside the integral, so z has an entry for each input, and a change of gain does "
        "not jolt the command."
    ] * c.inside
    return lines + [note for note in schedule_findings(c.design) if note.severity == "note"]


def _feedforward(c: Program) -> list[str]:
    names = " and ".join(map(repr, c.scenario.feedforward))
    return [
        f"Feedforward: the operating point moves in proportion to the change in {names}, which "
        "you measure and pass in w. The references and the limits do not move."
    ] * bool(names)


def _bad_w(c: Program) -> list[str]:
    fate = (
        "It then keeps its last good value"
        if c.observed or c.integral or c.self_timed
        else "The step has no memory, so it then uses the nominal value"
    )
    return [
        "An entry of w is bad if it is not finite, or is further than 'largest_w' from its nominal "
        f"value. {fate}, and 'ignored_w' counts such entries."
    ] * ("nominal_w" in c.tables)


def _signals(c: Program, index: str, first: int) -> list[str]:
    signals, offset = c.signals(), "operating_inputs" in c.tables

    def listed(symbol: str, entries: list[Signal], absolute: bool = offset) -> list[str]:
        lines = []
        for i, signal in enumerate(entries):
            facts = [signal.name + f" ({signal.unit})" * bool(signal.unit)]
            facts += [f"{signal.level:.12g} at the operating point"] * absolute
            facts += _limit(c, i) if symbol == "u" else []
            facts += [f"noise {signal.noise:.6g}"] * bool(signal.noise)
            facts += [f"lag {signal.lag:.6g} s"] * bool(signal.lag)
            lines.append(f"  {index.format(symbol, i + first)}  {', '.join(facts)}")
        return lines

    if offset:
        lines = [
            "Measurements, references and commands are absolute. The code subtracts the operating "
            "point, applies the law to the deviations, and adds the operating input."
            + (" A limit applies to the change from the operating input, not to the whole command.")
            * ("limits" in c.tables)
        ]
    elif c.plant.operating_point:
        lines = ["Signals are absolute, and all are zero at the operating point:"]
    else:
        lines = ["Signals are deviations from the point that the plant was linearised at:"]
    lines += listed("y", signals["sensors"]) if c.observed else listed("x", signals["states"])
    lines += listed("u", signals["inputs"]) + listed("r", signals["tracked"])
    if measured := signals.get("parameters"):
        lines += ["w is measured, and is absolute:", *listed("w", measured, True)]
    if c.observed:
        lagging = [Signal(f"{s.name} after its lag", s.unit) for s in signals["sensors"] if s.lag]
        lines.append("The filter estimates" + " the deviations of" * offset + ":")
        lines += listed("e", signals["states"] + lagging, False)
    elif c.integral:
        lines.append("r holds the references, and y the measured values of the same outputs.")
    if "D" in c.tables:
        lines.append(
            "The inputs act on y directly. Measure y before you apply the new u: the code allows "
            "for the effect of the previous u."
        )
    if signals["sensors"] and not c.observed:
        fused = "fusion" in c.tables
        lines.append(
            "There is no observer. The design assumes "
            + ("x = fusion s, for" if fused else "x measured by")
            + " these sensors, so yours should be no slower or noisier:"
        )
        lines += listed("s" if fused else "x", signals["sensors"], offset and fused)
    return lines


def _limit(c: Program, i: int) -> list[str]:
    entry, ends = c.limits.entries()[i], absolute_limits(c.controller)[:, i]
    if not np.isfinite(ends).any():
        return []
    rows = np.array([absolute_limits(controller)[:, i] for _, controller in c.rows])
    if (rows != rows[0]).any():
        widest = _between(rows[:, 0].min(), rows[:, 1].max())
        return [f"limited to {_between(*ends)} there, and to {widest} over the whole schedule"]
    if isinstance(entry, tuple):
        return [f"limited to {_between(*ends)}"]
    if not c.controller.point:
        return [f"limited to +/-{entry:.12g}"]
    return [f"limited to that +/-{entry:.12g}, which is {_between(*ends)}"]


def _between(low: float, high: float) -> str:
    if np.isfinite([low, high]).all():
        return f"{low:.12g} to {high:.12g}"
    return f"at most {high:.12g}" if np.isfinite(high) else f"at least {low:.12g}"


def _safeguards(c: Program) -> list[str]:
    recorded = safeguards(c.design)
    lines = [
        "The first step after a reset assumes that the rig is at rest at the measured position, "
        "so there is no jolt. Until every reading is good, the step commands the operating input."
    ] * c.starts
    if valid := recorded["valid"]:
        ranges = ", and ".join(f"'{name}' is {_between(*ends)}" for name, ends in valid.items())
        lines.append(
            f"The model holds only while {ranges}. 'outside' counts the states that are beyond "
            "these bounds. The step does not stop by itself: stop the rig if 'outside' is not 0."
        )
    if turns := recorded["turns"]:
        names = " and ".join(map(repr, turns))
        lines.append(
            f"A reading or a reference of {names} may jump by whole turns. Errors take the short "
            "way round."
        )
    return lines


def _screening(c: Program) -> list[str]:
    if c.observed:
        return [
            "A reading is bad if it is not finite, or is further than 'largest' from both the "
            "operating point and its prediction. The prediction then takes its place, and "
            "'ignored' counts such readings in the last step. The command is always finite, and "
            "a filter that overflows starts again."
        ]
    return [
        "An integrator skips a y that is not finite, or is further than 'largest' from both the "
        "operating point and r. x is not checked: a NaN there gives a NaN command for that step."
    ] * c.integral
