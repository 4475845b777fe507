"""The calls that a user makes on their own data or running simulation."""
