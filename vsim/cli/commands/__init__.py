"""A module for each command: flags in, text out."""
