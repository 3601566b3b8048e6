"""Designs, the runner, and measures of performance."""
