"""Studies: repeated runs of several methods on one plant, with their tables and tests."""

from .background import Studies
from .execution import run_study
from .results import Study

__all__ = ["Studies", "Study", "run_study"]
