"""The panel of the chosen design, and its exports."""
