"""Hypotheses of several parameters at once, and their test statistics."""
