"""How often each procedure picks the best system."""
