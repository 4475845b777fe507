"""Kernels that estimate the variance of the mean of one series."""
