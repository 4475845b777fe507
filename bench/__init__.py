"""Benchmarks: `python -m bench [SECTION]...`."""
