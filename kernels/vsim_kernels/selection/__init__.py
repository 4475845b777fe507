"""Kernels that select among systems."""
