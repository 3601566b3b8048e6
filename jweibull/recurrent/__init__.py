"""Repairable systems, whose repairs are a power-law process."""
