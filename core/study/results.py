"""A study's results, and the study file."""

import json
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from ..control.loops.design_model import DesignModel
from ..front.design import Design
from ..front.verification import build_designs
from ..plants.plant import Plant
from ..problem.metrics import minimised, paper_objectives
from ..problem.scenario import FIRST_FIELDS, Scenario
from ..support.errors import InputError
from ..support.formats import check_version, plain
from ..support.writing import patiently
from . import tables
from .plan import Plan
from .sensitivity import REPEATS, Cell, grid, standing
from .statistics import hypervolumes, t_tests

FORMAT_VERSION = 2  # written only where the scenario needs it

Row = dict[str, Any]
Key = tuple[str, str, int]  # ('run', method, seed) or ('cell', method, place in its grid)


class _StoredRun(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    seed: int
    seconds: float
    cpu_seconds: float
    evaluations: int
    fitness: float | None
    metrics: dict[str, float | None]
    weights: list[float] | None
    front: list[tuple[float, float, float, float, float]]
    convergence: list[tuple[int, float | None]]


class _StoredCell(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    cell: int
    fitness: list[float | None]


class Study:
    """The runs that a study has finished so far. Studies come from `run_study` and `load`.

    Every run searches the paper's five `objectives`, and is represented in the tables by the
    design on its front with the least fitness: eq. 19 at equal weights.

    Parameters
    ----------
    plant : Plant
        The plant that every run searches.
    plan, results : internal
        The study's settings and its finished runs, which `run_study` and `load` supply.
    """

    def __init__(self, plant: Plant, plan: Plan, results: Mapping[Key, Any]) -> None:
        self.plant, self._plan, self._results = plant, plan, dict(results)

    def __repr__(self) -> str:
        return f"<Study of {self.plant.name!r}: {self.done} of {self.total} runs>"

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the optimisers that are compared."""
        return self._plan.methods

    @property
    def objectives(self) -> tuple[str, ...]:
        """The five metrics that every run searches."""
        return paper_objectives(self.plant)

    @property
    def scenario(self) -> Scenario:
        """The rig and the jobs that every design is measured in."""
        return self._plan.scenario

    @property
    def evaluations(self) -> int | None:
        """Every run's budget in a fair study; None if each method has its own."""
        return self._plan.evaluations

    @property
    def done(self) -> int:
        """The runs finished, those of the sensitivity analysis included."""
        return sum(map(runs_in, self._results))

    @property
    def total(self) -> int:
        """How many runs the whole study has."""
        return total_runs(self._plan)

    def runs(self, method: str) -> list[Row]:
        """A method's finished runs as the study file lists them. Do not alter them.

        Parameters
        ----------
        method : str
            One of the `methods`.

        Returns
        -------
        list of dict

        Raises
        ------
        InputError
            If the study has no such method.
        """
        if method not in self.methods:
            raise InputError(
                f"The study has no method {method!r:.40}. It has: {', '.join(self.methods)}."
            )
        return self._runs[method]

    def design(self, method: str) -> Design | None:
        """The design from an optimiser's median run, by fitness.

        Parameters
        ----------
        method : str
            One of the `methods`.

        Returns
        -------
        Design or None
            None if no run found a design.
        """
        runs = sorted((r for r in self.runs(method) if r["weights"]), key=lambda r: r["fitness"])
        if not runs:
            return None
        model, weights = DesignModel(self.plant, self._plan.judged), runs[len(runs) // 2]["weights"]
        return next(
            iter(build_designs(model, model.matrices(np.array([weights])), [0], (), [])), None
        )

    def table(self, name: str) -> list[Row]:
        """One of the study's tables.

        Parameters
        ----------
        name : {'summary', 'tests', 'runs', 'sensitivity'}
            The first two are the paper's Tables 2 and 3.

        Returns
        -------
        list of dict
            The rows.

        Raises
        ------
        InputError
            If there is no such table.
        """
        if name == "summary":
            return tables.summary(self._runs, self.objectives)
        if name == "tests":
            return [dict(test) for test in self._tests]
        if name == "runs":
            return tables.every_run(self._runs)
        if name == "sensitivity":
            return tables.sensitivity({method: self._cells(method) for method in self.methods})
        raise InputError(
            f"There is no table {name!r:.40}. Choose from: summary, tests, runs, sensitivity."
        )

    def csv(self, name: str) -> str:
        """One of the study's tables as CSV, at full precision.

        Parameters
        ----------
        name : str
            As in `table`.

        Returns
        -------
        str
        """
        return tables.as_csv(self.table(name))

    def to_dict(self) -> dict[str, Any]:
        """Return the study file's content.

        Returns
        -------
        dict
        """
        plan = self._plan
        return {
            "format_version": 1
            if plan.scenario.model_dump().keys() <= FIRST_FIELDS
            else FORMAT_VERSION,
            "plant": self.plant.to_dict(),
            "mode": "fair" if plan.evaluations else "paper",
            "plan": plain(plan.model_dump()),
            "objectives": list(self.objectives),
            "complete": self.done == self.total,
            "methods": {
                method: {
                    "options": plan.options[method] | best_cell(plan, method, self._results),
                    "runs": self._runs[method],
                    "sensitivity": self._cells(method),
                }
                for method in self.methods
            },
            "summary": self.table("summary"),
            "tests": self.table("tests"),
        }

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a study file, finished or not.

        Parameters
        ----------
        path : str or path
            The file that `run_study` or `paretolqr study` wrote.

        Returns
        -------
        Study

        Raises
        ------
        InputError
            If the file cannot be read, or is not a study.
        """
        return cls(*read_study(path))

    @cached_property
    def _runs(self) -> dict[str, list[Row]]:
        keys, names = sorted(key for key in self._results if key[0] == "run"), self.objectives
        columns = (np.reshape(self._results[key]["front"], (-1, len(names))).T for key in keys)
        fronts = [minimised(dict(zip(names, front, strict=True)), names) for front in columns]
        runs: dict[str, list[Row]] = {method: [] for method in self.methods}
        for key, volume in zip(keys, hypervolumes(fronts), strict=True):
            runs[key[1]].append({"seed": key[2], "hypervolume": volume} | self._results[key])
        return runs

    @cached_property
    def _tests(self) -> list[Row]:
        names = (*self.objectives, "fitness", "hypervolume")
        return t_tests(
            {
                method: {name: tables.sample(runs, name) for name in names}
                for method, runs in self._runs.items()
            }
        )

    def _cells(self, method: str) -> list[Row]:
        return [
            {"cell": place, "options": cell, "fitness": self._results["cell", method, place]}
            for place, cell in enumerate(grid(self._plan, method))
            if ("cell", method, place) in self._results
        ]


def runs_in(key: Key) -> int:
    return REPEATS if key[0] == "cell" else 1


def total_runs(plan: Plan) -> int:
    return sum(plan.runs + REPEATS * len(grid(plan, method)) for method in plan.methods)


def best_cell(plan: Plan, method: str, results: Mapping[Key, Any]) -> Cell:
    """The options that a method's sensitivity analysis chooses; none until it is complete."""
    cells = grid(plan, method)
    found = [results.get(("cell", method, place)) for place in range(len(cells))]
    ranks = [standing(fitness) for fitness in found if fitness is not None]
    return cells[ranks.index(min(ranks))] if cells and len(ranks) == len(cells) else {}


def read_study(path: str | os.PathLike[str]) -> tuple[Plant, Plan, dict[Key, Any]]:
    try:
        data = json.loads(patiently(Path(path).read_bytes, 0.1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a study file: it is not JSON, or is cut short.") from error
    if not isinstance(data, dict) or not {"methods", "tests"} <= data.keys():
        raise InputError(f"{path} is not a study file: it lacks 'methods' or 'tests'.")
    check_version(data, "study file", FORMAT_VERSION)
    try:
        plant, plan = Plant.from_dict(data["plant"]), Plan(**data["plan"])
        if not plan.methods or tuple(plan.options) != plan.methods or not plan.scenario.horizon:
            raise ValueError("the plan is not resolved")
        size = DesignModel(plant, plan.scenario).order + plant.m
        results: dict[Key, Any] = {}
        for method in plan.methods:
            stored = data["methods"][method]
            results |= _stored_runs(stored["runs"], method, plan, size)
            results |= _stored_cells(stored["sensitivity"], method, len(grid(plan, method)))
    except (KeyError, TypeError, ValueError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else "a value is malformed"
        raise InputError(f"The study file {path} is damaged: {fault}.") from error
    return plant, plan, results


def _stored_runs(rows: Sequence[Row], method: str, plan: Plan, size: int) -> dict[Key, Any]:
    runs = [_StoredRun(**row) for row in rows]
    for run in runs:
        if run.seed not in plan.seeds or len(run.weights or ()) != size * (run.fitness is not None):
            raise ValueError("the run is not of this study")
    return {("run", method, run.seed): run.model_dump(mode="json") for run in runs}


def _stored_cells(rows: Sequence[Row], method: str, count: int) -> dict[Key, Any]:
    cells = [_StoredCell(**row) for row in rows]
    if not all(0 <= cell.cell < count and len(cell.fitness) == REPEATS for cell in cells):
        raise ValueError("the cell is not of this grid")
    return {("cell", method, cell.cell): cell.fitness for cell in cells}
