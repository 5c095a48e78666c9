"""Trials of one design against what its linear model leaves out."""

from .actual import actual_trial
from .nonlinear import largest_start, nonlinear_trial
from .ranges import range_trial
from .saturation import saturated_trial
from .spread import Spread, spread_trial
from .trial import Trial

__all__ = [
    "Spread",
    "Trial",
    "actual_trial",
    "largest_start",
    "nonlinear_trial",
    "range_trial",
    "saturated_trial",
    "spread_trial",
]
