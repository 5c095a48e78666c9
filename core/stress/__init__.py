"""Trials of one design against what its linear model leaves out."""

from .nonlinear import nonlinear_trial
from .saturation import saturated_trial
from .spread import Spread, spread_trial
from .trial import Trial

__all__ = ["Spread", "Trial", "nonlinear_trial", "saturated_trial", "spread_trial"]
