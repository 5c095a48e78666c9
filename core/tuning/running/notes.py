"""What the designer should know about a finished search."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...checks.registry import CHECKS
from ...control.loops.family import family
from ...front.design import Design, known_failures, model_of, weight_vector
from ...front.fixed_gain import about_the_schedule
from ...front.front import Front, objective_table
from ...problem.metrics import METRICS
from ...support.arrays import count
from ...support.findings import Finding, note, warning
from ..overfitting import from_other_starts, under_a_load, without_the_load
from ..question.problem import Problem
from .lasting_error import integral_offer

_PRESSING_SHARE = 0.3  # of the designs
_HELD_BACK = 3.0  # times quicker than the front, for a design that guards keep off it
_WILD_OVERSHOOT = 3.0
_AT_BOUND = 0.01  # of a weight's range


def notes_on(
    problem: Problem,
    designs: Sequence[Design],
    closest: Sequence[Design],
    failures: int,
    dropped: Sequence[str],
    quickest: tuple[float, tuple[str, ...]],
) -> list[Finding]:
    """Explain an empty front, weights that press on their bounds, and failed evaluations."""
    notes = list(_about_designs(problem, designs) if designs else _why_empty(problem, closest))
    notes = [*problem.findings, *notes] if designs else [*notes, *problem.findings]
    notes += _about_guards(designs, dropped, *quickest)
    if failures:
        verb = "was" if failures == 1 else "were"
        wording = f"{{count}} had no gain that could be verified, and {verb} passed over."
        notes.append(note("unsolved", wording, count=count(failures, "candidate")))
    return notes


def refinement_notes(
    original: Design, designs: Sequence[Design], objectives: Sequence[str]
) -> list[Finding]:
    """What the best design for the first objective gains, and then the best for each other."""
    table = objective_table(designs, objectives)
    best = [designs[row] for row in dict.fromkeys(table.argmin(0).tolist())] if designs else []
    gains = [(design.id, design.gain_over(original, objectives)) for design in best]
    wording = "Compared with the original, design {design} {gain}."
    none = "No design nearby is better by 1% or more without being worse in something else."
    found = [note("refined", wording, design=id, gain=gain) for id, gain in gains if gain]
    return found or [note("not_refined", none)]


def about_the_knee(front: Front, original: Design | None) -> Iterator[Finding]:
    """How the recommended design compares, and where its figures may not carry over."""
    knee = front.knee
    if original is not None:
        named = any(found.numbers.get("design") == knee.id for found in front.notes)
        if not named and (gain := knee.gain_over(original, front.objectives)):
            wording = "Compared with the original, the recommended design {design} {gain}."
            yield note("refined", wording, design=knee.id, gain=gain)
        yield from from_other_starts(knee, original)
    yield from about_the_schedule(knee)
    yield from integral_offer(knee)
    yield from under_a_load(knee)
    yield from without_the_load(knee)
    explained = any(found.code == "near_zero" for found in front.notes)
    if "overshoot" in front.objectives and not explained:
        yield from _wild_overshoot(knee)


def _wild_overshoot(design: Design) -> Iterator[Finding]:
    if (design.metrics["overshoot"] or 0) > _WILD_OVERSHOOT:
        response, watched = design.response(), model_of(design).task.watched
        errors = abs(response.outputs - response.targets[:, None])[watched]
        growth = errors.max(1) / np.where(errors[:, 0] > 0, errors[:, 0], np.inf)
        row = watched[growth.argmax()]
        unwatch = "stop watching it, or " * (row not in model_of(design).task.tracked)
        wording = (
            "The overshoot is so large because {output!r} swings far beyond where it starts. If it "
            f"is free to travel, that does no harm: {unwatch}take peak input as an objective in "
            "its place."
        )
        yield note("wild_overshoot", wording, output=design.plant.outputs[row])


def _about_guards(
    designs: Sequence[Design], dropped: Sequence[str], quickest: float, failed: Sequence[str]
) -> Iterator[Finding]:
    # The search asks for a little more than the checks do, so a design may pass them after all.
    if dropped and not any(known_failures(design) == {} for design in designs):
        wording = (
            "No design passed every check, so the search stopped requiring {guards}. Each "
            "design says where it fails."
        )
        if "late_margin" in dropped:
            wording += " The remedy is to sample faster, or to shorten the delay."
        elif "margin" in dropped:
            wording += (
                " The designs stay close to the best margin that was found. Try another seed, or "
                "add the margin as a requirement of your own."
            )
        yield warning("guards_dropped", wording, guards=_labels(dropped))
    times = [time for d in designs if (time := d.metrics["settling_time"])]
    if times and min(times) > _HELD_BACK * quickest > 0:
        wording = (
            "Designs that settle in as little as {time:.2g} s are left out, because the quickest "
            "{faults}. To see them, stop requiring {guards}."
        )
        faults = CHECKS[failed[0]].fault + ", among other faults" * (len(failed) > 1)
        yield note("held_back", wording, time=quickest, faults=faults, guards=_labels(failed))


def _labels(names: Sequence[str]) -> str:
    *others, last = (f"'{CHECKS[name].label}'" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _about_designs(problem: Problem, designs: Sequence[Design]) -> Iterator[Finding]:
    if not any(design.metrics["peak_output"] for design in designs):
        wording = "No watched output moves in this scenario. Watch others, or start elsewhere."
        yield warning("nothing_moves", wording)
        return
    if problem.settings.weights == "full":
        return  # its weights are free to leave the bounds
    model, box = problem.model, problem.box
    X = box.encode(np.array([weight_vector(d) for d in designs]))[:, : len(box.least)]
    names = [f"Q[{name}]" for name in model.state_names] + [f"R[{n}]" for n in model.plant.inputs]
    free = box.most > box.least
    if box.automatic:  # only the ratios matter, and R at its bound means Q at the other
        free[model.order] = False
    if box.anchored:
        free[model.order :] = False
    # At its automatic lower bound a state's weight is as good as zero: there is no lower to go.
    matters = box.least > box.suited[0] * (1 + 1e-9)
    matters[model.order :] = True
    for side, pressed in (("upper", X > 1 - _AT_BOUND), ("lower", (X < _AT_BOUND) & matters)):
        found = [names[i] for i in np.flatnonzero(free & (pressed.mean(0) >= _PRESSING_SHARE))]
        if found:
            listed = ", ".join(found[:5]) + (f" and {len(found) - 5} more" if found[5:] else "")
            wording = (
                "Many designs have {weights} at the search's {side} bound. Wider bounds may "
                "extend the front."
            )
            yield note("at_bound", wording, side=side, weights=listed)


def _why_empty(problem: Problem, closest: Sequence[Design]) -> Iterator[Finding]:
    model, needs = problem.model, problem.constraints.requirements
    if not closest and family(model):
        yield warning(
            "unstable",
            "No design was stable on every plant that the rig might be. Narrow the uncertainty, "
            "or search for longer.",
        )
        return
    if not closest:
        yield warning(
            "unstable",
            "No design was stable with this delay or these lags. Shorten them, or search on."
            if model.delay or len(model.task.lags)
            else "No weights gave a gain that could be verified. Either the weight bounds are too "
            "wide, or the inputs barely reach some mode: check A and B, and whether the plant is "
            "discrete.",
        )
        return
    for name in problem.settings.objectives:
        if all(design.metrics[name] is None for design in closest):
            remedy = "Lengthen the horizon, or watch fewer outputs."
            if family(model) and model.prefiltered:
                remedy = (
                    "Without integral action, only the nominal plant reaches its setpoint. Add "
                    "integral action."
                )
            if model.task.disturbance.any():
                remedy = (
                    "A constant disturbance leaves a lasting error: add integral action, and "
                    "watch only the outputs that it holds."
                )
            wording = "No design has a {metric} within the horizon, {horizon:g} s. " + remedy
            label = METRICS[name].label.lower()
            yield warning("unsettled", wording, metric=label, horizon=model.horizon)
            return
    failing = [r for r in needs if str(r) in closest[0].unmet]
    for requirement in failing:
        value = closest[0].metrics[requirement.key]
        reached = "does not get there within the horizon" if value is None else "has {value:.4g}"
        others = " together with the other requirements" if needs[1:] else ""
        wording = f"No design meets {{need}}{others}: the closest {reached}."
        yield warning("unmet", wording, need=str(requirement), value=value)
    wording = "Relax what fails, or search for longer. The closest designs are not on the front."
    yield note("closest", wording)
