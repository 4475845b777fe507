"""The programs that vsim is timed against."""
