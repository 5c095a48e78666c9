"""What a design's figures take for granted, as rows of plain text with absolute values."""

from collections.abc import Iterator

from ..control.loops.family import sampled, trim_moves, uncertain_name
from ..control.metrics.loads import USUAL_LOAD
from ..front.design import Design, model_of
from ..front.job_views import title_of
from ..problem.limits import Limits
from ..problem.signals import signal_at
from ..problem.wording import limits_in_words
from .facts import Row

_MOST_JOBS = 20


def assumptions(design: Design, limits: Limits) -> Iterator[Row]:
    test = design.scenario
    yield from _jobs(design)
    timing = f"Sampled every {design.dt:g} s" if design.dt else "Continuous"
    late = f", acting {test.delay:g} s late" if test.delay else ", with no delay"
    yield "Controller", timing + late
    yield from _sensors(design)
    if test.feedforward:
        yield "Fed forward", f"{', '.join(test.feedforward)}, measured with no noise or lag"
    if model_of(design).observed or test.integral:
        yield "Closing the loop", _closing(design)
    yield "Commands clipped to", limits_in_words(limits, design.plant) or "No limit"
    yield "Uncertainty", _uncertainty(design)


def _jobs(design: Design) -> Iterator[Row]:
    plant, test, model = design.plant, design.scenario, model_of(design)
    task, total = model.task, len(design.jobs)
    jobs = [title_of(model, place, design.deciding_job) for place in range(total)[:_MOST_JOBS]]
    jobs += [f"and {total - _MOST_JOBS} more"] * (total > _MOST_JOBS)
    if test.moves or test.loads:
        told = [name for name in test.feedforward if name in dict(test.loads)]
        untold = " The controller is not told of a load." * bool(test.loads)
        untold = (
            f" The controller measures {', '.join(told)}, and no other load." if told else untold
        )
        jobs.append(f"Each move or load begins with the loop at rest.{untold}")
    yield "Jobs" if total > 1 else "Job", "\n".join(jobs)
    if task.tracked:
        moved = {row for move in test.moves for row, _ in move}
        tracked = []
        for row, step in zip(task.tracked, test.reference, strict=True):
            output, held = signal_at(plant, "output", row), not step and row not in moved
            tracked.append(output.name + f" at {output.shown(output.level)}" * held)
        means = "integral action" if test.integral else "a prefilter"
        yield "Tracks", f"{', '.join(tracked)}, by {means}"
    if "load_error" in design.metrics and not test.loads:
        loads = f"{USUAL_LOAD:.0%} of each actuator's full command, all at once"
        ranges = ", or the change in the holding input that the uncertainty causes" * trim_moves(
            model
        )
        yield "Load", f"None was given, so the error under load is for {loads}{ranges}"
    if task.frictions:
        yield "Dry friction", "The linear model leaves it out. The error under load includes it"
    bands = [f"{100 * test.band:g}%"]
    for output, size in ((signal_at(plant, "output", int(row)), x) for row, x in test.bands):
        bands.append(f"±{output.shown(size)} for {output.name}")
    watched = ", ".join(plant.outputs[i] for i in task.watched)
    band = " and ".join(bands)
    yield "Judged on", f"{watched}, for {test.horizon:g} s, with a settling band of {band}"


def _sensors(design: Design) -> Iterator[Row]:
    plant, test, task = design.plant, design.scenario, model_of(design).task
    lags, units, sensors = dict(test.sensor_lags), plant.output_units + plant.state_units, []
    for name, (key, noise), row in zip(design.sensors, test.sensors, task.sensed, strict=False):
        lag = f", lag {lags[key]:g} s" if key in lags else ""
        sensors.append(f"{name} (noise {f'{noise:.3g} {units[row]}'.strip()} RMS{lag})")
    observer = "; a Kalman filter" if test.observer else "; no observer"
    yield (
        "Sensors",
        ", ".join(sensors) + observer if sensors else "Every state, with no noise or lag",
    )
    if test.sensor_biases:
        yield (
            "Biases",
            "The error from bias assumes all of these at once, each with its worst sign",
        )
    if test.wrapped:
        yield (
            "Angles that wrap",
            f"{', '.join(test.wrapped)}. The code takes each error the short way round. The "
            "simulations here do not wrap, so they hold for errors of under half a turn.",
        )


def _closing(design: Design) -> str:
    observed, integral = model_of(design).observed, design.scenario.integral
    if not design.scenario.start_from_reading:
        what = "The filter's estimate starts" if observed else "The integrators start"
        return (
            f"{what} at zero, as after the code's reset. Where the rig rests far from its "
            "operating point, as with an encoder that was not zeroed, the code's resume avoids a "
            "jolt. These figures do not cover that."
        )
    parts = ["the filter's estimate from the first reading"] * observed
    parts += ["the integrators at values that give no jolt"] * integral
    starts = ", and ".join(parts)
    return f"The code's first step after a reset starts {starts}. These figures assume the same."


def _uncertainty(design: Design) -> str:
    model, test = model_of(design), design.scenario
    if not (test.uncertain or test.variants):
        return "None: the plant is taken as exact"
    ranges = ""
    for name, ends in test.uncertain:
        unit = design.plant.parameter_units.get(name, "")
        span = f"{ends[0]:.4g} to {ends[1]:.4g} {unit}".rstrip()
        ranges += f"From {span} for {uncertain_name(design.plant, name)}. "
    if trim_moves(model):
        ranges += (
            "The uncertainty changes the input that is needed to hold the plant, and that change "
            "acts as a load. "
        )
    worst = test.robust == "performance"
    claim = (
        "Metrics are the worst over"
        if worst
        else "Metrics are those of the nominal plant. The loop is stable on"
    )
    if test.schedule and not worst:
        claim = (
            "Metrics are the worst along the schedule, with the uncertain values at nominal. The "
            "loop is stable on"
        )
    return f"{ranges}{claim} {sampled(model)} Plots are nominal."
