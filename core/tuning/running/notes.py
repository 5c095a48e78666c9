"""What the designer should know about a finished search, in sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...front.design import Design, model_of
from ...front.front import Front, objective_table
from ...problem.checks import CHECKS
from ...problem.metrics import METRICS
from ...support.arrays import count
from ..overfitting import from_other_starts, under_a_load, with_every_state, without_the_load
from ..question.problem import Problem
from ..setup.authored import authors_design, authors_weights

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
) -> tuple[str, ...]:
    """Explain an empty front, weights that press on their bounds, and failed evaluations."""
    notes = list(_about_designs(problem, designs) if designs else _why_empty(problem, closest))
    notes = [*problem.notes, *notes] if designs else [*notes, *problem.notes]
    notes += _about_guards(problem, designs, dropped)
    if failures:
        notes.append(
            f"{count(failures, 'candidate')} had no gain that could be verified, and "
            f"{'was' if failures == 1 else 'were'} passed over."
        )
    return tuple(notes)


def refinement_notes(
    original: Design, designs: Sequence[Design], objectives: Sequence[str]
) -> tuple[str, ...]:
    """What the best design for the first objective gains, and then the best for each other."""
    table = objective_table(designs, objectives)
    best = [designs[row] for row in dict.fromkeys(table.argmin(0).tolist())] if designs else []
    gains = [(design.id, design.gain_over(original, objectives)) for design in best]
    return tuple(f"Design {id} {gain}, beside the original." for id, gain in gains if gain) or (
        "No design nearby is better by 1% or more without being worse in something else.",
    )


def about_the_knee(front: Front, original: Design | None) -> Iterator[str]:
    """How the recommended design compares, and where its figures may not carry over."""
    knee = front.knee
    if original is None:
        yield from beside_the_author(knee, front.designs, front.objectives)
    else:
        named = any(note.startswith(f"Design {knee.id} ") for note in front.notes)
        if not named and (gain := knee.gain_over(original, front.objectives)):
            yield f"Beside the original, the recommended design {knee.id} {gain}."
        yield from with_every_state(knee, original, "the original")
        yield from from_other_starts(knee, original)
    yield from under_a_load(knee)
    yield from without_the_load(knee)
    explained = any("near zero" in note for note in front.notes)
    if "overshoot" in front.objectives and not explained:
        yield from _wild_overshoot(knee)


def beside_the_author(
    knee: Design, designs: Sequence[Design], objectives: Sequence[str]
) -> list[str]:
    """How the front compares with the file's own weights. These borrow the knee's filter."""
    if authors_weights(model_of(knee)) is None:
        return []
    own = authors_design(knee, objectives)
    theirs = "the file's own Q and R" + f" with the filter of design {knee.id}" * (
        knee.W is not None
    )
    if not own:
        return [f"{theirs[0].upper()}{theirs[1:]} give no stable loop in this scenario."]
    for design in (knee, *designs):  # the rest are in order of the first objective
        if gain := design.gain_over(own, objectives):
            caveat = with_every_state(design, own, "the file's gain")
            return [" ".join([f"Beside {theirs}, design {design.id} {gain}.", *caveat])]
    return [f"No design on the front beats {theirs}. Refining them may find one."]


def _wild_overshoot(design: Design) -> Iterator[str]:
    if (design.metrics["overshoot"] or 0) > _WILD_OVERSHOOT:
        response, watched = design.response(), model_of(design).task.watched
        errors = abs(response.outputs - response.targets[:, None])[watched]
        growth = errors.max(1) / np.where(errors[:, 0] > 0, errors[:, 0], np.inf)
        row = watched[growth.argmax()]
        unwatch = "stop watching it, or " * (row not in model_of(design).task.tracked)
        yield (
            f"The overshoot is so large because {design.plant.outputs[row]!r} swings far beyond "
            f"where it starts. If it is free to travel, that does no harm: {unwatch}take peak "
            "input as an objective in its place."
        )


def _about_guards(
    problem: Problem, designs: Sequence[Design], dropped: Sequence[str]
) -> Iterator[str]:
    if dropped:
        yield (
            f"The search found no design to pass {_labels(dropped)} along with the rest, so "
            f"{'that guard was' if len(dropped) == 1 else 'those guards were'} dropped. Each "
            "design says where it fails."
            + " The front keeps near the best margin that was found. Try another seed, or require "
            "the margin, which is never given up." * ("margin" in dropped)
        )
    times = [time for d in designs if (time := d.metrics["settling_time"])]
    quickest, failed = problem.guards.quickest
    if times and min(times) > _HELD_BACK * quickest > 0:
        yield (
            f"Designs that settle in as little as {quickest:.2g} s are left out, because they fail "
            f"{_labels(failed)}. Remove {'that guard' if len(failed) == 1 else 'those guards'} to "
            "see them."
        )


def _labels(names: Sequence[str]) -> str:
    *others, last = (f"'{CHECKS[name].label}'" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _about_designs(problem: Problem, designs: Sequence[Design]) -> Iterator[str]:
    if not any(design.metrics["peak_output"] for design in designs):
        yield "No watched output moves in this scenario. Watch others, or start elsewhere."
        return
    if problem.settings.weights == "full":
        return  # its weights are free to leave the bounds
    model = problem.model
    X = problem.encode(np.array([d._weights for d in designs]))[:, : len(problem.least)]
    names = [f"Q[{name}]" for name in model.state_names] + [f"R[{n}]" for n in model.plant.inputs]
    free = problem.most > problem.least
    if problem.automatic:  # only the ratios matter, and R at its bound means Q at the other
        free[model.order] = False
    if problem.anchored:
        free[model.order :] = False
    # At its automatic lower bound a state's weight is as good as zero: there is no lower to go.
    matters = problem.least > problem.suited[0] * (1 + 1e-9)
    matters[model.order :] = True
    for side, pressed in (("upper", X > 1 - _AT_BOUND), ("lower", (X < _AT_BOUND) & matters)):
        found = [names[i] for i in np.flatnonzero(free & (pressed.mean(0) >= _PRESSING_SHARE))]
        if found:
            listed = ", ".join(found[:5]) + (f" and {len(found) - 5} more" if found[5:] else "")
            yield (
                f"Many designs press against the {side} bound of {listed}. Wider bounds may "
                "extend the front."
            )


def _why_empty(problem: Problem, closest: Sequence[Design]) -> Iterator[str]:
    model = problem.model
    if not closest and problem.plants.family:
        yield (
            "No design was stable on every plant that the rig might be. Narrow the ranges, or "
            "search for longer."
        )
        return
    if not closest:
        yield (
            "No design was stable with this delay or these lags. Shorten them, or search on."
            if model.delay or len(model.task.lags)
            else "No weights gave a gain that could be verified. Either the weight bounds are too "
            "wide, or the inputs barely reach some mode: check A and B, and whether the plant is "
            "discrete."
        )
        return
    for name in problem.settings.objectives:
        if all(design.metrics[name] is None for design in closest):
            remedy = "Lengthen the horizon, or watch fewer outputs."
            if problem.plants.family and model.prefiltered:
                remedy = "A prefilter suits one plant only: add integral action."
            if model.task.disturbance.any():
                remedy = (
                    "A constant disturbance leaves a lasting error: add integral action, and "
                    "watch only the outputs that it holds."
                )
            yield (
                f"No design has a {METRICS[name].label.lower()} within the horizon, "
                f"{problem.horizon:g} s. {remedy}"
            )
            return
    failing = [r for r in problem.requirements if str(r) in closest[0].unmet]
    for requirement in failing:
        value = closest[0].metrics[requirement.key]
        reached = "does not get there within the horizon" if value is None else f"has {value:.4g}"
        others = " together with the other requirements" if problem.requirements[1:] else ""
        yield f"No design meets {requirement}{others}: the closest {reached}."
    yield "Relax what fails, or search for longer. The closest designs are not on the front."
