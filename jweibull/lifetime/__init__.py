"""Samples, censoring and families: life models, as clients of the engine."""
