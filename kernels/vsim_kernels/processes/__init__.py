"""Kernels that generate paths."""
