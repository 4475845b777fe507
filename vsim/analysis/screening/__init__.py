"""Data that is not what it seems: copied, stuck or draining runs, and rare events."""
