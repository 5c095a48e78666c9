"""The result of a search, and the front file."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from ..checks.registry import CHECKS, RULES
from ..checks.verdicts import Failures, late_failure
from ..control.loops.design_model import DesignModel, Weights
from ..control.solvers.riccati import Accuracy, Gains
from ..plants.plant import Plant
from ..problem.limits import Limit, actuator_ranges, input_limits
from ..problem.metrics import minimised
from ..problem.requirements import Requirement
from ..problem.scenario import Scenario
from ..search.indicators import knee
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.findings import Finding
from ..support.formats import check_version, plain, write_json
from .compact import stored_designs, with_designs
from .design import (
    Design,
    gain_of,
    gains_of,
    known_failures,
    record_failures,
    run_checks,
    stored_design,
    weights_of,
)
from .notebook import front_html
from .recommendation import against_the_baseline, default_row, explain
from .settings import Settings
from .verification import build_designs

FORMAT_VERSION = 5
BASELINE_ID = -1
BRYSON, THE_FILES_OWN = "Bryson's rule", "the file's own design"


def objective_table(designs: Sequence[Design], names: Sequence[str], log: bool = True) -> Array:
    """The designs' objectives as the search sees them; a null one is infinitely bad."""
    columns = {n: np.array([d.metrics.get(n) for d in designs], float) for n in names}
    table = minimised(columns, names, log)
    return np.where(np.isnan(table), np.inf, table)


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """The result of a search: the designs that no other beats on every objective.

    Iterate over it for the designs, or take `knee` for the recommended one.

    Attributes
    ----------
    plant : Plant
        The plant that was searched.
    settings : Settings
        The search's settings, with every automatic value filled in.
    designs : tuple of Design
        In order of the first objective. It is empty if none meets the requirements.
    closest : tuple of Design
        The near misses, when `designs` is empty.
    evaluations : int
        How many candidates were tried.
    search_seconds : float
        How long that took.
    failures : int
        How many candidates had a Riccati equation that could not be solved reliably.
    convergence : tuple of (int, float)
        The front's hypervolume after each number of evaluations.
    notes : tuple of Finding
        What you should know about this search.
    dropped_guards : tuple of str
        The checks that the search stopped requiring, because no design passed them.
    recommended : int or None
        The id of the `knee`, once that is settled.
    baseline : Design or None
        The design that the recommendation was compared with: your own, or Bryson's rule.
    baseline_name : str
        Which of those it is.
    gentle_to_stiff : tuple of int
        The ids of the recommended design and a few on either side of it.
    """

    plant: Plant
    settings: Settings
    designs: tuple[Design, ...]
    closest: tuple[Design, ...] = ()
    evaluations: int = 0
    search_seconds: float = 0.0
    failures: int = 0
    convergence: tuple[tuple[int, float], ...] = ()
    notes: tuple[Finding, ...] = ()
    dropped_guards: tuple[str, ...] = ()
    recommended: int | None = None
    baseline: Design | None = None
    baseline_name: str = ""
    gentle_to_stiff: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.designs)

    def __iter__(self) -> Iterator[Design]:
        return iter(self.designs)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} designs for {self.plant.name!r}>"

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the metrics that the search traded against each other."""
        return self.settings.objectives

    @property
    def scenario(self) -> Scenario:
        """The rig and the jobs that every design was measured in."""
        return self.settings.scenario

    @property
    def input_limits(self) -> list[Limit]:
        """What exports clip each input to: an absolute (low, high), or else a largest deviation."""
        return input_limits(self.plant, self.scenario, self._needs).entries()

    @property
    def _needs(self) -> list[Requirement]:
        return [Requirement.parse(text, self.plant) for text in self.settings.requirements]

    @property
    def relevant_checks(self) -> tuple[str, ...]:
        """The `CHECKS` that have something to examine here. Passing any other is no evidence."""
        given = self.plant, self.scenario, actuator_ranges(self.plant, self.scenario, self._needs)
        return tuple(rule.check.name for rule in RULES if rule.applies(*given))

    @property
    def knee(self) -> Design:
        """The recommended design: of those that pass the checks, the best against the `baseline`.

        With no baseline, it is the nearest to the best of every objective. A stored front keeps the
        design that it recommended when it was made.
        """
        if not self.designs:
            raise InputError(" ".join(["The front has no designs.", *self.notes]))
        run_checks(self.designs)
        return self._known_knee() or self._default_knee

    @property
    def knee_reason(self) -> str:
        """Why the `knee` was chosen, in a sentence or two."""
        row = self.designs.index(self.knee)
        if self.baseline is not None:
            return against_the_baseline(self.designs, row, self.baseline, self.baseline_name)
        return explain(self.designs, self._table, self.objectives, row)

    @property
    def failed_checks(self) -> dict[int, tuple[str, ...]]:
        """The names of the checks that each design fails, by id, for those checked so far.

        A finished search has checked them all, and so does asking for the `knee`.
        """
        return {id: tuple(failed) for id, failed in _failures(self).items()}

    @cached_property
    def original(self) -> Design | None:
        """The design that this front refines, if it came from `refine`."""
        return original_of(self.plant, self.settings) if self.settings.origin else None

    @cached_property
    def _table(self) -> Array:
        return np.nan_to_num(objective_table(self.designs, self.objectives), posinf=1e100)

    def _known_knee(self) -> Design | None:
        """The `knee`, unless that would have to wait for designs to be checked."""
        for design in self.designs:
            if design.id == self.recommended:
                return design
        return self._default_knee if self and None not in map(known_failures, self) else None

    @cached_property
    def _default_knee(self) -> Design:
        failed = (known_failures(design) or () for design in self.designs)
        return self.designs[default_row(self._table, self.objectives, failed)]

    def design(self, id: int) -> Design:
        """Find a design on the front, among the near misses, or the baseline.

        Parameters
        ----------
        id : int
            The design's `id`.

        Returns
        -------
        Design

        Raises
        ------
        InputError
            If there is none with this id.
        """
        for design in (*self.designs, *self.closest, *filter(None, [self.baseline])):
            if design.id == id:
                return design
        some = ", ".join(str(design.id) for design in (self.designs + self.closest)[:8])
        raise InputError(f"The front has no design {id!r:.30}. Its ids begin: {some}.", "design")

    def beating(self, other: Design) -> tuple[Design, ...]:
        """Find the designs that match another on every objective, and beat it on at least one.

        Parameters
        ----------
        other : Design
            A design that was measured in the same scenario.

        Returns
        -------
        tuple of Design
        """
        F = objective_table(self.designs, self.objectives, log=False)
        own = objective_table([other], self.objectives, log=False)
        better = (own >= F).all(1) & (own > F).any(1)
        return tuple(self.designs[i] for i in np.flatnonzero(better).tolist())

    def to_dict(self) -> dict[str, Any]:
        """Return the front file's content, in a compact form only if it would be too large.

        Returns
        -------
        dict
        """
        return with_designs(
            file_outline(self),
            self.designs,
            self.closest,
            lambda: self.knee if self.designs else self.closest[0],
        )

    def _repr_html_(self) -> str:
        return front_html(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the front file. An existing file is replaced only once the new one is whole.

        Parameters
        ----------
        path : str or path
            Where to write it.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_json(path, self.to_dict())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], *, verify: bool = True) -> "Front":
        """Rebuild a front from the content of its file.

        Parameters
        ----------
        data : mapping
            What `to_dict` returned.
        verify : bool
            Whether to solve for each gain again, which catches a damaged file.

        Returns
        -------
        Front

        Raises
        ------
        InputError
            If the content is damaged, or from a later release.
        """
        if not isinstance(data, Mapping) or not {"plant", "designs"} <= data.keys():
            raise InputError("This is not a front file: it lacks 'plant' or 'designs'.")
        version = check_version(data, "front file", FORMAT_VERSION)
        try:
            plant = Plant.from_dict(data["plant"])
            given = {key: data[key] for key in _TOP_LEVEL_SETTINGS if data.get(key) is not None}
            settings = Settings(**(given | (data.get("bounds") or {}) | data.get("settings", {})))
            if version == 1:  # searched with no guards, and measured at the samples alone
                between = not settings.scenario.sample_time
                scenario = settings.scenario.replace(between_samples=between)
                settings = settings.replace(scenario=scenario, guards=())
            if version < 4:
                settings = settings.replace(scenario=started_at_zero(settings.scenario))
            needs = settings.requirements
            model = DesignModel(plant, settings.scenario)
            if model.scenario.horizon is None:
                raise KeyError("horizon")
            front = cls(
                plant,
                settings.replace(scenario=model.scenario),
                stored_designs(data, "designs", model, needs),
                stored_designs(data, "closest", model, needs),
                int(data.get("evaluations", 0)),
                float(data.get("search_seconds", 0)),
                int(data.get("failures", 0)),
                tuple((int(spent), float(hv)) for spent, hv in data.get("convergence", ())),
                _stored_notes(data),
                tuple(name for name in data.get("dropped_guards", ()) if name in CHECKS),
                None if data.get("recommended") is None else int(data["recommended"]),
                stored_design(base, model, needs, None) if (base := data.get("baseline")) else None,
                str(data.get("baseline_name") or ""),
                tuple(map(int, data.get("gentle_to_stiff", ()))),
            )
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else "a value is malformed"
            raise InputError(f"The front file is damaged: {fault}. Export it again.") from error
        if verify:
            _verify([*front.designs, *front.closest, *filter(None, [front.baseline])], model)
        # Settle it from what the file holds, before anything is measured or checked again.
        known = front._known_knee()
        if version == 1 and front.designs:  # no checks had a say
            known = front.designs[knee(front._table)]
        checked = [d for d in front.designs + front.closest if known_failures(d) is not None]
        if version < 4 and model.dt and checked:
            for design, late in zip(checked, late_failure(model, gains_of(checked)), strict=True):
                record_failures(design, late)
        return replace(front, recommended=known.id if known else None)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Front":
        """Read a front file and verify its gains. `open_export` also measures its metrics again.

        Parameters
        ----------
        path : str or path
            The file that `save` or `paretolqr run` wrote.

        Returns
        -------
        Front

        Raises
        ------
        InputError
            If the file cannot be read, is damaged, or is from a later release.
        """
        try:
            data = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not JSON, or is cut short. Export it again.") from error
        return cls.from_dict(data)


def started_at_zero(scenario: Scenario) -> Scenario:
    """A scenario from before format version 4, whose controllers start their states at zero."""
    return scenario.replace(start_from_reading=not (scenario.sensors or scenario.integral))


def file_outline(front: Front) -> dict[str, Any]:
    """A front file without its designs."""
    settings, known = front.settings.model_dump(), front._known_knee()
    return {
        "format_version": FORMAT_VERSION,
        "plant": front.plant.to_dict(),
        **plain({key: settings.pop(key) for key in _TOP_LEVEL_SETTINGS}),
        "bounds": plain({key: settings.pop(key) for key in ("lower", "upper")}),
        "settings": plain(settings),
        **plain({key: getattr(front, key) for key in _RECORD}),
        "recommended": known and known.id,
        "baseline": front.baseline and front.baseline.to_dict(),
        "designs": [],
        "closest": [],
        "checks": {str(id): failed for id, failed in _failures(front).items()},
        **({"remedies": plain(remedies)} if (remedies := _remedies(front)) else {}),
        "findings": plain([getattr(note, "__dict__", {}) for note in front.notes]),
    }


def _failures(front: Front) -> dict[int, Failures]:
    known = {design.id: known_failures(design) for design in front.designs + front.closest}
    return {id: failed for id, failed in known.items() if failed is not None}


def _remedies(front: Front) -> dict[str, dict[str, Any]]:
    """The remedies of the failed checks that have one, by design and by check."""
    found = {
        str(id): {name: fault.remedy for name, fault in failed.items() if fault.remedy}
        for id, failed in _failures(front).items()
    }
    return {id: remedies for id, remedies in found.items() if remedies}


def _stored_notes(data: Mapping[str, Any]) -> tuple[Finding, ...]:
    records: Iterator[Any] = chain(data.get("findings", ()), repeat({}))
    return tuple(Finding(str(text), **next(records)) for text in data.get("notes", ()))


def original_of(plant: Plant, settings: Settings) -> Design:
    """The design that a refinement's settings start from."""
    origin, model = settings.origin, DesignModel(plant, settings.scenario)
    assert origin is not None
    Q, R, k, m = np.array(origin.Q), np.array(origin.R), model.order, plant.m
    W = None if origin.W is None else np.array(origin.W)
    needs = [Requirement.parse(text, plant) for text in settings.requirements]
    fits = (Q.shape, R.shape, () if W is None else W.shape) == (
        (k, k),
        (m, m),
        plant.A.shape * model.observed,
    )
    weights = Weights(Q, R, W).select(None)
    if fits and model.scenario.horizon:
        for design in build_designs(
            model, weights, [origin.id], settings.objectives, needs, Accuracy.UTMOST
        ):
            return design
    raise InputError("The design to refine does not fit this plant and scenario.", "origin")


_TOP_LEVEL_SETTINGS = ("scenario", "objectives", "requirements", "algorithm", "seed")
_RECORD = (
    "evaluations",
    "search_seconds",
    "failures",
    "convergence",
    "notes",
    "dropped_guards",
    "baseline_name",
    "gentle_to_stiff",
)


def _fault(design: Design, solved: Gains) -> str | None:
    """Which of a design's gains differs from the one solution in `solved`."""

    def differs(own: Array, true: Array) -> bool:
        return not abs(own - true).max() <= 1e-5 * abs(true).max()

    if differs(gain_of(design), solved.K[0]):
        return "K is not the LQR gain of the file's plant, Q and R"
    if design.L is not None and solved.L is not None and differs(design.L, solved.L[0]):
        return "L is not the Kalman gain of the file's plant, sensors and W"
    return None


def _verify(designs: Sequence[Design], model: DesignModel) -> None:
    for start in range(0, len(designs), 50):
        batch = designs[start : start + 50]
        gains = model.solve(weights_of(batch), Accuracy.FRONT)
        for i, design in enumerate(batch):
            # Typed weights were solved in extended precision.
            if _fault(design, gains[i : i + 1]) and (
                fault := _fault(design, model.solve(weights_of([design]), Accuracy.UTMOST))
            ):
                raise InputError(
                    f"In design {design.id}, {fault}. The file was edited or damaged; export it "
                    "again."
                )
