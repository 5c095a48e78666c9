"""MATLAB and Python scripts, read without running them."""
