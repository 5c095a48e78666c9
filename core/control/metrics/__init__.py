"""The metrics of stacks of gains, their worst case, and the scales that suit a plant."""
