"""A study's tables as flat rows."""

import csv
import io
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from .sensitivity import standing

Row = dict[str, Any]

_PER_RUN = ("fitness", "hypervolume", "evaluations", "seconds", "cpu_seconds")
_EFFORT = ("peak_input", "control_energy")  # the paper's objectives ignore what a design demands


def sample(runs: Sequence[Row], name: str) -> list[float]:
    """One measure of every run that has it."""
    values = (run[name] if name in _PER_RUN else run["metrics"].get(name) for run in runs)
    return [value for value in values if value is not None]


def summary(runs: Mapping[str, Sequence[Row]], objectives: Sequence[str]) -> list[Row]:
    """For each method, the mean and sample deviation of each measure."""
    rows = []
    for method, own in runs.items():
        row: Row = {"method": method, "runs": len(own), "found": len(sample(own, "fitness"))}
        for name in (*objectives, *_EFFORT, *_PER_RUN):
            values = sample(own, name)
            row[f"{name}_mean"] = statistics.fmean(values) if values else None
            row[f"{name}_sd"] = statistics.stdev(values) if values[1:] else None
        rows.append(row)
    return rows


def every_run(runs: Mapping[str, Sequence[Row]]) -> list[Row]:
    return [
        {"method": method, **{name: run[name] for name in ("seed", *_PER_RUN)}, **run["metrics"]}
        for method, own in runs.items()
        for run in own
    ]


def sensitivity(cells: Mapping[str, Sequence[Row]]) -> list[Row]:
    """Each method's cells, best first."""
    rows = []
    for method, own in cells.items():
        for cell in sorted(own, key=lambda cell: standing(cell["fitness"])):
            failed, mean = standing(cell["fitness"])
            found = len(cell["fitness"]) - failed
            row = {"method": method, "found": found, "fitness_mean": mean if found else None}
            rows.append(row | cell["options"])
    return rows


def as_csv(rows: Sequence[Row]) -> str:
    columns = list(dict.fromkeys(["method", *(name for row in rows for name in row)]))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from taking a name for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell
