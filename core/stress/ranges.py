"""One design over its scenario's own ranges."""

from dataclasses import replace

import numpy as np

from ..control.loops.family import Member, family, nominal_in_words, sampled
from ..control.metrics.evaluator import MARGINS, MetricEvaluator
from ..control.metrics.worst_case import on_members
from ..control.responses.linear import respond
from ..front.design import Design, controller_of, gains_of, job_of, model_of, needs_of
from ..front.table import row_design
from ..problem.metrics import as_cost
from .load import furthest_in_words
from .spread import Spread

_DRAWN = 24
_NAMED = ("settling_time", "overshoot", "peak_input", "control_energy")


def range_trial(design: Design, *, job: int | None = None) -> Spread | None:
    """Run a design on every uncertain plant of its scenario.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.
    job : int, optional
        An index into `design.jobs`. The default is the job that settles last.

    Returns
    -------
    Spread or None
        The verdict covers every plant. The responses are those of the worst plants and an even
        choice of the rest. None if nothing is uncertain.

    Raises
    ------
    InputError
        If there is no such job.
    """
    model, members = model_of(design), family(model_of(design))
    if not members:
        return None
    names = [*_NAMED, *(name for name in ("load_error", MARGINS[0]) if name in design.metrics)]
    members = [Member(nominal_in_words(model), {}, model), *members]
    rigs, labels = [member.rig for member in members], [member.label for member in members]
    meter = MetricEvaluator(model, names, needs_of(design), fine=False)
    table = on_members(meter, gains_of([design]), members)
    stable = np.flatnonzero(table["growth"][:, 0] == 0)
    culprits = {name: int(stable[as_cost(name, table[name][stable, 0]).argmax()]) for name in names}
    even = stable[np.linspace(0, len(stable) - 1, _DRAWN).astype(int)].tolist()
    nominal, place = design.response(job=job), design.deciding_job if job is None else job
    rows = {at: design if at is None else row_design(design, at) for at in {m.at for m in members}}
    responses = tuple(
        replace(
            respond(
                rigs[i], controller_of(rows[members[i].at]), job_of(rows[members[i].at], place)
            ),
            targets=nominal.targets,
            bands=nominal.bands,
        )
        for i in dict.fromkeys([*culprits.values(), *even])
    )
    slowest = table["settling_time"][culprits["settling_time"], 0]
    time = (
        f"takes {slowest:.3g} s to settle"
        if np.isfinite(slowest)
        else "has not settled by the horizon"
    )
    unstable = len(rigs) - len(stable)
    verdict = (
        f"It is {f'unstable on {unstable} of' if unstable else 'stable on all'} {sampled(model)} "
        f"It is slowest with {labels[culprits['settling_time']]}, where it {time}."
    )
    if "load_error" in names:
        i = culprits["load_error"]
        furthest = furthest_in_words(design, table["load_errors"][i, 0])
        verdict += f" A load does most harm with {labels[i]}, where {furthest}."
    worst = {name: labels[i] for name, i in culprits.items()}
    return Spread(responses, unstable, len(rigs), verdict, worst)
