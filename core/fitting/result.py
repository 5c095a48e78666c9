"""What either kind of fit returns."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..plants.fit_record import FitErrors, FitRecord
from ..plants.plant import Plant
from ..support.arrays import Array, Mask
from ..support.findings import Finding, sentences
from ..support.formats import write_json


@dataclass(frozen=True, eq=False)
class Trace:
    """One output in one log: the simulation beside the measurement, both absolute.

    Attributes
    ----------
    log, output, unit : str
    t : ndarray
        Seconds from the log's start.
    measured, simulated : ndarray
        NaN where a reading is missing, or the simulation ran away.
    held_out : ndarray of bool
        The rows that the simulated model was not fitted to.
    """

    log: str
    output: str
    unit: str
    t: Array
    measured: Array
    simulated: Array
    held_out: Mask

    @property
    def errors(self) -> FitErrors:
        """The RMS error and the fit in percent, on the rows fitted and on those held out."""
        return pooled_errors([self])


@dataclass(frozen=True, eq=False)
class Fit:
    """A plant fitted to logs, and how far to trust it.

    Attributes
    ----------
    plant : Plant
        An ordinary plant. `plant.uncertain` has the ranges, and `plant.fit` is `record`.
    traces : tuple of Trace
        One for each measured output of each log, the fitted logs first.
    findings : tuple of Finding
        Warnings first, and then notes.
    """

    plant: Plant
    traces: tuple[Trace, ...]
    findings: tuple[Finding, ...]

    @property
    def record(self) -> FitRecord:
        """The values, errors, undetermined parameters, noises, delay, offsets and set of plants."""
        assert self.plant.fit
        return self.plant.fit

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plant file.

        Parameters
        ----------
        path : str or path

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_json(path, self.plant.to_dict())


def concluded(
    plant: Plant,
    traces: Sequence[Trace],
    findings: Sequence[Finding],
    uncertain: Mapping[str, tuple[float, float]] | None = None,
    **figures: Any,
) -> Fit:
    """Put a fit together. `figures` are the fields of `FitRecord` but its errors and findings."""
    outputs = dict.fromkeys(trace.output for trace in traces)
    ordered = sorted(findings, key=lambda finding: finding.severity == "note")
    record = FitRecord(
        errors={name: pooled_errors([t for t in traces if t.output == name]) for name in outputs},
        findings=sentences(finding for finding in ordered if finding.severity != "note"),
        **figures,
    )
    return Fit(plant.replace(uncertain=uncertain, fit=record), tuple(traces), tuple(ordered))


@np.errstate(all="ignore")
def pooled_errors(traces: Sequence[Trace]) -> FitErrors:
    """The errors over all rows of some traces. The percentage is taken about each log's mean."""
    found = {}
    for key, held_out in (("fitted", False), ("held_out", True)):
        squares, spread, size = 0.0, 0.0, 0
        for trace in traces:
            rows = (trace.held_out == held_out) & np.isfinite(trace.measured)
            if len(y := trace.measured[rows]):
                squares += float(np.sum((y - trace.simulated[rows]) ** 2))
                spread, size = spread + float(y.var()) * len(y), size + len(y)
        if size and math.isfinite(squares):
            found[key] = math.sqrt(squares / size)
            if spread and math.isfinite(squares / spread):
                found[f"{key}_percent"] = 100 * (1 - math.sqrt(squares / spread))
    return FitErrors(**found)
