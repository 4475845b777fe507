"""The coverage and cost of running until a precision is met."""
