"""The tracking algorithm, on NumPy arrays alone."""
