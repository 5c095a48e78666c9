"""What a script did that shows which plant it means."""

import ast
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..reading import System, Unusable
from .terms import Term

MAX_RECORDS = 60
MAX_DESIGNS = 1000


@dataclass(eq=False)
class DesignCall:
    """One call of lqr or a relative, with the variables as they stood then.

    `system` holds A and B, and more if the call was given a system object. `discrete` is None if
    the function's name does not tell. `tracked` holds the rows over the state that are
    integrated, or is True for all outputs. A call that only places poles has no `weights`.
    """

    function: str
    system: Any
    is_object: bool
    discrete: bool | None
    weights: tuple[Any, Any] | None
    cross: Any = None
    sample_time: Any = None
    tracked: Any = None
    place: str = ""
    line: int = 0
    label: str = ""
    scopes: list[dict[str, Any]] = field(default_factory=list)  # from the outermost
    pinned: int = 0
    samplings: "list[Sampling]" = field(default_factory=list)  # those before it


@dataclass(eq=False)
class Sampling:
    """One call of c2d or a relative. `sampled` is None for a transfer function."""

    continuous: System
    sampled: System | None
    dt: float
    place: str
    label: str


@dataclass(eq=False)
class Findings:
    """`derived` and `transposed` know values by identity, and so keep them alive."""

    designs: list[DesignCall] = field(default_factory=list)
    samplings: list[Sampling] = field(default_factory=list)
    observers: list[str] = field(default_factory=list)  # the places of transposed designs
    starts: list[tuple[Any, str]] = field(default_factory=list)  # of initial, with their places
    remarks: dict[int, tuple[str, bool]] = field(default_factory=dict)  # by bit; whether a warning
    rivals: dict[str, Unusable] = field(default_factory=dict)  # unknown systems made from others
    varied: dict[str, str] = field(default_factory=dict)  # where a loop sets a matrix afresh
    cut: set[str] = field(default_factory=set)  # the designs' places, in loops that were given up
    ranges: dict[Term, tuple[float, float]] = field(default_factory=dict)
    jacobians: list[tuple[list[Any], list[Term]]] = field(default_factory=list)
    substitutions: list[dict[Term, Any]] = field(default_factory=list)
    derived: dict[int, Any] = field(default_factory=dict)
    transposed: dict[int, tuple[Any, str]] = field(default_factory=dict)  # and of what
    locals: dict[str, dict[str, Any]] = field(default_factory=dict)  # by function
    looped: set[str] = field(default_factory=set)  # variables that a loop sets
    incidental: set[str] = field(default_factory=set)  # names that serve plots, steps and so on
    set_at: dict[str, tuple[str, ast.expr]] = field(default_factory=dict)  # a matrix's last value
    pinned_at: dict[str, int] = field(default_factory=dict)  # when each variable was last set

    def mark_derived(self, value: Any) -> Any:
        """Note a piece or a by-product of some model, which is no rival to the model itself."""
        if isinstance(value, System) or (isinstance(value, np.ndarray) and value.ndim == 2):
            self.derived[id(value)] = value
        return value


def keep_latest(records: list[Any], record: Any, limit: int = MAX_RECORDS) -> None:
    """Add a record, keeping the earliest and the latest when there are too many."""
    records.append(record)
    if len(records) > limit:
        del records[limit // 2]
