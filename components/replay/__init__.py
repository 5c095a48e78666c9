"""A log of the running controller, drawn over what the chosen design predicts."""
