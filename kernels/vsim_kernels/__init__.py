"""Arithmetic for vsim: pure JAX functions on arrays. Private to vsim."""
