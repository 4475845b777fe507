"""When starting rules begin to collect."""
