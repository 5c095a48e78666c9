"""What the designer should know about a finished search, in sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..control.scales import weight_bounds
from ..front.design import Design
from ..problem.metrics import METRICS
from ..support.arrays import count
from .evaluation import Problem

_PRESSING_SHARE = 0.3  # of the designs
_AT_BOUND = 0.01  # of a weight's range


def notes_on(
    problem: Problem, designs: Sequence[Design], closest: Sequence[Design], failures: int
) -> tuple[str, ...]:
    """Explain an empty front, weights that press on their bounds, and failed evaluations."""
    notes = list(_about_designs(problem, designs) if designs else _why_empty(problem, closest))
    if failures:
        notes.append(
            f"{count(failures, 'candidate')} had no gain that could be verified, and "
            f"{'was' if failures == 1 else 'were'} passed over."
        )
    return tuple(notes)


def _about_designs(problem: Problem, designs: Sequence[Design]) -> Iterator[str]:
    if not any(design.metrics["peak_output"] for design in designs):
        yield "No watched output moves in this scenario. Watch others, or start elsewhere."
        return
    model = problem.model
    X = problem.encode(np.array([d._weights for d in designs]))
    names = [f"Q[{name}]" for name in model.state_names] + [f"R[{n}]" for n in model.plant.inputs]
    free = problem.most > problem.least
    if problem.anchored:
        free[model.order :] = False
    # At its automatic lower bound a state's weight is as good as zero: there is no lower to go.
    matters = problem.least > weight_bounds(model, problem.horizon)[0] * (1 + 1e-9)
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
    if not closest:
        yield (
            "No design was stable with this delay. Shorten it, or search for longer."
            if model.delay
            else "No weights gave a gain that could be verified. Either the weight bounds are too "
            "wide, or the inputs barely reach some mode: check A and B, and whether the plant is "
            "discrete."
        )
        return
    for name in problem.settings.objectives:
        if all(design.metrics[name] is None for design in closest):
            remedy = "Lengthen the horizon, or watch fewer outputs."
            if model.disturbance.any():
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
