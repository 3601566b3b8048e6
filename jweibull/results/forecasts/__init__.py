"""How many of the survivors will fail."""
