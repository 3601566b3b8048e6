"""Giving the columns their roles, from the user's flags and then from their names and cells."""
