"""What `run`, `lqr` and `refine` say of their result."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .console import say, tell
from .export import neighbours

if TYPE_CHECKING:
    from ..front.design import Design
    from ..front.front import Front
    from ..plants.plant import Plant
    from ..problem.scenario import Scenario
    from ..support.arrays import Array

_MOST_GAINS = 48
_ASKED_FOR = {
    "guessed_start": " Use --x0, --move or --load.",
    "guessed_limits": " Use --limit NAME=LOW:HIGH.",
}
_WITH_SENSORS = ("input_noise", "gain_margin", "phase_margin")
_GIVING_WAY = ("load_error", "bias_error")


def tell_deviations(plant: "Plant", scenario: "Scenario", requirements: Sequence[str]) -> None:
    """Say what the flags that are deviations come to, where the operating point is not zero."""
    import numpy as np

    from ..problem.requirements import Requirement
    from ..problem.signals import levels, output_rows, signal_at
    from ..problem.wording import deviation_in_words, start_in_words

    if not plant.operating_point:
        return
    if scenario.x0 and len(scenario.x0) == plant.n:
        start = np.array(scenario.x0)
        if levels(plant, "state")[start != 0].any():
            words = start_in_words(start, plant)
            tell(f"Note: --x0 is a deviation from the operating point, so it starts at {words}.")
    rows = output_rows(scenario.tracked, plant, "reference")
    for row, step in zip(rows, scenario.reference, strict=True):
        if step and (output := signal_at(plant, "output", row)).level:
            tell(
                f"Note: --reference is a step from the operating point, so {output.name} goes from "
                f"{output.level:.4g} to {output.shown(output.level + step)}. For absolute values, "
                "use --move."
            )
    for need in (Requirement.parse(text, plant) for text in requirements):
        if allowed := deviation_in_words(need, plant):
            tell(
                f"Note: {need} bounds a deviation from the operating point, so it allows "
                f"{allowed}. For absolute values, use --limit."
            )


def labelled(finding: str, plant: "Plant") -> str:
    """A finding as a note or a warning, with the flags that would mend it."""
    from ..report.commands import with_remedy

    label = "Note" if getattr(finding, "severity", "note") == "note" else "Warning"
    asked = _ASKED_FOR.get(getattr(finding, "code", ""), "")
    return f"{label}: {with_remedy(finding, plant)}{asked}"


def summarise(front: "Front", out: Path, hurried: bool = False) -> None:
    """If `hurried`, nothing more is simulated."""
    from ..front.compact import STEPS, steps_needed
    from ..front.front import file_outline
    from ..report.commands import with_remedy
    from ..support.arrays import count

    piped = out.is_char_device() or out.is_fifo()  # the file may be going to standard output
    for note in front.notes:
        say(note) if front.settings.origin and not piped else tell(labelled(note, front.plant))
    if steps := steps_needed(file_outline(front), front.designs + front.closest):
        tell(
            f"Note: In full the file would be too large to open, so it "
            f"{'; '.join(STEPS[step] for step in steps)}. `export` gives a design in full."
        )
    if piped:
        return
    near = f", and the {len(front.closest)} closest," if front.closest else ""
    say(
        f"Wrote {count(len(front), 'design')}{near} to {out} "
        f"({count(front.evaluations, 'evaluation')}, {front.search_seconds:.2f} s, horizon "
        f"{front.scenario.horizon:g} s)."
    )
    if not front.designs or len(front.failed_checks) < len(front):  # a stop cut the checks short
        return
    design = front.knee
    for line in (*_jobs(design), *_design(front, design), *(() if hurried else _actual(design))):
        say(line)
    for line in _other_choices(front):
        say(line)
    for caution in design.cautions():
        say(f"Warning: {with_remedy(caution, front.plant)}")


def _other_choices(front: "Front") -> Iterator[str]:
    from ..front.labels import figure_in_words

    others = {k: d for k, d in neighbours(front).items() if k in ("gentler", "stiffer")}
    if others:
        yield "`export` can take another design from this file, with no new search:"
    for name, design in others.items():
        shown = (key for key in front.objectives if key != "overshoot")
        figures = (f"{key} {figure_in_words(design, key, design.metrics[key])}" for key in shown)
        yield f"  --design {name:10}{', '.join(figures)}"


def _jobs(design: "Design") -> Iterator[str]:
    from ..front.design import limits_of, model_of
    from ..front.job_views import shown_jobs, title_of
    from ..front.table import row_for_job
    from ..problem.wording import limits_in_words

    model, deciding = model_of(design), design.deciding_job
    places = sorted(shown_jobs(model.task, deciding))
    yield "Jobs, of which the worst counts:" if len(design.jobs) > 1 else "Job:"
    yield from (
        f"  {title_of(model_of(row_for_job(design, place)), place, deciding)}" for place in places
    )
    if others := len(design.jobs) - len(places):
        yield f"  and {others} more"
    if variable := model.task.variable:
        first, *_, last = design.scenario.schedule_points
        ends = f"from {first:.4g} to {variable.shown(last)}"
        yield f"The gains are scheduled on {variable.name}, {ends}."
    if names := design.scenario.feedforward:
        yield f"Measured and fed forward: {', '.join(names)}."
    if limits := limits_in_words(limits_of(design), design.plant):
        yield f"Commands are clipped: {limits}."


def _design(front: "Front", design: "Design") -> Iterator[str]:
    from ..analysis.limiting import errors_by_output, limiting_outputs
    from ..front.design import model_of
    from ..front.labels import figure_in_words
    from ..front.table import at_its_value

    law = design.law + ", where e is the estimated state" * (design.L is not None)
    yield f"{'Recommended design' if len(front) > 1 else 'Design'} {design.id}, for {law}:"
    more = (*_GIVING_WAY, *_WITH_SENSORS * bool(front.scenario.sensors))
    for name in dict.fromkeys([*front.objectives, *(n for n in more if n in design.metrics)]):
        line = f"  {name:19}{figure_in_words(design, name, design.metrics[name])}"
        if name in _GIVING_WAY and (each := errors_by_output(design, name)):
            task = model_of(design).task
            lead = "on the nominal plant: " * task.worst_case
            lead = f"at {task.variable.at(task.variable.value)}: " if task.variable else lead
            line += f" ({lead}{each})"
        if name == "load_error" and model_of(design).task.frictions:
            line += ", which counts dry friction as a load"
        elif name == "load_error" and not (front.scenario.loads or model_of(design).task.trimmed):
            line += f", for a load {_usual_load(design)}"
        yield line
    for label, gain in _gains(design).items():
        if gain is not None and gain.size <= _MOST_GAINS:
            rows = "; ".join(" ".join(f"{x:.6g}" for x in row) for row in gain)
            yield f"  {label:18} [{rows}]"
    if limiting := limiting_outputs(design):
        yield f"Each figure is that of the worst output. {at_its_value(design, limiting)}"
    if len(front) > 1:
        yield front.knee_reason


def _usual_load(design: "Design") -> str:
    """The load that stands in where none is given, such as 'worth 0.6 V of voltage'."""
    from ..control.metrics.loads import USUAL_LOAD
    from ..front.design import needs_of
    from ..problem.limits import known_ranges
    from ..problem.signals import signal_at

    if design.plant.m > 1:
        return f"of {USUAL_LOAD:.0%} of each actuator's full command"
    size = known_ranges(design.plant, design.scenario, needs_of(design)).sizes[0]
    actuator = signal_at(design.plant, "input", 0)
    return f"worth {actuator.shown(USUAL_LOAD * size)} of {actuator.name}"


def _gains(design: "Design") -> "dict[str, Array | None]":
    """The gains by name. A schedule shows K at its ends and its middle."""
    from ..analysis.schedule import schedule_of

    if (table := schedule_of(design)) is None:
        return {"K": design.K, "Ki": design.Ki, "F": design.prefilter, "L": design.L}
    rows = (0, len(table.points) // 2, -1)
    return {f"K at {table.points[i]:.4g} {table.unit}".rstrip(): table.gains["K"][i] for i in rows}


def _actual(design: "Design") -> Iterator[str]:
    """What the plant's own equations, or clipping, change in the figures."""
    from ..front.design import model_of
    from ..front.job_views import shown_jobs
    from ..front.table import row_for_job
    from ..stress.actual import actual_trial, in_full

    places = sorted(shown_jobs(model_of(design).task, design.deciding_job))
    rows = {place: row_for_job(design, place) for place in places}
    trials = [
        (row, trial) for place, row in rows.items() if (trial := actual_trial(row, job=place))
    ]
    if trials:
        yield "Those figures come from the linear model. In a full simulation:"
    yield from (f"  {in_full(row, trial)}" for row, trial in trials)
