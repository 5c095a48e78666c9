"""The front panel: its scatter, other views and filters."""
