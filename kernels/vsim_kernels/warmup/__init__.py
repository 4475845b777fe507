"""Kernels that find the end of the warm-up in one series."""
