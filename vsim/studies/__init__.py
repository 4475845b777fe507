"""Studies: a grid becomes jobs, a job maps chunks to tallies, and tallies become a table."""
