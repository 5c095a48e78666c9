"""`refine`: designs that beat a given one."""

import time

from ..front.design import Design
from ..front.front import Front
from ..front.settings import REFINE, Origin, Settings
from ..support.formats import plain
from .running.search import Search


def refine(
    front: Front,
    design: Design | None = None,
    *,
    evaluations: int | None = None,
    seed: int = 0,
    seconds: float | None = None,
) -> Front:
    """Search a full Q around a design, by default the knee, for designs that beat it.

    Those returned are no worse on any of the front's objectives, on any requirement, or on any
    check; there may be none. The result's `original` is the design, and its `notes` say what was
    gained. `design` need not be on the front. The search ends early after `seconds`.
    """
    settings = refinement_settings(front, design, evaluations, seed)
    search, end = Search(front.plant, settings), time.perf_counter() + (seconds or 0)
    return search.run(lambda _: search.stop() if seconds and time.perf_counter() > end else None)


def refinement_settings(
    front: Front,
    design: Design | None,
    evaluations: int | None = None,
    seed: int = 0,
    run: str | None = None,
) -> Settings:
    if design is None:
        design = front.closest[0] if len(front.closest) == 1 and not front.designs else front.knee
    weights = plain({"Q": design.Q, "R": design.R, "W": design.W})
    return Settings(
        scenario=design.scenario,
        objectives=front.objectives,
        requirements=front.settings.requirements,
        algorithm=REFINE,
        evaluations=evaluations,
        seed=seed,
        max_designs=40,
        weights="full",
        origin=Origin(id=design.id, run=run, **weights),
    )
