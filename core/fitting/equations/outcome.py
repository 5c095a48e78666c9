"""The fitted plant, its ranges, and the set of plants where those move together."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...equations.linearisation import Equations, linearise
from ...equations.physics import listed
from ...plants.fit_record import MAX_SET
from ...plants.plant import Plant
from ...support.arrays import Array, count
from ...support.errors import InputError
from ...support.findings import Finding, note, warning
from . import spread
from .estimation import Estimate


class Outcome:
    """`values` and `ranges` are by name. `sets` is empty where the box of the ranges will do."""

    def __init__(self, guessed: Plant, estimate: Estimate, known: spread.Knowledge) -> None:
        self._unknowns = unknowns = estimate.experiment.unknowns
        self._logs = logs = np.unique(estimate.experiment.rows.log)
        self.findings: list[Finding] = []
        self.values = self._named(unknowns.values(estimate.z).parameters[:, logs].mean(1))
        self.plant = _with_values(guessed, self.values)
        members = spread.members(estimate, known)
        sets = [self._named(unknowns.values(z).parameters[:, log]) for z, log in members]
        usable = [own for own in sets if own != self.values and _has_equilibrium(self.plant, own)]
        table = {k: [x, *(own[k] for own in usable)] for k, x in self.values.items()}
        self.ranges = {k: (min(x), max(x)) for k, x in table.items() if min(x) < max(x)}
        self.sets: list[dict[str, float]] = []
        tied = (np.count_nonzero(known.combinations, axis=0) > 1).any()
        if len(self.ranges) > 1 and (tied or self._move_together(estimate, known, members)):
            self.sets = [{k: own[k] for k in self.ranges} for own in _widest(usable)]
        self._explain(estimate, len(sets) - len(usable) - sets.count(self.values))

    def _named(self, values: Array) -> dict[str, float]:
        pairs = zip(self._unknowns.parameters, values, strict=True)
        return {unknown.name: float(f"{value:.6g}") for unknown, value in pairs}

    def _move_together(
        self, estimate: Estimate, known: spread.Knowledge, members: list[tuple[Array, int]]
    ) -> bool:
        """A parameter that differs from log to log counts once, as it does in a plant."""
        z, every = estimate.z, self._unknowns.all
        merged = np.array([self._unknowns.nudged(0 * z, unknown, 1) for unknown in every])
        shifts = np.array(
            [
                [own[x.places[log]] - z[x.places[self._logs]].mean() for x in every]
                for own, log in members
            ]
        )
        return spread.move_together(shifts, merged @ known.information @ merged.T)

    def _explain(self, estimate: Estimate, lost: int) -> None:
        pieces = len(spread.pieces(estimate))
        source = count(len(self._logs), "log")
        if pieces > len(self._logs):
            source = f"{pieces} pieces of the log{'s' * (len(self._logs) > 1)}"
        wording = "Each parameter's uncertainty shows how much its fit differs between {source}."
        if len(self._logs) == 1:
            wording += " One log cannot show how the rig changes from day to day, but several can."
        self.findings.append(note("ranges", wording, source=source))
        if self.sets:
            wording = (
                "The parameters' errors are linked, so most combinations of their extreme values "
                "do not fit the logs. A search uses {size} plants that do fit."
            )
            self.findings.append(note("parameter_sets", wording, size=len(self.sets)))
        if lost:
            wording = (
                "The uncertain values leave out {plants} that the logs allow, because the "
                "operating point cannot be held there. The rig may not hold it either: consider "
                "another."
            )
            self.findings.append(warning("lost_equilibrium", wording, plants=count(lost, "plant")))


def _widest(sets: list[dict[str, float]]) -> list[dict[str, float]]:
    """Each set once, and no more than a scenario takes. Those at the end of a range come first."""
    sets = [dict(own) for own in dict.fromkeys(tuple(own.items()) for own in sets)]
    table = np.array([list(own.values()) for own in sets])
    order = dict.fromkeys([*table.argmin(0), *table.argmax(0), *range(len(sets))])
    return [sets[i] for i in list(order)[:MAX_SET]]


def _has_equilibrium(plant: Plant, values: dict[str, float]) -> bool:
    try:
        plant.with_parameters(values)
    except InputError:
        return False
    return True


def _with_values(plant: Plant, values: dict[str, float]) -> Plant:
    if given := plant.suggested:  # the fitted ranges replace a script's own
        ranges = {name: ends for name, ends in given.ranges.items() if name not in values}
        plant = plant.replace(suggested=replace(given, ranges=ranges))
    try:
        return plant.with_parameters(values)
    except InputError as error:
        cause = error
    # The way from the guesses to the fitted values may pass where there is no equilibrium.
    if isinstance(old := plant._physics, Equations) and old.point and not plant._outputs_redefined:
        definition = replace(old.definition, parameters=old.parameters | values, text="")
        with suppress(InputError):
            new = linearise(replace(definition, guess=dict(old.point.named())))
            return Plant(
                **plant._fields() | {key: getattr(new, key) for key in "ABCD"}, _physics=new
            )
    raise InputError(
        f"The logs give {listed(values.items())}, but that plant cannot be linearised. {cause}"
    )
