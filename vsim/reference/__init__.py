"""The NumPy path: each method as its source states it, sharing no arithmetic with the kernels."""
