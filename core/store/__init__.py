"""Stored runs and plants, the queue, and the worker processes.

A worker imports this package before it can limit its threads or watch for its server's death, so
the modules here import NumPy, and all that needs it, only inside functions.
"""

from .fit_packing import FitRequest
from .run import Run
from .workspace import Workspace

__all__ = ["FitRequest", "Run", "Workspace"]
