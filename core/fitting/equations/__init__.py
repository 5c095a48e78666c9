"""Fitting the parameters of a plant's own equations.

logs -> rows -> estimation (descent on the unknowns, a smoother for the states) -> spread, trials
"""

from .fitting import fit

__all__ = ["fit"]
