"""Numerical methods on stacks of matrices. They know nothing of plants or scenarios."""
