"""The `run` and `lqr` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options as flags
from . import plants
from .console import progress_bar, say, stop_on_signals, tell

if TYPE_CHECKING:
    from ..front import Front

NO_DESIGN = 1
INTERRUPTED = 130


def run(
    plant: plants.PlantArgument,
    out: flags.Out,
    objectives: flags.Objectives = None,
    algorithm: flags.AlgorithmName = "rmo-qpso",
    option: flags.AlgorithmOptions = None,
    evaluations: flags.Evaluations = None,
    seed: flags.Seed = 0,
    lower: flags.Lower = None,
    upper: flags.Upper = None,
    max_designs: flags.MaxDesigns = 200,
    x0: flags.X0 = None,
    horizon: flags.Horizon = None,
    outputs: flags.Outputs = None,
    require: flags.Require = None,
    reference: flags.Reference = None,
    integral: flags.Integral = False,
    disturbance: flags.Disturbance = None,
    sample_time: flags.SampleTime = None,
    delay: flags.Delay = 0.0,
    dt: plants.DtOption = None,
    params: plants.ParameterOption = None,
    variable: plants.VariableOption = None,
    states: plants.StatesOption = None,
    decimal: plants.DecimalOption = None,
    encoding: plants.EncodingOption = None,
) -> None:
    """Search the weights and write the Pareto front. Ctrl-C keeps the front so far."""
    from ..metrics import DEFAULT_OBJECTIVES, paper_objectives
    from ..settings import Settings
    from ..tuning import Search

    flags.require_writable(out, plant)
    model = plants.plant_from_arguments(
        plant, dt, params, variable=variable, states=states, decimal=decimal, encoding=encoding
    )
    presets = {None: DEFAULT_OBJECTIVES, "paper": paper_objectives(model)}
    fields = {
        "scenario": flags.scenario_from(
            x0, horizon, outputs, reference, integral, disturbance, sample_time, delay
        ),
        "objectives": presets.get(objectives) or flags.names(objectives or ""),
        "requirements": require or (),
        "algorithm": algorithm,
        "options": dict(flags.pairs(option, "--option", "swarm_size=40")),
        "evaluations": evaluations,
        "seed": seed,
        "lower": flags.numbers(lower, "--lower"),
        "upper": flags.numbers(upper, "--upper"),
        "max_designs": max_designs,
    }
    search = Search(model, Settings(**fields))
    with stop_on_signals(search.stop) as stop:
        with progress_bar("Searching", search.settings.evaluations or 0) as show:
            front = search.run(lambda _: show(search.evaluations))
        front.save(out)
    interrupted = stop.is_set()
    if interrupted:
        tell("Interrupted: the front so far is kept.")
    _report(front, out)
    if interrupted or not front.designs:
        raise typer.Exit(INTERRUPTED if interrupted else NO_DESIGN)


def lqr(
    plant: plants.PlantArgument,
    out: flags.Out,
    q: Annotated[str, typer.Option("--q", help="Q: its diagonal (1,1,1,1) or all ('2 1; 1 2').")],
    r: Annotated[str, typer.Option("--r", help="R, likewise.")],
    x0: flags.X0 = None,
    horizon: flags.Horizon = None,
    outputs: flags.Outputs = None,
    require: flags.Require = None,
    reference: flags.Reference = None,
    integral: flags.Integral = False,
    disturbance: flags.Disturbance = None,
    sample_time: flags.SampleTime = None,
    delay: flags.Delay = 0.0,
    dt: plants.DtOption = None,
    params: plants.ParameterOption = None,
    variable: plants.VariableOption = None,
    states: plants.StatesOption = None,
    decimal: plants.DecimalOption = None,
    encoding: plants.EncodingOption = None,
) -> None:
    """Solve for weights of your own, and write a front of that one design."""
    from .. import manual
    from ..plants.readers import parse_matrix

    flags.require_writable(out, plant)
    model = plants.plant_from_arguments(
        plant, dt, params, variable=variable, states=states, decimal=decimal, encoding=encoding
    )
    scenario = flags.scenario_from(
        x0, horizon, outputs, reference, integral, disturbance, sample_time, delay
    )
    Q, R = parse_matrix(q, "--q"), parse_matrix(r, "--r")
    front = manual.lqr(model, Q, R, scenario=scenario, requirements=require or ())
    front.save(out)
    _report(front, out)
    if not front.designs:
        raise typer.Exit(NO_DESIGN)


def _report(front: "Front", out: Path) -> None:
    from ..arrays import count
    from ..metrics import METRICS

    for note in front.notes:
        tell(f"Note: {note}")
    if out.is_char_device() or out.is_fifo():  # the file itself may be going to standard output
        return
    near = f", and the {len(front.closest)} closest," if front.closest else ""
    say(
        f"Wrote {count(len(front), 'design')}{near} to {out} "
        f"({count(front.evaluations, 'evaluation')}, {front.search_seconds:.2f} s, horizon "
        f"{front.scenario.horizon:g} s)."
    )
    if not front.designs:
        return
    design = front.knee
    say(f"{'Balanced design' if len(front) > 1 else 'Design'} {design.id}, for {design.law}:")
    for name in front.objectives:
        value, unit = design.metrics[name], METRICS[name].unit(front.plant, front.scenario.outputs)
        say(f"  {name:19}" + ("not reached" if value is None else f"{value:.4g} {unit}".rstrip()))
    for label, gain in (("K", design.K), ("Ki", design.Ki), ("F", design.prefilter)):
        if gain is not None and gain.size <= 48:
            say(f"  {label:19}[{'; '.join(' '.join(f'{x:.6g}' for x in row) for row in gain)}]")
    for caution in design.cautions():
        tell(f"Note: {caution}")
