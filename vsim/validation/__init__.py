"""Kernels against their twins, and tests of the generator."""
