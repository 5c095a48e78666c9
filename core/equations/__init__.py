"""Differential equations as users write them: parsed, trimmed, linearised and typeset.

text or JSON -> definition -> model (a graph of operations) -> equilibrium -> matrices and dynamics
"""
