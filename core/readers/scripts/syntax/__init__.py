"""MATLAB, Python and notebooks as one kind of tree: Python's own, with a few more nodes."""
