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
    """Look for designs that beat a given one, by adding cross terms to Q.

    Parameters
    ----------
    front : Front
        The search that supplies the objectives and the requirements.
    design : Design, optional
        The design to improve. It need not be on the front. The default is the recommended one.
    evaluations : int, optional
        How many candidates to try. The default is 8,000.
    seed : int
        The same seed repeats a search.
    seconds : float, optional
        A time after which the search ends early.

    Returns
    -------
    Front
        Designs that are no worse on any objective, requirement or check. There may be none. Its
        `original` is the given design, and its `notes` say what was gained.

    Raises
    ------
    InputError
        If there is no design to refine, or `evaluations` or `seed` is out of bounds.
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
