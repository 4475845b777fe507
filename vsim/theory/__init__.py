"""Exact results in NumPy and SciPy: bias, limiting coverage, Markov chains and constants."""
