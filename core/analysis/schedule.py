"""A design's gain schedule, for people to look at."""

from functools import cached_property

import numpy as np

from ..checks.schedule import about_gaps
from ..control.loops.family import family
from ..control.loops.schedule import judged_values, nominal_point, variable_of
from ..control.metrics.evaluator import MetricEvaluator
from ..control.metrics.worst_case import WorstCase
from ..control.responses.sweep import Sweep
from ..front.design import Design, gains_of, model_of, needs_of
from ..front.fixed_gain import against_a_fixed_gain
from ..front.table import measured_row, schedule_findings, swept, table_of
from ..problem.metrics import as_cost
from ..support.arrays import Array
from ..support.findings import Finding


class Schedule:
    """A design's gains along the variable that they are scheduled on. See `schedule_of`.

    Parameters
    ----------
    design : Design
        A design whose gains are scheduled.

    Attributes
    ----------
    name, unit : str
        The variable's.
    follows_reference : bool
        Whether it is an output's reference, and not a measured parameter.
    nominal : float
        The value at which the design's own `K` and responses hold.
    points : tuple of float
        The table's values. Firmware reads it linearly between them, and clamps at its ends.
    values : tuple of float
        Where the design is judged: the `points`, and halfway between them.
    gaps : tuple of (float, float)
        The bands in which the plant cannot be controlled. No metric covers them.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._model = design, model_of(design)
        variable, scenario = variable_of(self._model), design.scenario
        self.name, self.unit = variable.name, variable.unit
        self.follows_reference = variable.output is not None
        self.nominal, self.values = nominal_point(self._model), tuple(judged_values(self._model))
        self.points, self.gaps = scenario.schedule_points, scenario.schedule_gaps

    @cached_property
    def gains(self) -> dict[str, Array]:
        """K, and any Ki, F and L: a matrix for each of the `points`."""
        rows, names = table_of(self._design), ("K", "Ki", "F", "L")
        used = (name for name in names if getattr(rows[0], name) is not None)
        return {name: np.concatenate([getattr(row, name) for row in rows]) for name in used}

    @cached_property
    def metrics(self) -> dict[str, Array]:
        """The design's metrics at each of the `values`; infinite where one is not reached.

        Uncertain values count only at the `points`, so with those, read the metrics there.
        """
        design, model, members = self._design, self._model, family(self._model)
        gains, needs = gains_of([design]), needs_of(design)
        worst = WorstCase(model, design.metrics, needs)
        table = worst.table(gains, members, fine=True)
        own = MetricEvaluator(model, worst.names, needs, fine=True)(gains)
        at = np.array([self.nominal, *(self.nominal if m.at is None else m.at for m in members)])
        costs = {k: as_cost(k, np.r_[own[k], table[k][:, 0]]) for k in design.metrics if k in table}
        return {
            name: as_cost(name, np.array([each[at == value].max() for value in self.values]))
            for name, each in costs.items()
        }

    @property
    def sweep(self) -> Sweep:
        """The variable swept across its range, on the plant's own equations."""
        return swept(self._design)[0]

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What scheduling gained, what interpolation costs, how fast it may move, and any gaps.

        Their codes are 'fixed_gain', 'interpolation', 'sweep' and 'gap'. Exports carry those that
        are warnings.
        """
        own = against_a_fixed_gain(self._design), *schedule_findings(self._design)
        return *own, *about_gaps(self._model)

    def at(self, value: float) -> Design:
        """The design with the variable held at a value, and the gains that the table gives there.

        Parameters
        ----------
        value : float
            From the first of the `points` to the last, and in none of the `gaps`.

        Returns
        -------
        Design
            With that value's plant, gains, metrics and responses. It cannot be exported alone.

        Raises
        ------
        InputError
            If the schedule does not cover the value, or the loop is unstable there.
        """
        return measured_row(self._design, value)


def schedule_of(design: Design) -> Schedule | None:
    """A design's table of gains.

    Parameters
    ----------
    design : Design

    Returns
    -------
    Schedule or None
        None if the design has one fixed gain.
    """
    return Schedule(design) if model_of(design).task.scheduled else None
