"""Kinds of option that several optimisers have."""

from typing import Any

from pydantic import Field


def size(default: int, title: str = "Swarm size", least: int = 4) -> Any:
    return Field(default, ge=least, le=1000, title=title, description="Candidates a round, |S|.")


def iterations(default: int, least: int = 4, most: int = 900) -> Any:
    text = "T. It sets the budget if none is given."
    return Field(default, ge=least, le=most, title="Iterations", description=text)


def tournament(default: int, text: str) -> Any:
    return Field(default, ge=1, le=100, title="Tournament size", description=text)


def well(default: float, text: str = "Larger values narrow the quantum well.") -> Any:
    return Field(default, ge=0.01, le=100, title="Well parameter g", description=text)


def period(text: str) -> Any:
    return Field(50, gt=0, le=1e6, title="Weight period F", description=text)


def annealing(default: int, text: str) -> Any:
    return Field(default, ge=0, le=400, title="Annealing steps", description=text)


def share(default: float, title: str, text: str) -> Any:
    return Field(default, ge=0, le=1, title=title, description=text)


def step(default: float, title: str, text: str) -> Any:
    """A share that cannot be zero."""
    return Field(default, gt=0, le=1, title=title, description=text)
