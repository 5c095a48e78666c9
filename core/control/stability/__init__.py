"""A loop in frequency: its gain, crossovers and margins."""
