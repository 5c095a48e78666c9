"""The functions that scripts may use. Each is written here, and listed by its names in `table`."""

from . import commands, designs, matlab, nonlinear, numpy, shared, symbolic, systems  # noqa: F401
from .table import MATLAB, PYTHON, invoke

__all__ = ["MATLAB", "PYTHON", "invoke"]
