"""How often each method's interval holds the true mean."""
