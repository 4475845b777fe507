"""Independent runs of a model, until its means are known well enough."""
