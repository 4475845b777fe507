"""From a table to series: clocks, counters, runs and systems."""
