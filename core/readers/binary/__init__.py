"""MAT, NumPy and Excel files."""
