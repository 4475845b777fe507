"""Exact answers for open queues and lines of them."""
