"""A loop in time: linear, with clipped inputs, and on the nonlinear equations."""
