"""Fits and their results, tests and intervals."""
