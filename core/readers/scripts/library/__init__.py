"""The functions that scripts may use. Each is written here, and listed by its names in `table`."""

from . import commands, designs, matlab, nonlinear, numpy, symbolic  # noqa: F401
