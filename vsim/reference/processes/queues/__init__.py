"""Open queues, on the same uniforms as the kernels."""
