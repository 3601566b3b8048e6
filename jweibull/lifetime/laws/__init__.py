"""Lifetime laws, and the larger models that are built from them."""
