"""NumPy twins of the methods in `vsim.processes`."""
