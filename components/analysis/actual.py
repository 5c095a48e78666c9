"""What really happens in a job: on the plant's own equations, with the inputs clipped."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from dash import html

from core import METRICS, Design, Front, InputError, Trial, actual_trial

from ..common.columns import factor, label, unit
from ..common.text import number
from ..setup.values import in_sentence

_REMEMBERED = 16


@lru_cache(_REMEMBERED)
def trial_of(design: Design, limits: tuple[Any, ...], job: int) -> Trial | None:
    try:
        return actual_trial(design, list(limits), job=job)
    except InputError:  # Trials says why; the linear response still stands
        return None


def name(design: Design, clipped: bool) -> str:
    """For the key of a plot."""
    if design.plant.dynamics:
        return "Nonlinear, clipped" if clipped else "Nonlinear"
    return "Clipped" if clipped and not design.scenario.loads else "On the equations"


def _figure(front: Front, key: str, value: float | None) -> str:
    if value is None:
        return "not reached"
    return f"{number(value * factor(key), 3)} {unit(front, key)}".rstrip().replace(" %", "%")


def in_words(front: Front, trial: Trial, called: str) -> Sequence[Any]:
    """How it failed, or else its figures where they differ from the linear ones."""
    if not trial.ok:
        return [html.Strong(trial.verdict, className="is-failing")]
    figures = [
        f"{in_sentence(label(front, key))} {_figure(front, key, real)} "
        f"(linear: {_figure(front, key, linear)})"
        for key, (linear, real) in trial.differences.items()
        if key in METRICS
    ]
    return [html.Strong(f"{called}: "), f"{', '.join(figures)}."] if figures else []
