"""The optimisers by name, and those that need to know of weights."""
