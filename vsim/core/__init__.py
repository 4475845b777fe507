"""What every family of methods stands on: specs, checks, registries and the JAX runtime."""
